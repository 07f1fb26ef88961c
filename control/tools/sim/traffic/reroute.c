/* What one outage does to the traffic to one destination.
 *
 * Costs can only rise, so the routers whose next hops change are those whose cost rose and those
 * that sent to one of them or over a failed link. Each of these takes back all that it sent, and
 * sends it anew. Flow is linear, so the others just pass on the difference, the farthest first. */
#include "control/tools/sim/traffic/flow_parts.h"

enum mark {
    MARK_REROUTED = 1,
    MARK_QUEUED = 2
};

struct reroute {
    struct flow *flow;
    const spf_cost_t *costs;
    double *shifts;
    uint32_t *heap; /* of routers, with the dearest on top */
    size_t count;
};

static void enqueue(struct reroute *work, uint32_t router)
{
    if (work->flow->marks[router] & MARK_QUEUED)
        return;
    work->flow->marks[router] |= MARK_QUEUED;
    size_t at = work->count++;
    for (; at && work->costs[work->heap[(at - 1) / 2]] < work->costs[router]; at = (at - 1) / 2)
        work->heap[at] = work->heap[(at - 1) / 2];
    work->heap[at] = router;
}

static uint32_t dequeue(struct reroute *work)
{
    uint32_t *heap = work->heap;
    uint32_t top = heap[0];
    uint32_t last = heap[--work->count];
    size_t at = 0;
    for (size_t child; (child = 2 * at + 1) < work->count; at = child) {
        child += child + 1 < work->count && work->costs[heap[child + 1]] > work->costs[heap[child]];
        if (work->costs[heap[child]] <= work->costs[last])
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return top;
}

static void shift(struct reroute *work, const struct arc *arc, double volume)
{
    work->shifts[arc->way] += volume;
    work->flow->gains[arc->to] += volume;
    enqueue(work, arc->to);
}

static void take_back(struct reroute *work, uint32_t router)
{
    struct flow *flow = work->flow;
    if (flow->marks[router] & MARK_REROUTED)
        return;
    flow->marks[router] |= MARK_REROUTED;
    flow->gains[router] += flow->usual.through[router];
    enqueue(work, router);
    for (ARCS_FROM(arc, &flow->traffic->arcs, router))
        if (flow->usual.carried[arc->way] > 0)
            shift(work, arc, -flow->usual.carried[arc->way]);
}

static void pass_on(struct reroute *work, uint32_t router)
{
    struct flow *flow = work->flow;
    double gain = flow->gains[router];
    flow->gains[router] = 0;
    flow->marks[router] = 0;
    if (gain == 0)
        return;
    const struct arcs *arcs = &flow->traffic->arcs;
    uint32_t *hops = flow->hops;
    size_t count = 0;
    for (ARCS_FROM(arc, arcs, router))
        if (flow_takes(flow, work->costs, arc))
            hops[count++] = (uint32_t)(arc - arcs->items);
    for (size_t i = 0; i < count; i++)
        shift(work, &arcs->items[hops[i]], gain / (double)count);
}

static void repair(struct reroute *work, const struct outage *outage, struct spf_run run)
{
    struct flow *flow = work->flow;
    const struct arcs *arcs = &flow->traffic->arcs;
    const double *carried = flow->usual.carried;
    for (size_t i = 0; i < outage->link_count; i++)
        for (uint32_t way = 2 * outage->links[i]; way < 2 * outage->links[i] + 2; way++)
            if (carried[way] > 0)
                take_back(work, arcs_of_way(arcs, way)->from);
    for (size_t i = 0; i < run.changed_count; i++)
        for (ARCS_FROM(arc, arcs, run.changed[i]))
            if (carried[arc->way ^ 1] > 0)
                take_back(work, arc->to);
    while (work->count)
        pass_on(work, dequeue(work));
}

/* Links that cost nothing leave routers without an order by cost. */
static void distribute_again(struct flow *flow, double *shifts)
{
    flow_distribute(flow, &flow->tried);
    for (size_t way = 0; way < 2 * flow->traffic->model->topology->link_count; way++)
        shifts[way] += flow->tried.carried[way] - flow->usual.carried[way];
}

static bool carries_traffic(const struct flow *flow, const struct outage *outage)
{
    for (size_t i = 0; i < outage->link_count; i++) {
        const double *ways = &flow->usual.carried[2 * (size_t)outage->links[i]];
        if (ways[0] > 0 || ways[1] > 0)
            return true;
    }
    return false;
}

double flow_try(struct flow *flow, const struct outage *outage, double *shifts)
{
    /* A free link may carry nothing and still decide how a loop is broken. */
    if (!flow->traffic->free_arcs && !carries_traffic(flow, outage))
        return 0;
    flow_set_failed(flow, outage, true);
    struct spf_run run = spf_tree_update(flow->tree);
    struct reroute work = {flow, spf_tree_costs(flow->tree), shifts, flow->order, 0};
    if (flow->traffic->free_arcs)
        distribute_again(flow, shifts);
    else
        repair(&work, outage, run);

    double cut_off = 0;
    uint32_t failed = outage->kind == OUTAGE_ROUTER ? outage->router : NO_ROUTER;
    for (size_t i = 0; i < run.changed_count && failed != flow->destination; i++)
        if (work.costs[run.changed[i]] == SPF_INFINITY && run.changed[i] != failed)
            cut_off += flow->sent[run.changed[i]];
    flow_set_failed(flow, outage, false);
    spf_tree_update(flow->tree);
    return cut_off;
}
