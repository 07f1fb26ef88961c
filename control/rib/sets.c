#include <errno.h>
#include <string.h>

#include "control/linux/netlink/request.h"
#include "control/linux/netlink/sysctl.h"
#include "control/rib/state.h"

/* Far from the small numbers that Linux and operators choose. */
#define FIRST_ID 187000000u
/* Each tick. A removal makes the kernel wait for an RCU grace period. */
#define REMOVAL_TIME (3 * MILLISECOND)

struct hop_entry {
    struct route_path path;
    struct hop *hop;
};

struct owner {
    uint32_t id;
    struct path_set *set; /* NULL for a hop */
};

static size_t path_count(const struct path_set *set)
{
    return (size_t)set->primary_count + set->backup_count;
}

static int compare_sets(const struct path_set *a, const struct path_set *b)
{
    if (a->primary_count != b->primary_count)
        return a->primary_count - b->primary_count;
    if (a->backup_count != b->backup_count)
        return a->backup_count - b->backup_count;
    return memcmp(a->paths, b->paths, path_count(a) * sizeof *a->paths);
}

RB_GENERATE_INTERNAL(set_tree, path_set, tree, compare_sets, __attribute__((unused)) static)

void sets_init(struct rib *rib)
{
    rib->sets = (struct sets){
        .hops = TABLE_OF(struct hop_entry, path),
        .owners = TABLE_OF(struct owner, id),
        .last_id = FIRST_ID,
    };
}

static void free_set(struct rib *rib, struct path_set *set)
{
    RB_REMOVE(set_tree, &rib->sets.tree, set);
    free(set->paths);
    free(set->hops);
    free(set);
}

void sets_free(struct rib *rib)
{
    while (!RB_EMPTY(&rib->sets.tree))
        free_set(rib, RB_ROOT(&rib->sets.tree));
    TABLE_FOREACH(struct hop_entry, entry, &rib->sets.hops)
        free(entry->hop);
    table_clear(&rib->sets.hops);
    table_clear(&rib->sets.owners);
}

static struct hop *hold_hop(struct rib *rib, const struct route_path *path)
{
    struct hop_entry *entry = table_insert(&rib->sets.hops, path, NULL);
    if (!entry->hop) {
        entry->hop = xcalloc(1, sizeof *entry->hop);
        entry->hop->path = *path;
        /* A backup must be resolved before it is needed. */
        if (!ip_address_is_zero(&path->gateway))
            entry->hop->neighbor = neighbor_hold(rib, path, true);
    }
    entry->hop->references++;
    return entry->hop;
}

struct path_set *set_obtain(struct rib *rib, struct route_path *paths, size_t primary_count,
                            size_t backup_count)
{
    paths_sort(paths, primary_count);
    paths_sort(paths + primary_count, backup_count);
    struct path_set wanted = {
        .primary_count = primary_count, .backup_count = backup_count, .paths = paths};
    struct path_set *set = RB_FIND(set_tree, &rib->sets.tree, &wanted);
    if (!set) {
        set = xmemdup(&wanted, sizeof wanted);
        set->paths = xmemdup(paths, path_count(set) * sizeof *paths);
        set->hops = xcalloc(path_count(set), sizeof(struct hop *));
        for (size_t i = 0; i < path_count(set); i++)
            set->hops[i] = hold_hop(rib, &paths[i]);
        ring_init(&set->routes);
        RB_INSERT(set_tree, &rib->sets.tree, set);
    }
    set->references++;
    set->idle = false;
    return set;
}

void set_release(struct path_set *set)
{
    if (set)
        set->references--;
}

const struct path_set *sets_find(const struct rib *rib, uint32_t id)
{
    const struct owner *owner = id ? table_find(&rib->sets.owners, &id) : NULL;
    return owner ? owner->set : NULL;
}

bool sets_use_id(const struct rib *rib, uint32_t id)
{
    return table_find(&rib->sets.owners, &id);
}

/* Fills the list, with the paths that have a link as the active ones. */
static void list_linked(const struct rib *rib, const struct path_set *set, size_t first,
                        size_t count, struct path_list *list)
{
    list->count = count;
    memcpy(list->paths, set->paths + first, count * sizeof *set->paths);
    list->active = paths_linked(rib, list->paths, count);
    for (size_t i = 0; i < count; i++)
        list->active &= set->hops[first + i]->refused ? ~path_bit(i) : UINT64_MAX;
}

