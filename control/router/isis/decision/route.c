/* Chooses a prefix's route among its adverts, and hands it out. */
#include "control/router/isis/decision/state.h"

#include <assert.h>
#include <string.h>

static const struct rank no_rank = {.preference = PREFER_NONE, .cost = SPF_INFINITY};

static int compare_ranks(struct rank a, struct rank b)
{
    if (a.preference != b.preference)
        return a.preference < b.preference ? -1 : 1;
    if (a.external_metric != b.external_metric)
        return a.external_metric < b.external_metric ? -1 : 1;
    return (a.cost > b.cost) - (a.cost < b.cost);
}

static bool has_external_metric(enum preference preference)
{
    return preference >= PREFER_L1_EXTERNAL_METRIC && preference < PREFER_ATTACHED;
}

static struct rank rank_of(const struct decision *decision, const struct advert *advert,
                           enum isis_level level, const struct spf_tree *tree)
{
    const struct prefix_attributes *attributes = &advert->attributes;
    if (advert->vertex->level != level ||
        attributes->topology != decision->settings.mt_ids[advert->entry->prefix.address.family])
        return no_rank;
    if (attributes->preference >= PREFER_ATTACHED && !default_follows_attached(decision, advert))
        return no_rank;
    if (advert->entry->floating && contention_is_echo(decision, advert))
        return no_rank;
    spf_cost_t cost = spf_tree_cost(tree, advert->vertex->node);
    if (metric_of_cost(cost) + attributes->metric > decision->settings.max_path_metric)
        return no_rank;
    /* RFC 1195 3.10.2: external metrics are compared first, and the distance only breaks ties. */
    if (has_external_metric(attributes->preference))
        return (struct rank){attributes->preference, attributes->metric, cost};
    return (struct rank){attributes->preference, 0, cost + cost_of_metric(attributes->metric)};
}

/* As with links, the wide copy is the true one. */
static bool is_superseded(const struct advert *advert)
{
    const struct advert *other;
    if (advert->attributes.narrow)
        LIST_FOREACH(other, &advert->entry->adverts, of_prefix)
            if (other->vertex == advert->vertex && !other->attributes.narrow &&
                other->attributes.topology == advert->attributes.topology &&
                other->attributes.preference < PREFER_ATTACHED)
                return true;
    return false;
}

struct rank route_best_rank(const struct decision *decision, const struct prefix_entry *entry,
                            enum isis_level level, const struct spf_tree *tree)
{
    struct rank best = no_rank;
    const struct advert *advert;
    LIST_FOREACH(advert, &entry->adverts, of_prefix) {
        struct rank rank = rank_of(decision, advert, level, tree);
        if (compare_ranks(rank, best) < 0 && !is_superseded(advert))
            best = rank;
    }
    return best;
}

static const struct spf_tree *own_tree(const struct decision *decision,
                                       const struct prefix_entry *entry, enum isis_level level)
{
    return decision->levels[level].topologies[entry->prefix.address.family].tree;
}

bool route_may_use(const struct decision *decision, const struct advert *advert,
                   enum isis_level level)
{
    const struct spf_tree *tree = own_tree(decision, advert->entry, level);
    return rank_of(decision, advert, level, tree).preference != PREFER_NONE;
}

bool route_has_rank(const struct decision *decision, const struct advert *advert,
                    enum isis_level level, struct rank rank)
{
    const struct spf_tree *tree = own_tree(decision, advert->entry, level);
    return compare_ranks(rank_of(decision, advert, level, tree), rank) == 0 &&
           !is_superseded(advert);
}

/* The graph has one arc for all parallel links, and only the cheapest of them are next hops. */
static void visit_adjacencies_of(const struct level *level, struct spf_hop hop,
                                 enum ip_family family, adjacency_visitor *visit, void *context)
{
    const struct neighbor *neighbor = level->by_node.items[hop.neighbor]->neighbor;
    const struct vertex *lan =
        hop.network == SPF_NO_NODE ? NULL : level->by_node.items[hop.network];
    uint32_t least = UINT32_MAX;
    const struct root_adjacency *adjacency;
    LIST_FOREACH(adjacency, &neighbor->adjacencies, of_neighbor)
        if (adjacency->lan == lan && adjacency_serves(adjacency, family) &&
            adjacency->given.metric < least)
            least = adjacency->given.metric;
    LIST_FOREACH(adjacency, &neighbor->adjacencies, of_neighbor)
        if (adjacency->lan == lan && adjacency_serves(adjacency, family) &&
            adjacency->given.metric == least)
            visit(context, neighbor, adjacency);
}

