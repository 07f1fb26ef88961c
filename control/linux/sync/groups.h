/* The FIB's next-hop groups, ECMP or not: at most one for each of the cache's path lists. When
 * paths fail or return, the group is rewritten in place, and every prefix that names it follows at
 * once (prefix-independent convergence). */
#pragma once

#include "control/linux/sync/forwarding.h"
#include "shared/base/ring.h"

/* Lasts from a path list's first evaluation until it is freed. */
struct group {
    struct ring ring;
    struct path_list *list;
    size_t users;              /* prefixes; while there are any, it holds the list */
    uint32_t attached_ifindex; /* where the hosts are, for NEXTHOP_CONNECTED */
    uint16_t number;           /* in the FIB; 0 until a prefix needs one */
    uint8_t action;            /* enum nexthop_action */
    bool lacks_adjacency;
    bool lacks_buckets; /* for its several paths, and so leads to Linux */
    uint8_t gateway_count;
    uint8_t member_count;       /* of those, the ones that carry traffic */
    struct neighbor **gateways; /* of every active path, silent or not */
    uint64_t unresolved;        /* a bit for each that was so when the group was written */
};

struct groups {
    struct cache *cache;
    struct nexthop_writer *nexthops;
    struct forwarding_inputs inputs;
    struct ring all;
    size_t count, limit; /* of those with a number */
    size_t lacking_adjacencies, lacking_buckets;
    uint64_t switches;     /* to surviving or backup paths */
    bool gateways_changed; /* one was resolved or lost: set it for groups_work() */
    bool subnets_changed;  /* an attached_ifindex did: cleared by whoever revisits the hosts */
};

void groups_init(struct groups *groups, struct cache *cache, const struct ports *ports,
                 struct nexthop_writer *nexthops);
/* Leaves the FIB as it is. The cache must no longer tell us of anything. */
void groups_free(struct groups *groups);

static inline struct group *group_of(const struct path_list *list)
{
    return list->user;
}

/* For the cache's events. Where prefixes name a fixed group, and must now name another, the first
 * asks the cache to revisit them. */
void groups_list_changed(struct groups *groups, struct path_list *list);
void groups_list_freed(struct groups *groups, struct path_list *list);

/* Both give a reference. The second is for a path list that no route has. */
struct group *group_hold(struct group *group);
struct group *groups_derive(struct groups *groups, const struct path_list_key *key,
                            const struct route_path *path);
/* Takes NULL. */
void groups_release(struct groups *groups, struct group *group);
/* The number for its prefixes to name, which may be a fixed group's; 0 if there is no room. */
uint16_t groups_number(struct groups *groups, struct group *group);

/* Moves traffic off the gateways that have fallen silent, and back to those that answer. */
void groups_work(struct groups *groups);
/* Reads the sysctl that Linux changes without a notification. */
void groups_read_settings(struct groups *groups);
/* Tries again for those that lacked room. */
void groups_retry(struct groups *groups);
