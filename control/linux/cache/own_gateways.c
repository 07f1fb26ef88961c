#include <endian.h>
#include <netinet/in.h>
#include <string.h>

#include "control/linux/cache/cache.h"

#define MAX_SAMPLES 16 /* fruitless ones, for each path list */
#define RETRIES_PER_TICK 64
#define MAX_LONGER_PASSED 64 /* in the search for an address that only one prefix holds */

static uint64_t first_of(const struct ip_prefix *prefix)
{
    uint32_t bytes;
    memcpy(&bytes, prefix->address.bytes, sizeof bytes);
    return be32toh(bytes);
}

static uint64_t end_of(const struct ip_prefix *prefix)
{
    return first_of(prefix) + (UINT64_C(1) << (32 - prefix->length));
}

/* An ordinary address that no longer prefix takes away from the node. */
static bool find_probe_address(const struct cache *cache, const struct prefix_node *node,
                               struct ip_address *address)
{
    uint64_t number = first_of(&node->prefix) ? first_of(&node->prefix) : 1;
    for (int passed = 0; passed < MAX_LONGER_PASSED && number < end_of(&node->prefix); passed++) {
        uint32_t bytes = htobe32((uint32_t)number);
        *address = ip_address_from_bytes(IP_V4, (const uint8_t *)&bytes);
        const struct prefix_node *longest = route_table_longest(&cache->main, address, 32);
        if (longest == node)
            return !IN_MULTICAST(number);
        number = end_of(&longest->prefix);
    }
    return false;
}

static bool look_up(struct cache *cache, const struct ip_address *address, uint32_t ifindex,
                    bool whole_route, struct kernel_route *answer)
{
    answer->type = RTN_UNSPEC;
    if (cache->queries.route)
        cache->queries.route(cache->queries.context, address, ifindex, whole_route, answer);
    return answer->type == RTN_UNICAST;
}

/* If the route changes between the two questions, its notification brings us here again. */
static enum gateway_use ask_about_path(struct cache *cache, const struct prefix_node *node,
                                       const struct cached_route *route,
                                       const struct ip_address *address,
                                       const struct route_path *path)
{
    struct kernel_route answer;
    if (!look_up(cache, address, path->ifindex, true, &answer) || answer.table != RT_TABLE_MAIN ||
        answer.metric != route->metric || ip_prefix_compare(&answer.prefix, &node->prefix) != 0 ||
        !look_up(cache, address, path->ifindex, false, &answer) || answer.path_count != 1)
        return GATEWAY_UNKNOWN;
    if (ip_address_is_zero(&answer.paths[0].gateway))
        return GATEWAY_IGNORED;
    /* Of several paths on one interface, a lookup shows only the first. */
    return path_same_next_hop(&answer.paths[0], path) ? GATEWAY_USED : GATEWAY_UNKNOWN;
}

/* Gives the paths that Linux answered for, and among them those whose gateway it ignores. */
static uint64_t ask(struct cache *cache, const struct prefix_node *node,
                    const struct cached_route *route, uint64_t paths, uint64_t *ignored)
{
    struct ip_address address;
    uint64_t answered = 0;
    *ignored = 0;
    FOR_EACH_BIT(i, find_probe_address(cache, node, &address) ? paths : 0) {
        enum gateway_use use = ask_about_path(cache, node, route, &address, &route->list->paths[i]);
        answered |= use != GATEWAY_UNKNOWN ? path_bit(i) : 0;
        *ignored |= use == GATEWAY_IGNORED ? path_bit(i) : 0;
    }
    return answered;
}

/* Linux makes no lookup for an onlink or IPv6 gateway, and a nexthop object tells its scope. */
static uint64_t paths_at_risk(const struct path_list *list)
{
    uint64_t paths = 0;
    for (size_t i = 0; !list->key.host && i < list->key.path_count; i++) {
        const struct route_path *path = &list->paths[i];
        if (path->gateway.family == IP_V4 && !ip_address_is_zero(&path->gateway) && !path->onlink)
            paths |= path_bit(i);
    }
    return paths;
}

