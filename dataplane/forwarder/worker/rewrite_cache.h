/* A worker's copy of what the next-hop table says, joined with this forwarder's ports.
 *
 * Group, adjacency and port are three loads that depend on each other, so the first packet leaves
 * their outcome here as a cached rewrite. Any change to the table ends all cached rewrites before
 * the next batch. So does each refresh of the FIB, which keeps the in-use marks coming. */
#pragma once

#include "dataplane/forwarder/worker/threads.h"
#include "shared/nexthop/layout.h"

/* All zeros where there is none. A group of several paths has no longest frame of its own; it
 * leads, by its bucket table, to the cached rewrites of adjacencies. */
struct cached_rewrite {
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

struct rewrite_cache {
    bool is_current;
    uint64_t port_changes, path_changes;         /* the table's, when this was last checked */
    uint8_t families[STATUS_MAX_PORTS];          /* that each of our ports forwards */
    uint8_t ours[NEXTHOP_PORTS];                 /* our number for each of the table's ports */
    uint64_t egress[IP_FAMILIES][NEXTHOP_PORTS]; /* as in the table; 0 unless we can send there */
    _Alignas(RTE_CACHE_LINE_SIZE) struct cached_rewrite groups[IP_FAMILIES][NEXTHOP_GROUPS];
    struct cached_rewrite adjacencies[IP_FAMILIES][NEXTHOP_ADJACENCIES];
    unsigned in_use_count;
    struct cached_rewrite *in_use[IP_FAMILIES * (NEXTHOP_GROUPS + NEXTHOP_ADJACENCIES)];
};

void rewrite_cache_renew(struct rewrite_cache *cache, const struct nexthop_table *table,
                         const struct port_state *ports, unsigned port_count);

void rewrite_cache_forward_nothing(struct rewrite_cache *cache);

/* Call it within each FIB read section, before the cache is used. */
static inline bool rewrite_cache_is_current(const struct rewrite_cache *cache,
                                            const struct nexthop_table *table)
{
    return cache->is_current && cache->port_changes == NEXTHOP_LOAD(table->port_changes) &&
           cache->path_changes == NEXTHOP_LOAD(table->path_changes);
}

/* Makes cached rewrites for a packet that has just gone by this group and adjacency. */
void rewrite_cache_learn(struct rewrite_cache *cache, const struct nexthop_table *table,
                         enum ip_family family, uint16_t group, uint16_t adjacency);
