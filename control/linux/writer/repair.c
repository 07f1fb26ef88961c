#include "control/linux/writer/repair.h"

#include "shared/base/memory.h"

/* In ticks. Whoever replaced our route may be about to delete theirs. */
#define HOLD_DOWN 5

void repair_init(struct repair *repair, struct routes *routes)
{
    *repair = (struct repair){.routes = routes};
    ring_init(&repair->contested);
}

/* ---- Objects ---- */

/* False for one that Linux is not meant to have now. */
static bool describe(const struct own_object *object, struct kernel_nexthop *written)
{
    if (object->is_group) {
        const struct own_group *group = CONTAINER_OF(object, struct own_group, object);
        *written = own_group_object(group);
        return group->written_count;
    }
    const struct member *member = CONTAINER_OF(object, struct member, object);
    *written = member_object(member);
    return member->present;
}

/* The cache may only be behind our own writes, so Linux is asked before anything is done. */
static void compare_with_cache(struct repair *repair, struct own_object *object)
{
    struct kernel_nexthop written;
    if (describe(object, &written) &&
        ids_cached_condition(repair->routes->groups->ids, &written) != OBJECT_INTACT)
        object->suspect = repair->has_suspects = true;
}

void repair_object_changed(struct repair *repair, uint32_t id, bool deleted)
{
    struct own_object *object = ids_owner(repair->routes->groups->ids, id);
    if (!object)
        return;
    compare_with_cache(repair, object);
    /* IPv4 does not say which routes went with it. */
    if (deleted)
        cache_request_dump(repair->routes->channel->cache, DUMP_MAIN);
}

static enum object_condition examine(struct repair *repair, struct own_object *object)
{
    struct channel *channel = repair->routes->channel;
    struct kernel_nexthop written;
    object->suspect = object->suspect && describe(object, &written);
    if (!object->suspect)
        return OBJECT_INTACT;
    if (!backoff_allows(&object->backoff, channel->ticks)) {
        repair->has_postponed = true;
        return OBJECT_INTACT;
    }
    object->suspect = false;
    enum object_condition condition = ids_query_condition(repair->routes->groups->ids, &written);
    if (condition != OBJECT_INTACT)
        backoff_count_repair(&object->backoff, channel->ticks);
    if (condition == OBJECT_ALTERED || condition == OBJECT_TAKEN)
        channel_complain(channel, "another program has replaced our nexthop object %u", object->id);
    return condition;
}

/* Returns whether it was damaged. One that is replaced in place stays in its groups. */
static bool mend_member(struct repair *repair, struct member *member)
{
    struct own_groups *groups = repair->routes->groups;
    enum object_condition condition = examine(repair, &member->object);
    if (condition == OBJECT_INTACT)
        return false;
    uint32_t id = member->object.id;
    member->present = false;
    if (condition == OBJECT_TAKEN)
        ids_assign(groups->ids, &member->object, 0);
    if (condition == OBJECT_ALTERED && member_prepare(groups->members, member) &&
        member->object.id == id)
        return true;

    /* Unless it is missing, its groups still hold what stands in its place. */
    struct own_group *group;
    LIST_FOREACH(group, &groups->all, in_all) {
        for (size_t i = 0; condition != OBJECT_MISSING && i < group->written_count; i++) {
            if (group->written[i].member == member)
                own_group_note_damage(groups, group, OBJECT_ALTERED);
        }
    }
    return true;
}

void repair_objects(struct repair *repair)
{
    if (!repair->has_suspects)
        return;
    repair->has_suspects = false;
    struct own_groups *groups = repair->routes->groups;
    bool damaged = false;
    TABLE_FOREACH(struct member_entry, entry, &groups->members->by_path)
        damaged |= mend_member(repair, entry->member);
    own_groups_note_absent_members(groups);

    struct own_group *group;
    LIST_FOREACH(group, &groups->all, in_all) {
        enum object_condition condition = examine(repair, &group->object);
        if (condition != OBJECT_INTACT)
            own_group_note_damage(groups, group, condition);
        damaged |= condition != OBJECT_INTACT;
    }
    if (damaged) {
        own_groups_refresh(groups, 0);
        routes_retry(repair->routes);
    }
}

void repair_dump_began(struct repair *repair)
{
    struct own_groups *groups = repair->routes->groups;
    TABLE_FOREACH(struct member_entry, entry, &groups->members->by_path)
        compare_with_cache(repair, &entry->member->object);
    struct own_group *group;
    LIST_FOREACH(group, &groups->all, in_all)
        compare_with_cache(repair, &group->object);
    repair_objects(repair);
    own_groups_retry(groups);
    routes_retry(repair->routes);
}

