/* Keeps the graph of each level and family in step with the vertices, and runs SPF on it. */
#include "control/router/isis/decision/state.h"

/* One topology, while it is being brought up to date. */
struct view {
    struct decision *decision;
    struct level *level;
    struct topology *topology;
    enum ip_family family;
    uint16_t mt_id;
    size_t arc_count;
};

void topology_end(struct level *level, enum ip_family family)
{
    struct neighbor *neighbor;
    LIST_FOREACH(neighbor, &level->neighbors, of_level)
        neighbor_drop_trees(neighbor);
    struct topology *topology = &level->topologies[family];
    spf_tree_destroy(topology->tree);
    spf_graph_destroy(topology->graph);
    *topology = (struct topology){0};
    for (size_t node = 0; node < level->by_node.count; node++)
        if (level->by_node.items[node])
            level->by_node.items[node]->in_other_area[family] = false;
}

static void topology_start(struct level *level, struct topology *topology)
{
    struct spf_options options = {.max_cost = EXCLUDED_COST - 1};
    topology->graph = spf_graph_create(level->by_node.count);
    topology->tree = spf_tree_create(topology->graph, options);
    spf_tree_compute(topology->tree, level->root->node);
}

void topologies_configure(struct decision *decision)
{
    for (struct level *level = decision->levels; level < decision->levels + ISIS_LEVELS; level++) {
        for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++) {
            if (!decision->settings.families[family])
                topology_end(level, family);
            else if (!level->topologies[family].graph)
                topology_start(level, &level->topologies[family]);
        }
        for (size_t node = 0; node < level->by_node.count; node++) {
            struct vertex *vertex = level->by_node.items[node];
            if (!vertex)
                continue;
            vertex->adjacencies_changed |=
                vertex->neighbor || !LIST_EMPTY(&vertex->lan_adjacencies);
            vertex_mark_stale(decision, vertex);
        }
    }
}

static spf_cost_t arc_cost(const struct view *view, uint32_t metric, bool from_lan)
{
    if (metric_is_excluded(view->decision, metric))
        return EXCLUDED_COST;
    return from_lan ? cost_of_metric(metric) : cost_of_link(metric);
}

static spf_cost_t cheaper(const struct view *view, spf_cost_t least,
                          const struct root_adjacency *adjacency)
{
    if (!adjacency_serves(adjacency, view->family) && !adjacency->excluded[view->family])
        return least;
    spf_cost_t cost = arc_cost(view, adjacency->given.metric, false);
    return cost < least ? cost : least;
}

/* The root's arcs come from its adjacencies, each of which leads to a neighbor or to a LAN. */
static void update_arc_from_root(const struct view *view, const struct vertex *to)
{
    spf_cost_t least = SPF_INFINITY;
    const struct root_adjacency *adjacency;
    LIST_FOREACH(adjacency, &to->lan_adjacencies, of_lan)
        least = cheaper(view, least, adjacency);
    if (to->neighbor)
        LIST_FOREACH(adjacency, &to->neighbor->adjacencies, of_neighbor)
            if (!adjacency->lan)
                least = cheaper(view, least, adjacency);
    spf_graph_set_arc(view->topology->graph, view->level->root->node, to->node, least);
}

static bool is_adjacent_on(const struct view *view, const struct neighbor *neighbor,
                           const struct vertex *lan)
{
    const struct root_adjacency *adjacency;
    if (neighbor)
        LIST_FOREACH(adjacency, &neighbor->adjacencies, of_neighbor)
            if (adjacency->lan == lan && adjacency_serves(adjacency, view->family))
                return true;
    return false;
}

static bool is_our_lan(const struct view *view, const struct vertex *lan)
{
    const struct root_adjacency *adjacency;
    LIST_FOREACH(adjacency, &lan->lan_adjacencies, of_lan)
        if (adjacency_serves(adjacency, view->family))
            return true;
    return false;
}

/* A router in transition lists a link both ways, and the narrow metric may have been clipped. */
static bool has_wide_form(const struct vertex *vertex, const struct is_reach *narrow)
{
    for (const struct fragment *fragment = vertex->fragments; fragment; fragment = fragment->next) {
        for (size_t i = 0; i < fragment->link_count; i++) {
            const struct is_reach *link = &fragment->links[i];
            if (link->to == narrow->to && !link->narrow && link->topology == narrow->topology)
                return true;
        }
    }
    return false;
}

static void gather_links(struct view *view, const struct vertex *vertex)
{
    bool is_lan = vertex_is_lan(vertex);
    /* RFC 5120 3: one pseudonode LSP serves every topology. */
    uint16_t topology = is_lan ? ISIS_MT_STANDARD : view->mt_id;
    /* On our own LAN we learn of a dead neighbor without waiting for the DIS. */
    bool only_adjacent = is_lan && is_our_lan(view, vertex);
    for (const struct fragment *fragment = vertex->fragments; fragment; fragment = fragment->next) {
        for (size_t i = 0; i < fragment->link_count; i++) {
            const struct is_reach *link = &fragment->links[i];
            if (link->topology != topology || (link->narrow && has_wide_form(vertex, link)))
                continue;
            if (only_adjacent && link->to != view->level->root &&
                !is_adjacent_on(view, link->to->neighbor, vertex))
                continue;
            APPEND(view->decision->arcs, view->arc_count, view->decision->arc_capacity,
                   (struct spf_arc){link->to->node, arc_cost(view, link->metric, is_lan)});
        }
    }
}

