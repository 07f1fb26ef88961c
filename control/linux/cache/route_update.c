/* What notifications and dumps do to the routes of one prefix.
 *
 * IPv4 keeps whole routes side by side in a slot, and the first is used. IPv6 merges the routes
 * of a slot that have gateways into one; it tells of the whole when a path is added, but of the
 * path alone when one is deleted. */
#include "control/linux/cache/route_table.h"

#include "shared/base/memory.h"

/* A route from the kernel, and its place in the table. */
struct arrival {
    struct route_table *table;
    struct prefix_node *node;
    struct cached_route route;
    struct cached_route **slot; /* the link to the slot's first route, or to what follows it */
};

#define FOR_EACH_IN_SLOT(other, arrival)                \
    for (struct cached_route *other = *(arrival)->slot; \
         routes_share_slot(other, &(arrival)->route); other = other->next)

static bool has_next_hop(const struct path_list *list, const struct route_path *path)
{
    for (size_t i = 0; i < list->key.path_count; i++) {
        if (path_same_next_hop(&list->paths[i], path))
            return true;
    }
    return false;
}

static bool is_same_route(const struct cached_route *a, const struct cached_route *b)
{
    if (path_list_family(a->list) == IP_V4)
        return a->list == b->list && a->protocol == b->protocol;
    if (a->list->key.nexthop_id || b->list->key.nexthop_id)
        return a->list->key.nexthop_id == b->list->key.nexthop_id;
    for (size_t i = 0; i < a->list->key.path_count; i++) {
        if (has_next_hop(b->list, &a->list->paths[i]))
            return true;
    }
    return a->list == b->list;
}

/* Whether IPv6 would merge the route with others like it. */
static bool merges(const struct cached_route *route)
{
    const struct path_list *list = route->list;
    return path_list_family(list) == IP_V6 && list->key.path_count &&
           !ip_address_is_zero(&list->paths[0].gateway) && route->protocol != RTPROT_RA;
}

static struct cached_route *find_same(const struct arrival *arrival)
{
    FOR_EACH_IN_SLOT(other, arrival) {
        if (is_same_route(other, &arrival->route))
            return other;
    }
    return NULL;
}

static size_t slot_size(const struct arrival *arrival)
{
    size_t size = 0;
    FOR_EACH_IN_SLOT(other, arrival)
        size++;
    return size;
}

static void drop_retired(struct route_table *table, struct prefix_node *node)
{
    for (struct cached_route *route = node->routes, *next; route; route = next) {
        next = route->next;
        if (route->list->retired)
            route_table_remove(table, node, route);
    }
}

static bool arrive(struct arrival *arrival, struct route_table *table,
                   const struct kernel_route *route)
{
    bool merged_local = route->table == RT_TABLE_LOCAL && table->id == RT_TABLE_MAIN;
    if (route->table != table->id && !merged_local)
        return false;
    *arrival = (struct arrival){
        .table = table,
        .node = route_table_obtain(table, &route->prefix),
        .route = {.list = path_list_of_route(table->lists, route),
                  .metric = route->metric,
                  .generation = table->generation,
                  .protocol = route->protocol,
                  .local_table = merged_local},
    };
    drop_retired(table, arrival->node);
    arrival->slot = &arrival->node->routes;
    while (*arrival->slot && routes_compare_slots(*arrival->slot, &arrival->route) < 0)
        arrival->slot = &(*arrival->slot)->next;
    return true;
}

static struct prefix_node *leave(struct arrival *arrival)
{
    path_list_release(arrival->table->lists, arrival->route.list);
    return arrival->node;
}

static void doubt(const struct arrival *arrival)
{
    arrival->table->in_doubt = true;
    arrival->node->doubted = true;
    arrival->node->doubted_in = arrival->table->generation;
}

