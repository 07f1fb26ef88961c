#include "control/tools/sim/arcs.h"

#include "shared/base/memory.h"

static int compare_arcs(const void *left, const void *right)
{
    const struct arc *a = left;
    const struct arc *b = right;
    if (a->from != b->from)
        return a->from < b->from ? -1 : 1;
    if (a->to != b->to)
        return a->to < b->to ? -1 : 1;
    if (a->cost != b->cost)
        return a->cost < b->cost ? -1 : 1;
    return (a->way > b->way) - (a->way < b->way);
}

void arcs_create(struct arcs *arcs, const struct model *model)
{
    const struct topology *topology = model->topology;
    *arcs = (struct arcs){
        .items = xcalloc(2 * topology->link_count + 1, sizeof(*arcs->items)),
        .starts = xcalloc(topology->router_count + 1, sizeof(*arcs->starts)),
        .positions = xcalloc(2 * topology->link_count + 1, sizeof(*arcs->positions)),
    };
    for (uint32_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        for (uint32_t end = 0; end < 2 && topology_link_works(topology, link); end++)
            arcs->items[arcs->count++] = (struct arc){.from = link->ends[end],
                                                      .to = link->ends[!end],
                                                      .way = 2 * i + end,
                                                      .cost = model_metric(model, link, end)};
    }
    qsort(arcs->items, arcs->count, sizeof(*arcs->items), compare_arcs);

    for (uint32_t i = 0; i < arcs->count; i++) {
        struct arc *arc = &arcs->items[i];
        arc->bundle = i && arc[-1].from == arc->from && arc[-1].to == arc->to ? arc[-1].bundle : i;
        arcs->positions[arc->way] = i;
        arcs->starts[arc->from + 1]++;
    }
    for (size_t i = 0; i < topology->router_count; i++)
        arcs->starts[i + 1] += arcs->starts[i];
}

void arcs_destroy(struct arcs *arcs)
{
    free(arcs->items);
    free(arcs->starts);
    free(arcs->positions);
}

spf_cost_t arcs_cheapest(const struct arcs *arcs, const struct arc *arc, const bool *failed)
{
    for (size_t i = arc->bundle; i < arcs->count && arcs->items[i].bundle == arc->bundle; i++)
        if (!failed[arcs->items[i].way / 2])
            return arcs->items[i].cost;
    return SPF_INFINITY;
}

void arcs_update_graph(const struct arcs *arcs, uint32_t link, const bool *failed, bool reversed,
                       struct spf_graph *graph)
{
    for (uint32_t end = 0; end < 2; end++) {
        const struct arc *arc = arcs_of_way(arcs, 2 * link + end);
        spf_cost_t cost = arcs_cheapest(arcs, arc, failed);
        spf_graph_set_arc(graph, reversed ? arc->to : arc->from, reversed ? arc->from : arc->to,
                          cost);
        /* The two-way check closes the way back, and the graph keeps its room for the link. */
        if (cost == SPF_INFINITY)
            return;
    }
}
