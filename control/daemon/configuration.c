#include "control/daemon/configuration.h"

#include "control/daemon/schedule.h"
#include "control/linux/host/host.h"
#include "shared/base/rundir.h"
#include "shared/base/safe_json.h"
#include "shared/base/text.h"
#include "shared/config/accepted.h"
#include "shared/config/listing.h"
#include "shared/device/link.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

#define APPLYING_POLL (2 * MILLISECOND)
/* A NIC is stopped and started for a new MTU. */
#define MTU_TIMEOUT (15 * SECOND)
#define MAX_ERRORS 100

/* Linux allows any bytes, and a "hostname" line one word of UTF-8. */
static void default_hostname(struct config *config)
{
    char name[HOST_NAME_MAX + 1] = "";
    if (config->hostname[0])
        return;
    gethostname(name, sizeof(name));
    for (char *blank = name; (blank = strchr(blank, ' '));)
        *blank = '-';
    text_printable(config->hostname, sizeof(config->hostname), name, strlen(name));
}

static bool uses_forwarder(const struct config *config)
{
    return config->dataplane.engine == CONFIG_ENGINE_DPDK;
}

enum forwarder_news {
    NEWS_NONE,
    NEWS_ANSWER, /* to a request for ports */
    NEWS_STARTED
};

static enum forwarder_news look_at_forwarder(struct configuration *configuration)
{
    const char *run_dir = configuration->arguments.run_dir;
    struct forwarder_startup *known = &configuration->forwarder;
    struct status status;
    struct error absent;
    configuration->has_forwarder = status_read(run_dir, &status, &absent);
    if (!configuration->has_forwarder)
        return NEWS_NONE;
    port_change_withdraw(&status, configuration->errors);
    bool is_new = status.started != known->started;
    if (!is_new && status.ports_answered == known->ports_answered)
        return NEWS_NONE;
    config_free(known->config);
    *known = startup_read(run_dir, &status, configuration->accepted);
    return is_new ? NEWS_STARTED : NEWS_ANSWER;
}

/* A change of engine takes no port from the forwarder, and gives it none. */
static bool forwarder_obeys(const struct configuration *configuration,
                            const struct config *accepted)
{
    return configuration->has_forwarder && configuration->forwarder.takes_requests &&
           uses_forwarder(accepted) &&
           (!configuration->daemon || uses_forwarder(configuration->daemon->config));
}

static void begin_port_change(struct configuration *configuration)
{
    port_change_begin(&configuration->ports, &configuration->forwarder, configuration->accepted,
                      forwarder_obeys(configuration, configuration->accepted));
}

struct config *configuration_to_run(const struct configuration *configuration,
                                    const struct config *accepted)
{
    const struct config *started_with = accepted;
    if (configuration->daemon)
        started_with = configuration->daemon->config;
    else if (configuration->forwarder.config && !uses_forwarder(accepted))
        started_with = configuration->forwarder.config;
    struct config *fixed = config_fixed_settings(started_with);
    if (configuration->forwarder.config)
        config_keep_forwarder_settings(fixed, configuration->forwarder.config);
    if (forwarder_obeys(configuration, accepted) &&
        (accepted != configuration->accepted ||
         port_change_prevails(&configuration->ports, &configuration->forwarder)))
        config_keep_ports(fixed, accepted);
    struct config *running = config_copy(accepted);
    config_keep_fixed_settings(running, fixed);
    config_free(fixed);
    return running;
}

void configuration_refuse(struct configuration *configuration, json_t *messages)
{
    json_array_clear(configuration->errors);
    for (size_t i = 0; i < json_array_size(messages) && i < MAX_ERRORS; i++)
        json_array_append(configuration->errors, json_array_get(messages, i));
}

/* A reload took the change, which has been pending since. It still is, for as long as spate-fwd
 * has the devices. */
