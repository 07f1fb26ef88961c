#include "control/linux/writer/members.h"

#include <errno.h>

#include "shared/base/memory.h"

void members_init(struct members *members, struct ids *ids)
{
    *members = (struct members){ids, TABLE_OF(struct member_entry, path)};
}

static void free_member(struct members *members, struct member *member)
{
    if (member->neighbor)
        neighbors_release(members->ids->channel->cache, member->neighbor, true);
    table_remove(&members->by_path, &member->path);
    free(member);
}

void members_free(struct members *members)
{
    TABLE_FOREACH(struct member_entry, entry, &members->by_path)
        free_member(members, entry->member);
    table_clear(&members->by_path);
}

struct member *member_obtain(struct members *members, const struct route_path *path)
{
    struct route_path key = *path;
    key.weight = 1;
    struct member_entry *entry = table_insert(&members->by_path, &key, NULL);
    if (!entry->member) {
        entry->member = xcalloc(1, sizeof *entry->member);
        entry->member->path = key;
        /* A backup must be resolved before it is needed. */
        if (!ip_address_is_zero(&key.gateway))
            entry->member->neighbor = neighbors_hold(members->ids->channel->cache, &key, true);
    }
    entry->member->references++;
    return entry->member;
}

struct kernel_nexthop member_object(const struct member *member)
{
    return (struct kernel_nexthop){.id = member->object.id,
                                   .protocol = OWN_OBJECT_PROTOCOL,
                                   .blackhole = member_is_blackhole(member),
                                   .path = member->path};
}

static int write_member(struct ids *ids, struct member *member, struct error *error)
{
    struct kernel_nexthop object = member_object(member);
    if (!object.id || ids_cached_condition(ids, &object) == OBJECT_TAKEN) {
        uint32_t orphan = ids_find_orphan(ids, &object, 0);
        object.id = orphan ? orphan : ids_find_free(ids);
        ids_assign(ids, &member->object, object.id);
        if (orphan)
            return 0;
    }
    return channel_write_object(ids->channel, &object, error);
}

static void report_refusal(struct channel *channel, const struct member *member, const char *reason)
{
    const struct link *link = links_find(&channel->cache->links, member->path.ifindex);
    if (member_is_blackhole(member))
        channel_complain(channel, "Linux refuses a blackhole nexthop object: %s", reason);
    else
        channel_complain(channel, "Linux refuses the next hop %s on %s: %s",
                         ip_address_text(&member->path.gateway).text,
                         link ? link->interface.name : "?", reason);
}

bool member_prepare(struct members *members, struct member *member)
{
    if (member->present)
        return true;
    struct channel *channel = members->ids->channel;
    struct error error;
    int code = write_member(members->ids, member, &error);
    member->present = code == 0;

    /* ENETDOWN is a loss of carrier that we have yet to hear of. */
    bool failed = code && code != ENETDOWN;
    channel->errors += failed;
    if (failed && !member->reported)
        report_refusal(channel, member, error.text);
    member->reported = failed;
    if (member->present)
        return true;

    paths_refuse(channel->cache, &member->path);
    /* The group may stay as it is, and then no notification takes the FIB off the path. */
    if (failed && !member_is_blackhole(member))
        path_lists_evaluate(channel->cache, member->path.ifindex);
    return false;
}

void members_carrier_lost(struct members *members, uint32_t ifindex)
{
    TABLE_FOREACH(struct member_entry, entry, &members->by_path)
        entry->member->present &= entry->path.ifindex != ifindex;
}

void members_remove_unused(struct members *members, usec_t deadline)
{
    TABLE_FOREACH(struct member_entry, entry, &members->by_path) {
        if (entry->member->references || clock_now() >= deadline)
            continue;
        ids_remove(members->ids, &entry->member->object);
        free_member(members, entry->member);
    }
}
