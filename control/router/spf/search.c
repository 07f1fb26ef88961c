#include "control/router/spf/search.h"

static bool is_network(const struct spf_tree *tree, spf_node_t node)
{
    return tree->graph->nodes[node].flags & SPF_NETWORK;
}

/* Adds the hops of paths that reach a node from the root itself, or across one of the root's own
 * networks. */
static void draft_first_hop(struct spf_tree *tree, spf_node_t parent, spf_node_t node)
{
    if (parent == tree->root) {
        struct spf_hop direct = {node, SPF_NO_NODE}, ending = {SPF_NO_NODE, node};
        hop_sets_add_to_draft(&tree->sets, is_network(tree, node) ? ending : direct);
    } else if (is_network(tree, parent) &&
               spf_graph_cost(tree->graph, tree->root, parent) == tree->costs[parent]) {
        hop_sets_add_to_draft(&tree->sets, (struct spf_hop){node, parent});
    }
}

static void draft_inherited_hops(struct spf_tree *tree, spf_node_t parent)
{
    const struct hop_set *set = tree->hops[parent];
    for (size_t i = 0; set && i < set->count && set->hops[i].neighbor != SPF_NO_NODE; i++)
        hop_sets_add_to_draft(&tree->sets, set->hops[i]);
}

/* A parent over a link that costs nothing may still be waiting in the heap, or be part of a cycle
 * whose members would keep each other's lost hops alive. Unless it is confirmed, look through it to
 * the cheaper nodes behind. */
static bool hops_are_trusted(const struct spf_tree *tree, const struct spf_link *link)
{
    return link->in || tree->marks[link->neighbor] & MARK_CONFIRMED;
}

static void draft_from_parents(struct spf_tree *tree, spf_node_t node, bool may_end_here)
{
    const struct spf_node *own = &tree->graph->nodes[node];
    for (size_t i = 0; i < own->count; i++) {
        const struct spf_link *link = &own->links[i];
        spf_node_t parent = link->neighbor;
        if (!search_is_parent(tree, link, tree->costs[node]))
            continue;
        if (may_end_here || !is_network(tree, node))
            draft_first_hop(tree, parent, node);
        if (parent == tree->root || hops_are_trusted(tree, link)) {
            draft_inherited_hops(tree, parent);
        } else if (!(tree->marks[parent] & MARK_VISITED)) {
            tree->marks[parent] |= MARK_VISITED;
            node_list_add(&tree->walk, parent);
        }
    }
}

static struct hop_set *merge_hops(struct spf_tree *tree, spf_node_t node)
{
    tree->walk.count = 0;
    draft_from_parents(tree, node, true);
    for (size_t i = 0; i < tree->walk.count; i++)
        draft_from_parents(tree, tree->walk.nodes[i], false);
    for (size_t i = 0; i < tree->walk.count; i++)
        tree->marks[tree->walk.nodes[i]] &= ~MARK_VISITED;
    return hop_sets_finish_draft(&tree->sets);
}

/* Most nodes have parents that agree, and simply share their set. */
static struct hop_set *derive_hops(struct spf_tree *tree, spf_node_t node)
{
    const struct spf_node *own = &tree->graph->nodes[node];
    struct hop_set *shared = NULL;
    for (size_t i = 0; i < own->count; i++) {
        const struct spf_link *link = &own->links[i];
        if (!search_is_parent(tree, link, tree->costs[node]))
            continue;
        struct hop_set *set = tree->hops[link->neighbor];
        if (!set || (shared && set != shared) || !hops_are_trusted(tree, link) ||
            set->hops[set->count - 1].neighbor == SPF_NO_NODE)
            return merge_hops(tree, node);
        shared = set;
    }
    return hop_set_hold(shared);
}

/* Gives whether they changed. */
static bool renew_hops(struct spf_tree *tree, spf_node_t node)
{
    struct hop_set *old = tree->hops[node];
    tree->hops[node] = derive_hops(tree, node);
    bool changed = tree->hops[node] != old;
    hop_set_release(&tree->sets, old);
    return changed;
}

static inline void offer_to_neighbors(struct spf_tree *tree, spf_node_t node, spf_cost_t cost)
{
    const struct spf_node *own = &tree->graph->nodes[node];
    const spf_cost_t *costs = tree->costs;
    for (size_t i = 0, count = own->count; i < count; i++) {
        const struct spf_link *link = &own->links[i];
        if (cost + link->out <= costs[link->neighbor] && link->in != SPF_INFINITY) {
            __builtin_prefetch(tree->graph->nodes[link->neighbor].links);
            search_offer(tree, link->neighbor, cost + link->out);
        }
    }
}

/* A node that looked through this one may have done so before all behind it was found. */
static void offer_over_free_links(struct spf_tree *tree, spf_node_t node, spf_cost_t cost)
{
    const struct spf_node *own = &tree->graph->nodes[node];
    for (size_t i = 0; i < own->count; i++)
        if (!own->links[i].out && own->links[i].in != SPF_INFINITY)
            search_offer(tree, own->links[i].neighbor, cost);
}

/* In a large graph, what was fetched when a node was offered has left the cache again. */
static inline __attribute__((always_inline)) void prefetch_node(const struct spf_tree *tree,
                                                                spf_node_t node)
{
    if (node == SPF_NO_NODE)
        return;
    const struct spf_link *links = tree->graph->nodes[node].links;
    __builtin_prefetch(links);
    __builtin_prefetch((const char *)links + 64);
    __builtin_prefetch(&tree->hops[node]);
}

spf_node_t search_step(struct spf_tree *tree)
{
    for (struct heap_entry entry; heap_pop(&tree->heap, &entry);) {
        spf_node_t node = entry.node;
        prefetch_node(tree, heap_next_after(&tree->heap, &entry));
        if (entry.cost != tree->costs[node])
            continue;
        unsigned marks = tree->marks[node];
        bool changed = marks & MARK_IMPROVED;
        if (!tree->costs_only && node != tree->root)
            changed |= renew_hops(tree, node);
        tree->marks[node] = MARK_TOUCHED | MARK_CONFIRMED;
        if (search_may_leave(tree, node)) {
            if (changed)
                offer_to_neighbors(tree, node, entry.cost);
            else if (!(marks & MARK_CONFIRMED))
                offer_over_free_links(tree, node, entry.cost);
        }
        /* A link that costs nothing can bring a confirmed node more hops. */
        if (!(marks & MARK_CONFIRMED))
            return node;
    }
    return SPF_NO_NODE;
}

void search_run(struct spf_tree *tree)
{
    while (search_step(tree) != SPF_NO_NODE)
        continue;
}
