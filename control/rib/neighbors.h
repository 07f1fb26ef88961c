/* Linux's ARP and ND entries, and the adjacencies that copy them: one for each interface and
 * address, whichever of route and neighbor comes first.
 *
 * Linux sees no fast-path traffic and would let busy neighbors age out, so we have it confirm
 * every gateway, and every host that packets have gone to, as each becomes stale. */
#pragma once

#include <bsd/sys/tree.h>

#include "control/linux/netlink/decode.h"
#include "shared/base/clock.h"

struct rib;

struct neighbor {
    RB_ENTRY(neighbor) tree;
    struct kernel_neighbor kernel;
    bool known; /* to Linux */
    bool seen;  /* by the dump under way */
    uint16_t adjacency;
    unsigned holders;
    unsigned gateway_holders;
};

RB_HEAD(neighbor_tree, neighbor);

struct neighbors {
    struct neighbor_tree tree; /* by address, then interface */
    struct netlink *prober;
    bool upkeep_due;
    struct kernel_neighbor upkeep_from;
};

void neighbors_free(struct rib *rib);

/* A held neighbor has an adjacency, if there is a FIB. A gateway is resolved before it is used. */
struct neighbor *neighbor_hold(struct rib *rib, const struct route_path *path, bool gateway);
void neighbor_release(struct rib *rib, struct neighbor *neighbor, bool gateway);

/* For one that has just been heard from. A request that was lost while the link was not yet
 * passing frames would otherwise hold its traffic up for a second. */
void neighbor_resolve_now(struct rib *rib, uint32_t ifindex, const struct ip_address *address);

/* The MAC address, or NULL while there is none. */
const struct mac_address *neighbor_mac(const struct rib *rib, uint32_t ifindex,
                                       const struct ip_address *address);
/* The lowest address of a resolved neighbor inside the prefix: from its start, or with `after`
 * set, beyond *address. */
bool neighbors_next_within(const struct rib *rib, const struct ip_prefix *prefix, bool after,
                           struct ip_address *address);

/* Takes RTM_NEWNEIGH and RTM_DELNEIGH. */
void neighbors_apply(struct rib *rib, const struct nlmsghdr *message);
/* False if it must be done again. */
bool neighbors_resync(struct rib *rib);

void neighbors_tick(struct rib *rib);
/* Returns whether more is left. */
bool neighbors_work(struct rib *rib, usec_t deadline);
