/* The traffic to one destination, as routers forward it: each splits what it has equally over its
 * next hops, and each equal-cost link is one. Loads are by way, as in arcs.h. */
#pragma once

#include "control/tools/sim/arcs.h"
#include "control/tools/sim/outage.h"
#include "control/tools/sim/traffic/demands.h"

/* What all threads share. */
struct traffic {
    const struct model *model;
    const struct demands *demands;
    size_t *first_demands; /* by destination, and one past the last */
    struct arcs arcs;
    size_t free_arcs; /* that cost nothing */
    bool has_areas;
};

void traffic_create(struct traffic *traffic, const struct model *model,
                    const struct demands *demands);
void traffic_destroy(struct traffic *traffic);

/* For one thread. */
struct flow;

struct flow *flow_create(const struct traffic *traffic);
void flow_destroy(struct flow *flow);

/* From here on, routes with this outage and no other. NULL for none. */
void flow_assume(struct flow *flow, const struct outage *outage);
/* Routes all that goes to a destination, from scratch, and adds it to loads[] unless that is NULL.
 * False if nothing goes there. */
bool flow_route(struct flow *flow, uint32_t destination, double *loads);
/* How much of a demand to that destination does not arrive. */
double flow_undelivered(const struct flow *flow, const struct demand *demand);

/* Adds to shifts[] what an outage would change of those loads, by incremental SPF, and gives the
 * traffic that it would cut off, other than a failed router's own. Not for a network with areas,
 * nor while an outage is assumed. */
double flow_try(struct flow *flow, const struct outage *outage, double *shifts);
