#include "control/rib/compare.h"

#include <string.h>

#include "control/rib/state.h"

static bool same_route(const struct mirror_route *a, const struct mirror_route *b)
{
    const struct target_key *key = &a->target->key;
    if (a->metric != b->metric || a->local_table != b->local_table ||
        memcmp(key, &b->target->key, sizeof *key) != 0)
        return false;
    /* Each path of an IPv6 route has a protocol of its own. */
    return (a->protocol == b->protocol || target_family(a->target) == IP_V6) &&
           memcmp(a->target->paths, b->target->paths, key->path_count * sizeof *a->target->paths) ==
               0;
}

static bool holds(const struct prefix_node *node, const struct mirror_route *wanted)
{
    for (const struct mirror_route *route = node ? node->routes : NULL; route;
         route = route->next) {
        if (same_route(route, wanted))
            return true;
    }
    return false;
}

const char *compare_mirrors(const struct prefix_node *ours, const struct prefix_node *kernel)
{
    for (const struct mirror_route *route = kernel ? kernel->routes : NULL; route;
         route = route->next) {
        if (!holds(ours, route))
            return "the kernel has a route that the routing table lacks";
    }
    for (const struct mirror_route *route = ours ? ours->routes : NULL; route;
         route = route->next) {
        if (!holds(kernel, route) && !node_may_hide(ours, route))
            return "the routing table has a route that the kernel lacks";
    }
    return NULL;
}

static bool object_has_paths(const struct rib *rib, const struct path_set *set)
{
    struct path_list primary;
    struct path_list backup;
    set_choose(rib, set, &primary, &backup);
    const struct path_list *list = backup.active ? &backup : &primary;
    const struct kernel_nexthop *group = objects_find(rib, set->id);
    if (!group || group->member_count != __builtin_popcountll(list->active))
        return false;
    size_t member = 0;
    FOR_EACH_BIT(i, list->active) {
        const struct kernel_nexthop *object = objects_find(rib, group->members[member++].id);
        if (!object || !path_same_hop(&object->path, &list->paths[i]))
            return false;
    }
    return true;
}

const char *compare_own(const struct rib *rib, const struct ip_prefix *prefix,
                        const struct prefix_node *kernel)
{
    for (const struct own_route *own = install_from(rib, prefix);
         own && ip_prefix_compare(&own->prefix, prefix) == 0; own = install_next(own)) {
        const struct mirror_route *copy =
            node_find_route(kernel, own->kernel_metric, own->protocol);
        if (own->queued ||
            (own->set && !paths_linked(rib, own->set->paths, own->set->primary_count) &&
             !own_route_expected(own)))
            continue;
        if (!copy)
            return "our route is not installed in the kernel";
        if (!own_route_mirrored(rib, own) || (own->set && !object_has_paths(rib, own->set)))
            return "our route has other next hops in the kernel";
    }
    for (const struct mirror_route *route = kernel ? kernel->routes : NULL; route;
         route = route->next) {
        if (route->protocol == RTPROT_ISIS && rib->resync.swept_isis &&
            !install_find(rib, prefix, route->metric))
            return "the kernel has an IS-IS route that IS-IS did not compute";
    }
    return NULL;
}

/* The index of the path that an adjacency serves, with the right MAC address, or -1. */
static int path_of_adjacency(const struct rib *rib, const struct path_list *list,
                             uint16_t adjacency)
{
    const struct nexthop_table *table = nexthop_table(rib->nexthops);
    const struct nexthop_neighbor *neighbor = &table->neighbors[adjacency];
    FOR_EACH_BIT(i, list->active) {
        const struct route_path *path = &list->paths[i];
        if (neighbor->ifindex != path->ifindex ||
            memcmp(neighbor->address, path->gateway.bytes, sizeof neighbor->address) != 0)
            continue;
        const struct mac_address *mac = neighbor_mac(rib, path->ifindex, &path->gateway);
        struct mac_address written;
        if (!nexthop_adjacency_mac(rib->nexthops, adjacency, &written))
            return mac ? -1 : (int)i;
        return mac && memcmp(&written, mac, sizeof *mac) == 0 ? (int)i : -1;
    }
    return -1;
}

static bool group_is_right(const struct rib *rib, uint16_t number, const struct target *target)
{
    const struct nexthop_table *table = nexthop_table(rib->nexthops);
    union nexthop_group group = {.word = table->groups[number]};
    struct forwarding forwarding;
    forwarding_evaluate(rib, target, &forwarding);
    if (target->unspread)
        return group.action == NEXTHOP_LINUX;
    if (group.action != forwarding.verdict || group.action != NEXTHOP_FORWARD)
        return group.action == forwarding.verdict;

    forwarding_drop_silent(&forwarding);
    const struct path_list *list = forwarding_active(&forwarding);
    if (!group.bucket_table)
        return path_of_adjacency(rib, list, group.adjacency) >= 0;
    const uint16_t *buckets = table->buckets[group.bucket_table];
    for (size_t i = 0; i < NEXTHOP_BUCKETS; i++) {
        if (path_of_adjacency(rib, list, buckets[i]) < 0)
            return false;
    }
    return true;
}

const char *compare_fib(const struct rib *rib, const struct ip_prefix *prefix,
                        const struct prefix_node *node, const struct target **checked)
{
    struct decision decision = node ? publish_decide(rib, node) : (struct decision){0};
    uint16_t group;
    if (fib_get(rib->fib, prefix, &group) != decision.present)
        return decision.present ? "the FIB lacks the prefix" : "the FIB has a prefix with no route";
    if (!decision.present)
        return NULL;
    const struct target *target = node->published;
    if (node->wants_group || (target && target->cramped) || publish_was_refused(rib, node))
        return "the FIB has no room for the prefix, so Linux forwards it";
    if (group != node->group ||
        (publish_is_visible(node) && fib_resolve(rib->fib, &prefix->address) != group))
        return "the FIB answers with another group";
    if (decision.obstacle)
        return group == NEXTHOP_LINUX ? NULL : "the FIB forwards what only Linux can";
    if (!target ||
        (!decision.host_ifindex && !decision.attached && target != decision.route->target))
        return "the FIB follows a route that is not the best";
    if (target != *checked && !group_is_right(rib, group, target))
        return "the FIB's group has other next hops than the route";
    *checked = target;
    return NULL;
}
