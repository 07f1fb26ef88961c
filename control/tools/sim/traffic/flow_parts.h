/* The state that routing from scratch and its repair share. Private to those. */
#pragma once

#include "control/tools/sim/traffic/flow.h"

/* The traffic to the destination, in one state of the network. */
struct loads {
    double *carried;  /* by way */
    double *through;  /* by router: its own traffic, and all that comes in */
    double *stranded; /* by router: the share of that which never arrives */
};

struct flow {
    const struct traffic *traffic;
    uint32_t destination;
    const struct outage *assumed;
    bool *failed; /* by link */

    struct spf_graph *graph; /* reversed, so that the tree holds the costs to the destination */
    struct spf_tree *tree;
    /* With areas, routes come from a copy of the topology in which failed links are cut. */
    struct topology copy;
    struct levels *levels;

    struct loads usual, tried;
    double *sent; /* by router: its own traffic */

    bool *is_hop;   /* by way */
    uint32_t *hops; /* the arcs that one router takes */
    /* By router, for the work in hand. */
    uint32_t *order, *waiting, *distances;
    double *gains;
    uint8_t *marks;
};

/* Whether the arc starts a shortest path, by these costs to the destination. */
static inline bool flow_takes(const struct flow *flow, const spf_cost_t *costs,
                              const struct arc *arc)
{
    return costs[arc->to] + arc->cost == costs[arc->from] && costs[arc->from] != SPF_INFINITY &&
           !flow->failed[arc->way / 2] &&
           (arc->to == flow->destination ||
            !flow->traffic->model->topology->routers[arc->to].overloaded);
}

void flow_set_failed(struct flow *flow, const struct outage *outage, bool failed);
/* Distributes the traffic over the routes as they now are. */
void flow_distribute(struct flow *flow, struct loads *loads);
