#include "control/tools/sim/traffic/flow_parts.h"
#include "shared/base/memory.h"

#include <string.h>

#define FAR UINT32_MAX

void traffic_create(struct traffic *traffic, const struct model *model,
                    const struct demands *demands)
{
    size_t routers = model->topology->router_count;
    *traffic = (struct traffic){.model = model,
                                .demands = demands,
                                .first_demands = xcalloc(routers + 1, sizeof(size_t)),
                                .has_areas = model->by_level};
    for (size_t i = 0; i < demands->count; i++)
        traffic->first_demands[demands->items[i].to + 1]++;
    for (size_t i = 0; i < routers; i++)
        traffic->first_demands[i + 1] += traffic->first_demands[i];
    arcs_create(&traffic->arcs, model);
    for (size_t i = 0; i < traffic->arcs.count; i++)
        traffic->free_arcs += traffic->arcs.items[i].cost == 0;
}

void traffic_destroy(struct traffic *traffic)
{
    free(traffic->first_demands);
    arcs_destroy(&traffic->arcs);
}

static struct loads loads_create(size_t routers, size_t ways)
{
    return (struct loads){xcalloc(ways, sizeof(double)), xcalloc(routers, sizeof(double)),
                          xcalloc(routers, sizeof(double))};
}

static void loads_destroy(struct loads *loads)
{
    free(loads->carried);
    free(loads->through);
    free(loads->stranded);
}

struct flow *flow_create(const struct traffic *traffic)
{
    const struct topology *topology = traffic->model->topology;
    size_t routers = topology->router_count;
    size_t ways = 2 * topology->link_count + 1;
    struct flow *flow = xmalloc(sizeof(*flow));
    *flow = (struct flow){
        .traffic = traffic,
        .failed = xcalloc(topology->link_count + 1, sizeof(bool)),
        .graph = spf_graph_create(routers),
        .usual = loads_create(routers, ways),
        .tried = loads_create(routers, ways),
        .hops = xcalloc(ways, sizeof(uint32_t)),
        .sent = xcalloc(routers, sizeof(double)),
        .is_hop = xcalloc(ways, sizeof(bool)),
        .order = xcalloc(routers, sizeof(uint32_t)),
        .waiting = xcalloc(routers, sizeof(uint32_t)),
        .distances = xcalloc(routers, sizeof(uint32_t)),
        .gains = xcalloc(routers, sizeof(double)),
        .marks = xcalloc(routers, sizeof(uint8_t)),
    };
    flow->tree = spf_tree_create(flow->graph, (struct spf_options){.costs_only = true});
    for (uint32_t i = 0; i < topology->link_count; i++)
        if (topology_link_works(topology, &topology->links[i]))
            arcs_update_graph(&traffic->arcs, i, flow->failed, true, flow->graph);
    for (uint32_t i = 0; i < routers; i++)
        if (topology->routers[i].overloaded)
            spf_graph_set_flags(flow->graph, i, SPF_NO_TRANSIT);
    if (traffic->has_areas) {
        flow->copy = *topology;
        flow->copy.links =
            xmemdup(topology->links, topology->link_count * sizeof(*topology->links));
    }
    return flow;
}

void flow_destroy(struct flow *flow)
{
    levels_destroy(flow->levels);
    spf_tree_destroy(flow->tree);
    spf_graph_destroy(flow->graph);
    loads_destroy(&flow->usual);
    loads_destroy(&flow->tried);
    void *arrays[] = {flow->failed, flow->copy.links, flow->hops,      flow->sent,  flow->is_hop,
                      flow->order,  flow->waiting,    flow->distances, flow->gains, flow->marks};
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        free(arrays[i]);
    free(flow);
}

void flow_set_failed(struct flow *flow, const struct outage *outage, bool failed)
{
    for (size_t i = 0; i < outage->link_count; i++)
        flow->failed[outage->links[i]] = failed;
    for (size_t i = 0; i < outage->link_count; i++) {
        if (flow->traffic->has_areas)
            flow->copy.links[outage->links[i]].cut = failed;
        else
            arcs_update_graph(&flow->traffic->arcs, outage->links[i], flow->failed, true,
                              flow->graph);
    }
}

void flow_assume(struct flow *flow, const struct outage *outage)
{
    if (flow->assumed)
        flow_set_failed(flow, flow->assumed, false);
    if (outage)
        flow_set_failed(flow, outage, true);
    flow->assumed = outage;
    levels_destroy(flow->levels);
    flow->levels = NULL;
}

static size_t router_count(const struct flow *flow)
{
    return flow->traffic->model->topology->router_count;
}

/* Fills in distances[]: the fewest links on any shortest path to the destination. */
static void count_links_to_go(struct flow *flow)
{
    const struct arcs *arcs = &flow->traffic->arcs;
    memset(flow->distances, 0xff, router_count(flow) * sizeof(*flow->distances));
    flow->distances[flow->destination] = 0;
    flow->order[0] = flow->destination;
    for (size_t done = 0, count = 1; done < count; done++) {
        for (ARCS_FROM(arc, arcs, flow->order[done])) {
            if (flow->is_hop[arc->way ^ 1] && flow->distances[arc->to] == FAR) {
                flow->distances[arc->to] = flow->distances[arc->from] + 1;
                flow->order[count++] = arc->to;
            }
        }
    }
}

static bool is_free_hop(const struct flow *flow, uint32_t way)
{
    return flow->is_hop[way] && arcs_of_way(&flow->traffic->arcs, way)->cost == 0;
}