void route_visit_adjacencies(const struct decision *decision, const struct prefix_entry *entry,
                             enum isis_level level, struct rank rank, adjacency_visitor *visit,
                             void *context)
{
    const struct spf_tree *tree = own_tree(decision, entry, level);
    const struct advert *advert;
    LIST_FOREACH(advert, &entry->adverts, of_prefix) {
        if (!route_has_rank(decision, advert, level, rank) ||
            default_is_falsely_attached(decision, advert))
            continue;
        struct spf_hops hops = spf_tree_hops(tree, advert->vertex->node);
        for (size_t i = 0; i < hops.count; i++)
            visit_adjacencies_of(&decision->levels[level], hops.hops[i],
                                 entry->prefix.address.family, visit, context);
    }
}

static void announce(struct decision *decision, const struct prefix_entry *entry)
{
    const struct paths *paths = entry->paths;
    struct route route = {
        .prefix = entry->prefix, .metric = entry->metric, .level = entry->level + 1};
    if (paths) {
        route.nexthop_count = paths->nexthop_count;
        route.backup_count = paths->backup_count;
        route.nexthops = paths->nexthops;
        route.backups = paths->nexthops + paths->nexthop_count;
    }
    decision->counters.route_changes++;
    if (decision->host.route)
        decision->host.route(decision->host.context, &route);
}

/* Takes over the caller's hold on the paths. */
static void set_paths(struct decision *decision, struct prefix_entry *entry, struct paths *paths,
                      enum protection protection)
{
    size_t *counts = decision->protection_counts[entry->prefix.address.family];
    if (entry->paths) {
        counts[entry->protection]--;
        decision->counters.routes--;
    }
    if (paths) {
        counts[protection]++;
        decision->counters.routes++;
    }
    paths_release(&decision->paths, entry->paths);
    entry->paths = paths;
    entry->protection = protection;
}

void route_set_alternates(struct decision *decision, struct prefix_entry *entry,
                          const struct nexthop_list *backups, enum protection protection)
{
    const struct paths *old = entry->paths;
    struct nexthop_list nexthops;
    nexthops.count = old->nexthop_count;
    memcpy(nexthops.items, old->nexthops, nexthops.count * sizeof(*nexthops.items));
    struct paths *paths = paths_hold(&decision->paths, &nexthops, backups);
    bool changed = paths != old;
    set_paths(decision, entry, paths, protection);
    if (changed)
        announce(decision, entry);
}

void route_withdraw(struct decision *decision, struct prefix_entry *entry)
{
    if (!entry->paths)
        return;
    set_paths(decision, entry, NULL, UNPROTECTED);
    announce(decision, entry);
}

static bool is_external(const struct decision *decision, const struct prefix_entry *entry,
                        struct rank rank)
{
    const struct advert *advert;
    LIST_FOREACH(advert, &entry->adverts, of_prefix)
        if (!advert->attributes.external && route_has_rank(decision, advert, ISIS_L1, rank))
            return false;
    return true;
}

/* RFC 5302 2: what came down from level 2 never goes up again. */
static void update_leak(struct decision *decision, struct prefix_entry *entry, struct rank rank)
{
    const bool *has_level = decision->settings.has_level;
    struct decision_leak leak = {.prefix = entry->prefix};
    if (has_level[ISIS_L1] && has_level[ISIS_L2] &&
        (rank.preference == PREFER_L1 || rank.preference == PREFER_L1_EXTERNAL_METRIC)) {
        leak.present = true;
        leak.external = is_external(decision, entry, rank);
        leak.external_metric = has_external_metric(rank.preference);
        leak.metric = leak.external_metric ? rank.external_metric : metric_of_cost(rank.cost);
    }
    if (leak.present == entry->leaked && leak.metric == entry->leaked_metric &&
        leak.external == entry->leaked_external &&
        leak.external_metric == entry->leaked_external_metric)
        return;
    entry->leaked = leak.present;
    entry->leaked_metric = leak.metric;
    entry->leaked_external = leak.external;
    entry->leaked_external_metric = leak.external_metric;
    decision->host.leak(decision->host.originator, &leak);
}

