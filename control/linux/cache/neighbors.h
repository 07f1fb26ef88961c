/* Linux's ARP and ND entries: one for each interface and address, whichever of holder and
 * notification comes first.
 *
 * Linux sees no fast-path traffic and would let busy neighbors age out, so we have it confirm
 * every gateway, and every host that packets have gone to, as each becomes stale. */
#pragma once

#include <bsd/sys/tree.h>

#include "control/linux/netlink/decode.h"
#include "shared/base/clock.h"

struct cache;

struct neighbor {
    RB_ENTRY(neighbor) tree;
    struct kernel_neighbor kernel;
    bool known;  /* to Linux */
    bool stale;  /* the dump under way has yet to show it */
    bool pinned; /* listeners are being told of it, and may release it */
    unsigned holders;
    unsigned gateway_holders;
    uint32_t user_number; /* for the one listener that forwards; starts as 0 */
};

RB_HEAD(neighbor_tree, neighbor);

struct neighbors {
    struct neighbor_tree tree; /* by address, then interface */
    bool upkeep_due;
    struct kernel_neighbor upkeep_from;
};

void neighbors_clear(struct neighbors *neighbors);

/* A held neighbor stays where it is. A gateway is resolved before it is used, and kept so. */
struct neighbor *neighbors_hold(struct cache *cache, const struct route_path *path, bool gateway);
void neighbors_release(struct cache *cache, struct neighbor *neighbor, bool gateway);
/* For one that has just been heard from. A request that was lost while the link was not yet
 * passing frames would otherwise hold its traffic up for a second. */
void neighbors_resolve_now(struct cache *cache, const struct route_gateway *gateway);

/* The MAC address, or NULL while there is none. */
const struct mac_address *neighbors_mac(const struct neighbors *neighbors, uint32_t ifindex,
                                        const struct ip_address *address);
/* The lowest address of a resolved neighbor inside the prefix: from its start, or with `after`
 * set, beyond *address. */
bool neighbors_next_resolved(const struct neighbors *neighbors, const struct ip_prefix *prefix,
                             bool after, struct ip_address *address);

void neighbors_update(struct cache *cache, const struct kernel_neighbor *kernel, bool present);
/* Whatever is not updated between these two is taken to have gone. */
void neighbors_mark_stale(struct neighbors *neighbors);
void neighbors_remove_stale(struct cache *cache);

/* Returns whether more is left. */
bool neighbors_keep_up(struct cache *cache, usec_t deadline);