/* Puts the route after so many others of its slot, or last. */
static void insert(struct arrival *arrival, size_t rank)
{
    struct cached_route **place = arrival->slot;
    for (; rank > 0 && routes_share_slot(*place, &arrival->route); rank--)
        place = &(*place)->next;
    arrival->route.next = *place;
    path_list_hold(arrival->route.list);
    *place = xmemdup(&arrival->route, sizeof arrival->route);
}

static void overwrite(struct arrival *arrival, struct cached_route *old)
{
    path_list_hold(arrival->route.list);
    path_list_release(arrival->table->lists, old->list);
    arrival->route.next = old->next;
    *old = arrival->route;
}

static struct cached_route *find_replaced(const struct arrival *arrival)
{
    FOR_EACH_IN_SLOT(other, arrival) {
        if (merges(other) == merges(&arrival->route))
            return other;
    }
    return slot_size(arrival) ? *arrival->slot : NULL;
}

/* `same` is the route in the slot that this one seems to be, if any. */
static bool addition_is_unclear(const struct arrival *arrival, const struct cached_route *same,
                                uint16_t netlink_flags)
{
    const struct path_list *list = arrival->route.list;
    bool replaces = netlink_flags & NLM_F_REPLACE;
    bool shared = slot_size(arrival) > 1;
    /* Told again after a dump, the changes to a slot of several routes fall on the wrong ones. */
    bool joins = !replaces && !(netlink_flags & NLM_F_EXCL) && !merges(&arrival->route);
    if (arrival->table->dump_may_lead && (shared || joins))
        return true;
    /* IPv4 replaces the first of a slot. But a changed nexthop object is told as a replacement of
     * each route that uses it, first or not. */
    if (replaces)
        return shared && (same || list->key.nexthop_id || path_list_family(list) == IP_V6);
    /* An added IPv6 path brings its own MTU to the whole. */
    return same && same->list->key.mtu != list->key.mtu;
}

struct prefix_node *route_table_added(struct route_table *table, const struct kernel_route *route,
                                      uint16_t netlink_flags)
{
    struct arrival arrival;
    if (!arrive(&arrival, table, route))
        return NULL;
    arrival.node->notified_at = table->dump_parts;

    /* NLM_F_EXCL says that the slot was empty, whatever we believed. */
    while ((netlink_flags & NLM_F_EXCL) && routes_share_slot(*arrival.slot, &arrival.route))
        route_table_remove(table, arrival.node, *arrival.slot);

    struct cached_route *old = find_same(&arrival);
    if (addition_is_unclear(&arrival, old, netlink_flags))
        doubt(&arrival);
    if (!old && (netlink_flags & NLM_F_REPLACE))
        old = find_replaced(&arrival);

    bool last = route->prefix.address.family == IP_V6 || (netlink_flags & NLM_F_APPEND);
    if (old)
        overwrite(&arrival, old);
    else
        insert(&arrival, last ? SIZE_MAX : 0);
    return leave(&arrival);
}

/* Takes the deleted paths out of a merged IPv6 route. False if none would be left. */
static bool remove_paths(const struct arrival *arrival, struct cached_route *route)
{
    struct route_table *table = arrival->table;
    const struct path_list *deleted = arrival->route.list;
    struct path_list *old = route->list;
    struct path_list_key key = old->key;
    struct route_path paths[ROUTE_MAX_PATHS];
    uint64_t dead_paths = 0;
    key.path_count = 0;
    for (size_t i = 0; i < old->key.path_count; i++) {
        if (has_next_hop(deleted, &old->paths[i]))
            continue;
        dead_paths |= (old->dead_paths & path_bit(i)) ? path_bit(key.path_count) : 0;
        paths[key.path_count++] = old->paths[i];
    }
    if (key.path_count == 0)
        return false;
    if (key.path_count == 1)
        paths[0].weight = 1;

    /* These may have been true of the deleted path alone. */
    if (key.mtu || key.feature)
        doubt(arrival);
    route->list = path_list_obtain(table->lists, &key, paths);
    if (route->list->references == 1)
        route->list->dead_paths = dead_paths;
    path_list_release(table->lists, old);
    return true;
}

