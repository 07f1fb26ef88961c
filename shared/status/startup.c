#include "shared/status/startup.h"

#include "shared/base/input.h"
#include "shared/base/memory.h"
#include "shared/base/rundir.h"
#include "shared/config/listing.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

/* A configuration file, whose "spate format" line gives its version, after one comment. */
#define STARTUP_FILE "forwarder.conf"
#define HEADING "! spate-fwd started at %" PRId64 ", version "
#define ON_LAST_ACCEPTED " on the last accepted configuration"

bool startup_publish(const char *run_dir, const struct status *status, const struct config *config,
                     bool is_last_accepted, struct error *error)
{
    struct config *fixed = config_fixed_settings(config);
    char *lines = config_text(fixed, false);
    char *text = xasprintf(HEADING "%s%s\n%s", status->started, SPATE_VERSION,
                           is_last_accepted ? ON_LAST_ACCEPTED : "", lines);
    /* On a full file system, the room of the last one is all that there is. */
    unlink(rundir_path(run_dir, STARTUP_FILE).text);
    bool written = rundir_write(run_dir, STARTUP_FILE, text, strlen(text), error);
    free(text);
    free(lines);
    config_free(fixed);
    return written;
}

/* The file may be an earlier forwarder's. */
static void read_published(const char *run_dir, struct forwarder_startup *startup)
{
    struct rundir_path path = rundir_path(run_dir, STARTUP_FILE);
    struct input input;
    struct error error;
    if (!input_read(&input, path.text, CONFIG_MAX_FILE_SIZE, &error))
        return;
    char *heading = xasprintf(HEADING, startup->started);
    if (strncmp(input.bytes, heading, strlen(heading)) == 0) {
        const char *version = input.bytes + strlen(heading);
        size_t length = strspn(version, "0123456789abcdefghijklmnopqrstuvwxyz.+~-");
        snprintf(startup->version, sizeof(startup->version), "%.*s", (int)length, version);
        startup->is_last_accepted =
            strncmp(version + length, ON_LAST_ACCEPTED, strlen(ON_LAST_ACCEPTED)) == 0;
        startup->config = config_parse_quietly(input.bytes);
    }
    free(heading);
    input_free(&input);
}

static struct config *infer_config(const struct status *status, const struct config *presumed)
{
    struct config *config = config_create();
    config->dataplane = presumed->dataplane;
    config->dataplane.engine = CONFIG_ENGINE_DPDK;
    if (config->dataplane.workers != status->worker_count)
        config->dataplane.cpus = (struct config_cpus){0};
    config->dataplane.workers = status->worker_count;
    for (unsigned i = 0; i < status->port_count; i++) {
        if (!*status->ports[i].name)
            continue;
        const struct config_interface *known =
            config_find_interface(presumed, status->ports[i].name);
        struct config_port *port = &config_add_interface(config, status->ports[i].name)->port;
        if (known && known->port.kind != CONFIG_PORT_NONE) {
            *port = known->port;
        } else {
            port->kind = CONFIG_PORT_VDEV;
            snprintf(port->device, sizeof(port->device), "%s", status->ports[i].driver);
        }
    }
    return config;
}

struct forwarder_startup startup_read(const char *run_dir, const struct status *status,
                                      const struct config *presumed)
{
    struct forwarder_startup startup = {.started = status->started,
                                        .ports_answered = status->ports_answered,
                                        .takes_requests = status->takes_requests};
    snprintf(startup.version, sizeof(startup.version), "%s",
             status->version == 1 ? "0.1.0" : "unknown");
    read_published(run_dir, &startup);
    if (!startup.config)
        startup.config = infer_config(status, presumed);
    return startup;
}
