#include "control/tools/sim/coverage.h"

#include "control/router/spf/lfa.h"
#include "shared/base/memory.h"

#include <string.h>

/* One next hop of one route. */
struct use {
    uint32_t destination, primary;
    bool link_protected, node_protected;
};

static void try_alternate(const struct model *model, uint32_t root, uint32_t alternate,
                          const spf_cost_t *from_root, const spf_cost_t *from_alternate,
                          struct use *use)
{
    uint32_t to = use->destination;
    if (alternate == use->primary ||
        (model->topology->routers[alternate].overloaded && alternate != to) ||
        !lfa_path_avoids(from_alternate[to], from_alternate[root], from_root[to]))
        return;
    use->link_protected = true;
    use->node_protected |= lfa_path_avoids(from_alternate[to], from_alternate[use->primary],
                                           from_root[to] - from_root[use->primary]);
}

void coverage_of(const struct model *model, uint32_t root, struct spf_tree *tree,
                 struct spf_tree *spare, struct coverage *by_router)
{
    struct use *uses = NULL;
    size_t count = 0;
    size_t capacity = 0;
    spf_tree_compute(tree, root);
    for (uint32_t to = 0; to < model->topology->router_count; to++) {
        struct spf_hops hops = spf_tree_hops(tree, to);
        for (size_t i = 0; i < hops.count; i++)
            APPEND(uses, count, capacity,
                   (struct use){.destination = to, .primary = hops.hops[i].neighbor});
    }

    struct spf_arc arc;
    for (size_t cursor = 0; spf_graph_next_arc(model->graph, root, &cursor, &arc);) {
        by_router[arc.to] = (struct coverage){0};
        if (arc.cost == SPF_UNUSABLE)
            continue;
        spf_tree_compute(spare, arc.to);
        const spf_cost_t *from_root = spf_tree_costs(tree);
        const spf_cost_t *from_alternate = spf_tree_costs(spare);
        for (size_t i = 0; i < count; i++)
            try_alternate(model, root, arc.to, from_root, from_alternate, &uses[i]);
    }

    for (size_t i = 0; i < count; i++) {
        struct coverage *coverage = &by_router[uses[i].primary];
        coverage->routes++;
        coverage->link_protected += uses[i].link_protected;
        coverage->beyond += uses[i].destination != uses[i].primary;
        coverage->node_protected += uses[i].node_protected;
    }
    free(uses);
}

/* An outage that takes some of the root's next hops. */
struct risk {
    size_t outage;
    uint32_t *unprotected; /* destinations */
    size_t count, capacity;
};

struct risk_search {
    const struct shared_risks *risks;
    uint32_t root;
    size_t router_count;
    bool *failed; /* by link */
    bool *marks;  /* by router */
};

static void mark_failed(struct risk_search *search, const struct outage *outage, bool failed)
{
    for (size_t i = 0; i < outage->link_count; i++)
        search->failed[outage->links[i]] = failed;
}

static void find_routes_at_risk(struct risk_search *search, const struct spf_tree *tree,
                                struct risk *risk)
{
    const struct arcs *arcs = search->risks->arcs;
    const struct outage *outage = &search->risks->outages->items[risk->outage];
    bool any = false;
    for (uint32_t i = 0; i < 2 * outage->link_count; i++) {
        const struct arc *arc = arcs_of_way(arcs, 2 * outage->links[i / 2] + i % 2);
        if (arc->from == search->root && arc->cost == spf_tree_cost(tree, arc->to))
            any = search->marks[arc->to] = true;
    }
    for (uint32_t to = 0; any && to < search->router_count; to++) {
        struct spf_hops hops = spf_tree_hops(tree, to);
        size_t i = 0;
        while (i < hops.count && !search->marks[hops.hops[i].neighbor])
            i++;
        if (i < hops.count)
            APPEND(risk->unprotected, risk->count, risk->capacity, to);
    }
    if (any)
        memset(search->marks, 0, search->router_count);
}

static void mark_router(void *marks, spf_node_t router)
{
    ((bool *)marks)[router] = true;
}

/* `spare` is the alternate's tree. What it reaches by way of the root or of a failed link is
 * marked, and the rest is protected. */
static void try_against_risk(struct risk_search *search, uint32_t alternate, struct spf_tree *spare,
                             struct risk *risk)
{
    const struct topology_router *routers = search->risks->outages->topology->routers;
    const struct outage *outage = &search->risks->outages->items[risk->outage];
    const spf_cost_t *costs = spf_tree_costs(spare);
    bool *marks = search->marks;
    spf_tree_visit_below(spare, search->root, mark_router, marks);
    for (uint32_t i = 0; i < 2 * outage->link_count; i++) {
        const struct arc *arc = arcs_of_way(search->risks->arcs, 2 * outage->links[i / 2] + i % 2);
        if (!marks[arc->to] && arc->to != alternate && costs[arc->to] != SPF_INFINITY &&
            costs[arc->from] + arc->cost == costs[arc->to] &&
            (arc->from == alternate || !routers[arc->from].overloaded))
            spf_tree_visit_below(spare, arc->to, mark_router, marks);
    }
    size_t kept = 0;
    for (size_t i = 0; i < risk->count; i++) {
        uint32_t to = risk->unprotected[i];
        if (to != alternate &&
            (marks[to] || costs[to] == SPF_INFINITY || routers[alternate].overloaded))
            risk->unprotected[kept++] = to;
    }
    search->risks->harms[risk->outage].protected_routes += risk->count - kept;
    risk->count = kept;
    memset(marks, 0, search->router_count);
}

static void try_against_risks(struct risk_search *search, const struct arc *arc,
                              struct spf_tree *spare, struct risk *risks, size_t count)
{
    spf_tree_compute(spare, arc->to);
    for (size_t i = 0; i < count; i++) {
        if (!risks[i].count)
            continue;
        const struct outage *outage = &search->risks->outages->items[risks[i].outage];
        mark_failed(search, outage, true);
        if (arcs_cheapest(search->risks->arcs, arc, search->failed) < SPF_UNUSABLE)
            try_against_risk(search, arc->to, spare, &risks[i]);
        mark_failed(search, outage, false);
    }
}

void coverage_of_shared_risks(const struct shared_risks *risks, uint32_t root,
                              const struct spf_tree *tree, struct spf_tree *spare)
{
    const struct topology *topology = risks->outages->topology;
    struct risk_search search = {risks, root, topology->router_count,
                                 xcalloc(topology->link_count + 1, sizeof(bool)),
                                 xcalloc(topology->router_count, sizeof(bool))};
    struct risk *own = NULL;
    size_t count = 0;
    size_t capacity = 0;
    for (size_t i = 0; i < risks->outages->count; i++) {
        enum outage_kind kind = risks->outages->items[i].kind;
        struct risk risk = {.outage = i};
        if (kind != OUTAGE_LINK && kind != OUTAGE_ROUTER)
            find_routes_at_risk(&search, tree, &risk);
        if (risk.count) {
            risks->harms[i].routes += risk.count;
            APPEND(own, count, capacity, risk);
        }
    }
    for (ARCS_FROM(arc, risks->arcs, root))
        if (count && arc == &risks->arcs->items[arc->bundle])
            try_against_risks(&search, arc, spare, own, count);
    for (size_t i = 0; i < count; i++)
        free(own[i].unprotected);
    free(own);
    free(search.failed);
    free(search.marks);
}