void set_choose(const struct rib *rib, const struct path_set *set, struct path_list *primary,
                struct path_list *backup)
{
    list_linked(rib, set, 0, set->primary_count, primary);
    list_linked(rib, set, set->primary_count, set->backup_count, backup);
    uint64_t healthy = paths_healthy(rib, primary->paths, primary->active);
    uint64_t healthy_backups = paths_healthy(rib, backup->paths, backup->active);
    if (healthy || healthy_backups) {
        primary->active = healthy;
        backup->active = healthy ? 0 : healthy_backups;
    } else if (primary->active) {
        backup->active = 0;
    }
}

static bool is_orphan(const struct rib *rib, const struct kernel_nexthop *object)
{
    return object->protocol == RTPROT_ISIS && !sets_use_id(rib, object->id);
}

static bool same_object(const struct kernel_nexthop *a, const struct kernel_nexthop *b)
{
    if (!a || a->member_count != b->member_count || a->encapsulated || a->blackhole)
        return false;
    for (size_t i = 0; i < a->member_count; i++) {
        if (a->members[i].id != b->members[i].id || a->members[i].weight != 1)
            return false;
    }
    return a->member_count || memcmp(&a->path, &b->path, sizeof a->path) == 0;
}

/* Takes an orphan that is already what is wanted, and returns true; or else a free number. */
static bool assign_id(struct rib *rib, struct kernel_nexthop *wanted, struct path_set *set)
{
    struct sets *sets = &rib->sets;
    if (!sets->may_remove_orphans) {
        TABLE_FOREACH(const struct kernel_nexthop, object, &rib->objects.by_id) {
            if (same_object(object, wanted) && is_orphan(rib, object))
                wanted->id = object->id;
        }
    }
    bool adopted = wanted->id != 0;
    while (!wanted->id) {
        sets->last_id = sets->last_id == UINT32_MAX ? FIRST_ID : sets->last_id + 1;
        objects_require(rib, sets->last_id);
        if (!objects_find(rib, sets->last_id) && !sets_use_id(rib, sets->last_id))
            wanted->id = sets->last_id;
    }
    ((struct owner *)table_insert(&sets->owners, &wanted->id, NULL))->set = set;
    return adopted;
}

/* Gives 0 or an errno. */
static int send_request(struct rib *rib, struct netlink_request *request, struct error *error)
{
    rib->statistics.kernel_writes++;
    return netlink_send(rib->writer, request, error);
}

static int write_object(struct rib *rib, const struct kernel_nexthop *object, struct error *error)
{
    struct netlink_request request;
    request_nexthop(&request, object);
    return send_request(rib, &request, error);
}

static void remove_object(struct rib *rib, uint32_t id)
{
    struct netlink_request request;
    struct error error;
    table_remove(&rib->sets.owners, &id);
    request_nexthop_removal(&request, id);
    int code = id ? send_request(rib, &request, &error) : 0;
    if (code == 0 || code == ENOENT)
        return;
    rib->statistics.kernel_errors++;
    rib_complain(rib, "cannot remove nexthop object %u: %s", id, error.text);
}

static void prepare_hop(struct rib *rib, struct hop *hop)
{
    if (hop->present)
        return;
    struct kernel_nexthop object = {.id = hop->id, .protocol = RTPROT_ISIS, .path = hop->path};
    struct error error;
    bool adopted = !hop->id && assign_id(rib, &object, NULL);
    int code = adopted ? 0 : write_object(rib, &object, &error);
    hop->id = object.id;
    hop->present = code == 0;
    hop->refused = code != 0;

    /* ENETDOWN is a loss of carrier that we have yet to hear of. */
    bool failed = code && code != ENETDOWN;
    rib->statistics.kernel_errors += failed;
    if (failed && !hop->reported)
        rib_complain(rib, "Linux refuses the next hop %s on %s: %s",
                     ip_address_text(&hop->path.gateway).text,
                     rib_link_name(rib, hop->path.ifindex), error.text);
    hop->reported = failed;
}

