/* The graphs that the SPF benchmark runs on. */
#pragma once

#include "control/router/spf/graph.h"
#include "shared/base/error.h"
#include "shared/base/random.h"

struct bench_graph {
    char name[64];
    struct spf_graph *graph;
    spf_node_t (*links)[2]; /* each pair of neighbors once */
    size_t link_count, link_capacity;
};

/* Twice as many links as routers, joined at random, with metrics from 1 to 100. */
struct bench_graph bench_graph_random(size_t routers, struct random *random);
/* A square grid of equal metrics, where nearly every path is a tie. */
struct bench_graph bench_graph_grid(size_t routers);
bool bench_graph_read(struct bench_graph *graph, const char *path, struct error *error);
void bench_graph_free(struct bench_graph *graph);
