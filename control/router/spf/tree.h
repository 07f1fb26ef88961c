/* The shortest paths from one root: each node's cost and all its equal-cost first hops.
 *
 * A tree reads its graph, which must outlive it, and belongs to one thread. Its answers describe
 * the graph as it was at the last run; a full run and a repair always give the same ones. */
#pragma once

#include "control/router/spf/graph.h"

/* How a path leaves the root. */
struct spf_hop {
    spf_node_t neighbor; /* the first router; SPF_NO_NODE if the path ends on the network below */
    spf_node_t network;  /* the network crossed to reach it, or SPF_NO_NODE */
};

/* Ordered by neighbor, then network. Valid until the tree's next run. */
struct spf_hops {
    const struct spf_hop *hops;
    size_t count;
};

struct spf_options {
    bool costs_only;     /* faster; spf_tree_hops() is then always empty */
    spf_cost_t max_cost; /* dearer paths do not count; 0 for no limit */
};

enum spf_run_kind {
    SPF_RUN_NONE,
    SPF_RUN_INCREMENTAL,
    SPF_RUN_FULL
};

struct spf_run {
    enum spf_run_kind kind;
    size_t touched;            /* nodes that were computed again */
    const spf_node_t *changed; /* those whose cost or hops differ; valid until the next run */
    size_t changed_count;
};

struct spf_tree;

struct spf_tree *spf_tree_create(const struct spf_graph *graph, struct spf_options options);
void spf_tree_destroy(struct spf_tree *tree);

/* Dijkstra from scratch. One tree may be used again and again, from any root. */
struct spf_run spf_tree_compute(struct spf_tree *tree, spf_node_t root);
/* Catches up with the graph by repairing only what its changes affect, or by a full run when that
 * is cheaper. The tree must have been computed once. */
struct spf_run spf_tree_update(struct spf_tree *tree);

/* Dijkstra one node at a time. Each step confirms a node, the root first, and returns it;
 * SPF_NO_NODE ends the run. In between, a node that is not confirmed but has a cost is tentative,
 * and its hops are not yet known: they are those of its confirmed parents. */
void spf_tree_begin(struct spf_tree *tree, spf_node_t root);
spf_node_t spf_tree_step(struct spf_tree *tree);
bool spf_tree_is_confirmed(const struct spf_tree *tree, spf_node_t node);

/* SPF_INFINITY if the node is unreachable. */
spf_cost_t spf_tree_cost(const struct spf_tree *tree, spf_node_t node);
/* Every node's cost, by number. Valid until the next run. */
const spf_cost_t *spf_tree_costs(const struct spf_tree *tree);
struct spf_hops spf_tree_hops(const struct spf_tree *tree, spf_node_t node);
/* Whether shortest paths leave the root by way of this neighbor. */
bool spf_tree_is_first_hop(const struct spf_tree *tree, spf_node_t node);

/* Walks the nodes just before this one on its shortest paths, so following parents back to the
 * root gives every such path. Start with *cursor at 0; SPF_NO_NODE ends the walk. Links that cost
 * nothing can make two nodes each other's parent. The tree must be up to date. */
spf_node_t spf_tree_next_parent(const struct spf_tree *tree, spf_node_t node, size_t *cursor);
/* Calls visit once for the node, and for every node with a shortest path through it. */
void spf_tree_visit_below(struct spf_tree *tree, spf_node_t node,
                          void (*visit)(void *context, spf_node_t node), void *context);
