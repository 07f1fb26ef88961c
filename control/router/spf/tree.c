#include "control/router/spf/search.h"

struct spf_tree *spf_tree_create(const struct spf_graph *graph, struct spf_options options)
{
    struct spf_tree *tree = xcalloc(1, sizeof(*tree));
    tree->graph = graph;
    tree->root = SPF_NO_NODE;
    tree->costs_only = options.costs_only;
    bool limited = options.max_cost && options.max_cost < SPF_UNUSABLE;
    tree->max_cost = limited ? options.max_cost : SPF_UNUSABLE - 1;
    return tree;
}

void spf_tree_destroy(struct spf_tree *tree)
{
    if (!tree)
        return;
    hop_sets_destroy(&tree->sets);
    free(tree->costs);
    free(tree->hops);
    free(tree->marks);
    free(tree->touched);
    free(tree->earlier);
    free(tree->walk.nodes);
    free(tree->heap.entries);
    free(tree);
}

static void grow_with_graph(struct spf_tree *tree)
{
    if (tree->node_capacity < tree->graph->node_count) {
        size_t capacity = tree->node_capacity = tree->graph->node_capacity;
        tree->costs = xreallocarray(tree->costs, capacity, sizeof(*tree->costs));
        tree->hops = xreallocarray(tree->hops, capacity, sizeof(struct hop_set *));
        tree->marks = xreallocarray(tree->marks, capacity, sizeof(*tree->marks));
        tree->touched = xreallocarray(tree->touched, capacity, sizeof(*tree->touched));
        tree->earlier = xreallocarray(tree->earlier, capacity, sizeof(*tree->earlier));
    }
    for (; tree->node_count < tree->graph->node_count; tree->node_count++) {
        tree->costs[tree->node_count] = SPF_INFINITY;
        tree->hops[tree->node_count] = NULL;
        tree->marks[tree->node_count] = 0;
    }
}

static void drop_hops(struct spf_tree *tree, spf_node_t node)
{
    hop_set_release(&tree->sets, tree->hops[node]);
    tree->hops[node] = NULL;
}

static void start_afresh(struct spf_tree *tree)
{
    for (spf_node_t node = 0; node < tree->node_count; node++) {
        search_touch(tree, node);
        tree->marks[node] = MARK_TOUCHED;
        tree->costs[node] = SPF_INFINITY;
    }
    drop_hops(tree, tree->root);
    search_offer(tree, tree->root, 0);
}

/* Clears the marks, and gathers the nodes that changed at the front of the touched ones. */
static struct spf_run finish(struct spf_tree *tree, enum spf_run_kind kind)
{
    struct spf_run run = {.kind = kind, .touched = tree->touched_count, .changed = tree->touched};
    for (size_t i = 0; i < run.touched; i++) {
        spf_node_t node = tree->touched[i];
        struct earlier_state earlier = tree->earlier[i];
        if (tree->costs[node] == SPF_INFINITY)
            drop_hops(tree, node);
        tree->marks[node] = 0;
        tree->touched[run.changed_count] = node;
        run.changed_count += earlier.cost != tree->costs[node] || earlier.hops != tree->hops[node];
        hop_set_release(&tree->sets, earlier.hops);
    }
    tree->touched_count = 0;
    tree->next_change = tree->graph->next_change;
    return run;
}

void spf_tree_begin(struct spf_tree *tree, spf_node_t root)
{
    grow_with_graph(tree);
    heap_reset(&tree->heap);
    tree->root = root;
    start_afresh(tree);
}

spf_node_t spf_tree_step(struct spf_tree *tree)
{
    spf_node_t node = search_step(tree);
    if (node == SPF_NO_NODE && tree->touched_count)
        finish(tree, SPF_RUN_FULL);
    return node;
}

struct spf_run spf_tree_compute(struct spf_tree *tree, spf_node_t root)
{
    spf_tree_begin(tree, root);
    search_run(tree);
    return finish(tree, SPF_RUN_FULL);
}

struct spf_run spf_tree_update(struct spf_tree *tree)
{
    grow_with_graph(tree);
    if (tree->next_change == tree->graph->next_change)
        return (struct spf_run){.kind = SPF_RUN_NONE};
    heap_reset(&tree->heap);
    if (!search_prepare_repair(tree))
        return spf_tree_compute(tree, tree->root);
    search_run(tree);
    return finish(tree, SPF_RUN_INCREMENTAL);
}

spf_cost_t spf_tree_cost(const struct spf_tree *tree, spf_node_t node)
{
    return node < tree->node_count ? tree->costs[node] : SPF_INFINITY;
}

bool spf_tree_is_confirmed(const struct spf_tree *tree, spf_node_t node)
{
    if (spf_tree_cost(tree, node) == SPF_INFINITY)
        return false;
    return !tree->touched_count || tree->marks[node] & MARK_CONFIRMED;
}

const spf_cost_t *spf_tree_costs(const struct spf_tree *tree)
{
    return tree->costs;
}

struct spf_hops spf_tree_hops(const struct spf_tree *tree, spf_node_t node)
{
    const struct hop_set *set = spf_tree_is_confirmed(tree, node) ? tree->hops[node] : NULL;
    return set ? (struct spf_hops){set->hops, set->count} : (struct spf_hops){0};
}

bool spf_tree_is_first_hop(const struct spf_tree *tree, spf_node_t node)
{
    struct spf_hops hops = spf_tree_hops(tree, node);
    for (size_t i = 0; i < hops.count; i++)
        if (hops.hops[i].neighbor == node)
            return true;
    return false;
}

spf_node_t spf_tree_next_parent(const struct spf_tree *tree, spf_node_t node, size_t *cursor)
{
    if (node == tree->root || spf_tree_cost(tree, node) == SPF_INFINITY)
        return SPF_NO_NODE;
    const struct spf_node *own = &tree->graph->nodes[node];
    while (*cursor < own->count) {
        const struct spf_link *link = &own->links[(*cursor)++];
        if (search_is_parent(tree, link, tree->costs[node]))
            return link->neighbor;
    }
    return SPF_NO_NODE;
}

static void walk_to_children(struct spf_tree *tree, spf_node_t node)
{
    const struct spf_node *own = &tree->graph->nodes[node];
    for (size_t i = 0; i < own->count; i++) {
        const struct spf_link *link = &own->links[i];
        spf_node_t child = link->neighbor;
        spf_cost_t cost = tree->costs[node] + link->out;
        if (cost == tree->costs[child] && cost != SPF_INFINITY && link->in != SPF_INFINITY &&
            child != tree->root && !(tree->marks[child] & MARK_VISITED)) {
            tree->marks[child] |= MARK_VISITED;
            node_list_add(&tree->walk, child);
        }
    }
}

void spf_tree_visit_below(struct spf_tree *tree, spf_node_t node,
                          void (*visit)(void *context, spf_node_t node), void *context)
{
    tree->walk.count = 0;
    tree->marks[node] |= MARK_VISITED;
    node_list_add(&tree->walk, node);
    for (size_t i = 0; i < tree->walk.count; i++)
        if (search_may_leave(tree, tree->walk.nodes[i]))
            walk_to_children(tree, tree->walk.nodes[i]);
    for (size_t i = 0; i < tree->walk.count; i++) {
        tree->marks[tree->walk.nodes[i]] &= ~MARK_VISITED;
        visit(context, tree->walk.nodes[i]);
    }
}
