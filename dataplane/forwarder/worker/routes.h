/* A worker's copy of what the next-hop table says, joined with this forwarder's ports.
 *
 * Group, adjacency and port are three loads that depend on each other, so the first packet leaves
 * their outcome here as a shortcut. Any change to the table ends all shortcuts before the next
 * sweep. So does each refresh of the FIB, which keeps the in-use marks coming. */
#pragma once

#include "dataplane/forwarder/forwarder.h"
#include "shared/nexthop/layout.h"

/* All zeros where there is none. A group of several paths has no longest frame of its own; it
 * leads, by its bucket table, to the shortcuts of adjacencies. */
struct shortcut {
    union {
        uint8_t addresses[ETHERNET_TYPE];
        struct {
            uint32_t route_mtu;
            uint16_t bucket_table;
        };
    };
    uint16_t longest_frame;
    uint8_t port;
    bool is_ecmp;
};

struct route_cache {
    bool is_current;
    uint64_t port_changes, path_changes;         /* the table's, when this was last checked */
    uint8_t families[STATUS_MAX_PORTS];          /* that each of our ports forwards */
    uint8_t ours[NEXTHOP_PORTS];                 /* our number for each of the table's ports */
    uint64_t egress[IP_FAMILIES][NEXTHOP_PORTS]; /* as in the table; 0 unless we can send there */
    _Alignas(RTE_CACHE_LINE_SIZE) struct shortcut groups[IP_FAMILIES][NEXTHOP_GROUPS];
    struct shortcut adjacencies[IP_FAMILIES][NEXTHOP_ADJACENCIES];
    unsigned shortcut_count;
    struct shortcut *in_use[IP_FAMILIES * (NEXTHOP_GROUPS + NEXTHOP_ADJACENCIES)];
};

void route_cache_renew(struct route_cache *cache, const struct nexthop_table *table,
                       const struct port_state *ports, unsigned port_count);

void route_cache_forward_nothing(struct route_cache *cache);

/* Call it within each FIB read section, before the cache is used. */
static inline bool route_cache_is_current(const struct route_cache *cache,
                                          const struct nexthop_table *table)
{
    return cache->is_current && cache->port_changes == NEXTHOP_LOAD(table->port_changes) &&
           cache->path_changes == NEXTHOP_LOAD(table->path_changes);
}

/* Makes shortcuts for a packet that has just gone by this group and adjacency. */
void route_cache_learn(struct route_cache *cache, const struct nexthop_table *table,
                       enum ip_family family, uint16_t group, uint16_t adjacency);