/* Marks the routers that no loop of free hops leads to or, `backwards`, that lead to none. */
static void mark_loop_free(struct flow *flow, bool backwards)
{
    const struct arcs *arcs = &flow->traffic->arcs;
    size_t count = 0;
    for (uint32_t router = 0; router < router_count(flow); router++) {
        flow->waiting[router] = 0;
        for (ARCS_FROM(arc, arcs, router))
            flow->waiting[router] += is_free_hop(flow, arc->way ^ !backwards);
        if (!flow->waiting[router])
            flow->order[count++] = router;
    }
    for (size_t done = 0; done < count; done++) {
        flow->marks[flow->order[done]] = true;
        for (ARCS_FROM(arc, arcs, flow->order[done]))
            if (is_free_hop(flow, arc->way ^ backwards) && !--flow->waiting[arc->to])
                flow->order[count++] = arc->to;
    }
}

/* Over links that cost nothing, routers can be each other's next hops. Among those, a hop is kept
 * only if it leaves fewer links to go, so every router keeps one and no loop remains. */
static void break_loops(struct flow *flow)
{
    const struct arcs *arcs = &flow->traffic->arcs;
    mark_loop_free(flow, false);
    mark_loop_free(flow, true);
    count_links_to_go(flow);
    for (const struct arc *arc = arcs->items; arc < arcs->items + arcs->count; arc++)
        if (!arc->cost && !flow->marks[arc->from] && !flow->marks[arc->to] &&
            flow->distances[arc->to] >= flow->distances[arc->from])
            flow->is_hop[arc->way] = false;
    memset(flow->marks, 0, router_count(flow));
}

static void find_shortest_hops(struct flow *flow)
{
    const struct arcs *arcs = &flow->traffic->arcs;
    const spf_cost_t *costs = spf_tree_costs(flow->tree);
    for (const struct arc *arc = arcs->items; arc < arcs->items + arcs->count; arc++)
        flow->is_hop[arc->way] = flow_takes(flow, costs, arc) && arc->from != flow->destination;
    if (flow->traffic->free_arcs)
        break_loops(flow);
}

static void find_hops_by_level(struct flow *flow)
{
    struct error error;
    /* It cannot fail: the model has shown that the costs fit. */
    if (!flow->levels)
        flow->levels = levels_create(&flow->copy, &error);
    levels_aim(flow->levels, flow->destination);
    memset(flow->is_hop, 0, 2 * flow->copy.link_count);
    struct level_hop next_hop;
    for (uint32_t router = 0; router < router_count(flow); router++)
        for (size_t cursor = 0; levels_next_hop(flow->levels, router, &cursor, &next_hop);)
            flow->is_hop[2 * next_hop.link + (flow->copy.links[next_hop.link].ends[0] != router)] =
                true;
}

/* Fills in order[], with every router before its next hops. */
static void order_routers(struct flow *flow)
{
    const struct arcs *arcs = &flow->traffic->arcs;
    memset(flow->waiting, 0, router_count(flow) * sizeof(*flow->waiting));
    for (const struct arc *arc = arcs->items; arc < arcs->items + arcs->count; arc++)
        flow->waiting[arc->to] += flow->is_hop[arc->way];
    size_t count = 0;
    for (uint32_t router = 0; router < router_count(flow); router++)
        if (!flow->waiting[router])
            flow->order[count++] = router;
    for (size_t done = 0; done < count; done++)
        for (ARCS_FROM(arc, arcs, flow->order[done]))
            if (flow->is_hop[arc->way] && !--flow->waiting[arc->to])
                flow->order[count++] = arc->to;
}

void flow_distribute(struct flow *flow, struct loads *loads)
{
    const struct arcs *arcs = &flow->traffic->arcs;
    size_t count = router_count(flow);
    (flow->traffic->has_areas ? find_hops_by_level : find_shortest_hops)(flow);
    order_routers(flow);

    uint32_t *hop_counts = flow->waiting;
    for (size_t i = count; i-- > 0;) {
        uint32_t router = flow->order[i];
        double stranded = 0;
        for (ARCS_FROM(arc, arcs, router)) {
            hop_counts[router] += flow->is_hop[arc->way];
            stranded += flow->is_hop[arc->way] ? loads->stranded[arc->to] : 0;
        }
        loads->stranded[router] =
            hop_counts[router] ? stranded / hop_counts[router] : router != flow->destination;
    }
    memcpy(loads->through, flow->sent, count * sizeof(*flow->sent));
    for (size_t i = 0; i < count; i++) {
        uint32_t router = flow->order[i];
        double share = hop_counts[router] ? loads->through[router] / hop_counts[router] : 0;
        for (ARCS_FROM(arc, arcs, router)) {
            loads->carried[arc->way] = flow->is_hop[arc->way] ? share : 0;
            loads->through[arc->to] += loads->carried[arc->way];
        }
    }
}

bool flow_route(struct flow *flow, uint32_t destination, double *loads)
{
    const struct traffic *traffic = flow->traffic;
    const size_t *first = &traffic->first_demands[destination];
    if (first[0] == first[1])
        return false;
    flow->destination = destination;
    memset(flow->sent, 0, router_count(flow) * sizeof(*flow->sent));
    for (size_t i = first[0]; i < first[1]; i++)
        flow->sent[traffic->demands->items[i].from] = traffic->demands->items[i].volume;
    if (!traffic->has_areas)
        spf_tree_compute(flow->tree, destination);
    flow_distribute(flow, &flow->usual);
    for (size_t way = 0; loads && way < 2 * traffic->model->topology->link_count; way++)
        loads[way] += flow->usual.carried[way];
    return true;
}

double flow_undelivered(const struct flow *flow, const struct demand *demand)
{
    return demand->volume * flow->usual.stranded[demand->from];
}
