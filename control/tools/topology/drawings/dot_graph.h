/* The nodes and edges of a DOT file with their attributes, as Graphviz would hold them. */
#pragma once

#include "control/tools/topology/drawings/drawing.h"

#define DOT_MAX_EDGES 1000000
#define DOT_MAX_SUBGRAPHS 100000
#define DOT_MAX_ATTRIBUTES 100
#define DOT_MAX_SETTINGS 4000000

/* A set of attributes is a chain of settings, newest first, in which no name is repeated. Chains
 * never change, so that many nodes and edges can share one. 0 is the empty chain. */
typedef uint32_t dot_chain;

struct dot_setting {
    uint32_t name, value; /* in the graph's texts */
    dot_chain older : 31;
    bool html : 1;
};

struct dot_edge {
    uint32_t tail, head;
    dot_chain attributes;
    unsigned line;
};

struct dot_graph {
    struct drawing drawing;
    bool directed;
    bool weights_are_looks;
    char *texts;
    size_t text_length, text_capacity;
    struct dot_setting *settings;
    size_t setting_count, setting_capacity;
    dot_chain *nodes; /* for each node of the draft */
    size_t node_count, node_capacity;
    struct dot_edge *edges;
    size_t edge_count, edge_capacity;
};

void dot_graph_start(struct dot_graph *graph, struct draft *draft);
void dot_graph_free(struct dot_graph *graph);

uint32_t dot_keep_text(struct dot_graph *graph, const char *text);
bool dot_set(struct dot_graph *graph, dot_chain *chain, struct dot_setting setting);
bool dot_set_all(struct dot_graph *graph, dot_chain *chain, dot_chain newer);
/* "" if it is not set. */
const char *dot_get(const struct dot_graph *graph, dot_chain chain, const char *name);

/* Gives the draft its names, places and links. */
bool dot_graph_finish(struct dot_graph *graph);
