/* The default route, on which the levels disagree, and so do the routers that are deployed.
 *
 * A router of both levels that offers level 1 a default, or sets the attached bit, only says "this
 * way to the backbone". Others of both levels do better to take the backbone's own default. But
 * FRR prefers level 1 for every prefix, and would send such a packet back. */
#include "control/router/isis/decision/state.h"

static const struct spf_tree *tree_of(const struct decision *decision, enum isis_level level,
                                      enum ip_family family)
{
    return decision->levels[level].topologies[family].tree;
}

static bool is_reached(const struct decision *decision, const struct vertex *vertex,
                       enum ip_family family)
{
    return vertex &&
           spf_tree_cost(tree_of(decision, vertex->level, family), vertex->node) != SPF_INFINITY;
}

bool default_follows_attached(const struct decision *decision, const struct advert *advert)
{
    bool ipv6_topology = advert->attributes.topology == ISIS_MT_IPV6;
    const struct isis_traits *traits = &advert->vertex->traits;
    /* ISO 10589 7.2.9.1 leaves out an overloaded router. FRR does not. */
    if ((ipv6_topology ? traits->ipv6 : traits->standard).overload && !decision->settings.like_frr)
        return false;
    /* A router that is attached itself has the real routes, and would only bounce the rest off its
     * fellows. */
    return decision->settings.follows_attached && !decision->attached[ipv6_topology];
}

/* FRR sets the bit for any level-2 adjacency. If level 2 reaches that router and no other area,
 * neither does it. A neighbor counts before its level-2 LSP has come. */
bool default_is_falsely_attached(const struct decision *decision, const struct advert *advert)
{
    if (advert->attributes.preference < PREFER_ATTACHED)
        return false;
    enum ip_family family = advert->entry->prefix.address.family;
    const struct vertex *in_backbone = vertex_find(&decision->levels[ISIS_L2], advert->vertex->id);
    const struct root_adjacency *adjacency;
    if (in_backbone && in_backbone->neighbor)
        LIST_FOREACH(adjacency, &in_backbone->neighbor->adjacencies, of_neighbor)
            if (adjacency_serves(adjacency, family))
                return true;
    return is_reached(decision, in_backbone, family);
}

/* Neither the attached bit, nor leaked down, which the standard already ranks below level 2. */
static bool is_originated_in_area(enum preference preference)
{
    return preference == PREFER_L1 || preference == PREFER_L1_EXTERNAL_METRIC;
}

bool default_leads_to_backbone(const struct decision *decision, const struct prefix_entry *entry,
                               struct rank in_area)
{
    if (entry->prefix.length || prefix_needs_no_route(entry))
        return false;
    if (prefix_is_area_default(entry))
        return true;
    const struct advert *advert;
    if (decision->settings.has_level[ISIS_L2] && is_originated_in_area(in_area.preference))
        LIST_FOREACH(advert, &entry->adverts, of_prefix)
            if (advert->vertex->traits.runs_level_2 &&
                route_has_rank(decision, advert, ISIS_L1, in_area))
                return true;
    return false;
}

/* The routers on our shortest paths to the backbone's default. */
struct path_walk {
    struct decision *decision;
    const struct prefix_entry *entry;
    enum ip_family family;
    bool area_has_origin; /* a router of level 1 alone, whose default goes up into level 2 */
    size_t count;
};

static const struct advert *explicit_advert(const struct prefix_entry *entry,
                                            const struct vertex *vertex)
{
    const struct advert *advert;
    LIST_FOREACH(advert, &entry->adverts, of_prefix)
        if (advert->vertex == vertex && advert->attributes.preference < PREFER_ATTACHED)
            return advert;
    return NULL;
}

static bool belongs_to_area(const struct prefix_entry *entry)
{
    const struct advert *advert;
    LIST_FOREACH(advert, &entry->adverts, of_prefix)
        if (advert->vertex->level == ISIS_L1)
            return true;
    /* A subnet of ours may be its own as well, on a link without level 1. */
    const struct ip_prefix *prefix = &entry->prefix;
    return (entry->own || entry->redistributed) &&
           prefix->length == (prefix->address.family == IP_V4 ? 32 : 128);
}