static struct hop **hops_of(const struct path_set *set, bool backups)
{
    return set->hops + (backups ? set->primary_count : 0);
}

static struct kernel_nexthop group_object(const struct path_set *set, uint64_t members,
                                          bool backups)
{
    struct kernel_nexthop object = {.id = set->id, .protocol = RTPROT_ISIS};
    FOR_EACH_BIT(i, members)
        object.members[object.member_count++].id = hops_of(set, backups)[i]->id;
    return object;
}

/* Chooses members and makes their objects. Each refusal narrows the next choice. */
static uint64_t prepare_members(struct rib *rib, const struct path_set *set, bool *backups)
{
    struct path_list primary;
    struct path_list backup;
    uint64_t members;
    bool refused;
    do {
        set_choose(rib, set, &primary, &backup);
        *backups = backup.active != 0;
        members = primary.active | backup.active;
        refused = false;
        FOR_EACH_BIT(i, members) {
            prepare_hop(rib, hops_of(set, *backups)[i]);
            refused |= hops_of(set, *backups)[i]->refused;
        }
    } while (refused);
    return members;
}

/* In compatibility mode, which lets "ip route" show next hops, Linux follows a change of group by
 * searching the whole table for its routes and announcing each again. A large table would stop
 * this thread for a second, so the mode is off for that one call.
 *
 * Gives ENOENT for a group that has gone. To make it again unawares would leave it without routes.
 */
static int change_group(struct rib *rib, const struct kernel_nexthop *object, struct error *error)
{
    struct netlink_request request;
    request_nexthop(&request, object);
    request.header.nlmsg_flags &= ~NLM_F_CREATE;
    bool hushes = rib_table_is_large(rib) && sysctl_get("ipv4/nexthop_compat_mode", 0);
    if (hushes)
        sysctl_set("ipv4/nexthop_compat_mode", false, &(struct error){""});
    int code = send_request(rib, &request, error);
    if (hushes)
        sysctl_set("ipv4/nexthop_compat_mode", true, &(struct error){""});
    return code;
}

const struct route_path *set_only_path(const struct path_set *set)
{
    if (__builtin_popcountll(set->written) != 1)
        return NULL;
    return &hops_of(set, set->written_backups)[__builtin_ctzll(set->written)]->path;
}

/* Routes follow their group by themselves, unless it is new or they name its member instead. */
static void note_written(struct rib *rib, struct path_set *set, uint64_t members, bool backups)
{
    bool is_new = members && !set->written;
    const struct route_path *before = set_only_path(set);
    set->written = members;
    set->written_backups = backups;
    if (is_new || (rib->installer.inlines && set_only_path(set) != before))
        install_again(rib, &set->routes);
}

/* Linux takes a deleted hop out of its groups, and deletes those left empty. */
static void note_absent_hops(struct rib *rib)
{
    struct path_set *set;
    RB_FOREACH(set, set_tree, &rib->sets.tree) {
        uint64_t left = 0;
        FOR_EACH_BIT(i, set->written)
            left |= hops_of(set, set->written_backups)[i]->present ? path_bit(i) : 0;
        set->current &= left == set->written;
        note_written(rib, set, left, set->written_backups);
    }
}

static int write_group(struct rib *rib, struct path_set *set, struct error *error)
{
    bool backups;
    uint64_t members = prepare_members(rib, set, &backups);
    if (!members || (members == set->written && backups == set->written_backups))
        return 0;

    struct kernel_nexthop object = group_object(set, members, backups);
    bool adopted = !set->id && assign_id(rib, &object, set);
    set->id = object.id;
    int code = adopted ? 0 : (set->written ? change_group : write_object)(rib, &object, error);
    if (code == 0)
        note_written(rib, set, members, backups);
    return code;
}

/* Objects go with a link's carrier, and its notification may still be waiting: when a forwarder
 * dies, all ports lose carrier at once. Returns whether that explains a refusal of the group. */
static bool discover_losses(struct rib *rib, struct path_set *set, int code)
{
    if (code == ENOENT && set->written) {
        note_written(rib, set, 0, set->written_backups);
        return true;
    }
    bool found = false;
    for (size_t i = 0; i < path_count(set); i++) {
        struct hop *hop = set->hops[i];
        struct kernel_nexthop object;
        if (hop->present && objects_ask(rib, hop->id, &object) == ENOENT) {
            hop->present = false;
            found = true;
        }
    }
    if (found)
        note_absent_hops(rib);
    return found;
}

