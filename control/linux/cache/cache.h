/* What Linux holds: links, addresses, neighbors, routes, nexthop objects and policy rules.
 *
 * The cache does no I/O. reader.h feeds it from netlink, and a test feeds it by hand. It also
 * infers what Linux does without a notification, such as deleting the routes of a dead link. Those
 * above read its members, change it only by calls, and hear of changes as events. One thread. */
#pragma once

#include "control/linux/cache/events.h"
#include "control/linux/cache/links.h"
#include "control/linux/cache/neighbors.h"
#include "control/linux/cache/objects.h"
#include "control/linux/cache/own_gateways.h"
#include "control/linux/cache/paths.h"
#include "control/linux/cache/policy.h"
#include "control/linux/cache/prefixes.h"

#define CACHE_SLICE MILLISECOND
#define CACHE_LARGE_TABLE 20000

/* The little that no notification tells. Without a reader, Linux never answers. */
struct cache_queries {
    void *context;
    /* Gives 0 or an errno: ENOENT if there is no such object. */
    int (*object)(void *context, uint32_t id, struct kernel_nexthop *object);
    /* As request_route_lookup(). Leaves the answer alone if there is none. */
    void (*route)(void *context, const struct ip_address *address, uint32_t ifindex,
                  bool whole_route, struct kernel_route *answer);
    /* Likewise. */
    void (*neighbor)(void *context, uint32_t ifindex, const struct ip_address *address,
                     struct kernel_neighbor *answer);
    /* Has Linux resolve or confirm it; with `afresh`, without waiting for an earlier request. */
    void (*probe)(void *context, const struct kernel_neighbor *neighbor, bool exists, bool afresh);
};

enum dump_scope {
    DUMP_NONE,
    /* To list the local table, Linux walks the whole IPv4 trie, which beside a full table takes a
     * fifth of a second. */
    DUMP_MAIN,
    DUMP_ALL
};

struct cache {
    struct links links;
    struct neighbors neighbors;
    struct objects objects;
    struct path_lists path_lists;
    struct path_state paths;
    struct route_table main; /* with the local table in it, as in Linux */
    struct policy policy;
    struct own_gateways own_gateways;

    struct cache_queries queries;
    const struct cache_listener *listeners[CACHE_MAX_LISTENERS];
    size_t listener_count;

    bool loading;         /* the first reading of links and rules, of which no event tells */
    bool sysctls_changed; /* since cache_end_batch() */
    uint8_t dump_wanted;  /* enum dump_scope; the reader takes it */
};

/* The cache must stay where it is. */
void cache_init(struct cache *cache);
/* Tells of nothing: listeners free their own state first, and release what they hold. */
void cache_free(struct cache *cache);
/* Listeners are called in the order of subscription. The listener is not copied. */
void cache_subscribe(struct cache *cache, const struct cache_listener *listener);
/* Not during an event. */
void cache_unsubscribe(struct cache *cache, const struct cache_listener *listener);

/* Takes a notification about a link, address, sysctl, neighbor, route or nexthop object. The
 * headers above have the same for decoded values. */
void cache_apply(struct cache *cache, const struct nlmsghdr *message);
/* After a run of notifications: acts once on the sysctls that they changed. */
void cache_end_batch(struct cache *cache);

/* Once a second: lets failures lapse, and starts the upkeep of neighbors. */
void cache_tick(struct cache *cache, usec_t now);
/* One slice of background work. Returns whether more is left. */
bool cache_work(struct cache *cache, usec_t deadline);

/* Has the nexthop objects and routes read afresh, soon. */
static inline void cache_request_dump(struct cache *cache, enum dump_scope scope)
{
    if (scope > cache->dump_wanted)
        cache->dump_wanted = scope;
}

/* Whether work that Linux does for every route takes long enough to matter. */
static inline bool cache_is_large(const struct cache *cache)
{
    return cache->main.count[IP_V4] + cache->main.count[IP_V6] > CACHE_LARGE_TABLE;
}
