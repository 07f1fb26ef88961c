#include "control/linux/sync/decision.h"

static bool gateway_is_ignored(const struct cache *cache, const struct prefix_node *node)
{
    return own_gateways_find(&cache->own_gateways, &node->prefix) == GATEWAY_IGNORED;
}

static enum divert_reason reason_of_prefix(const struct cache *cache,
                                           const struct prefix_node *node,
                                           const struct cached_route *best)
{
    if (group_of(best->list)->action == NEXTHOP_LOCAL)
        return DIVERT_NONE;
    if (best->local_table || policy_covers_prefix(&cache->policy, &node->prefix))
        return DIVERT_POLICY;
    if (node->unconfirmed || node->doubted)
        return DIVERT_UNCONFIRMED;
    for (const struct cached_route *route = node->routes; route; route = route->next) {
        if (route_is_selective(route))
            return DIVERT_SELECTIVE;
    }
    if (prefix_is_tied(node, best))
        return DIVERT_TIED;
    enum gateway_use use = own_gateways_find(&cache->own_gateways, &node->prefix);
    if (use == GATEWAY_UNKNOWN)
        return DIVERT_OWN_GATEWAY;
    return use == GATEWAY_IGNORED && best->list->key.path_count > 1 ? DIVERT_DIRECT_PATH
                                                                    : DIVERT_NONE;
}

/* Where the hosts of a prefix are; 0 unless it is attached, and not diverted. */
static uint32_t attached_ifindex(const struct cache *cache, const struct prefix_node *node,
                                 const struct cached_route *best)
{
    uint32_t ifindex = gateway_is_ignored(cache, node) ? best->list->paths[0].ifindex
                                                       : group_of(best->list)->attached_ifindex;
    return ifindex && !reason_of_prefix(cache, node, best) ? ifindex : 0;
}

static void decide_host(const struct cache *cache, const struct hosts *hosts,
                        const struct ip_prefix *prefix, struct entry_decision *decision)
{
    const struct ip_address *address = &prefix->address;
    struct ip_address resolved;
    if (!neighbors_next_resolved(&cache->neighbors, prefix, false, &resolved) ||
        ip_address_is_link_local(address) || policy_covers_prefix(&cache->policy, prefix))
        return;
    const struct prefix_node *subnet = route_table_longest(&cache->main, address, prefix->length);
    const struct cached_route *route = subnet ? prefix_best_route(subnet) : NULL;
    uint32_t ifindex = route ? attached_ifindex(cache, subnet, route) : 0;
    if (!ifindex || !neighbors_mac(&cache->neighbors, ifindex, address))
        return;
    decision->subnet = subnet;
    if (hosts_is_waiting(hosts, address))
        return;
    decision->present = true;
    decision->host_ifindex = ifindex;
    decision->host_mtu = route->list->key.mtu;
}

struct entry_decision entry_decide(const struct cache *cache, const struct hosts *hosts,
                                   const struct prefix_node *node)
{
    struct entry_decision decision = {.route = prefix_best_route(node)};
    if (decision.route)
        decision.reason = reason_of_prefix(cache, node, decision.route);
    else if (policy_has_prefix(&cache->policy, &node->prefix))
        decision.reason = DIVERT_POLICY;
    else if (node->doubted)
        decision.reason = DIVERT_UNCONFIRMED;
    decision.present = decision.route || decision.reason;
    if (decision.reason)
        return decision;
    decision.attached = gateway_is_ignored(cache, node);
    if (prefix_is_host(&node->prefix))
        decide_host(cache, hosts, &node->prefix, &decision);
    if (decision.route && !decision.host_ifindex && hosts_overflow(hosts, &node->prefix))
        decision.reason = DIVERT_HOSTS_LEFT_OUT;
    return decision;
}