struct gathering {
    enum ip_family family;
    size_t limit;
    bool avoids;
    struct nexthop_list nexthops;
};

static void gather_nexthop(void *context, const struct neighbor *neighbor,
                           const struct root_adjacency *adjacency)
{
    struct gathering *gathering = context;
    if (!gathering->avoids || !neighbor->avoided)
        nexthop_list_add(&gathering->nexthops, &adjacency->nexthops[gathering->family],
                         gathering->limit);
}

enum outcome {
    NO_ROUTE,
    DEFERRED,
    INSTALLED
};

/* Changes nothing unless it installs. Only a default route can have a rank and yet no next hop. */
static enum outcome install(struct decision *decision, struct prefix_entry *entry,
                            enum isis_level level, struct rank rank)
{
    if (rank.preference == PREFER_NONE)
        return NO_ROUTE;
    struct gathering gathering; /* large, so not cleared */
    gathering.avoids = entry->leads_to_backbone && level == ISIS_L2;
    if (gathering.avoids)
        default_avoid_neighbors(decision, entry, rank);
    gathering.family = entry->prefix.address.family;
    gathering.limit = decision->settings.max_paths;
    gathering.nexthops.count = 0;
    route_visit_adjacencies(decision, entry, level, rank, gather_nexthop, &gathering);

    const struct nexthop_list *nexthops = &gathering.nexthops;
    assert(nexthops->count || !entry->prefix.length); /* the root's arcs are its adjacencies */
    if (!nexthops->count)
        return NO_ROUTE;
    if (entry->floating && !entry->paths && contention_defers(decision, entry, level))
        return DEFERRED;
    uint32_t metric = metric_of_cost(rank.cost) + rank.external_metric;
    bool same_paths = paths_have_nexthops(entry->paths, nexthops);
    if (same_paths && entry->metric == metric && entry->level == level)
        return INSTALLED;
    /* Alternates were chosen for the old next hops, and could loop with the new ones. */
    if (!same_paths) {
        bool several_links =
            nexthops->items[0].ifindex != nexthops->items[nexthops->count - 1].ifindex;
        set_paths(decision, entry, paths_hold(&decision->paths, nexthops, NULL),
                  several_links ? ECMP_PROTECTED : UNPROTECTED);
    }
    entry->metric = metric;
    entry->level = level;
    announce(decision, entry);
    return INSTALLED;
}

/* Two routers that both offer the area a default must not take each other's, unless they then
 * withdraw their own. Nor does a way to the backbone serve the router that gives it its default. */
static bool may_take_area_default(const struct prefix_entry *entry)
{
    return !entry->redistributed || (entry->floating && prefix_is_area_default(entry));
}

void route_update(struct decision *decision, struct prefix_entry *entry)
{
    struct rank ranks[ISIS_LEVELS] = {no_rank, no_rank};
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS && !prefix_needs_no_route(entry);
         level++) {
        const struct spf_tree *tree = own_tree(decision, entry, level);
        if (tree)
            ranks[level] = route_best_rank(decision, entry, level, tree);
    }
    enum isis_level best = compare_ranks(ranks[ISIS_L2], ranks[ISIS_L1]) < 0 ? ISIS_L2 : ISIS_L1;
    entry->leads_to_backbone = default_leads_to_backbone(decision, entry, ranks[ISIS_L1]);
    enum isis_level first = entry->leads_to_backbone ? ISIS_L2 : best;
    enum outcome outcome = install(decision, entry, first, ranks[first]);
    if (outcome == NO_ROUTE && entry->leads_to_backbone && may_take_area_default(entry))
        outcome = install(decision, entry, ISIS_L1, ranks[ISIS_L1]);
    entry->deferred = outcome == DEFERRED;
    if (outcome == NO_ROUTE)
        route_withdraw(decision, entry);
    bool may_leak = !entry->leads_to_backbone && !entry->redistributed;
    update_leak(decision, entry, may_leak ? ranks[best] : no_rank);
    if (decision->protected.count)
        prefix_await_alternates(decision, entry);
}
