#include <errno.h>

#include "control/linux/cache/cache.h"

bool objects_drops(const struct objects *objects, uint32_t id)
{
    const struct kernel_nexthop *object = objects_get(objects, id);
    if (object && object->member_count == 1)
        object = objects_get(objects, object->members[0].id);
    return object && object->blackhole;
}

int objects_query(struct cache *cache, uint32_t id, struct kernel_nexthop *object)
{
    const struct cache_queries *queries = &cache->queries;
    return queries->object ? queries->object(queries->context, id, object) : ENOTCONN;
}

/* The routes through a deleted object go with it, and IPv4 does not say so. Those through a
 * protected group are about to be written again, so the fast path keeps them. */
static void update_lists(struct cache *cache, uint32_t id, bool deleted)
{
    struct path_list *list = path_lists_from(&cache->path_lists, id);
    while (list && list->key.nexthop_id == id) {
        struct path_list *next = path_list_next(list);
        if (deleted && !paths_is_protected(cache, id)) {
            path_list_retire(&cache->path_lists, list);
            cache_request_dump(cache, DUMP_MAIN);
        }
        path_list_evaluate(cache, list);
        list = next;
    }
}

static bool has_member(const struct kernel_nexthop *group, uint32_t id)
{
    for (size_t i = 0; i < group->member_count; i++) {
        if (group->members[i].id == id)
            return true;
    }
    return false;
}

static void store(struct cache *cache, const struct kernel_nexthop *update)
{
    bool added;
    bool was_blackhole = objects_drops(&cache->objects, update->id);
    struct kernel_nexthop *object = table_insert(&cache->objects.by_id, &update->id, &added);
    *object = *update;
    /* Linux lists any route through a blackhole as a blackhole route. Without compatibility mode
     * only a reading tells what the routes are now. */
    if (!added && was_blackhole != objects_drops(&cache->objects, update->id))
        cache_request_dump(cache, DUMP_MAIN);
    update_lists(cache, update->id, false);
    if (added || update->member_count)
        return;
    TABLE_FOREACH(const struct kernel_nexthop, group, &cache->objects.by_id) {
        if (has_member(group, update->id))
            update_lists(cache, group->id, false);
    }
}

void objects_fetch(struct cache *cache, uint32_t id)
{
    struct kernel_nexthop object;
    struct kernel_nexthop member;
    if (!id || !cache->objects.may_lack_some || objects_get(&cache->objects, id) ||
        objects_query(cache, id, &object))
        return;
    for (size_t i = 0; i < object.member_count; i++) {
        uint32_t member_id = object.members[i].id;
        if (!objects_get(&cache->objects, member_id) &&
            objects_query(cache, member_id, &member) == 0)
            store(cache, &member);
    }
    store(cache, &object);
}

/* Takes a copy, since the table may grow. */
static void fetch_members(struct cache *cache, struct kernel_nexthop group)
{
    for (size_t i = 0; i < group.member_count; i++)
        objects_fetch(cache, group.members[i].id);
}

static void forget(struct cache *cache, uint32_t id)
{
    table_remove(&cache->objects.by_id, &id);
    update_lists(cache, id, true);
}

void objects_added(struct cache *cache, const struct kernel_nexthop *object)
{
    fetch_members(cache, *object);
    store(cache, object);
    CACHE_EMIT(cache, object_changed, object->id, false);
}

/* The groups that it was in have notifications of their own. */
void objects_deleted(struct cache *cache, uint32_t id)
{
    forget(cache, id);
    CACHE_EMIT(cache, object_changed, id, true);
}

static void prune_group(struct cache *cache, struct kernel_nexthop *group)
{
    size_t kept = 0;
    for (size_t i = 0; i < group->member_count; i++) {
        if (objects_get(&cache->objects, group->members[i].id))
            group->members[kept++] = group->members[i];
    }
    if (kept == 0 && group->member_count)
        forget(cache, group->id);
    else
        group->member_count = kept;
}

void objects_carrier_lost(struct cache *cache, uint32_t ifindex)
{
    TABLE_FOREACH(struct kernel_nexthop, object, &cache->objects.by_id) {
        if (object->path.ifindex == ifindex)
            forget(cache, object->id);
    }
    TABLE_FOREACH(struct kernel_nexthop, object, &cache->objects.by_id)
        prune_group(cache, object);
}

/* Adds to an interrupted dump the objects that we knew, and that it skipped. */
static int recover_skipped(struct cache *cache, struct table *fresh)
{
    TABLE_FOREACH(const struct kernel_nexthop, known, &cache->objects.by_id) {
        struct kernel_nexthop object;
        if (table_find(fresh, &known->id))
            continue;
        int error = objects_query(cache, known->id, &object);
        if (error == 0)
            *(struct kernel_nexthop *)table_insert(fresh, &object.id, NULL) = object;
        else if (error != ENOENT)
            return error;
    }
    return 0;
}

/* Beside a busy daemon every dump is interrupted, so one that is must do. What changed meanwhile
 * has its notification. */
int objects_replace(struct cache *cache, struct table *dumped, bool interrupted)
{
    struct objects *objects = &cache->objects;
    int error = interrupted ? recover_skipped(cache, dumped) : 0;
    if (error) {
        table_clear(dumped);
        return error;
    }
    struct table old = objects->by_id;
    objects->by_id = *dumped;
    objects->may_lack_some = interrupted;
    for (size_t i = 0; interrupted && i < objects->by_id.count; i++)
        fetch_members(cache, *(struct kernel_nexthop *)table_at(&objects->by_id, i));
    TABLE_FOREACH(const struct kernel_nexthop, object, &old) {
        if (!objects_get(&cache->objects, object->id))
            update_lists(cache, object->id, true);
    }
    TABLE_FOREACH(const struct kernel_nexthop, object, &objects->by_id)
        update_lists(cache, object->id, false);
    table_clear(&old);
    return 0;
}
