/* A directed graph for shortest paths. It knows no routing protocol.
 *
 * Nodes are numbered from 0. Each node says what it costs to reach its neighbors, and a link is
 * used only while both ends list each other. Of parallel links, give the cheapest. The graph
 * remembers its latest changes, so that each tree on it can catch up in its own time.
 * One thread changes it; while it is unchanged, any number of threads may run their own trees. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef uint32_t spf_node_t;
typedef uint64_t spf_cost_t; /* exact; zero is allowed */

#define SPF_NO_NODE UINT32_MAX
/* The cost of no link and of no path. Real costs are lower, and two of these add without wrapping.
 */
#define SPF_INFINITY ((spf_cost_t)INT64_MAX)
/* A direction that no path takes, but that passes the two-way check for the way back. */
#define SPF_UNUSABLE (SPF_INFINITY - 1)

enum spf_node_flag {
    SPF_NO_TRANSIT = 1, /* paths may start or end here, but not pass through */
    SPF_NETWORK = 2     /* a shared medium, never a next hop; its neighbors are routers */
};

struct spf_arc {
    spf_node_t to;
    spf_cost_t cost;
};

struct spf_graph;

struct spf_graph *spf_graph_create(size_t node_count);
void spf_graph_destroy(struct spf_graph *graph);

size_t spf_graph_node_count(const struct spf_graph *graph);
/* Adds unlinked nodes until there are at least node_count. */
void spf_graph_grow(struct spf_graph *graph, size_t node_count);
void spf_graph_set_flags(struct spf_graph *graph, spf_node_t node, unsigned flags);
unsigned spf_graph_flags(const struct spf_graph *graph, spf_node_t node);

/* Sets one direction of a link; SPF_INFINITY removes it. Links to oneself are ignored. */
void spf_graph_set_arc(struct spf_graph *graph, spf_node_t from, spf_node_t to, spf_cost_t cost);
/* Replaces all that a node lists, and records only the difference. Where a neighbor is repeated,
 * the cheapest counts. With no arcs, this takes the node down. */
void spf_graph_set_arcs(struct spf_graph *graph, spf_node_t from, const struct spf_arc *arcs,
                        size_t count);

/* SPF_INFINITY unless both ends list each other. */
spf_cost_t spf_graph_cost(const struct spf_graph *graph, spf_node_t from, spf_node_t to);
/* Walks a node's two-way links. Start with *cursor at 0. */
bool spf_graph_next_arc(const struct spf_graph *graph, spf_node_t from, size_t *cursor,
                        struct spf_arc *arc);
