#include "control/tools/sim/model.h"

#include "control/tools/topology/areas.h"
#include "shared/base/memory.h"

#include <sys/param.h>

#define MAX_SIZE_BY_LEVEL 300000 /* routers and links */
#define MAX_HOPS_HELD 15000000
#define MAX_HOPS_MERGED 200000000

spf_cost_t model_metric(const struct model *model, const struct topology_link *link, unsigned end)
{
    const struct topology *topology = model->topology;
    if (!areas_link_levels(topology, link) || areas_excludes(topology, link->costs[end]))
        return SPF_UNUSABLE;
    return link->costs[end] / model->unit;
}

bool model_uses(const struct model *model, const struct topology_link *link)
{
    return topology_link_works(model->topology, link) &&
           (model_metric(model, link, 0) != SPF_UNUSABLE ||
            model_metric(model, link, 1) != SPF_UNUSABLE);
}

/* Gives each router all its arcs at once, so that the graph keeps the cheapest parallel link. */
static void add_arcs(struct model *model)
{
    const struct topology *topology = model->topology;
    size_t *ends = xcalloc(topology->router_count + 1, sizeof(*ends));
    for (size_t i = 0; i < topology->link_count; i++)
        for (int end = 0; end < 2 && model_uses(model, &topology->links[i]); end++)
            ends[topology->links[i].ends[end] + 1]++;
    for (size_t i = 0; i < topology->router_count; i++)
        ends[i + 1] += ends[i];

    struct spf_arc *arcs = xcalloc(2 * topology->link_count + 1, sizeof(*arcs));
    for (size_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        for (int end = 0; end < 2 && model_uses(model, link); end++)
            arcs[ends[link->ends[end]]++] =
                (struct spf_arc){link->ends[!end], model_metric(model, link, end)};
    }
    for (uint32_t router = 0; router < topology->router_count; router++) {
        size_t start = router ? ends[router - 1] : 0;
        spf_graph_set_arcs(model->graph, router, arcs + start, ends[router] - start);
        if (topology->routers[router].overloaded)
            spf_graph_set_flags(model->graph, router, SPF_NO_TRANSIT);
    }
    free(arcs);
    free(ends);
}

struct model model_copy(const struct model *model)
{
    struct model copy = *model;
    copy.levels = NULL;
    copy.graph = spf_graph_create(model->topology->router_count);
    add_arcs(&copy);
    return copy;
}

/* Then a change may make levels matter, and its impact needs them from before. */
static bool names_levels(const struct topology *topology)
{
    for (size_t i = 0; i < topology->router_count; i++)
        if (topology->routers[i].area || topology->routers[i].levels)
            return true;
    for (size_t i = 0; i < topology->link_count; i++)
        if (topology_traits(topology, &topology->links[i]).levels)
            return true;
    return false;
}

bool model_create(struct model *model, const struct topology *topology, struct error *error)
{
    *model = (struct model){.topology = topology};
    /* No path has as many links as there are routers, so no sum reaches SPF_INFINITY. */
    if (!topology_metric_unit(topology, SPF_INFINITY / (topology->router_count + 1), &model->unit,
                              error))
        return false;
    struct levels *levels = NULL;
    if (names_levels(topology)) {
        model->by_level = areas_matter(topology);
        if (topology->router_count + topology->link_count <= MAX_SIZE_BY_LEVEL &&
            !(levels = levels_create(topology, error)) && model->by_level)
            return false;
    }
    *model = model_copy(model);
    model->levels = levels;
    return true;
}

void model_destroy(struct model *model)
{
    if (model->graph)
        spf_graph_destroy(model->graph);
    levels_destroy(model->levels);
    model->graph = NULL;
    model->levels = NULL;
}

bool model_require(const struct model *model, const char *name, uint32_t *router,
                   struct error *error)
{
    if (!topology_require(model->topology, name, router, error))
        return false;
    const struct topology_router *found = &model->topology->routers[*router];
    return !found->down || error_set(error, "the router \"%s\" is down", found->name);
}

/* A router has at most the first hops of its parents together. With one parent it shares them. */
static bool count_hops(const struct model *model, uint32_t root, size_t degree)
{
    struct spf_tree *tree = spf_tree_create(model->graph, (struct spf_options){.costs_only = true});
    size_t count = spf_graph_node_count(model->graph), reached = 0, held = 0, merged = 0, most = 0;
    uint32_t *order = xcalloc(count, sizeof(*order)), *hops = xcalloc(count, sizeof(*hops));
    spf_tree_begin(tree, root);
    for (uint32_t router; (router = spf_tree_step(tree)) != SPF_NO_NODE;)
        order[reached++] = router;
    hops[root] = 1;
    for (size_t i = 1; i < reached; i++) {
        size_t sum = 0, parents = 0, cursor = 0;
        for (uint32_t parent;
             (parent = spf_tree_next_parent(tree, order[i], &cursor)) != SPF_NO_NODE; parents++)
            sum += hops[parent] ? hops[parent] : degree; /* over a link that costs nothing */
        hops[order[i]] = (uint32_t)MIN(sum, degree);
        held += parents > 1 ? hops[order[i]] : 0;
        merged += parents > 1 ? sum : 0;
        most = MAX(most, sum);
    }
    free(order);
    free(hops);
    spf_tree_destroy(tree);
    return held + most <= MAX_HOPS_HELD && merged <= MAX_HOPS_MERGED;
}

bool model_hops_fit(const struct model *model, uint32_t root, struct error *error)
{
    size_t degree = 0, cursor = 0;
    for (struct spf_arc arc; spf_graph_next_arc(model->graph, root, &cursor, &arc);)
        degree++;
    return degree * model->topology->link_count <= MAX_HOPS_HELD ||
           count_hops(model, root, degree) ||
           error_set(error,
                     "the routes of \"%s\" have too many equal-cost next hops to work out, among "
                     "its %zu neighbours; `path` still answers for one destination",
                     model->topology->routers[root].name, degree);
}

struct spf_tree *model_tree(const struct model *model, uint32_t root)
{
    struct spf_tree *tree = spf_tree_create(model->graph, (struct spf_options){0});
    spf_tree_compute(tree, root);
    return tree;
}

json_t *model_cost(const struct model *model, spf_cost_t metric)
{
    return metric == SPF_INFINITY ? json_null() : cost_json((cost_sum_t)metric * model->unit);
}

json_t *model_name(const struct model *model, uint32_t router)
{
    return json_string_nocheck(model->topology->routers[router].name);
}

json_t *model_next_hops(const struct model *model, struct spf_hops hops)
{
    json_t *names = json_array();
    for (size_t i = 0; i < hops.count; i++)
        json_array_append_new(names, model_name(model, hops.hops[i].neighbor));
    return names;
}
