#include "control/linux/writer/groups.h"

#include <errno.h>
#include <string.h>

#include "shared/base/memory.h"

struct group_entry {
    uint64_t key;
    struct own_group *group;
};

struct selection {
    size_t count;
    struct weighted_member members[ROUTE_MAX_PATHS];
};

static struct cache *cache_of(const struct own_groups *groups)
{
    return groups->ids->channel->cache;
}

void own_groups_init(struct own_groups *groups, struct members *members)
{
    *groups = (struct own_groups){
        .ids = members->ids,
        .members = members,
        .by_nexthop = TABLE_OF(struct group_entry, key),
        .unused = TABLE_OF(struct group_entry, key),
    };
    ring_init(&groups->changed);
    ring_init(&groups->rewrites);
}

/* ---- What Linux holds ---- */

const struct route_path *own_group_only_path(const struct own_group *group)
{
    if (group->written_count != 1 || member_is_blackhole(group->written[0].member))
        return NULL;
    return &group->written[0].member->path;
}

static struct kernel_nexthop object_of(uint32_t id, const struct weighted_member *members,
                                       size_t count)
{
    struct kernel_nexthop object = {
        .id = id, .protocol = OWN_OBJECT_PROTOCOL, .member_count = count};
    for (size_t i = 0; i < count; i++)
        object.members[i] = (struct kernel_member){members[i].member->object.id, members[i].weight};
    return object;
}

struct kernel_nexthop own_group_object(const struct own_group *group)
{
    return object_of(group->object.id, group->written, group->written_count);
}

static void rewrite_routes(struct own_groups *groups, struct own_group *group)
{
    group->epoch++;
    ring_append_all(&groups->rewrites, &group->routes);
}

static void set_written(struct own_group *group, const struct weighted_member *members,
                        size_t count)
{
    for (size_t i = 0; i < group->written_count; i++)
        group->written[i].member->references--;
    free(group->written);
    group->written = count ? xmemdup(members, count * sizeof *members) : NULL;
    group->written_count = count;
    for (size_t i = 0; i < count; i++)
        members[i].member->references++;
}

/* Routes follow their group by themselves, unless it is new, or they name its member instead, or
 * they must go on dropping without it. */
static void note_written(struct own_groups *groups, struct own_group *group,
                         const struct weighted_member *members, size_t count)
{
    bool existed = group->written_count > 0;
    const struct route_path *only_path = own_group_only_path(group);
    set_written(group, members, count);
    if ((count && !existed) || (!count && existed && group->drops) ||
        (groups->inlines && own_group_only_path(group) != only_path))
        rewrite_routes(groups, group);
}

void own_groups_note_absent_members(struct own_groups *groups)
{
    struct own_group *group;
    LIST_FOREACH(group, &groups->all, in_all) {
        struct selection left;
        left.count = 0;
        for (size_t i = 0; i < group->written_count; i++) {
            if (group->written[i].member->present)
                left.members[left.count++] = group->written[i];
        }
        if (left.count == group->written_count)
            continue;
        group->current = false;
        note_written(groups, group, left.members, left.count);
        if (!ring_empty(&group->routes))
            ring_append(&groups->changed, &group->in_changed);
    }
}

/* ---- What is wanted ---- */

static struct protected_group protected_group_of(const struct own_group *group)
{
    return (struct protected_group){group->paths, group->paths + group->primary_count,
                                    group->primary_count, group->backup_count};
}

void own_group_choose(const struct own_groups *groups, const struct own_group *group,
                      struct path_choice *choice)
{
    struct protected_group paths = protected_group_of(group);
    paths_choose(cache_of(groups), &paths, choice);
}

/* Has the FIB follow what is wanted, before and regardless of Linux. A blackhole needs no haste. */
static void protect(struct own_groups *groups, const struct own_group *group)
{
    struct protected_group paths = protected_group_of(group);
    if (group->object.id)
        paths_protect(cache_of(groups), group->object.id, group->drops ? NULL : &paths);
}

static void change_id(struct own_groups *groups, struct own_group *group, uint32_t id)
{
    if (group->object.id)
        paths_protect(cache_of(groups), group->object.id, NULL);
    ids_assign(groups->ids, &group->object, id);
    protect(groups, group);
}