static bool has_accepted_another_engine(const struct service_arguments *arguments)
{
    struct config *accepted = config_load_accepted(arguments->config_path, arguments->state_dir);
    bool has = accepted && !uses_forwarder(accepted);
    config_free(accepted);
    return has;
}

struct config *configuration_load(struct configuration *configuration,
                                  const struct service_arguments *arguments)
{
    *configuration = (struct configuration){.arguments = *arguments, .errors = json_array()};
    json_t *messages = json_array();
    struct config *config = config_load_at_start(arguments->config_path, arguments->state_dir,
                                                 messages, &configuration->is_last_accepted);
    if (configuration->is_last_accepted)
        configuration_refuse(configuration, messages);
    json_decref(messages);
    configuration->accepted = config;
    if (!config)
        return NULL;
    struct error error;
    if (!config_restore_keys(config, NULL, &error)) {
        text_print_line(stderr, "", error.text);
        return NULL;
    }
    default_hostname(config);
    if (uses_forwarder(config))
        look_at_forwarder(configuration);
    else if (rundir_holder(arguments->run_dir, "spate-fwd") &&
             has_accepted_another_engine(arguments) && look_at_forwarder(configuration))
        log_warning("The engine stays dpdk until spate-fwd has been stopped.");
    begin_port_change(configuration);
    return configuration_to_run(configuration, config);
}

struct config *configuration_read(const struct configuration *configuration, json_t *messages)
{
    struct config *config = config_load_successor(configuration->arguments.config_path,
                                                  configuration->accepted, messages);
    if (config)
        default_hostname(config);
    return config;
}

/* ---- Applying ---- */

/* spate-fwd follows a TAP's MTU, and takes back one that the port cannot have. Gives false while
 * it has yet to do either. */
static bool check_port_mtus(const struct configuration *configuration, const struct status *status,
                            json_t *refusals)
{
    const struct config *running = configuration->daemon->config;
    for (const struct status_port *port = status->ports; port < status->ports + status->port_count;
         port++) {
        const struct config_interface *interface = config_find_interface(running, port->name);
        struct device_link tap;
        if (!interface || !interface->mtu || interface->mtu == port->mtu || port->down_reason[0] ||
            !link_get(0, port->name, &tap))
            continue;
        if (tap.mtu == interface->mtu && clock_now() < configuration->mtu_deadline)
            return false;
        json_array_append_new(refusals,
                              safe_json_sentence("the port of %s does not take an MTU of %u, and "
                                                 "keeps %u; spate-fwd's log says why",
                                                 port->name, interface->mtu, port->mtu));
    }
    return true;
}

static void add_host_refusals(const struct host_report *report, json_t *refusals)
{
    for (size_t i = 0; i < report->refusal_count && i < HOST_MAX_REFUSALS; i++)
        json_array_append_new(refusals, safe_json_sentence("%s", report->refusals[i].text));
    if (report->refusal_count > HOST_MAX_REFUSALS)
        json_array_append_new(refusals, json_sprintf("Linux refused %zu more changes",
                                                     report->refusal_count - HOST_MAX_REFUSALS));
}

/* The forwarder is asked once Linux has let go of the devices that become ports. */
static void ask_for_ports(struct configuration *configuration)
{
    if (!configuration->ports.must_ask ||
        !kernel_host_report(configuration->daemon->kernel)->complete)
        return;
    port_change_ask(&configuration->ports, configuration->arguments.run_dir,
                    configuration->accepted);
    if (configuration->ports.failure)
        daemon_reconfigure(configuration->daemon,
                           configuration_to_run(configuration, configuration->accepted));
}

