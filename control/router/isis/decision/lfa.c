/* Gives each route its loop-free alternates, which spf/lfa.h selects. The neighbors' trees are
 * repaired like our own, and only the prefixes that they show to have moved are tried again. */
#include "control/router/isis/decision/state.h"

#include <string.h>

/* About a millisecond's work each. */
enum {
    NODES_PER_SLICE = 10000,
    TRIALS_PER_SLICE = 8000
};

/* One route, whose next hops all leave by one interface. */
struct trial {
    struct decision *decision;
    const struct prefix_entry *entry;
    enum ip_family family;
    struct rank rank;
    const struct root_adjacency *primary;
};

static struct spf_hop hop_of(const struct neighbor *neighbor,
                             const struct root_adjacency *adjacency)
{
    return (struct spf_hop){neighbor->vertex->node,
                            adjacency->lan ? adjacency->lan->node : SPF_NO_NODE};
}

static void add_primary(void *context, const struct neighbor *neighbor,
                        const struct root_adjacency *adjacency)
{
    struct trial *trial = context;
    if (adjacency->given.ifindex != trial->entry->paths->nexthops[0].ifindex)
        return;
    trial->primary = adjacency;
    lfa_add_primary(&trial->decision->lfa, hop_of(neighbor, adjacency));
}

static bool is_advertised_by(const struct prefix_entry *entry, const struct vertex *vertex)
{
    const struct advert *advert;
    LIST_FOREACH(advert, &entry->adverts, of_prefix)
        if (advert->vertex == vertex)
            return true;
    return false;
}

static bool may_back_up(const struct trial *trial, const struct root_adjacency *adjacency)
{
    const struct config_circuit_level *config = trial->primary->lfa;
    for (size_t i = 0; i < config->lfa_exclusion_count; i++)
        if (strcmp(config->lfa_exclusions[i], adjacency->given.interface) == 0)
            return false;
    return adjacency_serves(adjacency, trial->family) &&
           adjacency->given.ifindex != trial->primary->given.ifindex;
}

static void try_neighbor(const struct trial *trial, const struct neighbor *neighbor)
{
    const struct spf_tree *theirs = neighbor->trees[trial->family];
    struct rank rank = route_best_rank(trial->decision, trial->entry, trial->entry->level, theirs);
    /* Costs compare only within one kind of route. */
    if (rank.preference != trial->rank.preference ||
        rank.external_metric != trial->rank.external_metric)
        return;
    struct lfa_candidate candidate = {
        .tree = theirs,
        .cost = rank.cost,
        .is_destination = is_advertised_by(trial->entry, neighbor->vertex),
    };
    const struct root_adjacency *adjacency;
    LIST_FOREACH(adjacency, &neighbor->adjacencies, of_neighbor) {
        candidate.link = adjacency;
        candidate.hop = hop_of(neighbor, adjacency);
        candidate.link_cost = cost_of_link(adjacency->given.metric);
        if (may_back_up(trial, adjacency))
            lfa_consider(&trial->decision->lfa, &candidate);
    }
}

static void install_alternates(struct decision *decision, struct prefix_entry *entry)
{
    const struct settings *settings = &decision->settings;
    size_t limit = settings->share_alternates[entry->level] ? settings->max_paths : 1;
    enum protection protection = decision->lfa.count ? NODE_PROTECTED : UNPROTECTED;
    struct nexthop_list backups;
    backups.count = 0;
    for (size_t i = 0; i < decision->lfa.count; i++) {
        const struct lfa_alternate *alternate = &decision->lfa.alternates[i];
        const struct root_adjacency *adjacency = alternate->link;
        nexthop_list_add(&backups, &adjacency->nexthops[entry->prefix.address.family], limit);
        if (!alternate->node_protecting)
            protection = LINK_PROTECTED;
    }
    route_set_alternates(decision, entry, &backups, protection);
}

/* Gives how many neighbors it tried. */
static size_t protect(struct decision *decision, struct prefix_entry *entry)
{
    if (!entry->paths || entry->protection == ECMP_PROTECTED)
        return 0;
    const struct level *level = &decision->levels[entry->level];
    struct trial trial = {decision, entry, .family = entry->prefix.address.family};
    const struct spf_tree *tree = level->topologies[trial.family].tree;
    trial.rank = route_best_rank(decision, entry, entry->level, tree);
    lfa_begin(&decision->lfa, tree, trial.rank.cost, cost_of_metric(ISIS_MAX_LINK_METRIC));
    route_visit_adjacencies(decision, entry, entry->level, trial.rank, add_primary, &trial);

    size_t tried = 0;
    const struct neighbor *neighbor;
    /* A neighbor's tree does not say which level's default it takes. */
    if (trial.primary && trial.primary->lfa && !entry->leads_to_backbone) {
        LIST_FOREACH(neighbor, &level->neighbors, of_level) {
            try_neighbor(&trial, neighbor);
            tried++;
        }
    }
    lfa_break_ties(&decision->lfa, decision->settings.tiebreakers[entry->level]);
    install_alternates(decision, entry);
    return tried;
}

static bool has_protected_adjacency(const struct level *level)
{
    const struct neighbor *neighbor;
    const struct root_adjacency *adjacency;
    LIST_FOREACH(neighbor, &level->neighbors, of_level)
        LIST_FOREACH(adjacency, &neighbor->adjacencies, of_neighbor)
            if (adjacency->lfa)
                return true;
    return false;
}

/* Gives how many nodes it touched. */
static size_t update_tree(struct decision *decision, const struct level *level,
                          struct neighbor *neighbor, enum ip_family family)
{
    struct spf_run run = lfa_update_tree(level->topologies[family].tree, neighbor->vertex->node,
                                         &neighbor->trees[family], &decision->all_alternates_stale);
    for (size_t i = 0; i < run.changed_count && !decision->all_alternates_stale; i++) {
        const struct vertex *vertex = level->by_node.items[run.changed[i]];
        if (vertex)
            prefixes_visit_of(decision, vertex, family, prefix_await_alternates);
    }
    return run.touched;
}

static bool update_trees(struct decision *decision)
{
    size_t touched = 0;
    for (struct level *level = decision->levels; level < decision->levels + ISIS_LEVELS; level++) {
        bool wanted = has_protected_adjacency(level);
        struct neighbor *neighbor;
        LIST_FOREACH(neighbor, &level->neighbors, of_level) {
            if (touched > NODES_PER_SLICE)
                return false;
            if (!wanted)
                neighbor_drop_trees(neighbor);
            for (enum ip_family family = IP_V4; wanted && family < IP_FAMILIES; family++)
                if (level->topologies[family].graph)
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
        prefixes_visit_all(decision, prefix_await_alternates);
    decision->all_alternates_stale = false;

    for (size_t trials = 0; trials < TRIALS_PER_SLICE; trials++) {
        struct prefix_entry *entry = prefix_queue_take(&decision->awaiting_alternates);
        if (!entry)
            return true;
        entry->awaits_alternates = false;
        trials += protect(decision, entry);
        prefix_tidy(decision, entry);
    }
    return false;
}
