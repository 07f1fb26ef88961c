/* For "spate verify": reads the FIB back, and compares it with what the cache calls for. */
#include <string.h>

#include "control/linux/sync/state.h"

static bool has_mac(const struct sync *sync, uint16_t adjacency, const struct route_path *path)
{
    const struct mac_address *wanted =
        neighbors_mac(&sync->cache->neighbors, path->ifindex, &path->gateway);
    struct mac_address mac;
    if (!nexthop_adjacency_mac(sync->nexthops, adjacency, &mac))
        return !wanted;
    return wanted && memcmp(&mac, wanted, sizeof mac) == 0;
}

/* Whether an adjacency serves one of the active paths, with the right MAC address. */
static bool adjacency_is_right(const struct sync *sync, const struct path_array *array,
                               uint16_t adjacency)
{
    const struct nexthop_neighbor *neighbor = &nexthop_table(sync->nexthops)->neighbors[adjacency];
    FOR_EACH_BIT(i, array->active) {
        const struct route_path *path = &array->paths[i];
        if (neighbor->ifindex == path->ifindex &&
            memcmp(neighbor->address, path->gateway.bytes, sizeof neighbor->address) == 0)
            return has_mac(sync, adjacency, path);
    }
    return false;
}

static bool group_is_right(const struct sync *sync, uint16_t number, const struct group *group)
{
    const struct nexthop_table *table = nexthop_table(sync->nexthops);
    union nexthop_group stored = {.word = table->groups[number]};
    if (group->lacks_buckets)
        return stored.action == NEXTHOP_LINUX;
    struct forwarding forwarding;
    forwarding_evaluate(&sync->groups.inputs, group->list, &forwarding);
    if (stored.action != forwarding.action || stored.action != NEXTHOP_FORWARD)
        return stored.action == forwarding.action;

    forwarding_drop_silent(&forwarding);
    const struct path_array *array = path_choice_active(&forwarding.paths);
    if (!stored.bucket_table)
        return adjacency_is_right(sync, array, stored.adjacency);
    for (size_t i = 0; i < NEXTHOP_BUCKETS; i++) {
        if (!adjacency_is_right(sync, array, table->buckets[stored.bucket_table][i]))
            return false;
    }
    return true;
}

const char *sync_check(const struct sync *sync, const struct ip_prefix *prefix,
                       uint16_t *checked_group)
{
    if (!sync->fib)
        return NULL;
    const struct prefix_node *node = route_table_find(&sync->cache->main, prefix);
    struct entry_decision decision =
        node ? entry_decide(sync->cache, &sync->download.hosts, node) : (struct entry_decision){0};
    uint16_t number;
    if (fib_get(sync->fib, prefix, &number) != decision.present)
        return decision.present ? "the FIB lacks the prefix" : "the FIB has a prefix with no route";
    if (!decision.present)
        return NULL;
    if (entry_lacks_next_hop(node) || entries_refused(&sync->download.entries, node))
        return "the FIB has no room for the prefix, so Linux forwards it";
    if (number != entry_number(node) ||
        (entry_is_visible(node) && fib_resolve(sync->fib, &prefix->address) != number))
        return "the FIB answers with another group";
    if (decision.reason)
        return number == NEXTHOP_LINUX ? NULL : "the FIB forwards what only Linux can";
    const struct group *group = entry_group(node);
    if (!group ||
        (!decision.host_ifindex && !decision.attached && group->list != decision.route->list))
        return "the FIB follows a route that is not the best";
    /* Many path lists share a fixed group, so its number vouches for none of them. */
    bool known = number == group->number && number == *checked_group;
    if (!known && !group_is_right(sync, number, group))
        return "the FIB's group has other next hops than the route";
    *checked_group = number;
    return NULL;
}
