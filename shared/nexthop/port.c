#include "shared/nexthop/state.h"
#include "shared/nexthop/version1.h"

#include <string.h>

static void announce_change(struct nexthop_writer *writer, uint32_t port)
{
    version1_export_interface(writer->table, port, &writer->records->interfaces[port]);
    NEXTHOP_STORE(writer->table->port_changes, writer->table->port_changes + 1);
}

/* A retired slot keeps its ifindex, so a port that comes back finds it again. */
static bool slot_is_free(struct nexthop_writer *writer, uint32_t port)
{
    const struct port_state *state = &writer->ports[port];
    if (!writer->records->interfaces[port].ifindex)
        return port != 0;
    return state->is_retired && !state->was_inherited &&
           fib_grace_passed(writer->fib, state->ticket);
}

static uint16_t claim_slot(struct nexthop_writer *writer, uint32_t ifindex)
{
    if (!ifindex)
        return 0;
    uint32_t port = nexthop_find_port(writer->records, ifindex);
    for (uint32_t probe = 0; !port && probe < NEXTHOP_PORT_PROBES; probe++) {
        if (!slot_is_free(writer, (ifindex + probe) % NEXTHOP_PORTS))
            continue;
        port = (ifindex + probe) % NEXTHOP_PORTS;
        NEXTHOP_STORE(writer->records->interfaces[port].ifindex, ifindex);
        announce_change(writer, port);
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

static struct nexthop_interface make_record(const struct nexthop_port_settings *settings)
{
    struct nexthop_interface record = {
        .input = {.stages = settings->stages, .table = settings->table},
        .macs = {packet_load_mac(settings->mac.bytes)}};

    for (unsigned family = 0; family < IP_FAMILIES; family++) {
        uint32_t mtu = settings->up ? settings->mtu[family] : 0;
        record.mtu[family] = mtu < UINT16_MAX ? (uint16_t)mtu : UINT16_MAX;
        record.input.families |= settings->forwards[family] << family;
    }
    for (unsigned i = 1; i < NEXTHOP_INTERFACE_MACS; i++)
        record.macs[i] = packet_load_mac(settings->other_macs[i - 1].bytes);
    return record;
}

static void publish(struct nexthop_writer *writer, uint32_t port,
                    const struct nexthop_port_settings *settings)
{
    struct nexthop_interface *shared = &writer->records->interfaces[port];
    struct nexthop_interface record = make_record(settings);
    bool changes_rewrites = record.macs[0] != shared->macs[0] ||
                            memcmp(record.mtu, shared->mtu, sizeof(record.mtu)) != 0;

    for (unsigned i = 0; i < NEXTHOP_INTERFACE_MACS; i++)
        NEXTHOP_STORE(shared->macs[i], record.macs[i]);
    for (unsigned family = 0; family < IP_FAMILIES; family++)
        NEXTHOP_STORE(shared->mtu[family], record.mtu[family]);
    NEXTHOP_STORE(shared->input.word, record.input.word);
    announce_change(writer, port);
    if (!changes_rewrites)
        return;
    for (uint16_t each = writer->ports[port].first_adjacency; each;
         each = writer->adjacencies[each].next)
        rewrite_publish(writer, each);
}

bool nexthop_port_set(struct nexthop_writer *writer, uint32_t ifindex,
                      const struct nexthop_port_settings *settings)
{
    uint16_t port = claim_slot(writer, ifindex);
    if (!port)
        return false;
    writer->ports[port].is_set = true;
    publish(writer, port, settings);
    return true;
}

static void remove_port(struct nexthop_writer *writer, uint32_t port)
{
    writer->ports[port].is_set = false;
    publish(writer, port, &(struct nexthop_port_settings){0});
    retire_if_unused(writer, port);
}

void nexthop_port_remove(struct nexthop_writer *writer, uint32_t ifindex)
{
    uint32_t port = nexthop_port_number(writer, ifindex);
    if (port)
        remove_port(writer, port);
}

uint16_t nexthop_port_number(const struct nexthop_writer *writer, uint32_t ifindex)
{
    return ifindex ? (uint16_t)nexthop_find_port(writer->records, ifindex) : 0;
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
    for (uint32_t port = 1; port < NEXTHOP_PORTS; port++) {
        writer->ports[port].was_inherited = writer->records->interfaces[port].ifindex != 0;
        /* The last writer may have died between a change and its announcement. */
        if (writer->ports[port].was_inherited)
            announce_change(writer, port);
    }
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