/* Whether it tells level 2 of prefixes that other routers of the area originate. */
static bool carries_level_1(const struct vertex *vertex, const struct vertex *in_area)
{
    for (const struct fragment *fragment = vertex->fragments; fragment; fragment = fragment->next) {
        for (size_t i = 0; i < fragment->advert_count; i++) {
            const struct prefix_entry *entry = fragment->adverts[i].entry;
            if (entry->prefix.length && belongs_to_area(entry) && !explicit_advert(entry, in_area))
                return true;
        }
    }
    return false;
}

static bool may_turn_back(const struct path_walk *walk, const struct vertex *vertex)
{
    const struct vertex *in_area = vertex_find(&walk->decision->levels[ISIS_L1], vertex->id);
    if (!is_reached(walk->decision, in_area, walk->family) || explicit_advert(walk->entry, in_area))
        return false;
    if (walk->area_has_origin)
        return true;
    if (in_area->traits.prefers_backbone)
        return false;
    /* A default's origin is the end of the way, unless it only repeats level 1's default, at some
     * distance. */
    const struct advert *advert = explicit_advert(walk->entry, vertex);
    return !advert || (advert->attributes.metric && carries_level_1(vertex, in_area));
}

static void add_to_walk(struct path_walk *walk, struct vertex *vertex)
{
    struct decision *decision = walk->decision;
    if (vertex->walked || vertex == decision->levels[ISIS_L2].root)
        return;
    vertex->walked = true;
    APPEND(decision->walked, walk->count, decision->walked_capacity, vertex->node);
}

void default_avoid_neighbors(struct decision *decision, const struct prefix_entry *entry,
                             struct rank in_backbone)
{
    struct path_walk walk = {decision, entry, .family = entry->prefix.address.family};
    struct vertex *const *vertices = decision->levels[ISIS_L2].by_node.items;
    const struct spf_tree *tree = tree_of(decision, ISIS_L2, walk.family);
    struct neighbor *neighbor;
    LIST_FOREACH(neighbor, &decision->levels[ISIS_L2].neighbors, of_level)
        neighbor->avoided = false;

    const struct advert *advert;
    LIST_FOREACH(advert, &entry->adverts, of_prefix) {
        if (route_has_rank(decision, advert, ISIS_L2, in_backbone))
            add_to_walk(&walk, advert->vertex);
        walk.area_has_origin |= is_originated_in_area(advert->attributes.preference) &&
                                !advert->vertex->traits.runs_level_2 &&
                                is_reached(decision, advert->vertex, walk.family);
    }
    for (size_t i = 0; i < walk.count; i++) {
        const struct vertex *vertex = vertices[decision->walked[i]];
        if (!vertex_is_lan(vertex) && may_turn_back(&walk, vertex)) {
            struct spf_hops hops = spf_tree_hops(tree, vertex->node);
            for (size_t hop = 0; hop < hops.count; hop++)
                vertices[hops.hops[hop].neighbor]->neighbor->avoided = true;
        }
        size_t cursor = 0;
        for (spf_node_t parent;
             (parent = spf_tree_next_parent(tree, vertex->node, &cursor)) != SPF_NO_NODE;)
            add_to_walk(&walk, vertices[parent]);
    }
    for (size_t i = 0; i < walk.count; i++)
        vertices[decision->walked[i]]->walked = false;
}

void defaults_reconsider(struct decision *decision)
{
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++) {
        struct prefix_slot *slot =
            table_find(&decision->prefixes, &(struct ip_prefix){.address.family = family});
        if (slot && (prefix_is_area_default(slot->entry) || belongs_to_area(slot->entry)))
            prefix_queue_stale(decision, slot->entry);
    }
}