static void write_set(struct rib *rib, struct path_set *set)
{
    struct error error;
    int code = write_group(rib, set, &error);
    /* Each path may go in its turn, and so may the group. */
    for (size_t tries = 0; code && tries <= path_count(set) && discover_losses(rib, set, code);
         tries++)
        code = write_group(rib, set, &error);
    set->current = true;
    if (code == 0)
        return;
    rib->statistics.kernel_errors++;
    rib_complain(rib, "Linux refuses a nexthop group: %s", error.text);
    resync_request_main(rib);
}

bool set_prepare(struct rib *rib, struct path_set *set)
{
    if (!set->current)
        write_set(rib, set);
    return set->written != 0;
}

void sets_refresh(struct rib *rib)
{
    TABLE_FOREACH(struct hop_entry, entry, &rib->sets.hops)
        entry->hop->refused = false;
    struct path_set *set;
    RB_FOREACH(set, set_tree, &rib->sets.tree) {
        set->current = false;
        if (!ring_empty(&set->routes))
            write_set(rib, set);
    }
    install_retry(rib);
}

void sets_link_lost(struct rib *rib, uint32_t ifindex)
{
    TABLE_FOREACH(struct hop_entry, entry, &rib->sets.hops)
        entry->hop->present &= entry->path.ifindex != ifindex;
    note_absent_hops(rib);
}

void sets_check(struct rib *rib)
{
    TABLE_FOREACH(struct hop_entry, entry, &rib->sets.hops) {
        struct kernel_nexthop wanted = {.path = entry->path};
        entry->hop->present = same_object(objects_find(rib, entry->hop->id), &wanted);
    }
    struct path_set *set;
    RB_FOREACH(set, set_tree, &rib->sets.tree) {
        struct kernel_nexthop wanted = group_object(set, set->written, set->written_backups);
        if (!same_object(objects_find(rib, set->id), &wanted))
            note_written(rib, set, 0, set->written_backups);
    }
    sets_refresh(rib);
}

static void remove_set(struct rib *rib, struct path_set *set)
{
    remove_object(rib, set->id);
    for (size_t i = 0; i < path_count(set); i++) {
        struct hop *hop = set->hops[i];
        if (--hop->references > 0)
            continue;
        remove_object(rib, hop->id);
        if (hop->neighbor)
            neighbor_release(rib, hop->neighbor, true);
        table_remove(&rib->sets.hops, &hop->path);
        free(hop);
    }
    free_set(rib, set);
}

/* Groups go first: taking a hop from under one would have Linux rewrite it. */
static void remove_orphans(struct rib *rib, usec_t deadline)
{
    for (int groups = 1; groups >= 0; groups--) {
        TABLE_FOREACH(const struct kernel_nexthop, object, &rib->objects.by_id) {
            if ((object->member_count > 0) == groups && is_orphan(rib, object) &&
                clock_now() < deadline)
                remove_object(rib, object->id);
        }
    }
}

void sets_tick(struct rib *rib)
{
    bool refused = false;
    TABLE_FOREACH(const struct hop_entry, entry, &rib->sets.hops)
        refused |= entry->hop->refused;
    if (refused)
        sets_refresh(rib);

    /* Until the queue is empty, Linux may have routes on a set that nothing here refers to. */
    if (install_pending(rib))
        return;
    usec_t deadline = clock_now() + REMOVAL_TIME;
    if (rib->sets.may_remove_orphans)
        remove_orphans(rib, deadline);
    struct path_set *set;
    struct path_set *next;
    RB_FOREACH_SAFE(set, set_tree, &rib->sets.tree, next) {
        if (set->idle && clock_now() < deadline)
            remove_set(rib, set);
        else
            set->idle = set->references == 0;
    }
}

void sets_withdraw(struct rib *rib)
{
    table_clear(&rib->sets.owners);
    int error = objects_resync(rib);
    if (error)
        rib_complain(rib, "cannot list the nexthop objects: %s", strerror(error));
    remove_orphans(rib, NEVER);
}
