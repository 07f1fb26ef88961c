#include "shared/nexthop/resolve.h"
#include "shared/nexthop/state.h"

static void announce_change(struct nexthop_table *table)
{
    NEXTHOP_STORE(table->port_changes, table->port_changes + 1);
}

/* A retired slot keeps its ifindex, so a port that comes back finds it again. */
static bool slot_is_free(struct nexthop_writer *writer, uint32_t port)
{
    const struct port_state *state = &writer->ports[port];
    if (!writer->table->ports[port].ifindex)
        return port != 0;
    return state->is_retired && !state->was_inherited &&
           fib_grace_passed(writer->fib, state->ticket);
}

static uint16_t claim_slot(struct nexthop_writer *writer, uint32_t ifindex)
{
    if (!ifindex)
        return 0;
    uint32_t port = nexthop_find_port(writer->table, ifindex);
    for (uint32_t probe = 0; !port && probe < NEXTHOP_PORT_PROBES; probe++) {
        if (!slot_is_free(writer, (ifindex + probe) % NEXTHOP_PORTS))
            continue;
        port = (ifindex + probe) % NEXTHOP_PORTS;
        NEXTHOP_STORE(writer->table->ports[port].ifindex, ifindex);
        announce_change(writer->table);
    }
    writer->ports[port].is_retired = false;
    return (uint16_t)port;
}

static void retire_if_unused(struct nexthop_writer *writer, uint32_t port)
{
    struct port_state *state = &writer->ports[port];
    if (state->is_set || state->adjacencies)
        return;
    state->is_retired = true;
    state->ticket = fib_grace_start(writer->fib);
}

static void publish(struct nexthop_table *table, uint32_t port,
                    const struct nexthop_port_settings *settings)
{
    uint64_t mac = packet_load_mac(settings->mac.bytes);
    uint64_t families = 0;

    for (unsigned family = 0; family < IP_FAMILIES; family++) {
        uint64_t mtu = settings->mtu[family] < UINT16_MAX ? settings->mtu[family] : UINT16_MAX;
        NEXTHOP_STORE(table->ports[port].egress[family],
                      settings->up && mtu ? mac | mtu << NEXTHOP_ABOVE_MAC : 0);
        families |= (uint64_t)settings->forwards[family] << family;
    }
    NEXTHOP_STORE(table->ports[port].ingress, mac | families << NEXTHOP_ABOVE_MAC);
    announce_change(table);
}

bool nexthop_port_set(struct nexthop_writer *writer, uint32_t ifindex,
                      const struct nexthop_port_settings *settings)
{
    uint16_t port = claim_slot(writer, ifindex);
    if (!port)
        return false;
    writer->ports[port].is_set = true;
    publish(writer->table, port, settings);
    return true;
}

static void remove_port(struct nexthop_writer *writer, uint32_t port)
{
    writer->ports[port].is_set = false;
    publish(writer->table, port, &(struct nexthop_port_settings){0});
    retire_if_unused(writer, port);
}

void nexthop_port_remove(struct nexthop_writer *writer, uint32_t ifindex)
{
    uint32_t port = ifindex ? nexthop_find_port(writer->table, ifindex) : 0;
    if (port)
        remove_port(writer, port);
}

uint16_t nexthop_port_number(const struct nexthop_writer *writer, uint32_t ifindex)
{
    return ifindex ? (uint16_t)nexthop_find_port(writer->table, ifindex) : 0;
}

uint16_t port_acquire(struct nexthop_writer *writer, uint32_t ifindex)
{
    uint16_t port = claim_slot(writer, ifindex);
    if (port)
        writer->ports[port].adjacencies++;
    return port;
}

void port_release(struct nexthop_writer *writer, uint16_t port)
{
    writer->ports[port].adjacencies--;
    retire_if_unused(writer, port);
}

void ports_inherit(struct nexthop_writer *writer)
{
    for (uint32_t port = 1; port < NEXTHOP_PORTS; port++)
        writer->ports[port].was_inherited = writer->table->ports[port].ifindex != 0;
    /* The last writer may have died between a change and its announcement. */
    announce_change(writer->table);
}

void ports_remove_stale(struct nexthop_writer *writer)
{
    for (uint32_t port = 1; port < NEXTHOP_PORTS; port++) {
        struct port_state *state = &writer->ports[port];
        if (state->was_inherited && !state->is_set)
            remove_port(writer, port);
        state->was_inherited = false;
    }
}
