/* The working links of a topology as arcs, two to a link. Unlike the SPF graph, which holds only
 * the cheapest way between two routers, this keeps parallel links apart. Any thread may read it. */
#pragma once

#include "control/tools/sim/model.h"

struct arc {
    uint32_t from, to;
    uint32_t way;    /* twice the link's number, plus the end that it leaves */
    uint32_t bundle; /* the position of the cheapest arc between the same routers */
    spf_cost_t cost;
};

struct arcs {
    struct arc *items; /* in order of `from`, `to` and cost */
    size_t count;
    uint32_t *starts;    /* by router, and one past the last */
    uint32_t *positions; /* by way */
};

void arcs_create(struct arcs *arcs, const struct model *model);
void arcs_destroy(struct arcs *arcs);

static inline const struct arc *arcs_of_way(const struct arcs *arcs, uint32_t way)
{
    return &arcs->items[arcs->positions[way]];
}

/* As in: for (ARCS_FROM(arc, arcs, router)) */
#define ARCS_FROM(arc, arcs, router)                                            \
    const struct arc *arc = (arcs)->items + (arcs)->starts[router],             \
                     *arc##_end = (arcs)->items + (arcs)->starts[(router) + 1]; \
    arc < arc##_end;                                                            \
    arc++

/* The cheapest of this arc and those parallel to it, leaving out the links that failed[] marks. */
spf_cost_t arcs_cheapest(const struct arcs *arcs, const struct arc *arc, const bool *failed);
/* Makes a graph agree with failed[] between a link's two routers. In a `reversed` graph, a tree
 * gives the costs to its root. */
void arcs_update_graph(const struct arcs *arcs, uint32_t link, const bool *failed, bool reversed,
                       struct spf_graph *graph);
