/* A small random network held as a matrix, with answers worked out the slow and obvious way, and
 * the same network as a graph. */
#pragma once

#include "control/router/spf/tree.h"
#include "shared/base/random.h"

#define MODEL_MAX_NODES 64

struct model {
    struct random random;
    size_t count;
    unsigned least_cost, cost_range;
    spf_cost_t scale; /* large ones reach the heap's upper digits */
    spf_cost_t listed[MODEL_MAX_NODES][MODEL_MAX_NODES];
    unsigned flags[MODEL_MAX_NODES];
    struct spf_graph *graph;
};

/* Node 0 is a router. Free it with spf_graph_destroy(model->graph). */
void model_init(struct model *model, uint64_t seed, bool with_networks, bool with_free_links);
/* Makes one random change to both the matrix and the graph. */
void model_change(struct model *model);

/* What may be paid to go one step, after the two-way check. */
spf_cost_t model_arc(const struct model *model, spf_node_t from, spf_node_t to);
/* Bellman-Ford, never entering `avoided`. */
void model_costs(const struct model *model, spf_node_t root, spf_node_t avoided, spf_cost_t *costs);
/* Asserts that the tree has exactly the model's costs and hops. */
void model_check(const struct model *model, const struct spf_tree *tree, spf_node_t root);
