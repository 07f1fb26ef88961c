/* What notifications and dumps do to the routes of one prefix.
 *
 * IPv4 keeps whole routes side by side in a slot, and the first is used. IPv6 merges the routes
 * of a slot that have gateways into one; it tells of the whole when a path is added, but of the
 * path alone when one is deleted. */
#include "control/rib/mirror.h"

#include "shared/base/memory.h"

/* A route from the kernel, and its place in the mirror. */
struct arrival {
    struct mirror *mirror;
    struct prefix_node *node;
    struct mirror_route route;
    struct mirror_route **slot; /* the link to the slot's first route, or to what follows it */
};

bool route_is_selective(const struct mirror_route *route)
{
    return route->target->key.tos || route->target->key.source.length;
}

static int compare_slots(const struct mirror_route *a, const struct mirror_route *b)
{
    if (a->local_table != b->local_table)
        return a->local_table ? -1 : 1;
    if (a->metric != b->metric)
        return a->metric < b->metric ? -1 : 1;
    if (a->target->key.tos != b->target->key.tos)
        return a->target->key.tos < b->target->key.tos ? -1 : 1;
    return ip_prefix_compare(&a->target->key.source, &b->target->key.source);
}

bool routes_share_slot(const struct mirror_route *a, const struct mirror_route *b)
{
    return a && b && compare_slots(a, b) == 0;
}

#define FOR_EACH_IN_SLOT(other, arrival)                \
    for (struct mirror_route *other = *(arrival)->slot; \
         routes_share_slot(other, &(arrival)->route); other = other->next)

static bool has_hop(const struct target *target, const struct route_path *path)
{
    for (size_t i = 0; i < target->key.path_count; i++) {
        if (path_same_hop(&target->paths[i], path))
            return true;
    }
    return false;
}

static bool is_same_route(const struct mirror_route *a, const struct mirror_route *b)
{
    if (target_family(a->target) == IP_V4)
        return a->target == b->target && a->protocol == b->protocol;
    if (a->target->key.nexthop_id || b->target->key.nexthop_id)
        return a->target->key.nexthop_id == b->target->key.nexthop_id;
    for (size_t i = 0; i < a->target->key.path_count; i++) {
        if (has_hop(b->target, &a->target->paths[i]))
            return true;
    }
    return a->target == b->target;
}

/* Whether IPv6 would merge the route with others like it. */
static bool merges(const struct mirror_route *route)
{
    const struct target *target = route->target;
    return target_family(target) == IP_V6 && target->key.path_count &&
           !ip_address_is_zero(&target->paths[0].gateway) && route->protocol != RTPROT_RA;
}

static struct mirror_route *find_same(const struct arrival *arrival)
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

static void drop_retired(struct mirror *mirror, struct prefix_node *node)
{
    for (struct mirror_route *route = node->routes, *next; route; route = next) {
        next = route->next;
        if (route->target->retired)
            mirror_remove(mirror, node, route);
    }
}

static bool arrive(struct arrival *arrival, struct mirror *mirror, const struct kernel_route *route)
{
    if (route->table != RT_TABLE_MAIN && route->table != RT_TABLE_LOCAL)
        return false;
    *arrival = (struct arrival){
        .mirror = mirror,
        .node = mirror_obtain(mirror, &route->prefix),
        .route = {.target = target_of_route(&mirror->targets, route),
                  .metric = route->metric,
                  .generation = mirror->generation,
                  .protocol = route->protocol,
                  .local_table = route->table == RT_TABLE_LOCAL},
    };
    drop_retired(mirror, arrival->node);
    arrival->slot = &arrival->node->routes;
    while (*arrival->slot && compare_slots(*arrival->slot, &arrival->route) < 0)
        arrival->slot = &(*arrival->slot)->next;
    return true;
}

static struct prefix_node *leave(struct arrival *arrival)
{
    target_release(&arrival->mirror->targets, arrival->route.target);
    return arrival->node;
}

