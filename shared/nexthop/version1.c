#include "shared/nexthop/version1.h"

#include "shared/nexthop/rewrite.h"

#include <string.h>

/* Each word is a MAC address with something above it: an adjacency has its port, or is 0 while
 * unresolved; an egress word has its family's MTU, or is 0 while down; and the ingress word has a
 * bit for each family that is forwarded. */
#define ABOVE_MAC 48

/* The version lies in the unused MTU of a fixed group, because an old writer clears that as it
 * takes over. So a downgrade is noticed too. */
static const union nexthop_group version_mark = {.action = NEXTHOP_NO_ROUTE,
                                                 .mtu = NEXTHOP_VERSION};

bool version1_records_are_valid(const struct nexthop_table *table,
                                const struct nexthop_records *records)
{
    return NEXTHOP_LOAD(table->groups[NEXTHOP_NO_ROUTE]) == version_mark.word && records &&
           NEXTHOP_LOAD(records->rewrite_count);
}

void version1_validate_records(struct nexthop_table *table)
{
    NEXTHOP_STORE(table->groups[NEXTHOP_NO_ROUTE], version_mark.word);
}

/* Gives whether any has changed. */
static bool import_interfaces(const struct nexthop_table *table, struct nexthop_records *records)
{
    bool changed = false;

    for (uint32_t port = 1; port < NEXTHOP_PORTS; port++) {
        const struct nexthop_v1_port *old = &table->v1_ports[port];
        uint64_t ingress = NEXTHOP_LOAD(old->ingress);
        struct nexthop_interface interface = {.ifindex = (uint32_t)NEXTHOP_LOAD(old->ifindex),
                                              .input = {.families = ingress >> ABOVE_MAC},
                                              .macs = {ingress & MAC_MASK}};
        for (unsigned family = 0; family < 2; family++)
            interface.mtu[family] = NEXTHOP_LOAD(old->egress[family]) >> ABOVE_MAC;
        if (memcmp(&records->interfaces[port], &interface, sizeof(interface)) != 0) {
            records->interfaces[port] = interface;
            changed = true;
        }
    }
    return changed;
}

/* Each rewrite gets the number of its adjacency. */
void version1_import(const struct nexthop_table *table, struct nexthop_records *records,
                     uint64_t seen[NEXTHOP_ADJACENCIES])
{
    bool interfaces_changed = import_interfaces(table, records);
    uint64_t count = 1;

    for (uint32_t adjacency = 1; adjacency < NEXTHOP_ADJACENCIES; adjacency++) {
        uint64_t word = NEXTHOP_LOAD(table->v1_adjacencies[adjacency]);
        count = word ? adjacency + 1 : count;
        if (word == seen[adjacency] && !(word && interfaces_changed))
            continue;
        struct nexthop_rewrite rewrite = {.port = (word >> ABOVE_MAC) % NEXTHOP_PORTS,
                                          .length = ETHERNET_END};
        memcpy(rewrite.bytes, &word, ETHERNET_SOURCE);
        rewrite_bind(&rewrite, &records->interfaces[rewrite.port]);
        records->rewrites[adjacency] = rewrite;
        NEXTHOP_STORE(records->adjacencies[adjacency], rewrite.port ? adjacency : 0);
        seen[adjacency] = word;
    }
    NEXTHOP_STORE(records->rewrite_count, count);
}

void version1_export_interface(struct nexthop_table *table, uint32_t port,
                               const struct nexthop_interface *interface)
{
    struct nexthop_v1_port *old = &table->v1_ports[port];
    uint64_t mac = interface->macs[0], families = nexthop_input_families(interface);

    NEXTHOP_STORE(old->ifindex, interface->ifindex);
    for (unsigned family = 0; family < 2; family++) {
        uint64_t mtu = interface->mtu[family];
        NEXTHOP_STORE(old->egress[family], mtu ? mac | mtu << ABOVE_MAC : 0);
    }
    NEXTHOP_STORE(old->ingress, mac | families << ABOVE_MAC);
}

void version1_export_adjacency(struct nexthop_table *table, uint16_t adjacency,
                               const struct nexthop_rewrite *rewrite)
{
    uint64_t word = packet_load_mac(rewrite->bytes) | (uint64_t)rewrite->port << ABOVE_MAC;
    NEXTHOP_STORE(table->v1_adjacencies[adjacency], rewrite->length == ETHERNET_END ? word : 0);
}
