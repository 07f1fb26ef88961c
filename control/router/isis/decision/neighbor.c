/* Our neighbors, and the adjacencies that make the next hops to them. */
#include "control/router/isis/decision/state.h"

#include <string.h>

struct adjacency_key {
    isis_id system;
    uint64_t ifindex;
};

struct adjacency_slot {
    struct adjacency_key key;
    struct root_adjacency *adjacency;
};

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
    char name[CONFIG_INTERFACE_SIZE] = {0};
    memcpy(name, given->interface, strnlen(given->interface, sizeof(name)));
    const struct protected_interface *interface = table_find(&decision->protected, name);
    adjacency->lfa =
        interface && interface->level[given->level].lfa ? &interface->level[given->level] : NULL;
}

void neighbors_configure(struct decision *decision)
{
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++)
        TABLE_FOREACH(struct adjacency_slot, slot, &decision->levels[level].adjacencies)
            apply_settings(decision, slot->adjacency);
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
    if (adjacency->lan) {
        adjacency->lan->adjacencies_changed = true;
        vertex_mark_stale(decision, adjacency->lan);
    }
    decision->all_alternates_stale |= decision->protected.count > 0;
}

/* Each adjacency holds its neighbor's vertex, and its LAN's. */
static struct root_adjacency *add_adjacency(struct decision *decision,
                                            const struct decision_adjacency *given)
{
    struct vertex *vertex = vertex_hold(decision, given->level, given->system);
    if (!vertex->neighbor) {
        vertex->neighbor = xcalloc(1, sizeof(*vertex->neighbor));
        vertex->neighbor->vertex = vertex;
        LIST_INSERT_HEAD(&decision->levels[vertex->level].neighbors, vertex->neighbor, of_level);
    }
    struct root_adjacency *adjacency = xcalloc(1, sizeof(*adjacency));
    adjacency->given = *given;
    if (given->on_lan && isis_id_pseudonode(given->lan)) {
        adjacency->lan = vertex_hold(decision, given->level, given->lan);
        LIST_INSERT_HEAD(&adjacency->lan->lan_adjacencies, adjacency, of_lan);
    }
    apply_settings(decision, adjacency);
    LIST_INSERT_HEAD(&vertex->neighbor->adjacencies, adjacency, of_neighbor);
    mark_stale(decision, vertex, adjacency);
    return adjacency;
}

void neighbor_drop_trees(struct neighbor *neighbor)
{
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++) {
        spf_tree_destroy(neighbor->trees[family]);
        neighbor->trees[family] = NULL;
    }
}

static void remove_adjacency(struct decision *decision, struct root_adjacency *adjacency)
{
    const struct decision_adjacency *given = &adjacency->given;
    struct vertex *vertex = vertex_find(&decision->levels[given->level], given->system);
    mark_stale(decision, vertex, adjacency);
    if (adjacency->lan) {
        LIST_REMOVE(adjacency, of_lan);
        vertex_release(decision, adjacency->lan);
    }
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
    struct adjacency_key key = {given->system, given->ifindex};
    struct adjacency_slot *slot =
        table_insert(&decision->levels[given->level].adjacencies, &key, NULL);
    struct root_adjacency *old = slot->adjacency;
    if (old && same_adjacency(&old->given, given))
        return;
    slot->adjacency = add_adjacency(decision, given);
    if (old)
        remove_adjacency(decision, old);
    decision_note_event(decision, TRIGGER_ADJACENCY, ISIS_LEVEL_BIT(given->level), given->system,
                        now);
}

void decision_remove_adjacency(struct decision *decision, enum isis_level level, uint32_t ifindex,
                               isis_id system, usec_t now)
{
    struct table *table = &decision->levels[level].adjacencies;
    struct adjacency_key key = {system, ifindex};
    const struct adjacency_slot *slot = table_find(table, &key);
    if (!slot)
        return;
    remove_adjacency(decision, slot->adjacency);
    table_remove(table, &key);
    decision_note_event(decision, TRIGGER_ADJACENCY_GONE, ISIS_LEVEL_BIT(level), system, now);
}

void neighbors_start(struct level *level)
{
    level->adjacencies = TABLE_OF(struct adjacency_slot, key);
}

void neighbors_end(struct level *level)
{
    TABLE_FOREACH(struct adjacency_slot, slot, &level->adjacencies)
        free(slot->adjacency);
    table_clear(&level->adjacencies);
    for (struct neighbor *neighbor = LIST_FIRST(&level->neighbors), *next; neighbor;
         neighbor = next) {
        next = LIST_NEXT(neighbor, of_level);
        free(neighbor);
    }
}
