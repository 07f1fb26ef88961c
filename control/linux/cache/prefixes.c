#include "control/linux/cache/cache.h"

void prefix_set_policy(struct cache *cache, const struct prefix_node *node,
                       enum policy_origin origin, bool present)
{
    const struct prefix_node *next = route_table_next(node);
    if (policy_set_prefix(&cache->policy, &node->prefix, origin, present) && next &&
        ip_prefix_contains(&node->prefix, &next->prefix.address))
        cache->main.revisit_due = true;
}

static void follow_local_table(struct cache *cache, struct prefix_node *node)
{
    bool in_local_table = node->routes && node->routes->local_table;
    if (in_local_table == node->in_local_table)
        return;
    node->in_local_table = in_local_table;
    if (node->prefix.length < ip_family_bits(node->prefix.address.family))
        prefix_set_policy(cache, node, POLICY_LOCAL_TABLE, in_local_table);
    if (in_local_table)
        own_gateways_add_local(cache, &node->prefix);
}

void prefix_notify(struct cache *cache, struct route_table *table, struct prefix_node *node)
{
    if (!node)
        return;
    for (struct cached_route *route = node->routes; route; route = route->next) {
        if (!route->list->evaluated)
            path_list_evaluate(cache, route->list);
    }
    if (table == &cache->main) {
        follow_local_table(cache, node);
        own_gateways_update(cache, node);
    }
    node->pins++;
    CACHE_EMIT(cache, prefix_changed, table, node);
    node->pins--;
    route_table_discard(table, node);
}

void prefixes_route_added(struct cache *cache, const struct kernel_route *route,
                          uint16_t netlink_flags)
{
    CACHE_EMIT(cache, route_added, route);
    objects_fetch(cache, route->nexthop_id);
    prefix_notify(cache, &cache->main, route_table_added(&cache->main, route, netlink_flags));
}

void prefixes_route_deleted(struct cache *cache, const struct kernel_route *route)
{
    struct route_table *table = &cache->main;
    if (table->dumping)
        dump_gaps_note_deletion(&table->gaps, &route->prefix);
    bool returns = false;
    CACHE_FOR_EACH_LISTENER(listener, cache, route_deleted)
        returns |= listener->route_deleted(listener->context, route);
    if (!returns) {
        prefix_notify(cache, table, route_table_deleted(table, route));
        return;
    }
    /* Linux lost it with its nexthop object, and its path list has moved to a backup. */
    struct cached_route *kept =
        prefix_find_route(route_table_find(table, &route->prefix), route->metric, route->protocol);
    if (kept && route->table == table->id && route_is_confirmed(table, kept))
        kept->generation--;
}

void prefixes_route_dumped(struct cache *cache, const struct kernel_route *route)
{
    objects_fetch(cache, route->nexthop_id);
    prefix_notify(cache, &cache->main, route_table_dumped(&cache->main, route));
}

void prefixes_forget_route(struct cache *cache, const struct kernel_route *route)
{
    struct route_table *table = &cache->main;
    struct prefix_node *node = route_table_find(table, &route->prefix);
    struct cached_route *copy = prefix_find_route(node, route->metric, route->protocol);
    if (copy && route->table == table->id) {
        route_table_remove(table, node, copy);
        prefix_notify(cache, table, node);
    }
}

static bool successor_was_dumped(const struct route_table *table, const struct prefix_node *node,
                                 const struct cached_route *route)
{
    for (const struct cached_route *other = node->routes; other; other = other->next) {
        if (routes_share_slot(other, route) && other->protocol == route->protocol &&
            route_is_confirmed(table, other))
            return true;
    }
    return false;
}

/* A route that Linux has lost, and not merely replaced, may be about to be written again. It then
 * forwards meanwhile. */
static bool is_coming_back(struct cache *cache, const struct route_table *table,
                           const struct prefix_node *node, const struct cached_route *route)
{
    if (successor_was_dumped(table, node, route))
        return false;
    bool returns = false;
    CACHE_FOR_EACH_LISTENER(listener, cache, route_missing)
        returns |= listener->route_missing(listener->context, node, route);
    return returns;
}

/* The dump has told of the prefix already, and what came later in it makes no difference. */
static bool is_plainly_confirmed(const struct route_table *table, const struct prefix_node *node)
{
    for (const struct cached_route *route = node->routes; route; route = route->next) {
        if (!route_is_confirmed(table, route) || !route->list->evaluated ||
            !own_gateways_ruled_out(route->list))
            return false;
    }
    return node->routes && !node->doubted && !node->unconfirmed;
}

/* A dump with gaps proves nothing by leaving a route out. If several in a row do, neither keeping
 * nor dropping the route is safe, so the prefix is unconfirmed until a dump settles it. */
bool prefix_remove_stale(struct cache *cache, struct route_table *table, struct prefix_node *node,
                         bool local_table_was_dumped)
{
    if (is_plainly_confirmed(table, node))
        return false;
    bool may_be_skipped = dump_gaps_may_hide(&table->gaps, &node->prefix);
    bool settled = node->doubted_in != table->generation;
    node->unconfirmed = false;
    for (struct cached_route *route = node->routes, *next; route; route = next) {
        next = route->next;
        if (route->local_table && !local_table_was_dumped)
            route->generation = table->generation;
        unsigned missed = route_times_missed(table, node, route);
        if (missed == 0 || is_coming_back(cache, table, node, route))
            continue;
        if (may_be_skipped && !route->list->retired) {
            node->unconfirmed |= missed >= DUMP_RETRIES;
            settled = false;
        } else {
            route_table_remove(table, node, route);
        }
    }
    node->doubted &= !settled;
    bool unsettled = node->unconfirmed || node->doubted;
    prefix_notify(cache, table, node);
    return unsettled;
}

struct revisit {
    struct cache *cache;
    struct route_table *table;
};

static void revisit_node(void *context, struct prefix_node *node)
{
    const struct revisit *revisit = context;
    prefix_notify(revisit->cache, revisit->table, node);
}

bool prefixes_work(struct cache *cache, struct route_table *table, usec_t deadline)
{
    if (table->revisit_due && !table->revisit.active) {
        table->revisit_due = false;
        table->revisit.active = true;
    }
    route_table_walk(table, &table->revisit, deadline, revisit_node,
                     &(struct revisit){cache, table});
    return prefixes_busy(table);
}