/* Linux lets an IPv6 route use only IPv6 objects, even those without a gateway. */
static size_t list_paths(const struct resolved_nexthop *nexthop, struct route_path *paths)
{
    struct ip_address none = {.family = nexthop->family};
    if (nexthop->drops) {
        paths[0] = (struct route_path){.weight = 1, .gateway = none};
        return 1;
    }
    size_t count = (size_t)nexthop->path_count + nexthop->backup_count;
    for (size_t i = 0; i < count; i++) {
        paths[i] =
            i < nexthop->path_count ? nexthop->paths[i] : nexthop->backups[i - nexthop->path_count];
        if (ip_address_is_zero(&paths[i].gateway))
            paths[i] = (struct route_path){paths[i].ifindex, paths[i].weight, none, false};
    }
    return count;
}

static void release_paths(struct own_group *group)
{
    for (size_t i = 0; i < group->path_count; i++)
        group->members[i]->references--;
    free(group->paths);
    free(group->members);
}

static void set_paths(struct own_groups *groups, struct own_group *group,
                      const struct resolved_nexthop *nexthop, const struct route_path *paths,
                      size_t count)
{
    release_paths(group);
    if (group->drops != nexthop->drops && !group->written_count)
        rewrite_routes(groups, group);
    group->drops = nexthop->drops;
    group->primary_count = group->drops ? 0 : nexthop->path_count;
    group->backup_count = group->drops ? 0 : nexthop->backup_count;
    group->path_count = count;
    group->paths = xcalloc(count + 1, sizeof *paths);
    group->members = xcalloc(count + 1, sizeof(struct member *));
    for (size_t i = 0; i < count; i++) {
        group->paths[i] = paths[i];
        group->members[i] = member_obtain(groups->members, &paths[i]);
    }
}

/* Removing a group is slow, so a path that flaps must not make a new one each time. */
static struct own_group *obtain_group(struct own_groups *groups, uint64_t hash)
{
    const struct group_entry *unused = table_find(&groups->unused, &hash);
    struct own_group *group = unused ? unused->group : NULL;
    if (group) {
        table_remove(&groups->unused, &hash);
    } else {
        group = xcalloc(1, sizeof *group);
        group->object.is_group = true;
        ring_init(&group->in_changed);
        ring_init(&group->routes);
        LIST_INSERT_HEAD(&groups->all, group, in_all);
    }
    group->references = 1;
    group->idle = false;
    return group;
}

void own_groups_nexthop_changed(struct own_groups *groups, const struct resolved_nexthop *nexthop)
{
    struct route_path paths[2 * ROUTE_MAX_PATHS];
    size_t count = list_paths(nexthop, paths);
    uint64_t hash = hash_bytes(paths, count * sizeof *paths) +
                    (uint64_t)nexthop->path_count * IP_FAMILIES + nexthop->family;
    struct group_entry *entry = table_insert(&groups->by_nexthop, &(uint64_t){nexthop->id}, NULL);
    if (!entry->group)
        entry->group = obtain_group(groups, hash);

    struct own_group *group = entry->group;
    group->hash = hash;
    group->current = false;
    set_paths(groups, group, nexthop, paths, count);
    protect(groups, group);
    if (group->written_count || !ring_empty(&group->routes))
        ring_append(&groups->changed, &group->in_changed);
}

struct own_group *own_group_hold(struct own_groups *groups, uint32_t nexthop_id)
{
    const struct group_entry *entry = table_find(&groups->by_nexthop, &(uint64_t){nexthop_id});
    if (!entry)
        return NULL;
    entry->group->references++;
    return entry->group;
}

void own_group_release(struct own_groups *groups, struct own_group *group)
{
    if (group && --group->references == 0)
        ((struct group_entry *)table_insert(&groups->unused, &group->hash, NULL))->group = group;
}

void own_groups_nexthop_removed(struct own_groups *groups, uint32_t nexthop_id)
{
    const struct group_entry *entry = table_find(&groups->by_nexthop, &(uint64_t){nexthop_id});
    if (!entry)
        return;
    own_group_release(groups, entry->group);
    table_remove(&groups->by_nexthop, entry);
}

/* ---- Writing ---- */

