#include <errno.h>

#include "control/linux/netlink/request.h"
#include "control/rib/state.h"

const struct kernel_nexthop *objects_find(const struct rib *rib, uint32_t id)
{
    return table_find(&rib->objects.by_id, &id);
}

bool objects_is_blackhole(const struct rib *rib, uint32_t id)
{
    const struct kernel_nexthop *object = objects_find(rib, id);
    if (object && object->member_count == 1)
        object = objects_find(rib, object->members[0].id);
    return object && object->blackhole;
}

static void take_answer(void *object, const struct nlmsghdr *message)
{
    decode_nexthop(message, object);
}

int objects_ask(struct rib *rib, uint32_t id, struct kernel_nexthop *object)
{
    struct netlink_request request;
    request_nexthop_lookup(&request, id);
    object->id = 0;
    int error = netlink_ask(rib->dumper, &request, take_answer, object);
    return error || object->id == id ? error : EBADMSG;
}

/* The routes through a deleted object go with it, and IPv4 does not say so. Those through one of
 * our sets are about to be written again, so the fast path keeps them. */
static void update_targets(struct rib *rib, uint32_t id, bool deleted)
{
    struct target *target = targets_from(&rib->mirror.targets, id);
    while (target && target->key.nexthop_id == id) {
        struct target *next = target_next(target);
        if (deleted && !sets_find(rib, id)) {
            target_retire(&rib->mirror.targets, target);
            resync_request_main(rib);
        }
        forwarding_refresh(rib, target);
        target = next;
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

static void store(struct rib *rib, const struct kernel_nexthop *update)
{
    bool added;
    bool was_blackhole = objects_is_blackhole(rib, update->id);
    struct kernel_nexthop *object = table_insert(&rib->objects.by_id, &update->id, &added);
    *object = *update;
    /* Linux lists any route through a blackhole as a blackhole route. Without compatibility mode
     * only a reading tells what the routes are now. */
    if (!added && was_blackhole != objects_is_blackhole(rib, update->id))
        resync_request_main(rib);
    update_targets(rib, update->id, false);
    if (added || update->member_count)
        return;
    TABLE_FOREACH(const struct kernel_nexthop, group, &rib->objects.by_id) {
        if (has_member(group, update->id))
            update_targets(rib, group->id, false);
    }
}

void objects_require(struct rib *rib, uint32_t id)
{
    struct kernel_nexthop object;
    struct kernel_nexthop member;
    if (!id || !rib->objects.may_lack_some || objects_find(rib, id) ||
        objects_ask(rib, id, &object))
        return;
    for (size_t i = 0; i < object.member_count; i++) {
        uint32_t member_id = object.members[i].id;
        if (!objects_find(rib, member_id) && objects_ask(rib, member_id, &member) == 0)
            store(rib, &member);
    }
    store(rib, &object);
}

/* Takes a copy, since the table may grow. */
static void require_members(struct rib *rib, struct kernel_nexthop group)
{
    for (size_t i = 0; i < group.member_count; i++)
        objects_require(rib, group.members[i].id);
}

static void forget(struct rib *rib, uint32_t id)
{
    table_remove(&rib->objects.by_id, &id);
    update_targets(rib, id, true);
}

void objects_apply(struct rib *rib, const struct nlmsghdr *message)
{
    struct kernel_nexthop object;
    if (!decode_nexthop(message, &object))
        return;
    if (message->nlmsg_type == RTM_NEWNEXTHOP) {
        require_members(rib, object);
        store(rib, &object);
        return;
    }
    /* The groups that it was in have notifications of their own. */
    forget(rib, object.id);
    if (sets_use_id(rib, object.id))
        resync_request_main(rib);
}

static void prune_group(struct rib *rib, struct kernel_nexthop *group)
{
    size_t kept = 0;
    for (size_t i = 0; i < group->member_count; i++) {
        if (objects_find(rib, group->members[i].id))
            group->members[kept++] = group->members[i];
    }
    if (kept == 0 && group->member_count)
        forget(rib, group->id);
    else
        group->member_count = kept;
}

void objects_link_lost(struct rib *rib, uint32_t ifindex)
{
    TABLE_FOREACH(struct kernel_nexthop, object, &rib->objects.by_id) {
        if (object->path.ifindex == ifindex)
            forget(rib, object->id);
    }
    TABLE_FOREACH(struct kernel_nexthop, object, &rib->objects.by_id)
        prune_group(rib, object);
}

static void collect(void *table, const struct nlmsghdr *message)
{
    struct kernel_nexthop object;
    if (decode_nexthop(message, &object))
        *(struct kernel_nexthop *)table_insert(table, &object.id, NULL) = object;
}

/* Adds to an interrupted dump the objects that we knew, and that it skipped. */
static int recover_skipped(struct rib *rib, struct table *fresh)
{
    TABLE_FOREACH(const struct kernel_nexthop, known, &rib->objects.by_id) {
        struct kernel_nexthop object;
        if (table_find(fresh, &known->id))
            continue;
        int error = objects_ask(rib, known->id, &object);
        if (error == 0)
            *(struct kernel_nexthop *)table_insert(fresh, &object.id, NULL) = object;
        else if (error != ENOENT)
            return error;
    }
    return 0;
}

/* Beside a busy daemon every dump is interrupted, so one that is must do. What changed meanwhile
 * has its notification. */
int objects_resync(struct rib *rib)
{
    struct objects *objects = &rib->objects;
    struct table fresh = TABLE_OF(struct kernel_nexthop, id);
    netlink_dump(rib->dumper, RTM_GETNEXTHOP, collect, &fresh);
    int error = netlink_dump_error(rib->dumper);
    bool interrupted = error == EINTR;
    if (interrupted)
        error = recover_skipped(rib, &fresh);
    if (error) {
        table_clear(&fresh);
        return error;
    }
    struct table old = objects->by_id;
    objects->by_id = fresh;
    objects->may_lack_some = interrupted;
    for (size_t i = 0; interrupted && i < objects->by_id.count; i++)
        require_members(rib, *(struct kernel_nexthop *)table_at(&objects->by_id, i));
    TABLE_FOREACH(const struct kernel_nexthop, object, &old) {
        if (!objects_find(rib, object->id))
            update_targets(rib, object->id, true);
    }
    TABLE_FOREACH(const struct kernel_nexthop, object, &objects->by_id)
        update_targets(rib, object->id, false);
    table_clear(&old);
    return 0;
}