static void check_applied(struct configuration *configuration)
{
    const struct host_report *report = kernel_host_report(configuration->daemon->kernel);
    if (report->complete && configuration->ports.before)
        configuration_follow_forwarder(configuration);
    if (!report->complete)
        return;
    struct status present;
    struct error absent;
    const struct status *status =
        uses_forwarder(configuration->daemon->config) &&
                status_read(configuration->arguments.run_dir, &present, &absent)
            ? &present
            : NULL;
    if (port_change_is_awaited(&configuration->ports, status))
        return;
    configuration->mtu_deadline = earlier(configuration->mtu_deadline, clock_now() + MTU_TIMEOUT);
    json_t *refusals = json_array();
    if (!status || configuration->ports.asked || check_port_mtus(configuration, status, refusals)) {
        port_change_end(&configuration->ports, status, configuration->accepted, refusals);
        for (size_t i = 0; i < json_array_size(refusals); i++)
            log_warning("%s", json_string_value(json_array_get(refusals, i)));
        add_host_refusals(report, configuration->errors);
        json_array_extend(configuration->errors, refusals);
        configuration->is_applying = false;
    }
    json_decref(refusals);
}

static void note_last_accepted(struct configuration *configuration)
{
    struct error error;
    error_format(&error, "spate-fwd refused %s, and started on the last accepted configuration",
                 configuration->arguments.config_path);
    log_error("%s.", error.text);
    if (json_array_size(configuration->errors) == 0)
        json_array_append_new(configuration->errors, safe_json_sentence("%s", error.text));
    configuration->is_last_accepted = true;
}

static void take_news(struct configuration *configuration, enum forwarder_news news)
{
    struct daemon *daemon = configuration->daemon;
    if (news == NEWS_STARTED && configuration->forwarder.is_last_accepted)
        note_last_accepted(configuration);
    port_change_follow(&configuration->ports, &configuration->forwarder, configuration->accepted,
                       news == NEWS_STARTED,
                       forwarder_obeys(configuration, configuration->accepted));
    struct config *running = configuration_to_run(configuration, configuration->accepted);
    if (config_compare(daemon->config, running, NULL, NULL) > 0) {
        log_info("spate-fwd runs with other ports or settings.");
        daemon_reconfigure(daemon, running);
    } else {
        config_free(running);
    }
    /* There are new TAPs, and devices that are Linux's again. */
    if (news == NEWS_ANSWER)
        kernel_reapply(daemon->kernel);
}

void configuration_follow_forwarder(struct configuration *configuration)
{
    if (!uses_forwarder(configuration->daemon->config))
        return;
    enum forwarder_news news = look_at_forwarder(configuration);
    if (news != NEWS_NONE)
        take_news(configuration, news);
    if (configuration->has_forwarder)
        ask_for_ports(configuration);
}

static void schedule(struct configuration *configuration)
{
    usec_t next = NEVER;
    if (configuration->is_applying)
        next = clock_now() + APPLYING_POLL;
    else if (uses_forwarder(configuration->daemon->config))
        next = clock_now() + STATUS_HEARTBEAT;
    timer_set(configuration->timer, next);
}

static void on_timer(evutil_socket_t unused, short what, void *argument)
{
    (void)unused, (void)what;
    struct configuration *configuration = argument;
    if (configuration->is_applying)
        check_applied(configuration);
    if (!configuration->is_applying)
        configuration_follow_forwarder(configuration);
    schedule(configuration);
}

static void await_applied(struct configuration *configuration)
{
    configuration->is_applying = true;
    configuration->mtu_deadline = NEVER;
    check_applied(configuration);
    schedule(configuration);
}

/* Routing matters more than the copy, so a failure stops nothing. */
static json_t *save_accepted(const struct configuration *configuration)
{
    const struct service_arguments *arguments = &configuration->arguments;
    struct error error;
    if (config_save_accepted(configuration->accepted, arguments->config_path, arguments->state_dir,
                             &error))
        return NULL;
    return safe_json_sentence("%s If the file were wrong at a restart, this configuration would "
                              "not be the one to run.",
                              error.text);
}

