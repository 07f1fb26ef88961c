/* Loop-free alternates (LFA, RFC 5286) on a graph. It knows no routing protocol.
 *
 * The caller has a tree from the root, and keeps one from each neighbor with lfa_update_tree().
 * For each destination it begins a selection, names the primary next hops, offers its other links,
 * and takes the best. A destination is known only by its cost from a tree's root, so it may be a
 * prefix that several nodes advertise (RFC 5286 6.1). One thread owns a selection. */
#pragma once

#include "control/router/spf/tree.h"

/* Whether every shortest path from a neighbor to a destination avoids some other node. With the
 * root as that node this is inequality 1 of the RFC; with the primary neighbor, inequality 3. */
static inline bool lfa_path_avoids(spf_cost_t neighbor_to_destination, spf_cost_t neighbor_to_other,
                                   spf_cost_t other_to_destination)
{
    return neighbor_to_destination < SPF_INFINITY &&
           neighbor_to_destination < neighbor_to_other + other_to_destination;
}

/* Brings a neighbor's tree up to date with the root's, and creates it if *tree is NULL. Alternates
 * may have changed for what the run's changed nodes advertise. Where they may have changed for any
 * destination, it sets *all_changed. */
struct spf_run lfa_update_tree(const struct spf_tree *own, spf_node_t neighbor,
                               struct spf_tree **tree, bool *all_changed);

enum lfa_tiebreaker {
    LFA_DOWNSTREAM,      /* inequality 2: the neighbor is nearer than we are */
    LFA_LOWEST_COST,     /* of the whole path through it */
    LFA_NODE_PROTECTING, /* inequality 3 holds for every primary neighbor */
    LFA_TIEBREAKERS
};

/* One of the root's links, other than the one that is being protected. */
struct lfa_candidate {
    const void *link; /* the caller's */
    struct spf_hop hop;
    spf_cost_t link_cost;
    const struct spf_tree *tree; /* the neighbor's */
    spf_cost_t cost;             /* from the neighbor to the destination */
    bool is_destination;         /* the neighbor advertises it itself */
};

struct lfa_alternate {
    const void *link;
    spf_cost_t cost;
    bool downstream, node_protecting;
};

/* Starts as zero, and is used again for each destination. */
struct lfa_selection {
    const struct spf_tree *tree;
    spf_cost_t cost, costed_out;
    struct spf_hop *primaries;
    size_t primary_count, primary_capacity;
    struct lfa_alternate *alternates;
    size_t count, capacity;
};

/* For a destination at this cost from the tree's root. A link that costs `costed_out` or more, in
 * either direction, carries no alternate. */
void lfa_begin(struct lfa_selection *selection, const struct spf_tree *tree, spf_cost_t cost,
               spf_cost_t costed_out);
/* A next hop over the link that is being protected. All come before the first candidate. */
void lfa_add_primary(struct lfa_selection *selection, struct spf_hop hop);
/* Adds it to the alternates if it is loop-free and does not depend on that link. */
void lfa_consider(struct lfa_selection *selection, const struct lfa_candidate *candidate);
/* Keeps the best alternates by each tie-breaker in turn, lowest index first. Index 0 is unused. */
void lfa_break_ties(struct lfa_selection *selection, const uint32_t indexes[LFA_TIEBREAKERS]);
void lfa_selection_free(struct lfa_selection *selection);
