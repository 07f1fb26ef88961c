/* The state of a tree, and the one Dijkstra loop that full runs and repairs share. Private to this
 * folder.
 *
 * A run starts from costs that are right or too high, and from a heap that holds every node where
 * something may be wrong. Taking a node from the heap settles its cost, derives its hops from its
 * parents, and passes on whatever changed. A full run is the case where nothing is known. */
#pragma once

#include "control/router/spf/heap.h"
#include "control/router/spf/hop_set.h"
#include "control/router/spf/layout.h"

/* All are clear between runs. */
enum mark {
    MARK_TOUCHED = 1,   /* its earlier state has been saved */
    MARK_QUEUED = 2,    /* the heap holds it at its present cost */
    MARK_IMPROVED = 4,  /* its cost is new to its neighbors */
    MARK_CONFIRMED = 8, /* it has left the heap */
    MARK_CUT_OFF = 16,  /* a repair found no path left that is as short as before */
    MARK_VISITED = 32   /* by a walk that is under way */
};

struct node_list {
    spf_node_t *nodes;
    size_t count, capacity;
};

struct earlier_state {
    spf_cost_t cost;
    struct hop_set *hops;
};

struct spf_tree {
    const struct spf_graph *graph;
    spf_node_t root;
    bool costs_only;
    spf_cost_t max_cost;
    uint64_t next_change; /* the graph's first change that this tree has not seen */

    /* By node. */
    size_t node_count, node_capacity;
    spf_cost_t *costs;
    struct hop_set **hops;
    uint8_t *marks;

    /* The nodes that this run has touched, with what they were; afterwards, those that changed. */
    spf_node_t *touched;
    struct earlier_state *earlier;
    size_t touched_count;

    struct node_list walk;
    struct hop_sets sets;
    struct heap heap;
};

static inline void node_list_add(struct node_list *list, spf_node_t node)
{
    APPEND(list->nodes, list->count, list->capacity, node);
}

static inline bool search_may_leave(const struct spf_tree *tree, spf_node_t node)
{
    return !(tree->graph->nodes[node].flags & SPF_NO_TRANSIT) || node == tree->root;
}

/* Whether a shortest path reaches a node of this cost over one of its links. */
static inline bool search_is_parent(const struct spf_tree *tree, const struct spf_link *link,
                                    spf_cost_t cost)
{
    return tree->costs[link->neighbor] + link->in == cost && link->out != SPF_INFINITY &&
           search_may_leave(tree, link->neighbor);
}

/* Comes before any change to a node. */
static inline void search_touch(struct spf_tree *tree, spf_node_t node)
{
    if (tree->marks[node] & MARK_TOUCHED)
        return;
    tree->marks[node] |= MARK_TOUCHED;
    tree->touched[tree->touched_count] = node;
    tree->earlier[tree->touched_count++] =
        (struct earlier_state){tree->costs[node], hop_set_hold(tree->hops[node])};
}

/* Offers a path to a node. One as good as the best so far still has its hops derived again. */
static inline void search_offer(struct spf_tree *tree, spf_node_t node, spf_cost_t cost)
{
    if (cost > tree->costs[node] || cost > tree->max_cost)
        return;
    bool better = cost < tree->costs[node];
    if (!better && (tree->costs_only || node == tree->root || tree->marks[node] & MARK_QUEUED))
        return;
    search_touch(tree, node);
    tree->marks[node] |= better ? MARK_QUEUED | MARK_IMPROVED : MARK_QUEUED;
    tree->costs[node] = cost;
    heap_push(&tree->heap, node, cost);
}

/* Gives the next node confirmed, or SPF_NO_NODE once the heap is empty. */
spf_node_t search_step(struct spf_tree *tree);
void search_run(struct spf_tree *tree);

/* Prepares a run that repairs the tree. Is false, with the costs as they were, if the graph has
 * changed too much for that to pay. */
bool search_prepare_repair(struct spf_tree *tree);
