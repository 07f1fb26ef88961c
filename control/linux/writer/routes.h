/* The routes that we want Linux to have, and the queues that write them. */
#pragma once

#include "control/linux/writer/groups.h"

/* IPv6 gives attached subnets metric 256 and the operator's routes 1024; both must beat ours. */
#define IPV6_METRIC_OFFSET 1024
#define OWN_METRICS (IPV6_METRIC_OFFSET + UINT8_MAX + 1)

/* A route as the RIB told it. */
struct candidate {
    const struct route_source *source;
    struct own_group *group; /* with RTN_UNICAST */
    uint8_t distance;
    uint8_t type; /* RTN_ */
};

/* What Linux knows a route by. */
struct route_key {
    uint32_t table;
    struct ip_prefix prefix;
    uint32_t metric;
};

struct own_route {
    RB_ENTRY(own_route) tree;
    struct route_key key;
    uint8_t protocol;        /* as last written */
    bool queued : 1;         /* as a change, rather than a repair */
    bool written : 1;        /* by this process, at least once */
    bool reclaiming : 1;     /* its next write undoes another program's */
    uint8_t refusals;        /* since it last changed, up to 2 */
    uint8_t candidate_count; /* with none it is withdrawn, and waiting to be deleted */
    /* Best first, and only that one is written. Two distances may come to one metric. */
    struct candidate *candidates;
    struct ring ring; /* in a queue, or with its group */
    uint32_t epoch;   /* its group's, when it was last written */

    /* Kept by repair.c. */
    uint32_t contested_at;
    struct ring in_contested;
    struct backoff backoff;
};

RB_HEAD(own_tree, own_route);

struct routes {
    struct channel *channel;
    struct own_groups *groups;
    struct own_tree tree; /* by table, prefix and metric */
    size_t count, queued_count;
    struct ring changes; /* written first */
    struct ring repairs; /* what Linux has lost */
    struct ring refused; /* tried again at the next tick */
    struct ring early;   /* changes that wait for the cache to be complete */
    bool may_inline;     /* no fast path forwards while Linux searches its table */
    bool learned_distances[UINT8_MAX + 1];
    bool used_metrics[OWN_METRICS]; /* spares a search for each of a million routes of others */
};

void routes_init(struct routes *routes, struct own_groups *groups, bool may_inline);
void routes_free(struct routes *routes);

struct route_key routes_key(const struct routes *routes, uint32_t table,
                            const struct ip_prefix *prefix, const struct route_source *source,
                            uint8_t distance);
/* Adds, changes or withdraws a route. */
void routes_update(struct routes *routes, const struct route_update *update);
/* Queues again one that Linux is found to lack; and those that it refused. */
void routes_repair(struct routes *routes, struct own_route *route);
void routes_retry(struct routes *routes);

/* Whether routes_work() has anything to write. */
bool routes_pending(const struct routes *routes);
void routes_work(struct routes *routes, usec_t deadline);
/* Rewrites the IPv4 routes if the size of the table has come to favour the other form. */
void routes_choose_form(struct routes *routes);
/* Deletes at once the routes that do not go away with the nexthop objects. */
void routes_withdraw(struct routes *routes);

struct own_route *routes_find(const struct routes *routes, const struct route_key *key);
/* The first at or after a key, and the one after a route; NULL at the end. */
struct own_route *routes_from(const struct routes *routes, const struct route_key *key);
struct own_route *own_route_next(const struct own_route *route);

/* NULL unless it is unicast. */
struct own_group *own_route_group(const struct own_route *route);
/* Whether Linux ought to have the route now; and whether it is about to be written anyway. */
bool own_route_expected(const struct own_route *route);
bool own_route_is_due(const struct own_route *route);
/* Whether a route that Linux announces at its key is as wanted. */
bool own_route_matches(const struct routes *routes, const struct own_route *route,
                       const struct kernel_route *announced);
/* The cache follows only the main table. */
bool own_route_is_cached(const struct routes *routes, const struct own_route *route);
/* Its copy in the cache, if that is as wanted. */
const struct cached_route *own_route_copy(const struct routes *routes,
                                          const struct own_route *route);
