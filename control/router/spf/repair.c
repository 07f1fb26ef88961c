/* Turns the graph's latest changes into the start of a run, after Ramalingam and Reps (1996).
 *
 * First, by the old costs, find the nodes that are cut off: those with no parent left. A node that
 * only lost one of several parents keeps its cost, and so does all below it. Then forget the costs
 * of those cut off, and queue them, the survivors, and the far end of every changed arc. */
#include "control/router/spf/search.h"

/* Finding and queueing a node that is cut off costs about as much as settling it, so beyond this
 * share of the graph a full run is the quicker way to finish. */
enum {
    CUT_OFF_SHARE = 16,
    ALWAYS_REPAIRED = 32
};

/* Only a cheaper parent counts, since equally dear ones might be leaning on each other. */
static bool keeps_a_parent(const struct spf_tree *tree, spf_node_t node)
{
    const struct spf_node *own = &tree->graph->nodes[node];
    for (size_t i = 0; i < own->count; i++) {
        const struct spf_link *link = &own->links[i];
        if (link->in && search_is_parent(tree, link, tree->costs[node]) &&
            !(tree->marks[link->neighbor] & MARK_CUT_OFF))
            return true;
    }
    return false;
}

static void lose_parent(struct spf_tree *tree, spf_node_t node)
{
    if (node == tree->root || tree->marks[node] & MARK_CUT_OFF)
        return;
    search_touch(tree, node);
    if (!keeps_a_parent(tree, node)) {
        tree->marks[node] |= MARK_CUT_OFF;
        node_list_add(&tree->walk, node);
    }
}

static bool was_on_a_path(const struct spf_tree *tree, spf_node_t from, spf_node_t to,
                          spf_cost_t cost)
{
    return tree->costs[to] != SPF_INFINITY && tree->costs[from] + cost == tree->costs[to];
}

static bool find_cut_off(struct spf_tree *tree)
{
    const struct spf_graph *graph = tree->graph;
    tree->walk.count = 0;
    for (uint64_t number = tree->next_change; number < graph->next_change; number++) {
        const struct spf_change *change = spf_graph_change(graph, number);
        if (was_on_a_path(tree, change->from, change->to, change->old_cost))
            lose_parent(tree, change->to);
    }
    for (size_t next = 0; next < tree->walk.count; next++) {
        if (tree->touched_count > ALWAYS_REPAIRED + tree->node_count / CUT_OFF_SHARE)
            return false;
        spf_node_t node = tree->walk.nodes[next];
        const struct spf_node *own = &graph->nodes[node];
        for (size_t i = 0; i < own->count; i++)
            if (was_on_a_path(tree, node, own->links[i].neighbor, own->links[i].out))
                lose_parent(tree, own->links[i].neighbor);
    }
    return true;
}

static spf_cost_t cheapest_way_in(const struct spf_tree *tree, spf_node_t node)
{
    const struct spf_node *own = &tree->graph->nodes[node];
    spf_cost_t best = SPF_INFINITY;
    for (size_t i = 0; i < own->count; i++) {
        const struct spf_link *link = &own->links[i];
        spf_cost_t cost = tree->costs[link->neighbor] + link->in;
        if (cost < best && link->out != SPF_INFINITY &&
            !(tree->marks[link->neighbor] & MARK_CUT_OFF) && search_may_leave(tree, link->neighbor))
            best = cost;
    }
    return best;
}

static void queue_touched(struct spf_tree *tree)
{
    for (size_t i = 0; i < tree->touched_count; i++) {
        spf_node_t node = tree->touched[i];
        if (tree->marks[node] & MARK_CUT_OFF) {
            tree->costs[node] = SPF_INFINITY;
            search_offer(tree, node, cheapest_way_in(tree, node));
        } else {
            search_offer(tree, node, tree->costs[node]);
        }
    }
}

static void queue_changed_arcs(struct spf_tree *tree)
{
    const struct spf_graph *graph = tree->graph;
    for (uint64_t number = tree->next_change; number < graph->next_change; number++) {
        const struct spf_change *change = spf_graph_change(graph, number);
        spf_cost_t cost = spf_graph_cost(graph, change->from, change->to);
        if (search_may_leave(tree, change->from))
            search_offer(tree, change->to, tree->costs[change->from] + cost);
    }
}

bool search_prepare_repair(struct spf_tree *tree)
{
    if (tree->next_change < tree->graph->oldest_change || !find_cut_off(tree))
        return false;
    queue_touched(tree);
    queue_changed_arcs(tree);
    return true;
}
