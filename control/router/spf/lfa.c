#include "control/router/spf/lfa.h"

#include "control/router/spf/search.h"

/* A neighbor's cost to the root, to a primary neighbor or to one of the root's networks stands in
 * the inequalities of every destination. */
static bool is_in_every_inequality(const struct spf_tree *own, spf_node_t node)
{
    return node == own->root || spf_tree_is_first_hop(own, node) ||
           spf_graph_cost(own->graph, own->root, node) != SPF_INFINITY;
}

struct spf_run lfa_update_tree(const struct spf_tree *own, spf_node_t neighbor,
                               struct spf_tree **tree, bool *all_changed)
{
    if (!*tree) {
        struct spf_options options = {.costs_only = true, .max_cost = own->max_cost};
        *tree = spf_tree_create(own->graph, options);
        *all_changed = true;
        return spf_tree_compute(*tree, neighbor);
    }
    struct spf_run run = spf_tree_update(*tree);
    for (size_t i = 0; i < run.changed_count && !*all_changed; i++)
        *all_changed = is_in_every_inequality(own, run.changed[i]);
    return run;
}

void lfa_begin(struct lfa_selection *selection, const struct spf_tree *tree, spf_cost_t cost,
               spf_cost_t costed_out)
{
    selection->tree = tree;
    selection->cost = cost;
    selection->costed_out = costed_out;
    selection->primary_count = selection->count = 0;
}

void lfa_add_primary(struct lfa_selection *selection, struct spf_hop hop)
{
    for (size_t i = 0; i < selection->primary_count; i++)
        if (selection->primaries[i].neighbor == hop.neighbor &&
            selection->primaries[i].network == hop.network)
            return;
    APPEND(selection->primaries, selection->primary_count, selection->primary_capacity, hop);
}

/* Whether the candidate's paths avoid a node that lies on our own. */
static bool avoids(const struct lfa_selection *selection, const struct lfa_candidate *candidate,
                   spf_node_t node)
{
    return lfa_path_avoids(candidate->cost, spf_tree_cost(candidate->tree, node),
                           selection->cost - spf_tree_cost(selection->tree, node));
}

/* RFC 5286 3.5: an overloaded neighbor is an alternate only for what it advertises itself, and no
 * link is one that either end has costed out. A one-way link has no cost back. */
static bool is_eligible(const struct lfa_selection *selection,
                        const struct lfa_candidate *candidate)
{
    const struct spf_graph *graph = selection->tree->graph;
    struct spf_hop hop = candidate->hop;
    spf_node_t before = hop.network == SPF_NO_NODE ? selection->tree->root : hop.network;
    return (candidate->is_destination ||
            !(spf_graph_flags(graph, hop.neighbor) & SPF_NO_TRANSIT)) &&
           candidate->link_cost < selection->costed_out &&
           spf_graph_cost(graph, hop.neighbor, before) < selection->costed_out;
}

void lfa_consider(struct lfa_selection *selection, const struct lfa_candidate *candidate)
{
    if (!avoids(selection, candidate, selection->tree->root) || !is_eligible(selection, candidate))
        return;
    struct lfa_alternate alternate = {.link = candidate->link,
                                      .cost = candidate->link_cost + candidate->cost,
                                      .downstream = candidate->cost < selection->cost,
                                      .node_protecting = true};
    for (size_t i = 0; i < selection->primary_count; i++) {
        struct spf_hop primary = selection->primaries[i];
        /* Inequality 4: a network fails as a whole. */
        if (primary.network != SPF_NO_NODE && (primary.network == candidate->hop.network ||
                                               !avoids(selection, candidate, primary.network)))
            return;
        alternate.node_protecting &= avoids(selection, candidate, primary.neighbor);
    }
    APPEND(selection->alternates, selection->count, selection->capacity, alternate);
}

/* The lower is better. */
static spf_cost_t rank_by(const struct lfa_alternate *alternate, enum lfa_tiebreaker tiebreaker)
{
    if (tiebreaker == LFA_LOWEST_COST)
        return alternate->cost;
    return !(tiebreaker == LFA_DOWNSTREAM ? alternate->downstream : alternate->node_protecting);
}

static void keep_best(struct lfa_selection *selection, enum lfa_tiebreaker tiebreaker)
{
    spf_cost_t least = SPF_INFINITY;
    size_t kept = 0;
    for (size_t i = 0; i < selection->count; i++) {
        spf_cost_t rank = rank_by(&selection->alternates[i], tiebreaker);
        if (rank < least) {
            least = rank;
            kept = 0;
        }
        if (rank == least)
            selection->alternates[kept++] = selection->alternates[i];
    }
    selection->count = kept;
}

void lfa_break_ties(struct lfa_selection *selection, const uint32_t indexes[LFA_TIEBREAKERS])
{
    for (uint32_t done = 0;;) {
        uint32_t next = UINT32_MAX;
        for (size_t kind = 0; kind < LFA_TIEBREAKERS; kind++)
            if (indexes[kind] > done && indexes[kind] < next)
                next = indexes[kind];
        if (next == UINT32_MAX)
            return;
        for (size_t kind = 0; kind < LFA_TIEBREAKERS; kind++)
            if (indexes[kind] == next)
                keep_best(selection, kind);
        done = next;
    }
}

void lfa_selection_free(struct lfa_selection *selection)
{
    free(selection->primaries);
    free(selection->alternates);
}
