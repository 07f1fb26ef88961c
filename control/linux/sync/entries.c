#include "control/linux/sync/entries.h"

static struct group *hold_host_group(struct groups *groups, const struct ip_address *address,
                                     const struct entry_decision *decision)
{
    struct path_list_key key = {
        .mtu = decision->host_mtu,
        .source.address.family = address->family,
        .type = RTN_UNICAST,
        .path_count = 1,
        .host = true,
    };
    struct route_path path = {.ifindex = decision->host_ifindex, .weight = 1, .gateway = *address};
    return groups_derive(groups, &key, &path);
}

/* NULL where the prefix goes to Linux or is absent. */
static struct group *hold_group(struct groups *groups, const struct prefix_node *node,
                                const struct entry_decision *decision)
{
    if (!decision->present || decision->reason)
        return NULL;
    if (decision->host_ifindex)
        return hold_host_group(groups, &node->prefix.address, decision);
    const struct path_list *list = decision->route->list;
    if (!decision->attached)
        return group_hold(group_of(list));
    struct route_path path = {
        .ifindex = list->paths[0].ifindex, .weight = 1, .gateway.family = IP_V4};
    return groups_derive(groups, &list->key, &path);
}

bool entries_write(struct entries *entries, struct prefix_node *node,
                   const struct entry_decision *decision)
{
    struct group *group = hold_group(entries->groups, node, decision);
    uint16_t number = group ? groups_number(entries->groups, group) : NEXTHOP_NO_ROUTE;
    bool lacks_group = group && !number;
    if (decision->present && !number)
        number = NEXTHOP_LINUX;

    bool stored = true;
    if (number != entry_number(node) && number)
        stored = fib_set(entries->fib, &node->prefix, number);
    else if (number != entry_number(node))
        fib_delete(entries->fib, &node->prefix);
    entries->lacking_groups += lacks_group - entry_lacks_group(node);

    /* Only now that the FIB has stopped naming it may the old group go. */
    groups_release(entries->groups, entry_group(node));
    node->held = decision->present;
    node->user = group;
    node->user_number = number;
    node->user_flags = lacks_group;
    return stored && !entry_lacks_next_hop(node);
}

bool entry_is_visible(const struct prefix_node *node)
{
    const struct prefix_node *next = route_table_next(node);
    return !next || ip_address_compare(&next->prefix.address, &node->prefix.address) != 0;
}

bool entry_lacks_next_hop(const struct prefix_node *node)
{
    return entry_lacks_group(node) || (entry_group(node) && entry_group(node)->lacks_adjacency);
}

bool entries_refused(const struct entries *entries, const struct prefix_node *node)
{
    return entries->fib && fib_full(entries->fib) && entry_number(node) != NEXTHOP_LINUX &&
           entry_is_visible(node) &&
           fib_resolve(entries->fib, &node->prefix.address) == FIB_TO_LINUX;
}

size_t entries_refused_count(const struct entries *entries)
{
    size_t refused = entries->lacking_groups;
    for (enum ip_family family = 0; entries->fib && family < IP_FAMILIES; family++)
        refused += fib_usage(entries->fib, family).refused;
    return refused;
}
