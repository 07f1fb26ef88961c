/* The routes of a network that has areas, by the rules of ISO 10589 7.2.9 and RFC 1195 3.2.
 *
 * A router takes a level-1 route if it has one, however dear; or else a level-2 route; or else the
 * default route to the nearest attached router of its area. Routers of both levels pass their
 * area's routes up, and nothing is leaked down. One destination is worked out at a time, for all
 * routers at once. It is a snapshot of what works, and belongs to one thread. */
#pragma once

#include "control/tools/topology/topology.h"

enum route_kind {
    ROUTE_NONE,
    ROUTE_OWN,
    ROUTE_LEVEL_1,
    ROUTE_LEVEL_2,
    ROUTE_DEFAULT /* which is followed whether or not the destination can be reached */
};

struct level_route {
    enum route_kind kind;
    cost_sum_t metric; /* as in the router's table */
};

/* One way out of a router. */
struct level_hop {
    uint32_t link, neighbor;
    cost_t cost; /* at the level of the route */
};

struct levels;

/* NULL if the costs do not fit whole metrics. */
struct levels *levels_create(const struct topology *topology, struct error *error);
void levels_destroy(struct levels *levels);

/* Chooses the router that the rest are about. */
void levels_aim(struct levels *levels, uint32_t destination);
struct level_route levels_route(const struct levels *levels, uint32_t router);
/* Walks the route's equal-cost links, by neighbor. Start with *cursor at 0. Following them from
 * router to router never loops, but may end where there is no route. */
bool levels_next_hop(const struct levels *levels, uint32_t router, size_t *cursor,
                     struct level_hop *next_hop);
