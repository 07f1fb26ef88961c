#include "control/linux/cache/cache.h"

#include <assert.h>

#include "control/linux/cache/link_effects.h"

static void on_list_freed(void *context, struct path_list *list)
{
    struct cache *cache = context;
    CACHE_EMIT(cache, path_list_freed, list);
}

void cache_init(struct cache *cache)
{
    *cache = (struct cache){
        .objects.by_id = TABLE_OF(struct kernel_nexthop, id),
        .path_lists = {.freeing = on_list_freed, .context = cache},
        .policy.prefixes = TABLE_OF(struct policy_prefix, prefix),
        .own_gateways.by_prefix = TABLE_OF(struct own_gateway, prefix),
    };
    struct links_listener effects = link_effects_listener(cache);
    links_init(&cache->links, &effects);
    paths_init(cache);
    route_table_init(&cache->main, RT_TABLE_MAIN, &cache->path_lists);
}

void cache_free(struct cache *cache)
{
    cache->listener_count = 0;
    route_table_free(&cache->main);
    paths_free(cache);
    neighbors_clear(&cache->neighbors);
    links_free(&cache->links);
    table_clear(&cache->objects.by_id);
    table_clear(&cache->policy.prefixes);
    table_clear(&cache->own_gateways.by_prefix);
}

void cache_subscribe(struct cache *cache, const struct cache_listener *listener)
{
    assert(cache->listener_count < CACHE_MAX_LISTENERS);
    cache->listeners[cache->listener_count++] = listener;
}

void cache_unsubscribe(struct cache *cache, const struct cache_listener *listener)
{
    size_t kept = 0;
    for (size_t i = 0; i < cache->listener_count; i++) {
        if (cache->listeners[i] != listener)
            cache->listeners[kept++] = cache->listeners[i];
    }
    cache->listener_count = kept;
}

void cache_apply(struct cache *cache, const struct nlmsghdr *message)
{
    struct kernel_route route;
    struct kernel_nexthop object;
    struct kernel_neighbor neighbor;
    uint16_t type = message->nlmsg_type;
    if (type == RTM_NEWROUTE && decode_route(message, &route))
        prefixes_route_added(cache, &route, message->nlmsg_flags);
    else if (type == RTM_DELROUTE && decode_route(message, &route))
        prefixes_route_deleted(cache, &route);
    else if (type == RTM_NEWNEXTHOP && decode_nexthop(message, &object))
        objects_added(cache, &object);
    else if (type == RTM_DELNEXTHOP && decode_nexthop(message, &object))
        objects_deleted(cache, object.id);
    else if ((type == RTM_NEWNEIGH || type == RTM_DELNEIGH) && decode_neighbor(message, &neighbor))
        neighbors_update(cache, &neighbor, type == RTM_NEWNEIGH);
    else
        links_apply(&cache->links, message);
}

void cache_end_batch(struct cache *cache)
{
    if (!cache->sysctls_changed || cache->loading)
        return;
    cache->sysctls_changed = false;
    link_effects_of_sysctls(cache);
}

void cache_tick(struct cache *cache, usec_t now)
{
    paths_expire_failures(cache, now);
    own_gateways_retry(cache, prefix_notify);
    cache->neighbors.upkeep_due = true;
}

bool cache_work(struct cache *cache, usec_t deadline)
{
    bool more = neighbors_keep_up(cache, deadline);
    return prefixes_work(cache, &cache->main, deadline) || more;
}
