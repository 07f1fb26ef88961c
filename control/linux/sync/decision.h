/* What the FIB should hold for one prefix. Changes nothing.
 *
 * Besides Linux's routes, the FIB has a host entry for each resolved neighbor on an attached
 * subnet, as far as there is room, and an entry for each prefix that a policy rule diverts. */
#pragma once

#include "control/linux/sync/groups.h"
#include "control/linux/sync/hosts.h"

struct entry_decision {
    bool present;                     /* the prefix belongs in the FIB */
    const struct cached_route *route; /* the one that Linux uses, if the prefix has any */
    enum divert_reason reason;        /* of the prefix, apart from any of the route's path list */
    bool attached;                    /* Linux ignores the route's gateway */
    uint32_t host_ifindex;            /* nonzero for a host entry */
    uint32_t host_mtu;
    const struct prefix_node *subnet; /* of a host, whether it has an entry or waits for one */
};

struct entry_decision entry_decide(const struct cache *cache, const struct hosts *hosts,
                                   const struct prefix_node *node);

static inline bool prefix_is_host(const struct ip_prefix *prefix)
{
    return prefix->length == ip_family_bits(prefix->address.family);
}
