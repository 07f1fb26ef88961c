/* The router and its interfaces as JSON, joined from every module that knows something of them. */
#include "control/daemon/commands_internal.h"
#include "control/router/isis/client/client.h"
#include "control/router/isis/show.h"
#include "shared/base/safe_json.h"
#include "shared/base/text.h"

#include <net/if.h>

static const char *forwarder_state(const struct daemon *daemon)
{
    static const char *const names[] = {
        [FORWARDER_ABSENT] = "absent",
        [FORWARDER_STUCK] = "stuck",
        [FORWARDER_RUNNING] = "running",
    };
    return names[daemon->forwarder];
}

json_t *describe_status(const struct daemon *daemon)
{
    struct kernel_statistics routes = kernel_statistics(daemon->kernel);
    json_t *isis = isis_show_summary(isis_of(daemon->core));
    json_t *status = json_object();
    json_object_set_new(status, "hostname", json_string(daemon->config->hostname));
    json_object_set_new(status, "version", json_string(SPATE_VERSION));
    json_object_set_new(status, "config", safe_json_value(daemon->config_path));
    json_object_set_new(status, "uptime", json_integer((clock_now() - daemon->started) / SECOND));
    json_object_set_new(status, "engine",
                        json_string(config_engine_name(daemon->config->dataplane.engine)));
    json_object_set_new(status, "forwarder", json_string(forwarder_state(daemon)));
    configuration_describe(daemon->commands->configuration, status);
    json_object_set_new(status, "drained",
                        json_boolean(core_is_overloaded(daemon->core, OVERLOAD_DRAINED)));
    json_object_set_new(status, "overloaded",
                        json_boolean(json_array_size(json_object_get(isis, "overload"))));
    json_object_set_new(status, "ipv4_prefixes", json_integer((json_int_t)routes.ipv4_prefixes));
    json_object_set_new(status, "ipv6_prefixes", json_integer((json_int_t)routes.ipv6_prefixes));
    json_object_set_new(status, "isis", isis);
    json_object_set_new(status, "diversions", kernel_diversion_rows(daemon->kernel));
    return status;
}

static void describe_forwarding(const struct daemon *daemon, uint32_t ifindex, json_t *row)
{
    enum xdp_mode mode = daemon->xdp ? xdp_engine_mode(daemon->xdp, ifindex) : XDP_MODE_NONE;
    const char *problem = daemon->xdp ? xdp_engine_problem(daemon->xdp, ifindex) : NULL;
    bool on_dpdk = !daemon->xdp && json_is_true(json_object_get(row, "fast_path"));
    json_object_set_new(row, "forwarding",
                        mode != XDP_MODE_NONE ? json_sprintf("xdp %s", xdp_mode_name(mode))
                                              : json_string(on_dpdk ? "dpdk" : "kernel"));
    if (daemon->xdp)
        json_object_set_new(row, "xdp_mode", json_string(xdp_mode_name(mode)));
    if (problem)
        json_object_set_new(row, "note", safe_json_sentence("%s", problem));
}

static void describe_settings(const struct config_interface *interface, json_t *row)
{
    const struct config_port *port = &interface->port;
    if (interface->description[0])
        json_object_set_new(row, "description", json_string(interface->description));
    if (port->kind != CONFIG_PORT_NONE)
        json_object_set_new(row, "port",
                            json_sprintf("%s %s", config_port_kind_name(port->kind), port->device));
}

/* Its port may be waiting for a restart. */
static json_t *missing_interface(const struct daemon *daemon,
                                 const struct config_interface *running)
{
    const struct config_interface *interface =
        config_find_interface(daemon->commands->configuration->accepted, running->name) ?: running;
    return json_pack("{sssssbs[]ss}", "name", interface->name, "state", "missing", "fast_path",
                     false, "addresses", "note",
                     interface->port.kind == CONFIG_PORT_NONE
                         ? "Linux has no interface of this name"
                         : "spate-fwd makes this interface; start it");
}

static const char *why_port_is_lacking(const struct status *status)
{
    return status->takes_requests ? "spate-fwd lacks this port; run \"spate reload\""
                                  : "spate-fwd lacks this port; restart it";
}

/* The forwarder runs, so starting it would not help. */
static void explain_missing_tap(const struct status *status, json_t *row)
{
    const char *name = json_string_value(json_object_get(row, "name"));
    char present[IF_NAMESIZE], printable[4 * IF_NAMESIZE];
    unsigned i = 0;
    while (i < status->port_count && strcmp(status->ports[i].name, name) != 0)
        i++;
    if (i == status->port_count) {
        json_object_set_new(row, "note", json_string(why_port_is_lacking(status)));
    } else if (if_indextoname(status->ports[i].ifindex, present) && strcmp(present, name) != 0) {
        text_printable(printable, sizeof(printable), present, strlen(present));
        json_object_set_new(
            row, "note", json_sprintf("its TAP has been renamed to %s; rename it back", printable));
    } else {
        json_object_set_new(row, "note", json_string("spate-fwd is making this interface"));
    }
}

