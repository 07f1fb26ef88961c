/* Where kernel routes lead. Routes that differ only in prefix, metric and protocol share one
 * target, and a target has at most one group in the FIB, so a change of link state touches targets
 * and never prefixes. This file only keeps them; forwarding.h says what they do. One thread. */
#pragma once

#include <bsd/sys/tree.h>

#include "control/linux/netlink/decode.h"

/* Why the fast path leaves a prefix to Linux: X(name, as told to the operator). */
#define OBSTACLES(X)                                                              \
    X(NONE, "")                                                                   \
    X(ENCAPSULATION, "the route has an encapsulation")                            \
    X(EXPIRES, "the route expires")                                               \
    X(TOO_MANY_PATHS, "the route has more than 64 paths")                         \
    X(SELECTIVE, "a route for this prefix depends on source or TOS")              \
    X(TIED, "Linux chooses among routes of equal metric")                         \
    X(ROUTE_TYPE, "only Linux knows this type of route")                          \
    X(NO_PATH, "no next hop is usable")                                           \
    X(FOREIGN_PORT, "an outgoing interface is not on the fast path")              \
    X(DIVERTED_PORT, "Linux filters or shapes an outgoing interface")             \
    X(DIRECT_PATH, "one of several paths has no gateway")                         \
    X(OWN_GATEWAY, "the gateway is, or was, the router's own address")            \
    X(DIVERTED, "a policy rule, IPsec or the local table covers it")              \
    X(NOT_FORWARDING, "a policy rule, IPsec or a filter covers the whole family") \
    X(UNRESOLVED, "on an attached subnet, and not yet resolved")                  \
    X(CROWDED, "on an attached subnet with more hosts than fit the FIB")          \
    X(UNCONFIRMED, "the route may have changed or gone")                          \
    X(TOO_MANY_SETS, "the FIB has no room for another set of paths")              \
    X(FULL, "the FIB is full")

enum obstacle {
#define X(name, text) OBSTACLE_##name,
    OBSTACLES(X)
#undef X
};

/* Compared as bytes. */
struct target_key {
    uint32_t nexthop_id; /* when set, there are no paths here */
    uint32_t mtu;
    uint32_t detail;
    struct ip_prefix source;
    struct ip_address preferred_source;
    uint8_t type; /* RTN_ */
    uint8_t tos;
    uint8_t obstacle;
    uint8_t path_count;
    bool host; /* no route: one resolved neighbor on an attached subnet */
};

struct neighbor;

struct target {
    RB_ENTRY(target) tree;
    struct target_key key;
    struct route_path *paths;
    uint64_t dead_paths;
    size_t references;
    bool retired; /* Linux has silently deleted every route that leads here */

    /* Kept by own_gateways.c. */
    uint8_t samples;
    uint64_t doubted_paths; /* whose gateway Linux may ignore, in some of the routes */

    /* Kept by forwarding.c. */
    bool evaluated;
    bool usable;               /* some path works, or it needs none */
    bool passed_over;          /* Linux goes on to the next route */
    bool cramped;              /* its group found no room for an adjacency */
    bool unspread;             /* or no row of buckets for its paths, and leads to Linux */
    uint8_t verdict;           /* enum nexthop_action */
    uint32_t attached_ifindex; /* where the hosts are, for NEXTHOP_CONNECTED */
    uint16_t group;            /* 0 until a prefix needs one */
    uint8_t gateway_count;
    uint8_t carrying_count;     /* of those, the ones in the group */
    struct neighbor **gateways; /* of every active path, silent or not */
    uint64_t unresolved;        /* a bit for each that was so when the group was written */
};

RB_HEAD(target_tree, target);

struct targets {
    struct target_tree tree; /* holds none that is retired */
    void (*freeing)(void *context, struct target *target);
    void *context;
};

/* These three give a reference, which the caller releases. */
struct target *target_obtain(struct targets *targets, const struct target_key *key,
                             const struct route_path *paths);
struct target *target_of_route(struct targets *targets, const struct kernel_route *route);
struct target *target_hold(struct target *target);
void target_release(struct targets *targets, struct target *target);

/* A later route to the same place gets a new target, so that the deleted ones do not revive. */
void target_retire(struct targets *targets, struct target *target);

/* In order of nexthop object: the first whose object is this or later, and then the rest. */
struct target *targets_from(const struct targets *targets, uint32_t nexthop_id);
struct target *target_next(struct target *target);

enum ip_family target_family(const struct target *target);
/* Whether two paths have the same interface and gateway. */
bool path_same_hop(const struct route_path *a, const struct route_path *b);
void paths_sort(struct route_path *paths, size_t count);
const char *obstacle_text(enum obstacle obstacle);

static inline uint64_t path_bit(size_t index)
{
    return UINT64_C(1) << index;
}

static inline uint64_t path_bits(size_t count)
{
    return count < 64 ? path_bit(count) - 1 : UINT64_MAX;
}