/* ---- Routes ---- */

static bool is_contested(const struct own_route *route)
{
    return !ring_empty(&route->in_contested);
}

static void contest(struct repair *repair, struct own_route *route)
{
    if (is_contested(route))
        return;
    route->contested_at = repair->routes->channel->ticks;
    ring_append(&repair->contested, &route->in_contested);
}

/* Linux would refuse a route whose group is missing. */
static bool may_reclaim(const struct repair *repair, const struct own_route *route)
{
    uint32_t now = repair->routes->channel->ticks;
    const struct own_group *group = own_route_group(route);
    return backoff_allows(&route->backoff, now) &&
           !(group && group->object.suspect && !backoff_allows(&group->object.backoff, now));
}

/* For a route that Linux does not have as it should. Returns whether it is about to be written. */
static bool reclaim(struct repair *repair, struct own_route *route)
{
    if (own_route_is_due(route))
        return true;
    if (!may_reclaim(repair, route)) {
        contest(repair, route);
        return false;
    }
    backoff_count_repair(&route->backoff, repair->routes->channel->ticks);
    route->reclaiming = true;
    routes_repair(repair->routes, route);
    return true;
}

static struct own_route *find_expected(const struct repair *repair,
                                       const struct kernel_route *route)
{
    if (route->tos || route->source.length)
        return NULL;
    struct own_route *own = routes_find(
        repair->routes, &(struct route_key){route->table, route->prefix, route->metric});
    return own && own_route_expected(own) ? own : NULL;
}

/* It may also be an earlier write of our own, or stand beside ours: the tick tells. */
void repair_route_added(struct repair *repair, const struct kernel_route *announced)
{
    struct own_route *route = find_expected(repair, announced);
    if (!route)
        return;
    if (own_route_matches(repair->routes, route, announced))
        ring_remove(&route->in_contested);
    else
        contest(repair, route);
}

bool repair_route_deleted(struct repair *repair, const struct kernel_route *deleted)
{
    struct own_route *route = find_expected(repair, deleted);
    if (!route)
        return false;
    if (deleted->protocol != route->protocol) {
        if (is_contested(route) && !own_route_copy(repair->routes, route))
            reclaim(repair, route);
        return false;
    }
    /* Linux lost it with its nexthop object, and the FIB's group has moved to a backup. */
    const struct own_group *group = own_route_group(route);
    return reclaim(repair, route) && group && group->object.id == deleted->nexthop_id;
}

bool repair_route_missing(struct repair *repair, const struct route_key *key, uint8_t protocol)
{
    struct own_route *route = routes_find(repair->routes, key);
    return route && route->protocol == protocol && own_route_expected(route) &&
           (own_route_is_due(route) || may_reclaim(repair, route));
}

/* A group may also outlive the loss of carrier that we took to have emptied it, if we wrote it
 * after a flap and before hearing of that. Its routes must then be deleted. */
static bool differs_from_dump(const struct routes *routes, const struct route_table *table,
                              const struct own_route *route)
{
    bool expected = own_route_expected(route);
    const struct cached_route *copy =
        expected ? own_route_copy(routes, route)
                 : prefix_find_route(route_table_find(table, &route->key.prefix), route->key.metric,
                                     route->protocol);
    return expected != (copy && route_is_confirmed(table, copy));
}

bool repair_reconcile(struct repair *repair, usec_t deadline)
{
    struct routes *routes = repair->routes;
    const struct route_table *table = &routes->channel->cache->main;
    repair->next.table = table->id;
    bool first = true;
    for (struct own_route *route = routes_from(routes, &repair->next);
         route && route->key.table == table->id; route = own_route_next(route), first = false) {
        if (!first && clock_now() > deadline) {
            repair->next = route->key;
            return true;
        }
        if (differs_from_dump(routes, table, route))
            reclaim(repair, route);
    }
    repair->next = (struct route_key){0};
    return false;
}

void repair_tick(struct repair *repair)
{
    repair->has_suspects |= repair->has_postponed;
    repair->has_postponed = false;

    struct channel *channel = repair->routes->channel;
    for (struct ring *at = repair->contested.next, *next; at != &repair->contested; at = next) {
        next = at->next;
        struct own_route *route = CONTAINER_OF(at, struct own_route, in_contested);
        if (!own_route_expected(route) || own_route_copy(repair->routes, route))
            ring_remove(at);
        else if (channel->ticks - route->contested_at > HOLD_DOWN && reclaim(repair, route))
            channel_complain(channel,
                             "another program has replaced or deleted our route to %s at metric %u",
                             ip_prefix_text(&route->key.prefix).text, route->key.metric);
    }
}
