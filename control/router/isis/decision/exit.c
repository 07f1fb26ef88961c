/* Our adjacencies, as the ways out of this router. */
#include "control/router/isis/decision/state.h"

#include <string.h>

static bool may_carry(const struct decision_adjacency *adjacency, uint16_t topology)
{
    if (adjacency->on_lan && !isis_id_pseudonode(adjacency->lan))
        return false;
    return topology == ISIS_MT_IPV6 ? adjacency->ipv6_topology : adjacency->standard_topology;
}

/* Every other router counts on a link for all the families of its topology, so on an IPv6-only
 * link IPv4 goes to the neighbor's IPv6 address rather than back the way it came. */
static void set_nexthop(struct route_path *nexthop, const struct decision_adjacency *adjacency,
                        enum ip_family family, uint16_t topology)
{
    memset(nexthop, 0, sizeof(*nexthop));
    enum ip_family via = ip_address_is_zero(&adjacency->gateways[family]) ? IP_V6 : family;
    if (!may_carry(adjacency, topology) || ip_address_is_zero(&adjacency->gateways[via]))
        return;
    nexthop->ifindex = adjacency->ifindex;
    nexthop->gateway = adjacency->gateways[via];
    nexthop->onlink = via == IP_V4 && adjacency->onlink;
}

static void apply_settings(const struct decision *decision, struct exit *exit)
{
    const struct decision_adjacency *adjacency = &exit->adjacency;
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++) {
        struct route_path *nexthop = &exit->nexthops[family];
        set_nexthop(nexthop, adjacency, family, decision->settings.topologies[family]);
        exit->excluded[family] =
            nexthop->ifindex && metric_is_excluded(decision, adjacency->metric);
        if (exit->excluded[family])
            memset(nexthop, 0, sizeof(*nexthop));
    }
    exit->reroute = NULL;
    for (size_t i = 0; i < decision->protected_count; i++) {
        const struct protected_interface *interface = &decision->protected[i];
        if (interface->level[adjacency->level].lfa &&
            strcmp(interface->name, adjacency->interface) == 0)
            exit->reroute = &interface->level[adjacency->level];
    }
}

void exits_configure(struct decision *decision)
{
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++) {
        struct neighbor *neighbor;
        struct exit *exit;
        LIST_FOREACH(neighbor, &decision->levels[level].neighbors, of_level)
            LIST_FOREACH(exit, &neighbor->exits, of_neighbor)
                apply_settings(decision, exit);
    }
}

static struct exit *find_exit(const struct vertex *vertex, uint32_t ifindex)
{
    struct exit *exit = NULL;
    if (vertex && vertex->neighbor)
        LIST_FOREACH(exit, &vertex->neighbor->exits, of_neighbor)
            if (exit->adjacency.ifindex == ifindex)
                break;
    return exit;
}

static bool same_adjacency(const struct decision_adjacency *a, const struct decision_adjacency *b)
{
    return a->on_lan == b->on_lan && a->lan == b->lan && a->metric == b->metric &&
           a->standard_topology == b->standard_topology && a->ipv6_topology == b->ipv6_topology &&
           a->onlink == b->onlink && strcmp(a->interface, b->interface) == 0 &&
           memcmp(a->gateways, b->gateways, sizeof(a->gateways)) == 0;
}

/* A parallel link or a new address changes next hops without changing the graph. */
static void mark_exit_stale(struct decision *decision, struct vertex *vertex, struct exit *exit)
{
    vertex->exits_changed = true;
    vertex_mark_stale(decision, vertex);
    vertex_mark_stale(decision, decision->levels[vertex->level].root);
    if (exit->lan)
        vertex_mark_stale(decision, exit->lan);
    decision->all_alternates_stale |= decision->protected_count > 0;
}

/* Each exit holds its neighbor's vertex, and its LAN's. */
static void add_exit(struct decision *decision, const struct decision_adjacency *adjacency)
{
    struct vertex *vertex = vertex_hold(decision, adjacency->level, adjacency->system);
    if (!vertex->neighbor) {
        vertex->neighbor = xcalloc(1, sizeof(*vertex->neighbor));
        vertex->neighbor->vertex = vertex;
        LIST_INSERT_HEAD(&decision->levels[vertex->level].neighbors, vertex->neighbor, of_level);
    }
    struct exit *exit = xcalloc(1, sizeof(*exit));
    exit->adjacency = *adjacency;
    if (adjacency->on_lan && isis_id_pseudonode(adjacency->lan))
        exit->lan = vertex_hold(decision, adjacency->level, adjacency->lan);
    apply_settings(decision, exit);
    LIST_INSERT_HEAD(&vertex->neighbor->exits, exit, of_neighbor);
    mark_exit_stale(decision, vertex, exit);
}

void neighbor_drop_trees(struct neighbor *neighbor)
{
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++) {
        spf_tree_destroy(neighbor->trees[family]);
        neighbor->trees[family] = NULL;
    }
}

static void remove_exit(struct decision *decision, struct vertex *vertex, struct exit *exit)
{
    mark_exit_stale(decision, vertex, exit);
    if (exit->lan)
        vertex_release(decision, exit->lan);
    LIST_REMOVE(exit, of_neighbor);
    free(exit);
    if (LIST_EMPTY(&vertex->neighbor->exits)) {
        neighbor_drop_trees(vertex->neighbor);
        LIST_REMOVE(vertex->neighbor, of_level);
        free(vertex->neighbor);
        vertex->neighbor = NULL;
    }
    vertex_release(decision, vertex);
}

void decision_set_adjacency(struct decision *decision, const struct decision_adjacency *adjacency,
                            usec_t now)
{
    struct vertex *vertex = vertex_find(&decision->levels[adjacency->level], adjacency->system);
    struct exit *old = find_exit(vertex, adjacency->ifindex);
    if (old && same_adjacency(&old->adjacency, adjacency))
        return;
    add_exit(decision, adjacency);
    if (old)
        remove_exit(decision, vertex, old);
    decision_note_event(decision, TRIGGER_ADJACENCY, ISIS_LEVEL_BIT(adjacency->level),
                        adjacency->system, now);
}

void decision_remove_adjacency(struct decision *decision, enum isis_level level, uint32_t ifindex,
                               isis_id system, usec_t now)
{
    struct vertex *vertex = vertex_find(&decision->levels[level], system);
    struct exit *exit = find_exit(vertex, ifindex);
    if (!exit)
        return;
    remove_exit(decision, vertex, exit);
    decision_note_event(decision, TRIGGER_ADJACENCY_GONE, ISIS_LEVEL_BIT(level), system, now);
}

void exits_end(struct level *level)
{
    for (struct neighbor *neighbor = LIST_FIRST(&level->neighbors), *after; neighbor;
         neighbor = after) {
        after = LIST_NEXT(neighbor, of_level);
        for (struct exit *exit = LIST_FIRST(&neighbor->exits), *next; exit; exit = next) {
            next = LIST_NEXT(exit, of_neighbor);
            free(exit);
        }
        free(neighbor);
    }
}
