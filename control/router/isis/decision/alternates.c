/* Loop-free alternates for each prefix (RFC 5286), from a tree rooted at each neighbor. Those
 * trees are repaired like our own, and only the prefixes that they show to have moved are tried
 * again. */
#include "control/router/isis/decision/state.h"

#include "control/router/spf/alternate.h"

#include <string.h>

/* About a millisecond's work each. */
enum {
    NODES_PER_SLICE = 10000,
    TRIALS_PER_SLICE = 8000
};

struct candidate {
    const struct exit *exit;
    /* For each tie-breaker, the lower is better. */
    spf_cost_t demerits[CONFIG_TIEBREAKERS];
};

/* One route, whose next hops all leave by one interface. */
struct trial {
    struct decision *decision;
    const struct destination *destination;
    enum ip_family family;
    const struct spf_tree *tree;
    struct rank rank;
    const struct exit *primary;
    size_t primary_count;
    spf_node_t primary_nodes[ROUTE_MAX_PATHS];
    size_t candidate_count;
};

static void note_primary(void *context, const struct neighbor *neighbor, const struct exit *exit)
{
    struct trial *trial = context;
    if (exit->adjacency.ifindex != trial->destination->paths->nexthops[0].ifindex)
        return;
    trial->primary = exit;
    for (size_t i = 0; i < trial->primary_count; i++)
        if (trial->primary_nodes[i] == neighbor->vertex->node)
            return;
    if (trial->primary_count < ROUTE_MAX_PATHS)
        trial->primary_nodes[trial->primary_count++] = neighbor->vertex->node;
}

/* Whether a neighbor's paths, of this cost, avoid a node that lies on our own. */
static bool avoids(const struct trial *trial, const struct spf_tree *theirs, spf_cost_t cost,
                   spf_node_t node)
{
    return spf_path_avoids(cost, spf_tree_cost(theirs, node),
                           trial->rank.cost - spf_tree_cost(trial->tree, node));
}

/* RFC 5286 3.5: an overloaded neighbor is an alternate only for its own prefixes. */
static bool refuses_transit(const struct trial *trial, const struct vertex *vertex)
{
    const struct plane *plane = &trial->decision->levels[vertex->level].planes[trial->family];
    if (!(spf_graph_flags(plane->graph, vertex->node) & SPF_NO_TRANSIT))
        return false;
    const struct advert *advert;
    LIST_FOREACH(advert, &trial->destination->adverts, of_destination)
        if (advert->vertex == vertex)
            return false;
    return true;
}

static bool is_excluded(const struct config_circuit_level *reroute, const struct exit *exit)
{
    for (size_t i = 0; i < reroute->lfa_exclusion_count; i++)
        if (strcmp(reroute->lfa_exclusions[i], exit->adjacency.interface) == 0)
            return true;
    return false;
}

static bool is_other_way_out(const struct trial *trial, const struct vertex *vertex,
                             const struct exit *exit)
{
    const struct level *level = &trial->decision->levels[vertex->level];
    const struct spf_graph *graph = level->planes[trial->family].graph;
    const struct exit *primary = trial->primary;
    if (!exit_serves(exit, trial->family) || is_excluded(primary->reroute, exit) ||
        exit->adjacency.ifindex == primary->adjacency.ifindex ||
        (exit->lan && exit->lan == primary->lan))
        return false;
    spf_node_t before = exit->lan ? exit->lan->node : level->root->node;
    /* RFC 5286 3.5: nor a link that either end has costed out. A one-way link has no cost back. */
    return exit->adjacency.metric < ISIS_MAX_LINK_METRIC &&
           spf_graph_cost(graph, vertex->node, before) < cost_of_metric(ISIS_MAX_LINK_METRIC);
}

static void try_neighbor(struct trial *trial, const struct neighbor *neighbor)
{
    struct decision *decision = trial->decision;
    const struct vertex *vertex = neighbor->vertex;
    const struct spf_tree *theirs = neighbor->trees[trial->family];
    struct rank rank = route_best_rank(decision, trial->destination, vertex->level, theirs);
    if (rank.preference != trial->rank.preference ||
        rank.external_metric != trial->rank.external_metric || refuses_transit(trial, vertex))
        return;
    /* Inequality 1, and for a LAN inequality 4. */
    const struct vertex *lan = trial->primary->lan;
    if (!avoids(trial, theirs, rank.cost, decision->levels[vertex->level].root->node) ||
        (lan && !avoids(trial, theirs, rank.cost, lan->node)))
        return;

    struct candidate candidate = {0};
    candidate.demerits[CONFIG_TIEBREAKER_DOWNSTREAM] = rank.cost >= trial->rank.cost;
    for (size_t i = 0; i < trial->primary_count; i++)
        if (!avoids(trial, theirs, rank.cost, trial->primary_nodes[i]))
            candidate.demerits[CONFIG_TIEBREAKER_NODE_PROTECTING] = 1;
    LIST_FOREACH(candidate.exit, &neighbor->exits, of_neighbor) {
        candidate.demerits[CONFIG_TIEBREAKER_LOWEST_METRIC] =
            cost_of_link(candidate.exit->adjacency.metric) + rank.cost;
        if (is_other_way_out(trial, vertex, candidate.exit))
            APPEND(decision->candidates, trial->candidate_count, decision->candidate_capacity,
                   candidate);
    }
}

static void keep_best(struct trial *trial, enum config_tiebreaker tiebreaker)
{
    struct candidate *candidates = trial->decision->candidates;
    spf_cost_t least = SPF_INFINITY;
    size_t kept = 0;
    for (size_t i = 0; i < trial->candidate_count; i++) {
        spf_cost_t demerit = candidates[i].demerits[tiebreaker];
        if (demerit < least) {
            least = demerit;
            kept = 0;
        }
        if (demerit == least)
            candidates[kept++] = candidates[i];
    }
    trial->candidate_count = kept;
}