static const struct isis_topology *role_of(const struct view *view, const struct vertex *vertex)
{
    return view->mt_id == ISIS_MT_IPV6 ? &vertex->traits.ipv6 : &vertex->traits.standard;
}

static bool takes_part(const struct view *view, const struct vertex *vertex)
{
    if (!vertex_is_described(vertex))
        return false;
    if (vertex_is_lan(vertex))
        return true;
    return role_of(view, vertex)->member && isis_traits_speak(&vertex->traits, view->family);
}

static void update_node(struct view *view, const struct vertex *vertex)
{
    if (vertex == view->level->root)
        return;
    if (vertex->adjacencies_changed)
        update_arc_from_root(view, vertex);
    unsigned flags = vertex_is_lan(vertex) ? SPF_NETWORK : 0;
    view->arc_count = 0;
    if (takes_part(view, vertex)) {
        gather_links(view, vertex);
        if (!flags && role_of(view, vertex)->overload)
            flags = SPF_NO_TRANSIT;
    }
    /* Whether a neighbor lists us, or carries transit traffic, decides if it is an alternate. */
    if (view->decision->protected.count &&
        (vertex->neighbor || (vertex_is_lan(vertex) && is_our_lan(view, vertex))))
        view->decision->all_alternates_stale = true;
    spf_graph_set_arcs(view->topology->graph, vertex->node, view->decision->arcs, view->arc_count);
    spf_graph_set_flags(view->topology->graph, vertex->node, flags);
}

static void count_area(struct view *view, struct vertex *vertex)
{
    if (vertex->level != ISIS_L2 || vertex == view->level->root || vertex_is_lan(vertex))
        return;
    bool other = spf_tree_cost(view->topology->tree, vertex->node) != SPF_INFINITY &&
                 !isis_traits_share_area(&vertex->traits, &view->decision->settings.own);
    view->topology->other_area_routers += other - vertex->in_other_area[view->family];
    vertex->in_other_area[view->family] = other;
}

static void mark_routes_of(void *context, spf_node_t node)
{
    struct view *view = context;
    prefixes_visit_of(view->decision, view->level->by_node.items[node], view->family,
                      prefix_mark_stale);
}

/* A node's first route is four dependent loads away, so each load runs some nodes ahead of the
 * next. Unless it is inlined, the compiler drops a function that only prefetches. */
static inline __attribute__((always_inline)) void
prefetch_routes(const struct view *view, const spf_node_t *nodes, size_t count)
{
    enum {
        AHEAD = 4
    };
    if (count <= 4 * AHEAD)
        return;
    struct vertex *const *vertices = view->level->by_node.items;
    __builtin_prefetch(vertices[nodes[4 * AHEAD]]);
    __builtin_prefetch(vertices[nodes[3 * AHEAD]]->fragments);
    const struct fragment *fragment = vertices[nodes[2 * AHEAD]]->fragments;
    if (fragment)
        __builtin_prefetch(fragment->adverts);
    fragment = vertices[nodes[AHEAD]]->fragments;
    if (fragment && fragment->advert_count)
        __builtin_prefetch(fragment->adverts[0].entry);
}

static struct spf_run update_topology(struct view *view)
{
    const struct vertex_list *stale = &view->level->stale;
    spf_graph_grow(view->topology->graph, view->level->by_node.count);
    for (size_t i = 0; i < stale->count; i++)
        update_node(view, stale->items[i]);

    struct spf_run run = spf_tree_update(view->topology->tree);
    for (size_t i = 0; i < run.changed_count; i++) {
        prefetch_routes(view, &run.changed[i], run.changed_count - i);
        mark_routes_of(view, run.changed[i]);
        count_area(view, view->level->by_node.items[run.changed[i]]);
    }
    for (size_t i = 0; i < stale->count; i++) {
        struct vertex *vertex = stale->items[i];
        count_area(view, vertex);
        if (vertex->adjacencies_changed &&
            spf_tree_is_first_hop(view->topology->tree, vertex->node))
            spf_tree_visit_below(view->topology->tree, vertex->node, mark_routes_of, view);
    }
    return run;
}

static void update_level(struct decision *decision, struct level *level)
{
    size_t touched = 0;
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++) {
        struct view view = {.decision = decision,
                            .level = level,
                            .topology = &level->topologies[family],
                            .family = family,
                            .mt_id = decision->settings.mt_ids[family]};
        if (!view.topology->graph)
            continue;
        struct spf_run run = update_topology(&view);
        if (run.touched > touched)
            touched = run.touched;
        if (run.kind > decision->run.kind)
            decision->run.kind = run.kind;
    }
    decision->run.routers_touched += touched;
    level_end_run(level);
}

static bool reaches_other_area(const struct decision *decision, uint16_t topology)
{
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++)
        if (decision->settings.mt_ids[family] == topology &&
            decision->levels[ISIS_L2].topologies[family].other_area_routers)
            return true;
    return false;
}

static void update_attached(struct decision *decision, uint16_t topology)
{
    bool attached = reaches_other_area(decision, topology);
    bool *told = &decision->attached[topology == ISIS_MT_IPV6];
    if (*told == attached)
        return;
    *told = attached;
    decision->host.attached(decision->host.originator, topology, attached);
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++) {
        struct ip_prefix everything = {.address.family = family};
        prefix_mark_stale(decision, prefix_get(decision, &everything));
    }
}

void topologies_update(struct decision *decision)
{
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++)
        if (decision->levels[level].stale.count)
            update_level(decision, &decision->levels[level]);
    update_attached(decision, ISIS_MT_STANDARD);
    update_attached(decision, ISIS_MT_IPV6);
    defaults_reconsider(decision);
}
