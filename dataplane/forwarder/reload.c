#include "dataplane/forwarder/reload.h"

#include "dataplane/forwarder/interface.h"
#include "dataplane/forwarder/port/lending.h"
#include "dataplane/forwarder/port/pool.h"
#include "dataplane/forwarder/report.h"
#include "shared/config/listing.h"
#include "shared/status/startup.h"

#define BEING_CHANGED "a reload is changing it"

/* A TAP that lost its carrier with no reason given would make spated take us for dead. */
static void set_reason(struct forwarder *forwarder, const struct port *port, const char *reason)
{
    struct status_port *status = &forwarder->status->ports[port->index];

    snprintf(status->down_reason, sizeof(status->down_reason), "%s", reason);
}

/* One whose line has changed keeps its slot, its TAP and its counters, and is due to be opened. */
static bool close_port(struct forwarder *forwarder, struct port *port, const struct config *wanted)
{
    const struct config_interface *interface = config_find_interface(wanted, port->name);
    bool stays = interface && interface->port.kind != CONFIG_PORT_NONE;

    log_info("%s: the port is being %s", port->name, stays ? "changed" : "removed");
    set_reason(forwarder, port, BEING_CHANGED);
    interface_close(forwarder, port);
    pool_retire(port->pool);
    if (!stays) {
        forwarder_free_slot(forwarder, port->index);
        return false;
    }
    struct port_counters counters = port->counters;
    forwarder_make_port(forwarder, port->index, interface);
    port->counters = counters;
    return true;
}

static bool has_port(const struct forwarder *forwarder, const char *name)
{
    for (unsigned i = 0; i < forwarder->port_count; i++)
        if (strcmp(forwarder->ports[i].name, name) == 0)
            return true;
    return false;
}

/* The parser has seen to it that there is a slot for each. */
static void make_new_ports(struct forwarder *forwarder, const struct config *wanted, bool *is_due)
{
    unsigned slot = 0;

    for (size_t i = 0; i < wanted->interface_count; i++) {
        const struct config_interface *interface = &wanted->interfaces[i];
        if (interface->port.kind == CONFIG_PORT_NONE || has_port(forwarder, interface->name))
            continue;
        while (*forwarder->ports[slot].name)
            slot++;
        log_info("%s: the port is being added", interface->name);
        forwarder_make_port(forwarder, slot, interface);
        set_reason(forwarder, &forwarder->ports[slot], BEING_CHANGED);
        report_port(forwarder, &forwarder->ports[slot]);
        is_due[slot] = true;
    }
    forwarder->status->port_count = forwarder->port_count;
}

static void open_port(struct forwarder *forwarder, struct port *port, struct ledger *ledger)
{
    port->ledger = ledger_find(ledger, port->name);
    interface_open(forwarder, port);
    report_port(forwarder, port);
    if (!*port->fault.text)
        set_reason(forwarder, port, "");
    if (lending_is_short(port, forwarder->ports, forwarder->port_count))
        log_warning("%s: older ports have too few buffers to lend it, so it copies their frames, "
                    "which is slower, until spate-fwd is restarted",
                    port->name);
}

/* Every port that goes or changes is closed before any is opened, so that devices can change
 * places. The ledger is kept as at a start, which is what follows a crash. */
static void change_ports(struct forwarder *forwarder, const struct config *wanted,
                         struct ledger *ledger)
{
    bool is_due[STATUS_MAX_PORTS] = {0};

    for (unsigned i = 0; i < forwarder->port_count; i++) {
        struct port *port = &forwarder->ports[i];
        if (*port->name && !config_has_port(wanted, port->name, &port->config))
            is_due[i] = close_port(forwarder, port, wanted);
    }
    forwarder_reap_pools(forwarder);
    ledger_follow_config(ledger, wanted);
    make_new_ports(forwarder, wanted, is_due);
    lending_plan(forwarder->ports, forwarder->port_count, forwarder->spare_ports);
    for (unsigned i = 0; i < forwarder->port_count; i++)
        if (is_due[i])
            open_port(forwarder, &forwarder->ports[i], ledger);
    for (unsigned i = 0; i < forwarder->port_count; i++)
        if (*forwarder->ports[i].name)
            report_counters(forwarder, &forwarder->ports[i]);
    report_memory(forwarder);
}

void reload_ports(struct forwarder *forwarder, struct forwarder_setup *setup,
                  const struct forwarder_request *request)
{
    struct config *wanted = request_parse_ports(request);
    struct error error;

    if (wanted) {
        __atomic_store_n(&forwarder->status->has_changed_ports, true, __ATOMIC_RELEASE);
        change_ports(forwarder, wanted, &setup->ledger);
        wanted->dataplane = forwarder->config;
        if (!startup_publish(forwarder->run_dir, forwarder->status, wanted, setup->is_last_accepted,
                             &error))
            log_warning("%s spated cannot tell whether a restart is pending.", error.text);
    } else {
        log_error("spated asks for ports in words that this version does not know; restart "
                  "spate-fwd");
    }
    config_free(wanted);
    __atomic_store_n(&forwarder->status->ports_answered, request->heading.serial, __ATOMIC_RELEASE);
}
