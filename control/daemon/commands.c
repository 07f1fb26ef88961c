#include "control/daemon/commands.h"

#include "control/daemon/commands_internal.h"
#include "control/daemon/driver_statistics.h"
#include "control/daemon/metrics.h"
#include "control/daemon/saved_state.h"
#include "control/router/isis/client/client.h"
#include "control/router/isis/show.h"
#include "shared/base/memory.h"
#include "shared/base/safe_json.h"
#include "shared/config/listing.h"

static struct daemon *daemon_of(void *commands)
{
    return ((struct commands *)commands)->daemon;
}

/* Sends a whole document: its arrays as lists, and the rest as members. */
static void answer_with(struct api_call *call, json_t *document)
{
    const char *name;
    json_t *value;
    void *next;
    json_object_foreach_safe(document, next, name, value)
    {
        if (json_is_array(value)) {
            api_begin_list(call, name);
            api_add_rows(call, json_incref(value));
            json_object_del(document, name);
        }
    }
    api_finish(call, EXIT_DONE, document);
}

static void show_status(struct api_call *call, void *commands)
{
    configuration_follow_forwarder(((struct commands *)commands)->configuration);
    api_finish(call, EXIT_DONE, describe_status(daemon_of(commands)));
}

static void show_neighbors(struct api_call *call, void *commands)
{
    answer_with(call,
                json_pack("{so}", "neighbors",
                          isis_show_neighbors(isis_of(daemon_of(commands)->core), clock_now())));
}

static void show_interfaces(struct api_call *call, void *commands)
{
    answer_with(call, json_pack("{so}", "interfaces", describe_interfaces(daemon_of(commands))));
}

static void step_statistics(struct api_call *call, void *query)
{
    struct error error;
    json_t *rows;
    if (!driver_statistics_take(query, &rows, &error))
        api_pause(call, DRIVER_STATISTICS_PAUSE);
    else if (rows)
        answer_with(call, json_pack("{so}", "statistics", rows));
    else
        api_fail(call, EXIT_FAILED, "%s", error.text);
}

static void show_statistics(struct api_call *call, const struct daemon *daemon,
                            const char *interface)
{
    struct driver_statistics query;
    struct error error;
    if (daemon->config->dataplane.engine != CONFIG_ENGINE_DPDK) {
        api_fail(call, EXIT_FAILED, "Linux has the devices with this engine; use \"ethtool -S\"");
        return;
    }
    enum exit_status status = driver_statistics_ask(&query, daemon->run_dir, interface, &error);
    if (status == EXIT_DONE)
        api_stream(call, step_statistics, free, xmemdup(&query, sizeof(query)));
    else
        api_fail(call, status, "%s", error.text);
}

static void show_counters(struct api_call *call, void *commands)
{
    const char *interface = api_text_argument(call, "interface");
    if (api_flag_argument(call, "extended"))
        show_statistics(call, daemon_of(commands), interface);
    else if (interface)
        api_fail(call, EXIT_BAD_INPUT, "unexpected \"%s\": an interface goes with --extended",
                 interface);
    else
        answer_with(call, describe_counters(daemon_of(commands)));
}

static void show_bfd(struct api_call *call, void *commands)
{
    const struct daemon *daemon = daemon_of(commands);
    answer_with(call, json_pack("{soso}", "sessions", core_bfd_rows(daemon->core, clock_now()),
                                "counters", describe_bfd_counters(daemon)));
}

static void show_running_config(struct api_call *call, void *commands)
{
    configuration_follow_forwarder(((struct commands *)commands)->configuration);
    char *text = config_text(daemon_of(commands)->config, api_flag_argument(call, "show-keys"));
    api_finish(call, EXIT_DONE, json_pack("{ss}", "config", text));
    free(text);
}

static void set_drained(struct api_call *call, struct daemon *daemon, bool drained)
{
    struct error error;
    if (core_is_overloaded(daemon->core, OVERLOAD_DRAINED) != drained &&
        !saved_state_drain(daemon, drained, &error)) {
        api_fail(call, EXIT_FAILED, "%s", error.text);
        return;
    }
    json_t *summary = isis_show_summary(isis_of(daemon->core));
    api_finish(call, EXIT_DONE,
               json_pack("{sbsbsO}", "drained", drained, "flooded", core_is_flooded(daemon->core),
                         "overload", json_object_get(summary, "overload")));
    json_decref(summary);
}

static void drain(struct api_call *call, void *commands)
{
    set_drained(call, daemon_of(commands), true);
}

static void undrain(struct api_call *call, void *commands)
{
    set_drained(call, daemon_of(commands), false);
}

static const struct api_command handlers[] = {
    {"show status", show_status},
    {"show neighbors", show_neighbors},
    {"show interfaces", show_interfaces},
    {"show database", show_database},
    {"show routes", show_routes},
    {"show fib", show_fib},
    {"show counters", show_counters},
    {"show bfd", show_bfd},
    {"show spf-log", show_spf_log},
    {"show fast-reroute", show_fast_reroute},
    {"show topology", show_topology},
    {"show running-config", show_running_config},
    {"reload", reload_config},
    {"drain", drain},
    {"undrain", undrain},
    {"verify", verify_routes},
    {0},
};

static json_t *describe_for_metrics(void *context)
{
    const struct daemon *daemon = context;
    json_t *document = describe_counters(daemon);
    json_object_set_new(document, "status", describe_status(daemon));
    json_object_set_new(document, "interfaces", describe_interfaces(daemon));
    json_object_set_new(document, "neighbors",
                        isis_show_neighbors(isis_of(daemon->core), clock_now()));
    json_object_set_new(document, "sessions", core_bfd_rows(daemon->core, clock_now()));
    return document;
}

struct commands *commands_start(struct daemon *daemon, struct configuration *configuration,
                                struct error *error)
{
    struct commands *commands = xcalloc(1, sizeof(*commands));
    commands->daemon = daemon;
    commands->configuration = configuration;
    commands->server = api_server_create(daemon->base, daemon->run_dir, handlers, commands, error);
    if (!commands->server) {
        free(commands);
        return NULL;
    }
    commands->metrics = metrics_create(daemon->base, daemon->run_dir, describe_for_metrics, daemon);
    if (!metrics_configure(commands->metrics, &daemon->config->metrics, error)) {
        log_error("Routing without metrics until a reload: %s.", error->text);
        json_array_append_new(configuration->errors, safe_json_sentence("%s", error->text));
    }
    return commands;
}

void commands_stop(struct commands *commands)
{
    metrics_free(commands->metrics);
    api_server_free(commands->server);
    free(commands);
}