/* Chooses members and makes their objects. Each refusal narrows the next choice. */
static void select_members(struct own_groups *groups, const struct own_group *group,
                           struct selection *selection)
{
    if (group->drops) {
        selection->members[0] = (struct weighted_member){group->members[0], 1};
        selection->count = member_prepare(groups->members, group->members[0]);
        return;
    }
    for (bool accepted = false; !accepted;) {
        struct path_choice choice;
        own_group_choose(groups, group, &choice);
        size_t first = choice.backup.active ? group->primary_count : 0;
        selection->count = 0;
        accepted = true;
        FOR_EACH_BIT(i, path_choice_active(&choice)->active) {
            struct member *member = group->members[first + i];
            accepted &= member_prepare(groups->members, member);
            selection->members[selection->count++] =
                (struct weighted_member){member, group->paths[first + i].weight};
        }
    }
    if (selection->count == 1)
        selection->members[0].weight = 1;
}

static bool is_written(const struct own_group *group, const struct selection *selection)
{
    bool same = !group->altered && selection->count == group->written_count;
    for (size_t i = 0; same && i < selection->count; i++)
        same = selection->members[i].member == group->written[i].member &&
               selection->members[i].weight == group->written[i].weight;
    return same;
}

static bool holds_only_own_paths(const struct own_group *group)
{
    for (size_t i = 0; i < group->written_count; i++) {
        size_t at = 0;
        while (at < group->path_count && group->members[at] != group->written[i].member)
            at++;
        if (at == group->path_count)
            return false;
    }
    return !group->altered;
}

/* Writes the group under another ID. Its routes move there one by one, each in a single step. */
static int write_under_new_id(struct own_groups *groups, struct own_group *group,
                              struct kernel_nexthop *object, uint32_t preferred_id,
                              struct error *error)
{
    uint32_t orphan = ids_find_orphan(groups->ids, object, preferred_id);
    object->id = orphan ? orphan : ids_find_free(groups->ids);
    int code = orphan ? 0 : channel_write_object(groups->ids->channel, object, error);
    if (code == 0) {
        change_id(groups, group, object->id);
        set_written(group, NULL, 0);
    }
    return code;
}

static bool members_were_lost(struct own_groups *groups, const struct own_group *group)
{
    bool lost = false;
    for (size_t i = 0; i < group->path_count; i++) {
        struct member *member = group->members[i];
        struct kernel_nexthop object = member_object(member);
        if (member->present && ids_query_condition(groups->ids, &object) == OBJECT_MISSING) {
            member->present = false;
            lost = true;
        }
    }
    if (lost)
        own_groups_note_absent_members(groups);
    return lost;
}

/* Gives 0, an errno, or EAGAIN after finding that Linux has lost something. Objects go with a
 * link's carrier, and its notification may still be waiting: when a forwarder dies, all ports lose
 * carrier at once. */
static int try_write(struct own_groups *groups, struct own_group *group, uint32_t preferred_id,
                     struct error *error)
{
    struct selection selection;
    select_members(groups, group, &selection);
    /* A group cannot be empty. Sooner than lead where they no longer should, its routes go. */
    if (!selection.count && !holds_only_own_paths(group)) {
        set_written(group, NULL, 0);
        group->altered = false;
        rewrite_routes(groups, group);
    }
    if (!selection.count || is_written(group, &selection))
        return 0;

    struct channel *channel = groups->ids->channel;
    struct kernel_nexthop object = object_of(group->object.id, selection.members, selection.count);
    bool in_place = group->written_count > 0;
    int code;
    if (!object.id || ids_cached_condition(groups->ids, &object) == OBJECT_TAKEN)
        code = write_under_new_id(groups, group, &object, preferred_id, error);
    else
        code = (in_place ? channel_change_group : channel_write_object)(channel, &object, error);

    if (code == ENOENT && in_place) {
        note_written(groups, group, NULL, 0);
        return EAGAIN;
    }
    if (code && members_were_lost(groups, group))
        return EAGAIN;
    /* As when an IPv6 route that is not ours uses the group, which is to have IPv4 members. */
    if (code == EINVAL && object.id == group->object.id)
        code = write_under_new_id(groups, group, &object, 0, error);
    if (code == 0) {
        group->altered = false;
        note_written(groups, group, selection.members, selection.count);
    }
    return code;
}

