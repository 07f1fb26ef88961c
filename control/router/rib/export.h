/* What the sink has been told. It numbers the next-hop objects, and keeps the order that sink.h
 * promises: an object before its first route, and its removal after its last. */
#pragma once

#include "control/router/rib/routes.h"

struct rib_export {
    struct route_sink sink;
    bool uncommitted;
    uint32_t last_id;
    uint32_t *free_ids;
    size_t free_count, free_capacity;
};

/* Tells the sink of the route as it now stands, or of its absence, unless it knows. */
void rib_export_route(struct rib_export *export, uint32_t table, struct rib_nexthops *nexthops,
                      struct rib_route *route, bool present);
/* Withdraws a route that the sink was never told of. */
void rib_export_leftover(struct rib_export *export, uint32_t table, const struct rib_route *key);
/* The object resolves otherwise than it did. */
void rib_export_nexthop(struct rib_export *export, const struct rib_nexthop *nexthop);
void rib_export_synchronized(struct rib_export *export, const struct route_source *source);
void rib_export_commit(struct rib_export *export);
