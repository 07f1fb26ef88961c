/* How a graph is stored. Private to this folder, whose inner loops read it directly. */
#pragma once

#include "control/router/spf/graph.h"

/* One node's side of a pair of neighbors. Both sides exist while either lists the other, so one
 * pass over a node's links sees the ways out, the ways in and the two-way check. */
struct spf_link {
    spf_node_t neighbor;
    uint32_t reverse; /* where the other side stands among the neighbor's links */
    spf_cost_t out, in;
};

struct spf_node {
    struct spf_link *links;
    uint32_t count;
    uint32_t capacity : 30;
    uint32_t flags : 2;
};

/* An arc that may have changed. Recording one that has not is harmless. */
struct spf_change {
    spf_node_t from, to;
    spf_cost_t old_cost;
};

struct spf_graph {
    struct spf_node *nodes;
    size_t node_count, node_capacity;
    /* A ring. A tree that has fallen behind its oldest entry is better served by a full run. */
    struct spf_change *changes;
    size_t change_capacity; /* a power of two */
    uint64_t oldest_change, next_change;
    spf_cost_t *wanted; /* by node, for spf_graph_set_arcs(); SPF_INFINITY between calls */
};

static inline bool spf_link_is_two_way(const struct spf_link *link)
{
    return link->out != SPF_INFINITY && link->in != SPF_INFINITY;
}

static inline struct spf_change *spf_graph_change(const struct spf_graph *graph, uint64_t number)
{
    return &graph->changes[number & (graph->change_capacity - 1)];
}
