#include "control/linux/cache/link_effects.h"

#include "control/linux/cache/cache.h"

static void retire(struct cache *cache, struct path_list *list)
{
    path_list_retire(&cache->path_lists, list);
    path_list_evaluate(cache, list);
}

/* Linux stops using the paths through a link that is set down, in both families, or that loses its
 * last IPv4 address. A route goes with its last path. */
static void kill_paths(struct cache *cache, uint32_t ifindex, bool ipv6_too)
{
    FOR_EACH_PATH_LIST_NEAR(list, &cache->path_lists, ifindex) {
        if (list->key.type != RTN_UNICAST || list->key.host ||
            (path_list_family(list) == IP_V6 && !ipv6_too))
            continue;
        for (size_t i = 0; i < list->key.path_count; i++)
            list->dead_paths |= list->paths[i].ifindex == ifindex ? path_bit(i) : 0;
        if (list->dead_paths && list->dead_paths == path_bits(list->key.path_count))
            retire(cache, list);
        else if (list->dead_paths)
            cache->path_lists.may_have_dead_paths = true;
    }
}

/* It deletes the routes whose preferred source is removed. */
static void kill_source(struct cache *cache, const struct ip_address *source)
{
    FOR_EACH_PATH_LIST(list, &cache->path_lists) {
        if (list->key.type == RTN_UNICAST &&
            ip_address_compare(&list->key.preferred_source, source) == 0)
            retire(cache, list);
    }
}

/* It brings dead paths back to life just as silently. */
static void look_for_revived_paths(struct cache *cache)
{
    if (!cache->path_lists.may_have_dead_paths)
        return;
    FOR_EACH_PATH_LIST(list, &cache->path_lists) {
        if (list->dead_paths) {
            cache_request_dump(cache, DUMP_MAIN);
            return;
        }
    }
    cache->path_lists.may_have_dead_paths = false;
}

static void lose_carrier(struct cache *cache, uint32_t ifindex)
{
    CACHE_EMIT(cache, carrier_lost, ifindex);
    objects_carrier_lost(cache, ifindex);
    cache_request_dump(cache, DUMP_MAIN);
}

static void on_link_changed(void *context, const struct link *link, const struct interface *before)
{
    struct cache *cache = context;
    const struct interface *interface = &link->interface;
    if (cache->loading)
        return;
    CACHE_EMIT(cache, link_updated, link, false);
    /* A dump between the two still finds the nexthop objects that Linux is about to delete. */
    if ((before->running && !interface->running) || (before->oper_up && !interface->oper_up))
        lose_carrier(cache, interface->ifindex);
    if (before->admin_up && !interface->admin_up)
        kill_paths(cache, interface->ifindex, true);
    paths_refresh(cache, interface->ifindex);

    /* A new MTU changes those of IPv6 routes. */
    if (before->ifindex &&
        (before->admin_up != interface->admin_up || before->mtu != interface->mtu))
        cache_request_dump(cache, DUMP_ALL);
    else if (interface->running && !before->running)
        look_for_revived_paths(cache);
    CACHE_EMIT(cache, link_changed, link, before);
}

static void on_link_removed(void *context, const struct link *link)
{
    struct cache *cache = context;
    if (cache->loading)
        return;
    CACHE_EMIT(cache, link_updated, link, true);
    lose_carrier(cache, link->interface.ifindex);
    kill_paths(cache, link->interface.ifindex, true);
    cache_request_dump(cache, DUMP_ALL);
    paths_refresh(cache, link->interface.ifindex);
    CACHE_EMIT(cache, link_removed, link);
}

static void on_address_changed(void *context, const struct link *link,
                               const struct interface_address *address, bool present)
{
    struct cache *cache = context;
    if (cache->loading)
        return;
    CACHE_EMIT(cache, link_updated, link, false);
    if (present) {
        look_for_revived_paths(cache);
    } else if (address->prefix.address.family == IP_V4) {
        kill_source(cache, &address->prefix.address);
        if (!link_has_address(link, IP_V4))
            kill_paths(cache, link->interface.ifindex, false);
        cache_request_dump(cache, DUMP_ALL);
    }
    paths_refresh(cache, link->interface.ifindex);
    CACHE_EMIT(cache, address_changed, link, address, present);
}

/* One write to "all" is told for every link, so they are acted on together. */
static void on_settings_changed(void *cache)
{
    ((struct cache *)cache)->sysctls_changed = true;
}

void link_effects_of_sysctls(struct cache *cache)
{
    CACHE_EMIT(cache, sysctls_changed);
    path_lists_evaluate(cache, 0);
    look_for_revived_paths(cache);
}

struct links_listener link_effects_listener(struct cache *cache)
{
    return (struct links_listener){cache, on_link_changed, on_link_removed, on_address_changed,
                                   on_settings_changed};
}