struct prefix_node *route_table_deleted(struct route_table *table, const struct kernel_route *route)
{
    struct arrival arrival;
    if (!arrive(&arrival, table, route))
        return NULL;
    arrival.node->notified_at = table->dump_parts;

    struct cached_route *old = find_same(&arrival);
    size_t size = slot_size(&arrival);
    if (old ? size > 1 && (merges(old) || table->dump_may_lead) : size > 0)
        doubt(&arrival);
    if (old && !(merges(old) && remove_paths(&arrival, old)))
        route_table_remove(table, arrival.node, old);
    return leave(&arrival);
}

/* A dump lists the routes of a slot one after another, in order. */
static size_t rank_in_dump(struct arrival *arrival)
{
    struct route_table *table = arrival->table;
    struct cached_route *last = &table->last_dumped_slot;
    bool continues = last->list && routes_share_slot(last, &arrival->route) &&
                     ip_prefix_compare(&table->last_dumped, &arrival->node->prefix) == 0;
    path_list_release(table->lists, last->list);
    *last = arrival->route;
    path_list_hold(last->list);
    table->last_dumped = arrival->node->prefix;
    return table->last_dumped_rank = continues ? table->last_dumped_rank + 1 : 0;
}

/* A dump may tell of a replacement before its notification does. Had the two routes stood side by
 * side, the old one would follow in the dump, unless IPv6 hides it behind a merged route. */
static struct cached_route *find_superseded(const struct arrival *arrival)
{
    struct cached_route *first = *arrival->slot;
    bool lone = first && slot_size(arrival) == 1;
    return lone && (merges(first) || !merges(&arrival->route)) ? first : NULL;
}

struct prefix_node *route_table_dumped(struct route_table *table, const struct kernel_route *route)
{
    struct arrival arrival;
    if (!arrive(&arrival, table, route))
        return NULL;
    size_t rank = rank_in_dump(&arrival);
    struct cached_route *old = find_same(&arrival);
    if (!old && rank == 0)
        old = find_superseded(&arrival);

    /* The kernel made this part while we read the one before, so a notification handled since then
     * may be the newer. If they disagree, believe the notification and look again later. */
    bool overtaken = arrival.node->notified_at + 1 >= table->dump_parts;
    if (overtaken && !(old && old->list == arrival.route.list && !arrival.node->routes->next)) {
        for (struct cached_route *other = arrival.node->routes; other; other = other->next)
            other->generation = table->generation;
        table->in_doubt = true;
        /* A notification tells all of a slot only if that has one route. */
        if (rank > 0 || slot_size(&arrival) != 1 || arrival.node->doubted)
            doubt(&arrival);
    } else if (old && old == *arrival.slot && rank == 0) {
        overwrite(&arrival, old);
    } else {
        if (old)
            route_table_remove(table, arrival.node, old);
        insert(&arrival, rank);
    }
    return leave(&arrival);
}

void route_table_begin_dump(struct route_table *table)
{
    dump_gaps_reset(&table->gaps);
    table->dumping = table->dump_may_lead = true;
    table->generation++;
    table->dump_parts++;
}

void route_table_begin_part(struct route_table *table)
{
    table->dump_parts++;
}

void route_table_end_dump(struct route_table *table)
{
    table->dumping = false;
    path_list_release(table->lists, table->last_dumped_slot.list);
    table->last_dumped_slot.list = NULL;
}

bool prefix_may_hide(const struct prefix_node *node, const struct cached_route *route)
{
    if (merges(route) || route->list->retired)
        return false;
    for (const struct cached_route *other = node->routes; other != route; other = other->next) {
        if (routes_share_slot(other, route) && merges(other) && other->list->key.path_count > 1)
            return true;
    }
    return false;
}

unsigned route_times_missed(const struct route_table *table, const struct prefix_node *node,
                            const struct cached_route *route)
{
    return prefix_may_hide(node, route) ? 0 : (uint16_t)(table->generation - route->generation);
}