static void break_ties(struct trial *trial)
{
    const uint32_t *indexes = trial->decision->settings.tiebreakers[trial->destination->level];
    for (uint32_t done = 0;;) {
        uint32_t next = UINT32_MAX;
        for (size_t kind = 0; kind < CONFIG_TIEBREAKERS; kind++)
            if (indexes[kind] > done && indexes[kind] < next)
                next = indexes[kind];
        if (next == UINT32_MAX)
            return;
        for (size_t kind = 0; kind < CONFIG_TIEBREAKERS; kind++)
            if (indexes[kind] == next)
                keep_best(trial, kind);
        done = next;
    }
}

static void install_candidates(const struct trial *trial, struct destination *destination)
{
    const struct settings *settings = &trial->decision->settings;
    size_t limit = settings->share_alternates[destination->level] ? settings->max_paths : 1;
    enum protection protection = trial->candidate_count ? NODE_PROTECTED : UNPROTECTED;
    struct nexthop_list backups;
    backups.count = 0;
    for (size_t i = 0; i < trial->candidate_count; i++) {
        const struct candidate *candidate = &trial->decision->candidates[i];
        nexthop_list_add(&backups, &candidate->exit->nexthops[trial->family], limit);
        if (candidate->demerits[CONFIG_TIEBREAKER_NODE_PROTECTING])
            protection = LINK_PROTECTED;
    }
    route_set_alternates(trial->decision, destination, &backups, protection);
}

/* Gives how many neighbors it tried. */
static size_t protect(struct decision *decision, struct destination *destination)
{
    if (!destination->paths || destination->protection == EQUAL_COST)
        return 0;
    const struct level *level = &decision->levels[destination->level];
    struct trial trial = {.decision = decision,
                          .destination = destination,
                          .family = destination->prefix.address.family};
    trial.tree = level->planes[trial.family].tree;
    trial.rank = route_best_rank(decision, destination, destination->level, trial.tree);
    route_visit_exits(decision, destination, destination->level, trial.rank, note_primary, &trial);

    size_t tried = 0;
    const struct neighbor *neighbor;
    /* A neighbor's tree does not say which level's default it takes. */
    if (trial.primary && trial.primary->reroute && !destination->leads_to_backbone) {
        LIST_FOREACH(neighbor, &level->neighbors, of_level) {
            try_neighbor(&trial, neighbor);
            tried++;
        }
    }
    break_ties(&trial);
    install_candidates(&trial, destination);
    return tried;
}

static bool has_protected_exit(const struct level *level)
{
    const struct neighbor *neighbor;
    const struct exit *exit;
    LIST_FOREACH(neighbor, &level->neighbors, of_level)
        LIST_FOREACH(exit, &neighbor->exits, of_neighbor)
            if (exit->reroute)
                return true;
    return false;
}

/* A neighbor's cost to these stands in the inequalities of every prefix. */
static bool is_landmark(const struct level *level, const struct vertex *vertex,
                        enum ip_family family)
{
    return vertex == level->root || vertex->neighbor ||
           (vertex_is_lan(vertex) && spf_graph_cost(level->planes[family].graph, level->root->node,
                                                    vertex->node) != SPF_INFINITY);
}

/* Gives how many nodes it touched. */
static size_t update_tree(struct decision *decision, const struct level *level,
                          struct neighbor *neighbor, enum ip_family family)
{
    struct spf_tree **tree = &neighbor->trees[family];
    if (!*tree) {
        struct spf_options options = {.costs_only = true, .max_cost = EXCLUDED_COST - 1};
        *tree = spf_tree_create(level->planes[family].graph, options);
        decision->all_alternates_stale = true;
        return spf_tree_compute(*tree, neighbor->vertex->node).touched;
    }
    struct spf_run run = spf_tree_update(*tree);
    for (size_t i = 0; i < run.changed_count && !decision->all_alternates_stale; i++) {
        const struct vertex *vertex = level->by_node.items[run.changed[i]];
        if (vertex && is_landmark(level, vertex, family))
            decision->all_alternates_stale = true;
        else if (vertex)
            destinations_visit_of(decision, vertex, family, destination_await_alternates);
    }
    return run.touched;
}

static bool update_trees(struct decision *decision)
{
    size_t touched = 0;
    for (struct level *level = decision->levels; level < decision->levels + ISIS_LEVELS; level++) {
        bool wanted = has_protected_exit(level);
        struct neighbor *neighbor;
        LIST_FOREACH(neighbor, &level->neighbors, of_level) {
            if (touched > NODES_PER_SLICE)
                return false;
            if (!wanted)
                neighbor_drop_trees(neighbor);
            for (enum ip_family family = IP_V4; wanted && family < IP_FAMILIES; family++)
                if (level->planes[family].graph)
                    touched += update_tree(decision, level, neighbor, family);
        }
    }
    return true;
}

bool alternates_update(struct decision *decision)
{
    if (!update_trees(decision))
        return false;
    if (decision->all_alternates_stale)
        destinations_visit_all(decision, destination_await_alternates);
    decision->all_alternates_stale = false;

    for (size_t trials = 0; trials < TRIALS_PER_SLICE; trials++) {
        struct destination *destination = destination_queue_take(&decision->awaiting_alternates);
        if (!destination)
            return true;
        destination->awaits_alternates = false;
        trials += protect(decision, destination);
        destination_tidy(decision, destination);
    }
    return false;
}
