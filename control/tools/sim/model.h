/* A topology as the router's own SPF code sees it: what works of it, in whole metrics.
 * The graph is a snapshot. The topology is borrowed, and gives the routers their names. */
#pragma once

#include "control/router/spf/tree.h"
#include "control/tools/sim/levels.h"
#include "control/tools/topology/topology.h"

struct model {
    const struct topology *topology;
    struct spf_graph *graph; /* nodes are numbered as the routers are */
    cost_t unit;             /* the cost of a metric of 1 */
    bool by_level;           /* routes are not the graph's shortest paths, but those of `levels` */
    struct levels *levels;   /* NULL in a copy, and in a network that is huge or names no level */
};

bool model_create(struct model *model, const struct topology *topology, struct error *error);
/* With a graph of its own, for a thread that wants to change it. */
struct model model_copy(const struct model *model);
void model_destroy(struct model *model);

/* Of one direction of a link. SPF_UNUSABLE where IS-IS would not route over it. */
spf_cost_t model_metric(const struct model *model, const struct topology_link *link, unsigned end);
/* Whether it works, and is usable in some direction. */
bool model_uses(const struct model *model, const struct topology_link *link);

/* Finds a router that is up. */
bool model_require(const struct model *model, const char *name, uint32_t *router,
                   struct error *error);

/* Refuses a root from which so many paths are equal that their first hops would not fit. */
bool model_hops_fit(const struct model *model, uint32_t root, struct error *error);

/* A tree that has been computed, with first hops. */
struct spf_tree *model_tree(const struct model *model, uint32_t root);

/* In the file's own units; null for SPF_INFINITY. */
json_t *model_cost(const struct model *model, spf_cost_t metric);
json_t *model_name(const struct model *model, uint32_t router);
json_t *model_next_hops(const struct model *model, struct spf_hops hops);
