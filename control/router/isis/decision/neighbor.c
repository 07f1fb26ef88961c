/* Our neighbors, and the adjacencies that make the next hops to them. */
#include "control/router/isis/decision/state.h"

#include <string.h>

static bool may_carry(const struct decision_adjacency *given, uint16_t topology)
{
    if (given->on_lan && !isis_id_pseudonode(given->lan))
        return false;
    return topology == ISIS_MT_IPV6 ? given->ipv6_topology : given->standard_topology;
}

/* Every other router counts on a link for all the families of its topology, so on an IPv6-only
 * link IPv4 goes to the neighbor's IPv6 address rather than back the way it came. */
static void set_nexthop(struct route_path *nexthop, const struct decision_adjacency *given,
                        enum ip_family family, uint16_t topology)
{
    memset(nexthop, 0, sizeof(*nexthop));
    enum ip_family via = ip_address_is_zero(&given->gateways[family]) ? IP_V6 : family;
    if (!may_carry(given, topology) || ip_address_is_zero(&given->gateways[via]))
        return;
    nexthop->ifindex = given->ifindex;
    nexthop->gateway = given->gateways[via];
    nexthop->onlink = via == IP_V4 && given->onlink;
}

static void apply_settings(const struct decision *decision, struct root_adjacency *adjacency)
{
    const struct decision_adjacency *given = &adjacency->given;
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++) {
        struct route_path *nexthop = &adjacency->nexthops[family];
        set_nexthop(nexthop, given, family, decision->settings.mt_ids[family]);
        adjacency->excluded[family] =
            nexthop->ifindex && metric_is_excluded(decision, given->metric);
        if (adjacency->excluded[family])
            memset(nexthop, 0, sizeof(*nexthop));
    }
    adjacency->lfa = NULL;
    for (size_t i = 0; i < decision->protected_count; i++) {
        const struct protected_interface *interface = &decision->protected[i];
        if (interface->level[given->level].lfa && strcmp(interface->name, given->interface) == 0)
            adjacency->lfa = &interface->level[given->level];
    }
}

void neighbors_configure(struct decision *decision)
{
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++) {
        struct neighbor *neighbor;
        struct root_adjacency *adjacency;
        LIST_FOREACH(neighbor, &decision->levels[level].neighbors, of_level)
            LIST_FOREACH(adjacency, &neighbor->adjacencies, of_neighbor)
                apply_settings(decision, adjacency);
    }
}

static struct root_adjacency *find_adjacency(const struct vertex *vertex, uint32_t ifindex)
{
    struct root_adjacency *adjacency = NULL;
    if (vertex && vertex->neighbor)
        LIST_FOREACH(adjacency, &vertex->neighbor->adjacencies, of_neighbor)
            if (adjacency->given.ifindex == ifindex)
                break;
    return adjacency;
}

static bool same_adjacency(const struct decision_adjacency *a, const struct decision_adjacency *b)
{
    return a->on_lan == b->on_lan && a->lan == b->lan && a->metric == b->metric &&
           a->standard_topology == b->standard_topology && a->ipv6_topology == b->ipv6_topology &&
           a->onlink == b->onlink && strcmp(a->interface, b->interface) == 0 &&
           memcmp(a->gateways, b->gateways, sizeof(a->gateways)) == 0;
}

/* A parallel link or a new address changes next hops without changing the graph. */
static void mark_stale(struct decision *decision, struct vertex *vertex,
                       struct root_adjacency *adjacency)
{
    vertex->adjacencies_changed = true;
    vertex_mark_stale(decision, vertex);
    vertex_mark_stale(decision, decision->levels[vertex->level].root);
    if (adjacency->lan)
        vertex_mark_stale(decision, adjacency->lan);
    decision->all_alternates_stale |= decision->protected_count > 0;
}

/* Each adjacency holds its neighbor's vertex, and its LAN's. */
static void add_adjacency(struct decision *decision, const struct decision_adjacency *given)
{
    struct vertex *vertex = vertex_hold(decision, given->level, given->system);
    if (!vertex->neighbor) {
        vertex->neighbor = xcalloc(1, sizeof(*vertex->neighbor));
        vertex->neighbor->vertex = vertex;
        LIST_INSERT_HEAD(&decision->levels[vertex->level].neighbors, vertex->neighbor, of_level);
    }
    struct root_adjacency *adjacency = xcalloc(1, sizeof(*adjacency));
    adjacency->given = *given;
    if (given->on_lan && isis_id_pseudonode(given->lan))
        adjacency->lan = vertex_hold(decision, given->level, given->lan);
    apply_settings(decision, adjacency);
    LIST_INSERT_HEAD(&vertex->neighbor->adjacencies, adjacency, of_neighbor);
    mark_stale(decision, vertex, adjacency);
}

void neighbor_drop_trees(struct neighbor *neighbor)
{
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++) {
        spf_tree_destroy(neighbor->trees[family]);
        neighbor->trees[family] = NULL;
    }
}

static void remove_adjacency(struct decision *decision, struct vertex *vertex,
                             struct root_adjacency *adjacency)
{
    mark_stale(decision, vertex, adjacency);
    if (adjacency->lan)
        vertex_release(decision, adjacency->lan);
    LIST_REMOVE(adjacency, of_neighbor);
    free(adjacency);
    if (LIST_EMPTY(&vertex->neighbor->adjacencies)) {
        neighbor_drop_trees(vertex->neighbor);
        LIST_REMOVE(vertex->neighbor, of_level);
        free(vertex->neighbor);
        vertex->neighbor = NULL;
    }
    vertex_release(decision, vertex);
}

void decision_set_adjacency(struct decision *decision, const struct decision_adjacency *given,
                            usec_t now)
{
    struct vertex *vertex = vertex_find(&decision->levels[given->level], given->system);
    struct root_adjacency *old = find_adjacency(vertex, given->ifindex);
    if (old && same_adjacency(&old->given, given))
        return;
    add_adjacency(decision, given);
    if (old)
        remove_adjacency(decision, vertex, old);
    decision_note_event(decision, TRIGGER_ADJACENCY, ISIS_LEVEL_BIT(given->level), given->system,
                        now);
}

void decision_remove_adjacency(struct decision *decision, enum isis_level level, uint32_t ifindex,
                               isis_id system, usec_t now)
{
    struct vertex *vertex = vertex_find(&decision->levels[level], system);
    struct root_adjacency *adjacency = find_adjacency(vertex, ifindex);
    if (!adjacency)
        return;
    remove_adjacency(decision, vertex, adjacency);
    decision_note_event(decision, TRIGGER_ADJACENCY_GONE, ISIS_LEVEL_BIT(level), system, now);
}

void neighbors_end(struct level *level)
{
    for (struct neighbor *neighbor = LIST_FIRST(&level->neighbors), *after; neighbor;
         neighbor = after) {
        after = LIST_NEXT(neighbor, of_level);
        for (struct root_adjacency *adjacency = LIST_FIRST(&neighbor->adjacencies), *next;
             adjacency; adjacency = next) {
            next = LIST_NEXT(adjacency, of_neighbor);
            free(adjacency);
        }
        free(neighbor);
    }
}