void configuration_start(struct configuration *configuration, struct daemon *daemon)
{
    configuration->daemon = daemon;
    configuration->timer = evtimer_new(daemon->base, on_timer, configuration);
    json_t *warning = configuration->is_last_accepted ? NULL : save_accepted(configuration);
    if (warning)
        log_warning("%s", json_string_value(warning));
    json_decref(warning);
    await_applied(configuration);
}

void configuration_accept(struct configuration *configuration, struct config *accepted,
                          struct config *running, json_t *messages)
{
    config_free(configuration->accepted);
    configuration->accepted = accepted;
    begin_port_change(configuration);
    configuration->is_last_accepted = false;
    json_array_clear(configuration->errors);
    json_t *warning = save_accepted(configuration);
    if (warning)
        json_array_append_new(messages, warning);
    daemon_reconfigure(configuration->daemon, running);
    await_applied(configuration);
}

void configuration_stop(struct configuration *configuration)
{
    event_free(configuration->timer);
}

void configuration_free(struct configuration *configuration)
{
    config_free(configuration->accepted);
    config_free(configuration->forwarder.config);
    config_free(configuration->ports.before);
    json_decref(configuration->errors);
}

/* ---- Showing ---- */

json_t *configuration_change_row(const struct config_change *change)
{
    return json_pack("{sssssssb}", "change", change->added ? "add" : "remove", "block",
                     change->block, "line", change->line, "needs_restart", change->needs_restart);
}

struct pending {
    json_t *rows;
    const char *program;
};

static void add_pending(void *context, const struct config_change *change)
{
    const struct pending *pending = context;
    if (!change->needs_restart && !change->is_port)
        return;
    json_t *row = configuration_change_row(change);
    json_object_set_new(row, "needs_restart", json_true());
    json_object_set_new(row, "daemon", json_string(pending->program));
    json_array_append_new(pending->rows, row);
}

/* Takes the ports that this spate-fwd can never open out of `running`, unless that is NULL. */
static bool drop_ports_for_restart(const struct configuration *configuration,
                                   struct config *running)
{
    struct status status;
    struct error absent;
    bool found = false;
    if (!uses_forwarder(configuration->daemon->config) ||
        !status_read(configuration->arguments.run_dir, &status, &absent))
        return false;
    for (unsigned i = 0; i < status.port_count; i++) {
        found |= status.devices[i].needs_restart;
        if (status.devices[i].needs_restart && running)
            config_remove_interface(running, status.ports[i].name);
    }
    return found;
}

bool configuration_has_port_for_restart(const struct configuration *configuration)
{
    return configuration->ports.failure || drop_ports_for_restart(configuration, NULL);
}

static json_t *pending_changes(const struct configuration *configuration)
{
    struct config *running = config_fixed_settings(configuration->daemon->config);
    struct config *wanted = config_fixed_settings(configuration->accepted);
    drop_ports_for_restart(configuration, running);
    struct config *with_new_forwarder = config_copy(running);
    if (uses_forwarder(running))
        config_keep_forwarder_settings(with_new_forwarder, wanted);
    json_t *rows = json_array();
    config_compare(running, with_new_forwarder, add_pending, &(struct pending){rows, "spate-fwd"});
    config_compare(with_new_forwarder, wanted, add_pending, &(struct pending){rows, "spated"});
    config_free(with_new_forwarder);
    config_free(wanted);
    config_free(running);
    return rows;
}

void configuration_describe(const struct configuration *configuration, json_t *status)
{
    if (configuration->forwarder.config && configuration->daemon->forwarder != FORWARDER_ABSENT)
        json_object_set_new(status, "forwarder_version",
                            json_string(configuration->forwarder.version));
    json_t *pending = pending_changes(configuration);
    json_object_update_new(status,
                           json_pack("{sbsbsbsoso}", "reload_failed",
                                     json_array_size(configuration->errors) > 0, "on_last_accepted",
                                     configuration->is_last_accepted, "restart_pending",
                                     json_array_size(pending) > 0, "config_errors",
                                     json_copy(configuration->errors), "pending_changes", pending));
}
