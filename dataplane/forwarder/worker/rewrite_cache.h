/* A worker's copy of what packet_decide() has said, joined with this forwarder's ports.
 *
 * Group, adjacency and rewrite are three loads that depend on each other, so the first packet
 * leaves their outcome here, unless the rewrite is longer than an Ethernet header. Any change to
 * the next hops empties the cache before the next batch. So does each refresh of the FIB, which
 * keeps the in-use marks coming. */
#pragma once

#include "dataplane/forwarder/worker/threads.h"
#include "shared/nexthop/decide.h"
#include "shared/nexthop/reader.h"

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
    uint64_t port_changes, path_changes; /* the table's, when this was last checked */
    uint8_t our_ports[NEXTHOP_PORTS];    /* our number for each of the table's ports, or NO_PORT */
    /* Of our ports. The forwarder knows of their MAC addresses, links and MTUs before spated does,
     * and while it is away, so these have its own. */
    struct nexthop_interface interfaces[STATUS_MAX_PORTS];
    _Alignas(RTE_CACHE_LINE_SIZE) struct cached_rewrite groups[IP_FAMILIES][NEXTHOP_GROUPS];
    struct cached_rewrite adjacencies[IP_FAMILIES][NEXTHOP_ADJACENCIES];
    unsigned in_use_count;
    struct cached_rewrite *in_use[IP_FAMILIES * (NEXTHOP_GROUPS + NEXTHOP_ADJACENCIES)];
};

void rewrite_cache_renew(struct rewrite_cache *cache, struct nexthop_reader *nexthops,
                         const struct port_state *ports, unsigned port_count);
/* For a batch that has no FIB. */
void rewrite_cache_divert_all(struct rewrite_cache *cache, const struct port_state *ports,
                              unsigned port_count);

/* Call it within each FIB read section, before the cache is used. */
static inline bool rewrite_cache_is_current(const struct rewrite_cache *cache,
                                            const struct nexthop_table *table)
{
    return cache->is_current && cache->port_changes == NEXTHOP_LOAD(table->port_changes) &&
           cache->path_changes == NEXTHOP_LOAD(table->path_changes);
}

/* Keeps a decision to forward, with the rewrite and the port of ours that were used for it. */
void rewrite_cache_learn(struct rewrite_cache *cache, const struct packet_decision *decision,
                         const struct nexthop_rewrite *rewrite, uint8_t port);