static void doubt(const struct arrival *arrival)
{
    arrival->mirror->in_doubt = true;
    arrival->node->doubted = true;
    arrival->node->doubted_in = arrival->mirror->generation;
}

/* Puts the route after so many others of its slot, or last. */
static void insert(struct arrival *arrival, size_t rank)
{
    struct mirror_route **place = arrival->slot;
    for (; rank > 0 && routes_share_slot(*place, &arrival->route); rank--)
        place = &(*place)->next;
    arrival->route.next = *place;
    target_hold(arrival->route.target);
    *place = xmemdup(&arrival->route, sizeof arrival->route);
}

static void overwrite(struct arrival *arrival, struct mirror_route *old)
{
    target_hold(arrival->route.target);
    target_release(&arrival->mirror->targets, old->target);
    arrival->route.next = old->next;
    *old = arrival->route;
}

static struct mirror_route *find_replaced(const struct arrival *arrival)
{
    FOR_EACH_IN_SLOT(other, arrival) {
        if (merges(other) == merges(&arrival->route))
            return other;
    }
    return slot_size(arrival) ? *arrival->slot : NULL;
}

/* `same` is the route in the slot that this one seems to be, if any. */
static bool addition_is_unclear(const struct arrival *arrival, const struct mirror_route *same,
                                uint16_t netlink_flags)
{
    const struct target *target = arrival->route.target;
    bool replaces = netlink_flags & NLM_F_REPLACE;
    bool shared = slot_size(arrival) > 1;
    /* Told again after a dump, the changes to a slot of several routes fall on the wrong ones. */
    bool joins = !replaces && !(netlink_flags & NLM_F_EXCL) && !merges(&arrival->route);
    if (arrival->mirror->dump_may_lead && (shared || joins))
        return true;
    /* IPv4 replaces the first of a slot. But a changed nexthop object is told as a replacement of
     * each route that uses it, first or not. */
    if (replaces)
        return shared && (same || target->key.nexthop_id || target_family(target) == IP_V6);
    /* An added IPv6 path brings its own MTU to the whole. */
    return same && same->target->key.mtu != target->key.mtu;
}