void own_group_prepare(struct own_groups *groups, struct own_group *group, uint32_t preferred_id)
{
    if (group->current)
        return;
    struct error error;
    int code = EAGAIN;
    /* Each path may go in its turn, and so may the group. */
    for (size_t tries = 0; code == EAGAIN && tries < group->path_count + 2u; tries++)
        code = try_write(groups, group, preferred_id, &error);
    group->current = true;

    struct channel *channel = groups->ids->channel;
    channel->errors += code != 0;
    groups->refused |= code != 0;
    if (code && !group->reported) {
        channel_complain(channel, "Linux refuses a nexthop group: %s", error.text);
        cache_request_dump(channel->cache, DUMP_MAIN);
    }
    group->reported = code != 0;
}

void own_groups_write_changed(struct own_groups *groups, usec_t deadline)
{
    for (bool in_time = true; in_time && !ring_empty(&groups->changed);) {
        struct ring *first = ring_take_first(&groups->changed);
        own_group_prepare(groups, CONTAINER_OF(first, struct own_group, in_changed), 0);
        in_time = clock_now() < deadline;
    }
}

static bool uses_link(const struct own_group *group, uint32_t ifindex)
{
    for (size_t i = 0; i < group->path_count; i++) {
        if (group->paths[i].ifindex == ifindex)
            return true;
    }
    return false;
}

void own_groups_refresh(struct own_groups *groups, uint32_t ifindex)
{
    bool all = paths_clear_refusals(cache_of(groups)) || groups->refused || !ifindex;
    groups->refused = false;
    struct own_group *group;
    LIST_FOREACH(group, &groups->all, in_all) {
        group->current &= !all && !uses_link(group, ifindex);
        if (!ring_empty(&group->routes))
            own_group_prepare(groups, group, 0);
    }
}

void own_groups_retry(struct own_groups *groups)
{
    if (paths_clear_refusals(cache_of(groups)) || groups->refused)
        own_groups_refresh(groups, 0);
}

void own_group_note_damage(struct own_groups *groups, struct own_group *group,
                           enum object_condition condition)
{
    group->current = false;
    group->altered = condition == OBJECT_ALTERED;
    if (!group->altered)
        note_written(groups, group, NULL, 0);
    if (condition == OBJECT_TAKEN) {
        change_id(groups, group, 0);
        rewrite_routes(groups, group);
    }
}

/* ---- Removing ---- */

static void free_group(struct own_groups *groups, struct own_group *group)
{
    const struct group_entry *unused = table_find(&groups->unused, &group->hash);
    if (unused && unused->group == group)
        table_remove(&groups->unused, &group->hash);
    LIST_REMOVE(group, in_all);
    ring_remove(&group->in_changed);
    set_written(group, NULL, 0);
    release_paths(group);
    free(group);
}

static void remove_group(struct own_groups *groups, struct own_group *group)
{
    uint32_t id = group->object.id;
    ids_remove(groups->ids, &group->object);
    if (id)
        paths_protect(cache_of(groups), id, NULL);
    free_group(groups, group);
}

void own_groups_remove_unused(struct own_groups *groups, usec_t deadline)
{
    struct own_group *group;
    struct own_group *next;
    LIST_FOREACH_SAFE(group, &groups->all, in_all, next) {
        if (group->idle && clock_now() < deadline)
            remove_group(groups, group);
        else
            group->idle = group->references == 0;
    }
    members_remove_unused(groups->members, deadline);
}

void own_groups_withdraw(struct own_groups *groups)
{
    struct own_group *group;
    LIST_FOREACH(group, &groups->all, in_all)
        ids_remove(groups->ids, &group->object);
    TABLE_FOREACH(struct member_entry, entry, &groups->members->by_path)
        ids_remove(groups->ids, &entry->member->object);
}

void own_groups_free(struct own_groups *groups)
{
    struct own_group *group;
    struct own_group *next;
    LIST_FOREACH_SAFE(group, &groups->all, in_all, next)
        free_group(groups, group);
    table_clear(&groups->by_nexthop);
    table_clear(&groups->unused);
}
