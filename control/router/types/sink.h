/* What the router asks of whatever forwards for it: Linux, or a simulated network.
 *
 * A route names a next-hop object, which is told before its first route and removed after its last.
 * When the way to a gateway changes, only the object is told again. Pointers are good for the call
 * only. No call may call back into the router, but to say that the host's routes have changed. */
#pragma once

#include "control/router/types/route.h"
#include "shared/base/clock.h"

/* Every path has an interface and a weight of 1 to 256. Each list is sorted, without repeats. */
struct resolved_nexthop {
    uint32_t id;    /* from 1, small, and used again after its removal */
    uint8_t family; /* of the routes that name it */
    bool drops;     /* its gateway is routed to a blackhole; it has no paths */
    uint8_t path_count, backup_count;
    const struct route_path *paths, *backups;
};

/* Known by its table, prefix, source and distance. */
struct route_update {
    uint32_t table;
    struct ip_prefix prefix;
    const struct route_source *source;
    uint8_t distance;
    bool present;
    uint8_t type;        /* enum route_type */
    uint32_t nexthop_id; /* with ROUTE_UNICAST */
};

struct route_sink {
    void *context;
    void (*nexthop_changed)(void *context, const struct resolved_nexthop *nexthop);
    void (*nexthop_removed)(void *context, uint32_t id);
    /* Not called for a change of metric, tag or level alone. The withdrawal of a route that was
     * never told removes what an earlier process left. */
    void (*route_changed)(void *context, const struct route_update *route);
    /* Ends a batch of changes. */
    void (*commit)(void *context);
    /* Once for each source: all its routes have been told, so an earlier process's are stale. */
    void (*synchronized)(void *context, const struct route_source *source);
    /* Told before any route is computed anew, so that every object moves to its surviving paths or
     * its backups (PIC). The mark lapses after `hold`. */
    void (*gateways_failed)(void *context, const struct route_gateway *gateways, size_t count,
                            usec_t hold);
    void (*gateway_restored)(void *context, const struct route_gateway *gateway);
};