struct prefix_node *mirror_added(struct mirror *mirror, const struct kernel_route *route,
                                 uint16_t netlink_flags)
{
    struct arrival arrival;
    if (!arrive(&arrival, mirror, route))
        return NULL;
    arrival.node->notified_at = mirror->dump_parts;

    /* NLM_F_EXCL says that the slot was empty, whatever we believed. */
    while ((netlink_flags & NLM_F_EXCL) && routes_share_slot(*arrival.slot, &arrival.route))
        mirror_remove(mirror, arrival.node, *arrival.slot);

    struct mirror_route *old = find_same(&arrival);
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
static bool remove_paths(const struct arrival *arrival, struct mirror_route *route)
{
    struct mirror *mirror = arrival->mirror;
    const struct target *deleted = arrival->route.target;
    struct target *old = route->target;
    struct target_key key = old->key;
    struct route_path paths[ROUTE_MAX_PATHS];
    uint64_t dead_paths = 0;
    key.path_count = 0;
    for (size_t i = 0; i < old->key.path_count; i++) {
        if (has_hop(deleted, &old->paths[i]))
            continue;
        dead_paths |= (old->dead_paths & path_bit(i)) ? path_bit(key.path_count) : 0;
        paths[key.path_count++] = old->paths[i];
    }
    if (key.path_count == 0)
        return false;
    if (key.path_count == 1)
        paths[0].weight = 1;

    /* These may have been true of the deleted path alone. */
    if (key.mtu || key.obstacle)
        doubt(arrival);
    route->target = target_obtain(&mirror->targets, &key, paths);
    if (route->target->references == 1)
        route->target->dead_paths = dead_paths;
    target_release(&mirror->targets, old);
    return true;
}

struct prefix_node *mirror_deleted(struct mirror *mirror, const struct kernel_route *route)
{
    struct arrival arrival;
    if (!arrive(&arrival, mirror, route))
        return NULL;
    arrival.node->notified_at = mirror->dump_parts;

    struct mirror_route *old = find_same(&arrival);
    size_t size = slot_size(&arrival);
    if (old ? size > 1 && (merges(old) || mirror->dump_may_lead) : size > 0)
        doubt(&arrival);
    if (old && !(merges(old) && remove_paths(&arrival, old)))
        mirror_remove(mirror, arrival.node, old);
    return leave(&arrival);
}

/* A dump lists the routes of a slot one after another, in order. */
static size_t rank_in_dump(struct arrival *arrival)
{
    struct mirror *mirror = arrival->mirror;
    struct mirror_route *last = &mirror->last_dumped_slot;
    bool continues = last->target && routes_share_slot(last, &arrival->route) &&
                     ip_prefix_compare(&mirror->last_dumped, &arrival->node->prefix) == 0;
    target_release(&mirror->targets, last->target);
    *last = arrival->route;
    target_hold(last->target);
    mirror->last_dumped = arrival->node->prefix;
    return mirror->last_dumped_rank = continues ? mirror->last_dumped_rank + 1 : 0;
}

/* A dump may tell of a replacement before its notification does. Had the two routes stood side by
 * side, the old one would follow in the dump, unless IPv6 hides it behind a merged route. */
static struct mirror_route *find_superseded(const struct arrival *arrival)
{
    struct mirror_route *first = *arrival->slot;
    bool lone = first && slot_size(arrival) == 1;
    return lone && (merges(first) || !merges(&arrival->route)) ? first : NULL;
}

struct prefix_node *mirror_dumped(struct mirror *mirror, const struct kernel_route *route)
{
    struct arrival arrival;
    if (!arrive(&arrival, mirror, route))
        return NULL;
    size_t rank = rank_in_dump(&arrival);
    struct mirror_route *old = find_same(&arrival);
    if (!old && rank == 0)
        old = find_superseded(&arrival);

    /* The kernel made this part while we read the one before, so a notification handled since then
     * may be the newer. If they disagree, believe the notification and look again later. */
    bool overtaken = arrival.node->notified_at + 1 >= mirror->dump_parts;
    if (overtaken && !(old && old->target == arrival.route.target && !arrival.node->routes->next)) {
        for (struct mirror_route *other = arrival.node->routes; other; other = other->next)
            other->generation = mirror->generation;
        mirror->in_doubt = true;
        /* A notification tells all of a slot only if that has one route. */
        if (rank > 0 || slot_size(&arrival) != 1 || arrival.node->doubted)
            doubt(&arrival);
    } else if (old && old == *arrival.slot && rank == 0) {
        overwrite(&arrival, old);
    } else {
        if (old)
            mirror_remove(mirror, arrival.node, old);
        insert(&arrival, rank);
    }
    return leave(&arrival);
}

void mirror_begin_dump(struct mirror *mirror)
{
    mirror->dumping = mirror->dump_may_lead = true;
    mirror->generation++;
    mirror->dump_parts++;
}

void mirror_begin_part(struct mirror *mirror)
{
    mirror->dump_parts++;
}

void mirror_end_dump(struct mirror *mirror)
{
    mirror->dumping = false;
    target_release(&mirror->targets, mirror->last_dumped_slot.target);
    mirror->last_dumped_slot.target = NULL;
}

bool node_may_hide(const struct prefix_node *node, const struct mirror_route *route)
{
    if (merges(route) || route->target->retired)
        return false;
    for (const struct mirror_route *other = node->routes; other != route; other = other->next) {
        if (routes_share_slot(other, route) && merges(other) && other->target->key.path_count > 1)
            return true;
    }
    return false;
}

unsigned mirror_times_missed(const struct mirror *mirror, const struct prefix_node *node,
                             const struct mirror_route *route)
{
    return node_may_hide(node, route) ? 0 : (uint16_t)(mirror->generation - route->generation);
}
