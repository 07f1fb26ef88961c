/* A table's next-hop objects, and the gateways that its recursive ones track.
 *
 *     route -> next-hop object -> tracked gateway -> (the route that reaches it) -> ...
 *
 * Routes that were offered the same paths share one object, and objects share their gateways. This
 * file keeps them and knows what is out of date; resolve.c brings it up to date. */
#pragma once

#include <bsd/sys/tree.h>

#include "control/router/rib/paths.h"
#include "shared/base/ring.h"

#define NO_PREFIX_LENGTH UINT8_MAX

enum gateway_state {
    GATEWAY_STALE,
    GATEWAY_WAITING,    /* for another, on the resolver's stack */
    GATEWAY_UNFINISHED, /* taken off that stack with a loop, which its dependencies record */
    GATEWAY_CURRENT
};

/* Why a gateway does not resolve. */
enum gateway_fault {
    GATEWAY_NO_ROUTE,
    GATEWAY_ONLY_DEFAULT,
    GATEWAY_LOOP,
    GATEWAY_TOO_DEEP,
    GATEWAY_LOCAL,
    GATEWAY_CANNOT_FOLLOW,
};

/* The resolution of `follower` looked at that of `gateway`. */
struct gateway_dependency {
    struct ring ring;                /* among the gateway's followers */
    struct gateway_dependency *next; /* of the same follower */
    struct tracked_gateway *follower, *gateway;
    bool loops;
};

struct tracked_gateway {
    RB_ENTRY(tracked_gateway) tree;
    struct gateway_key {
        struct ip_address address;
        /* That of the route's own prefix, if it holds the address: a route does not resolve through
         * its own prefix. Otherwise NO_PREFIX_LENGTH. */
        uint8_t own_length;
    } key;
    uint8_t state;          /* enum gateway_state */
    uint8_t fault;          /* enum gateway_fault */
    uint8_t depth;          /* of recursion, counting itself */
    uint8_t matched_length; /* no shorter prefix bears on it */
    struct resolved_nexthop resolved;
    struct ring users;     /* of struct gateway_use */
    struct ring followers; /* of struct gateway_dependency */
    struct gateway_dependency *dependencies;
    struct tracked_gateway *below; /* on a stack of those being invalidated or resolved */
};

struct gateway_use {
    struct ring ring;
    struct rib_nexthop *nexthop;
    struct tracked_gateway *gateway;
};

struct rib_nexthop {
    RB_ENTRY(rib_nexthop) tree;
    struct nexthop_key {
        uint8_t family, path_count, backup_count;
        struct ip_prefix own_prefix; /* the route's, if it holds a recursive gateway; else zero */
        bool has_own_prefix;
    } key;
    uint8_t recursive_count;  /* those paths come first */
    bool evaluated;           /* `resolved` has been worked out at least once */
    struct route_path *paths; /* as offered, but sorted; then the backups */
    struct gateway_use *uses; /* one for each recursive path */
    size_t references;
    size_t routes_in_sink;
    struct resolved_nexthop resolved; /* it has an id while it has routes in the sink */
    struct ring stale;                /* in its table's queue */
    struct ring routes;               /* if it is recursive: those that are not queued */
};

struct rib_nexthops {
    RB_HEAD(rib_nexthop_tree, rib_nexthop) objects;
    RB_HEAD(gateway_tree, tracked_gateway) gateways;
    struct ring stale; /* the objects that have a stale gateway */
};

void rib_nexthops_init(struct rib_nexthops *nexthops);

/* Gives a reference to the object for a route's paths, or NULL if it has none. A new object is
 * stale if it is recursive, and resolved otherwise. */
struct rib_nexthop *rib_nexthop_obtain(struct rib_nexthops *nexthops, const struct route *route);
void rib_nexthop_release(struct rib_nexthops *nexthops, struct rib_nexthop *nexthop);
/* Adds those of its paths that need no resolving, and its backups. */
void rib_nexthop_add_direct_paths(const struct rib_nexthop *nexthop, struct path_builder *builder);

/* Makes stale whatever a change to this prefix may alter. */
void gateways_invalidate(struct rib_nexthops *nexthops, const struct ip_prefix *prefix);
void gateways_invalidate_all(struct rib_nexthops *nexthops);
/* Finds the dependency, or records it until the follower is next stale. */
struct gateway_dependency *gateway_depend(struct tracked_gateway *follower,
                                          struct tracked_gateway *gateway);
