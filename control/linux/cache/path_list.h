/* Where routes lead. Routes that differ only in prefix, metric and protocol share one path list,
 * so a change of link state touches path lists and never prefixes (prefix-independent
 * convergence). This file only keeps them; paths.h says which of their paths work. */
#pragma once

#include <bsd/sys/tree.h>

#include "control/linux/netlink/decode.h"

/* What a route has that its paths do not describe. */
enum route_feature {
    FEATURE_NONE,
    FEATURE_ENCAPSULATION,
    FEATURE_EXPIRES,
    FEATURE_TOO_MANY_PATHS,
    FEATURE_BLACKHOLE_OBJECT /* a unicast route leads to one; never in a key */
};

/* Compared as bytes. */
struct path_list_key {
    uint32_t nexthop_id; /* when set, there are no paths here */
    uint32_t mtu;
    uint32_t detail;
    struct ip_prefix source;
    struct ip_address preferred_source;
    uint8_t type; /* RTN_ */
    uint8_t tos;
    uint8_t feature; /* enum route_feature */
    uint8_t path_count;
    bool host; /* of no route: a listener's, for one neighbor on an attached subnet */
};

struct path_list {
    RB_ENTRY(path_list) tree;
    struct path_list_key key;
    struct route_path *paths;
    uint32_t only_ifindex; /* that of all its paths, or 0 */
    uint64_t dead_paths;
    size_t references;
    bool retired; /* Linux has silently deleted every route that leads here */

    /* Kept by paths.c. */
    bool evaluated;
    bool ever_evaluated;
    bool usable;      /* some path works, or it needs none */
    bool passed_over; /* Linux goes on to the next route */

    /* Kept by own_gateways.c. */
    uint8_t samples;
    uint64_t doubted_paths; /* whose gateway Linux may ignore, in some of the routes */

    void *user; /* for the one listener that forwards; starts as NULL */
};

RB_HEAD(path_list_tree, path_list);

struct path_lists {
    struct path_list_tree tree; /* holds none that is retired */
    bool may_have_dead_paths;   /* set with any list's dead_paths */
    void (*freeing)(void *context, struct path_list *list);
    void *context;
};

/* These three give a reference, which the caller releases. */
struct path_list *path_list_obtain(struct path_lists *lists, const struct path_list_key *key,
                                   const struct route_path *paths);
struct path_list *path_list_of_route(struct path_lists *lists, const struct kernel_route *route);
struct path_list *path_list_hold(struct path_list *list);
/* Takes NULL. */
void path_list_release(struct path_lists *lists, struct path_list *list);

/* A later route to the same place gets a new list, so that the deleted ones do not revive. */
void path_list_retire(struct path_lists *lists, struct path_list *list);

/* In order of nexthop object: the first whose object is this or later, and then the rest. */
struct path_list *path_lists_from(const struct path_lists *lists, uint32_t nexthop_id);
struct path_list *path_list_next(struct path_list *list);

/* The same without the lists whose paths are all on one other link, so that an event costs nothing
 * for those. The first for NULL. */
struct path_list *path_list_next_near(const struct path_lists *lists, struct path_list *list,
                                      uint32_t ifindex);

/* The body may retire the list at hand. */
#define FOR_EACH_PATH_LIST(list, lists)                               \
    for (struct path_list * next_, *list = path_lists_from(lists, 0); \
         list && (next_ = path_list_next(list), true); list = next_)

#define FOR_EACH_PATH_LIST_NEAR(list, lists, ifindex)                                 \
    for (struct path_list * next_, *list = path_list_next_near(lists, NULL, ifindex); \
         list && (next_ = path_list_next_near(lists, list, ifindex), true); list = next_)

static inline enum ip_family path_list_family(const struct path_list *list)
{
    return list->key.source.address.family;
}

/* Whether two paths have the same interface and gateway. */
static inline bool path_same_next_hop(const struct route_path *a, const struct route_path *b)
{
    return a->ifindex == b->ifindex && ip_address_compare(&a->gateway, &b->gateway) == 0;
}

static inline uint64_t path_bit(size_t index)
{
    return UINT64_C(1) << index;
}

static inline uint64_t path_bits(size_t count)
{
    return count < 64 ? path_bit(count) - 1 : UINT64_MAX;
}

#define FOR_EACH_BIT(index, bits)                                                         \
    for (uint64_t left_ = (bits), index; left_ && (index = __builtin_ctzll(left_), true); \
         left_ &= left_ - 1)
