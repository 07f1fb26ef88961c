#include "tests/unit/cache/feed.h"

#include <stdio.h>

struct ip_prefix prefix_of(const char *text)
{
    struct ip_prefix prefix;
    assert_true(ip_prefix_parse(text, &prefix));
    return prefix;
}

struct ip_address address_of(const char *text)
{
    struct ip_address address;
    assert_true(ip_address_parse(text, &address));
    return address;
}

struct route_path path_via(uint32_t ifindex, const char *gateway)
{
    return (struct route_path){ifindex, 1, address_of(gateway), false};
}

struct kernel_route route_through(const char *prefix, uint32_t nexthop_id)
{
    struct kernel_route route = {.prefix = prefix_of(prefix),
                                 .table = RT_TABLE_MAIN,
                                 .nexthop_id = nexthop_id,
                                 .type = RTN_UNICAST};
    route.source.address.family = route.preferred_source.family = route.prefix.address.family;
    return route;
}

struct kernel_route route_via(const char *prefix, uint32_t ifindex, const char *gateway)
{
    struct kernel_route route = route_through(prefix, 0);
    route.paths[route.path_count++] = path_via(ifindex, gateway);
    return route;
}

void feed_link(struct cache *cache, uint32_t ifindex, bool admin_up, bool carrier)
{
    struct kernel_link link = {.interface = {.ifindex = ifindex,
                                             .mtu = 1500,
                                             .admin_up = admin_up,
                                             .running = admin_up && carrier,
                                             .oper_up = admin_up && carrier,
                                             .ethernet = true}};
    snprintf(link.interface.name, sizeof link.interface.name, "e%u", ifindex);
    links_update(&cache->links, &link);
}

void feed_begin(struct cache *cache)
{
    cache_init(cache);
    for (uint32_t ifindex = 1; ifindex <= 3; ifindex++)
        feed_link(cache, ifindex, true, true);
}

void feed_address(struct cache *cache, uint32_t ifindex, const char *prefix, bool present)
{
    struct kernel_address address = {ifindex, true, {.prefix = prefix_of(prefix)}};
    address.address.subnet = ip_prefix_network(&address.address.prefix);
    links_update_address(&cache->links, &address, present);
}

void feed_neighbor(struct cache *cache, uint32_t ifindex, const char *address, uint16_t state)
{
    struct kernel_neighbor neighbor = {.ifindex = ifindex,
                                       .address = address_of(address),
                                       .state = state,
                                       .resolved = !(state & (NUD_INCOMPLETE | NUD_FAILED)),
                                       .unaging = state == NUD_PERMANENT};
    neighbors_update(cache, &neighbor, true);
}

void feed_object(struct cache *cache, uint32_t id, uint32_t ifindex, const char *gateway)
{
    objects_added(cache, &(struct kernel_nexthop){.id = id, .path = path_via(ifindex, gateway)});
}

void feed_group(struct cache *cache, uint32_t id, uint32_t member, uint32_t other_member)
{
    struct kernel_nexthop group = {.id = id,
                                   .member_count = other_member ? 2 : 1,
                                   .members = {{member, 1}, {other_member, 1}}};
    objects_added(cache, &group);
}

struct path_list *feed_route(struct cache *cache, struct kernel_route route)
{
    prefixes_route_added(cache, &route, NLM_F_CREATE | NLM_F_EXCL);
    const struct cached_route *copy = route_table_find(&cache->main, &route.prefix)->routes;
    while (copy->metric != route.metric || copy->local_table != (route.table == RT_TABLE_LOCAL))
        copy = copy->next;
    return copy->list;
}

struct removal {
    struct cache *cache;
    bool unsettled;
};

static void remove_stale(void *context, struct prefix_node *node)
{
    struct removal *removal = context;
    removal->unsettled |= prefix_remove_stale(removal->cache, &removal->cache->main, node, true);
}

bool feed_dump(struct cache *cache, const struct kernel_route *routes, size_t count, bool gaps)
{
    struct route_table *table = &cache->main;
    route_table_begin_dump(table);
    route_table_begin_part(table);
    for (size_t i = 0; i < count; i++)
        prefixes_route_dumped(cache, &routes[i]);
    if (gaps)
        dump_gaps_assume(&table->gaps);
    route_table_end_dump(table);
    table->dump_may_lead = false;

    struct removal removal = {cache, false};
    route_table_walk(table, &(struct table_walk){.active = true}, NEVER, remove_stale, &removal);
    return removal.unsettled;
}

struct prefix_node *node_of(const struct cache *cache, const char *prefix)
{
    struct ip_prefix wanted = prefix_of(prefix);
    return route_table_find(&cache->main, &wanted);
}
