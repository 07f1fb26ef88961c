#include "dataplane/bench/spf/graphs.h"

#include "control/tools/topology/read/read.h"
#include "control/tools/topology/topology.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

static struct bench_graph empty_graph(const char *name, size_t routers)
{
    struct bench_graph graph = {.graph = spf_graph_create(routers)};
    text_printable(graph.name, sizeof(graph.name), name, strlen(name));
    return graph;
}

static void lower_arc(struct spf_graph *graph, spf_node_t from, spf_node_t to, spf_cost_t cost)
{
    if (cost < spf_graph_cost(graph, from, to))
        spf_graph_set_arc(graph, from, to, cost);
}

static void join(struct bench_graph *graph, spf_node_t a, spf_node_t b, spf_cost_t out,
                 spf_cost_t back)
{
    if (a == b)
        return;
    if (spf_graph_cost(graph->graph, a, b) == SPF_INFINITY) {
        RESERVE(graph->links, graph->link_capacity, graph->link_count + 1);
        graph->links[graph->link_count][0] = a;
        graph->links[graph->link_count++][1] = b;
    }
    lower_arc(graph->graph, a, b, out);
    lower_arc(graph->graph, b, a, back);
}

struct bench_graph bench_graph_random(size_t routers, struct random *random)
{
    struct bench_graph graph = empty_graph("random", routers);
    for (size_t next = 1; graph.link_count < 2 * routers; next++) {
        /* The first links make a tree, so that the graph is in one piece. */
        spf_node_t a = next < routers ? next : random_below(random, routers);
        spf_node_t b = random_below(random, next < routers ? next : routers);
        spf_cost_t cost = 1 + random_below(random, 100);
        join(&graph, a, b, cost, cost);
    }
    return graph;
}

struct bench_graph bench_graph_grid(size_t routers)
{
    struct bench_graph graph = empty_graph("grid", routers);
    size_t width = 1;
    while (width * width < routers)
        width++;
    for (spf_node_t node = 0; node < routers; node++) {
        if (node % width)
            join(&graph, node, node - 1, 10, 10);
        if (node >= width)
            join(&graph, node, node - width, 10, 10);
    }
    return graph;
}

static bool copy_topology(struct bench_graph *graph, const struct topology *topology,
                          const char *path, struct error *error)
{
    cost_t unit;
    if (!topology_metric_unit(topology, UINT32_MAX, &unit, error))
        return false;
    const char *slash = strrchr(path, '/');
    *graph = empty_graph(slash && slash[1] ? slash + 1 : path, topology->router_count);
    for (size_t i = 0; i < topology->router_count; i++)
        spf_graph_set_flags(graph->graph, i, topology->routers[i].overloaded ? SPF_NO_TRANSIT : 0);
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        if (topology_link_works(topology, link))
            join(graph, link->ends[0], link->ends[1], link->costs[0] / unit, link->costs[1] / unit);
    }
    if (graph->link_count)
        return true;
    bench_graph_free(graph);
    return error_set(error, "%s has no links to change", path);
}

bool bench_graph_read(struct bench_graph *graph, const char *path, struct error *error)
{
    struct topology *topology = topology_read(path, error);
    if (!topology)
        return false;
    for (size_t i = 0; i < topology->note_count; i++)
        fprintf(stderr, "%s\n", topology->notes[i]);
    bool copied = copy_topology(graph, topology, path, error);
    topology_free(topology);
    return copied;
}

void bench_graph_free(struct bench_graph *graph)
{
    spf_graph_destroy(graph->graph);
    free(graph->links);
}
