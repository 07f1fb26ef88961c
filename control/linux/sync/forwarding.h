/* What the fast path does with the packets of a path list, given the state of ports and neighbors.
 * Changes nothing. */
#pragma once

#include "control/linux/sync/ports.h"
#include "control/linux/sync/reason.h"

struct forwarding_inputs {
    const struct cache *cache;
    const struct ports *ports;
    bool multipath_use_neigh; /* the sysctl net.ipv4.fib_multipath_use_neigh */
};

struct forwarding {
    enum nexthop_action action;
    enum divert_reason reason; /* with NEXTHOP_LINUX */
    struct path_choice paths;
    uint64_t silent; /* active paths that Linux skips, since their gateways do not answer */
};

void forwarding_evaluate(const struct forwarding_inputs *inputs, const struct path_list *list,
                         struct forwarding *forwarding);
/* Whether Linux skips the list's gateways that do not answer. */
bool forwarding_skips_silent(const struct forwarding_inputs *inputs, const struct path_list *list);

/* Leaves active only the paths that the group sends to. */
static inline void forwarding_drop_silent(struct forwarding *forwarding)
{
    forwarding->paths.primary.active &= ~forwarding->silent;
    forwarding->paths.backup.active &= ~forwarding->silent;
}
