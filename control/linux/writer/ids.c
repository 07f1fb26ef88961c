#include "control/linux/writer/ids.h"

#include <errno.h>
#include <string.h>

/* Far from the small numbers that Linux and operators choose. */
#define FIRST_ID 187000000u

struct ownership {
    uint32_t id;
    struct own_object *owner;
};

void ids_init(struct ids *ids, struct channel *channel)
{
    *ids = (struct ids){channel, TABLE_OF(struct ownership, id), FIRST_ID, .adopting = true};
}

void ids_free(struct ids *ids)
{
    table_clear(&ids->owners);
}

struct own_object *ids_owner(const struct ids *ids, uint32_t id)
{
    const struct ownership *ownership = table_find(&ids->owners, &id);
    return ownership ? ownership->owner : NULL;
}

static bool same_object(const struct kernel_nexthop *found, const struct kernel_nexthop *wanted)
{
    if (found->protocol != OWN_OBJECT_PROTOCOL || found->member_count != wanted->member_count ||
        found->blackhole != wanted->blackhole || found->encapsulated || found->resilient ||
        found->too_many_paths)
        return false;
    for (size_t i = 0; i < found->member_count; i++) {
        if (found->members[i].id != wanted->members[i].id ||
            found->members[i].weight != wanted->members[i].weight)
            return false;
    }
    return found->member_count || memcmp(&found->path, &wanted->path, sizeof found->path) == 0;
}

/* "ip nexthop replace" clears the protocol of a single object, and leaves that of a group. */
static bool may_overwrite(const struct kernel_nexthop *found, bool is_group)
{
    if ((found->member_count > 0) != is_group || found->resilient)
        return false;
    return found->protocol == OWN_OBJECT_PROTOCOL ||
           (!is_group && found->protocol == RTPROT_UNSPEC);
}

static enum object_condition condition_of(const struct kernel_nexthop *found,
                                          const struct kernel_nexthop *wanted)
{
    if (!found)
        return OBJECT_MISSING;
    if (same_object(found, wanted))
        return OBJECT_INTACT;
    return may_overwrite(found, wanted->member_count > 0) ? OBJECT_ALTERED : OBJECT_TAKEN;
}

static const struct kernel_nexthop *cached(const struct ids *ids, uint32_t id)
{
    return objects_get(&ids->channel->cache->objects, id);
}

enum object_condition ids_cached_condition(const struct ids *ids,
                                           const struct kernel_nexthop *wanted)
{
    return condition_of(cached(ids, wanted->id), wanted);
}

enum object_condition ids_query_condition(const struct ids *ids,
                                          const struct kernel_nexthop *wanted)
{
    struct kernel_nexthop found;
    int code = objects_query(ids->channel->cache, wanted->id, &found);
    if (code && code != ENOENT)
        return ids_cached_condition(ids, wanted);
    return condition_of(code ? NULL : &found, wanted);
}

static bool is_orphan(const struct ids *ids, const struct kernel_nexthop *object)
{
    return object->protocol == OWN_OBJECT_PROTOCOL && !ids_owner(ids, object->id);
}

/* The routes that name a group would follow its new owner's changes. */
static bool is_group_in_use(const struct ids *ids, const struct kernel_nexthop *object)
{
    const struct path_list *list = path_lists_from(&ids->channel->cache->path_lists, object->id);
    return object->member_count && list && list->key.nexthop_id == object->id;
}

uint32_t ids_find_orphan(const struct ids *ids, const struct kernel_nexthop *wanted,
                         uint32_t preferred)
{
    if (!ids->adopting)
        return 0;
    const struct kernel_nexthop *first = cached(ids, preferred);
    if (first && same_object(first, wanted) && is_orphan(ids, first))
        return preferred;
    TABLE_FOREACH(const struct kernel_nexthop, object, &ids->channel->cache->objects.by_id) {
        if (same_object(object, wanted) && is_orphan(ids, object) && !is_group_in_use(ids, object))
            return object->id;
    }
    return 0;
}

uint32_t ids_find_free(struct ids *ids)
{
    do {
        ids->last = ids->last == UINT32_MAX ? FIRST_ID : ids->last + 1;
        objects_fetch(ids->channel->cache, ids->last);
    } while (cached(ids, ids->last) || ids_owner(ids, ids->last));
    return ids->last;
}

void ids_assign(struct ids *ids, struct own_object *owner, uint32_t id)
{
    table_remove(&ids->owners, &owner->id);
    owner->id = id;
    if (id)
        ((struct ownership *)table_insert(&ids->owners, &id, NULL))->owner = owner;
}

void ids_remove(struct ids *ids, struct own_object *owner)
{
    uint32_t id = owner->id;
    const struct kernel_nexthop *found = cached(ids, id);
    ids_assign(ids, owner, 0);
    if (id && (!found || may_overwrite(found, owner->is_group)))
        channel_remove_object(ids->channel, id);
}

/* Groups go first: taking a member from under one would have Linux rewrite it. */
void ids_remove_orphans(struct ids *ids, usec_t deadline)
{
    for (int groups = 1; groups >= 0; groups--) {
        TABLE_FOREACH(const struct kernel_nexthop, object, &ids->channel->cache->objects.by_id) {
            if ((object->member_count > 0) == groups && is_orphan(ids, object) &&
                clock_now() < deadline)
                channel_remove_object(ids->channel, object->id);
        }
    }
}