/* Linux's interfaces are listed under the printable form of their names. */
static json_t *row_named(const json_t *rows_by_name, const char *name)
{
    char printable[4 * IF_NAMESIZE];
    json_t *row = json_object_get(rows_by_name, name);
    return row ? row
               : json_object_get(rows_by_name,
                                 text_printable(printable, sizeof(printable), name, strlen(name)));
}

static void describe_port_faults(const struct daemon *daemon, json_t *rows_by_name)
{
    struct status status;
    struct error error;
    if (daemon->config->dataplane.engine != CONFIG_ENGINE_DPDK ||
        !status_read(daemon->run_dir, &status, &error))
        return;
    const struct config *accepted = daemon->commands->configuration->accepted;
    for (size_t i = 0; i < accepted->interface_count; i++) {
        const struct config_interface *interface = &accepted->interfaces[i];
        json_t *row = row_named(rows_by_name, interface->name);
        if (interface->port.kind != CONFIG_PORT_NONE && !json_object_get(row, "ifindex"))
            explain_missing_tap(&status, row);
    }
    for (unsigned i = 0; i < status.port_count; i++) {
        const struct status_port *port = &status.ports[i];
        json_t *row = row_named(rows_by_name, port->name);
        char reason[4 * sizeof(port->down_reason)];
        text_printable(reason, sizeof(reason), port->down_reason, strlen(port->down_reason));
        if (!row || !*reason)
            continue;
        json_object_set_new(row, "down_reason", json_string(reason));
        json_object_set_new(row, "note", json_sprintf("the port is down: %s", reason));
    }
}

json_t *describe_interfaces(const struct daemon *daemon)
{
    json_t *rows = kernel_interface_rows(daemon->kernel);
    json_t *by_name = json_object();
    size_t i;
    json_t *row;
    json_array_foreach(rows, i, row) {
        uint32_t ifindex = (uint32_t)json_integer_value(json_object_get(row, "ifindex"));
        describe_forwarding(daemon, ifindex, row);
        core_describe_dampening(daemon->core, ifindex, row, clock_now());
        json_object_set(by_name, json_string_value(json_object_get(row, "name")), row);
    }
    for (i = 0; i < daemon->config->interface_count; i++) {
        const struct config_interface *interface = &daemon->config->interfaces[i];
        row = row_named(by_name, interface->name);
        if (!row) {
            row = missing_interface(daemon, interface);
            json_array_append(rows, row);
            json_object_set_new(by_name, interface->name, row);
        }
        describe_settings(interface, row);
    }
    describe_port_faults(daemon, by_name);
    json_t *circuits = isis_show_interfaces(isis_of(daemon->core));
    json_t *circuit;
    json_array_foreach(circuits, i, circuit) {
        const char *name = safe_json_text(circuit, "interface");
        json_object_set(row_named(by_name, name), "isis", circuit);
    }
    json_decref(circuits);
    json_decref(by_name);
    return rows;
}

/* A diversion is not listed, nor a port without carrier: there the fast path does as it should. */
static const char *why_not_fast(const struct daemon *daemon, const struct config_interface *wanted,
                                const struct status *status)
{
    if (daemon->xdp) {
        const struct interface *interface = kernel_interface_named(daemon->kernel, wanted->name);
        bool is_attached =
            !interface || xdp_engine_mode(daemon->xdp, interface->ifindex) != XDP_MODE_NONE;
        return is_attached || !kernel_port_number(daemon->kernel, interface->ifindex)
                   ? NULL
                   : xdp_engine_problem(daemon->xdp, interface->ifindex);
    }
    if (wanted->port.kind == CONFIG_PORT_NONE)
        return NULL;
    if (daemon->config->dataplane.engine != CONFIG_ENGINE_DPDK)
        return "spated has another engine; restart it";
    if (!status)
        return "spate-fwd is not running";
    for (unsigned i = 0; i < status->port_count; i++) {
        if (strcmp(status->ports[i].name, wanted->name) == 0)
            return status->ports[i].down_reason[0] ? status->ports[i].down_reason : NULL;
    }
    return why_port_is_lacking(status);
}

json_t *describe_missing_ports(const struct daemon *daemon)
{
    const struct config *accepted = daemon->commands->configuration->accepted;
    struct status status;
    struct error absent;
    bool has_status = status_read(daemon->run_dir, &status, &absent);
    json_t *rows = json_array();
    for (size_t i = 0; i < accepted->interface_count; i++) {
        const struct config_interface *wanted = &accepted->interfaces[i];
        const char *reason = why_not_fast(daemon, wanted, has_status ? &status : NULL);
        if (reason)
            json_array_append_new(rows,
                                  json_pack("{sssoso}", "prefix", "", "interface",
                                            safe_json_value(wanted->name), "problem",
                                            safe_json_sentence("%s is not on the fast path: %s",
                                                               wanted->name, reason)));
    }
    return rows;
}