bool own_gateways_ruled_out(const struct path_list *list)
{
    return !list->doubted_paths && (list->samples >= MAX_SAMPLES || !paths_at_risk(list));
}

/* The address may have gone before this process began, so only a lookup can raise the doubt. */
static void sample(struct cache *cache, const struct prefix_node *node,
                   const struct cached_route *route)
{
    struct path_list *list = route->list;
    uint64_t paths = paths_at_risk(list);
    uint64_t doubted = 0;
    list->samples =
        paths && !ask(cache, node, route, paths, &doubted) ? list->samples + 1 : MAX_SAMPLES;
    FOR_EACH_BIT(i, paths) {
        const struct prefix_node *holder =
            route_table_find(&cache->main, &(struct ip_prefix){list->paths[i].gateway, 32});
        if ((doubted & path_bit(i)) || (holder && holder->in_local_table))
            list->doubted_paths |= path_bit(i);
    }
}

void own_gateways_add_local(struct cache *cache, const struct ip_prefix *prefix)
{
    if (prefix->address.family != IP_V4)
        return;
    for (struct path_list *list = path_lists_from(&cache->path_lists, 0);
         list && !list->key.nexthop_id; list = path_list_next(list)) {
        FOR_EACH_BIT(i, paths_at_risk(list)) {
            if (ip_prefix_contains(prefix, &list->paths[i].gateway))
                list->doubted_paths |= path_bit(i);
        }
    }
}

static enum gateway_use examine(struct cache *cache, const struct prefix_node *node)
{
    const struct cached_route *route = prefix_best_route(node);
    struct path_list *list = route ? route->list : NULL;
    if (!list || path_list_family(list) != IP_V4 || list->key.type != RTN_UNICAST ||
        list->key.feature || !list->usable || route->local_table)
        return GATEWAY_USED;

    if (list->samples < MAX_SAMPLES) {
        bool others_passed_unasked = list->samples && !list->doubted_paths;
        sample(cache, node, route);
        if (others_passed_unasked && list->doubted_paths)
            cache->main.revisit_due = true;
    }
    if (!list->doubted_paths)
        return GATEWAY_USED;
    uint64_t ignored;
    uint64_t answered = ask(cache, node, route, list->doubted_paths, &ignored);
    if (ignored)
        return GATEWAY_IGNORED;
    return answered == list->doubted_paths ? GATEWAY_USED : GATEWAY_UNKNOWN;
}

void own_gateways_update(struct cache *cache, const struct prefix_node *node)
{
    struct table *table = &cache->own_gateways.by_prefix;
    enum gateway_use use = examine(cache, node);
    if (use == own_gateways_find(&cache->own_gateways, &node->prefix))
        return;
    if (use == GATEWAY_USED)
        table_remove(table, &node->prefix);
    else
        ((struct own_gateway *)table_insert(table, &node->prefix, NULL))->use = use;
}

/* A path comes within reach when a longer prefix or a rule goes, or its link comes back. */
void own_gateways_retry(struct cache *cache, void (*answered)(struct cache *, struct route_table *,
                                                              struct prefix_node *))
{
    const struct table *table = &cache->own_gateways.by_prefix;
    for (size_t i = 0; i < RETRIES_PER_TICK && i < table->count; i++) {
        const struct own_gateway *entry =
            table_at(table, cache->own_gateways.retry_cursor++ % table->count);
        struct prefix_node *node = route_table_find(&cache->main, &entry->prefix);
        if (entry->use == GATEWAY_UNKNOWN && examine(cache, node) != GATEWAY_UNKNOWN)
            answered(cache, &cache->main, node);
    }
}

enum gateway_use own_gateways_find(const struct own_gateways *gateways,
                                   const struct ip_prefix *prefix)
{
    const struct table *table = &gateways->by_prefix;
    const struct own_gateway *entry = table->count ? table_find(table, prefix) : NULL;
    return entry ? entry->use : GATEWAY_USED;
}
