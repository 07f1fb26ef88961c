#include "control/linux/sync/groups.h"

#include "control/linux/netlink/sysctl.h"
#include "control/linux/sync/adjacencies.h"
#include "shared/base/memory.h"

#define FOR_EACH_GROUP(each, groups)                                                \
    for (struct group *each = CONTAINER_OF((groups)->all.next, struct group, ring); \
         &each->ring != &(groups)->all; each = CONTAINER_OF(each->ring.next, struct group, ring))

void groups_init(struct groups *groups, struct cache *cache, const struct ports *ports,
                 struct nexthop_writer *nexthops)
{
    *groups = (struct groups){
        .cache = cache,
        .nexthops = nexthops,
        .inputs = {.cache = cache, .ports = ports},
    };
    ring_init(&groups->all);
}

static void release_gateways(struct groups *groups, struct group *group)
{
    for (size_t i = 0; i < group->gateway_count; i++)
        neighbors_release(groups->cache, group->gateways[i], !group->list->key.host);
    free(group->gateways);
}

void groups_free(struct groups *groups)
{
    while (!ring_empty(&groups->all)) {
        struct group *group = CONTAINER_OF(ring_take_first(&groups->all), struct group, ring);
        release_gateways(groups, group);
        group->list->user = NULL;
        if (group->users)
            path_list_release(&groups->cache->path_lists, group->list);
        free(group);
    }
}

/* The same in every process, so that a restart finds the list's group again. */
static uint64_t owner_of(const struct path_list *list)
{
    uint64_t owner = list->key.nexthop_id;
    const uint8_t *bytes = (const uint8_t *)list->paths;
    for (size_t i = 0; i < list->key.path_count * sizeof *list->paths; i++)
        owner = owner * 1000003 + bytes[i];
    return owner;
}

static void note_shortage(struct groups *groups, struct group *group, bool of_adjacency,
                          bool of_buckets)
{
    groups->lacking_adjacencies += of_adjacency - group->lacks_adjacency;
    groups->lacking_buckets += of_buckets - group->lacks_buckets;
    group->lacks_adjacency = of_adjacency;
    group->lacks_buckets = of_buckets;
}

static uint64_t unresolved_gateways(const struct group *group)
{
    uint64_t unresolved = 0;
    for (size_t i = 0; i < group->gateway_count; i++)
        unresolved |= group->gateways[i]->kernel.resolved ? 0 : path_bit(i);
    return unresolved;
}

static void store(struct groups *groups, struct group *group,
                  const struct nexthop_group_settings *settings, bool lacks_adjacency)
{
    if (group->number) {
        nexthop_group_change(groups->nexthops, group->number, settings);
    } else {
        uint16_t number = nexthop_group_create(groups->nexthops, owner_of(group->list), settings);
        if (number == NEXTHOP_LINUX)
            return;
        group->number = number;
        groups->count++;
    }
    union nexthop_group stored = {.word = nexthop_table(groups->nexthops)->groups[group->number]};
    note_shortage(groups, group, lacks_adjacency, stored.action != settings->action);
}

/* A silent gateway is held too, so that it is probed, and gets its own flows back. */
static void write_group(struct groups *groups, struct group *group,
                        const struct forwarding *forwarding)
{
    const struct path_array *array = path_choice_active(&forwarding->paths);
    const struct path_list_key *key = &group->list->key;
    struct nexthop_path members[ROUTE_MAX_PATHS];
    struct neighbor *gateways[ROUTE_MAX_PATHS];
    struct nexthop_group_settings settings = {
        .action = forwarding->action, .mtu = key->mtu, .paths = members};
    uint8_t gateway_count = 0;
    bool lacks_adjacency = false;
    FOR_EACH_BIT(i, forwarding->action == NEXTHOP_FORWARD ? array->active : 0) {
        struct neighbor *gateway = neighbors_hold(groups->cache, &array->paths[i], !key->host);
        lacks_adjacency |= adjacency_of(gateway) == 0;
        gateways[gateway_count++] = gateway;
        if (!(forwarding->silent & path_bit(i)))
            members[settings.path_count++] =
                (struct nexthop_path){adjacency_of(gateway), array->paths[i].weight};
    }
    store(groups, group, &settings, lacks_adjacency);

    if (group->gateway_count && gateway_count &&
        (settings.path_count < group->member_count || gateways[0] != group->gateways[0]))
        groups->switches++;
    release_gateways(groups, group);
    group->gateway_count = gateway_count;
    group->member_count = settings.path_count;
    group->gateways = gateway_count ? xmemdup(gateways, gateway_count * sizeof *gateways) : NULL;
    group->unresolved = unresolved_gateways(group);
}

static void refresh(struct groups *groups, struct group *group)
{
    struct forwarding forwarding;
    forwarding_evaluate(&groups->inputs, group->list, &forwarding);
    if (group->number)
        write_group(groups, group, &forwarding);

    const struct path_array *array = path_choice_active(&forwarding.paths);
    uint32_t attached =
        forwarding.action == NEXTHOP_CONNECTED && array->count == 1 ? array->paths[0].ifindex : 0;
    bool is_new = group->action == NEXTHOP_NO_ROUTE;
    if (!is_new && groups->nexthops) {
        groups->subnets_changed |= attached != group->attached_ifindex;
        groups->cache->main.revisit_due |= !group->number && forwarding.action != group->action;
    }
    group->action = forwarding.action;
    group->attached_ifindex = attached;
}

void groups_list_changed(struct groups *groups, struct path_list *list)
{
    if (!list->user) {
        struct group *group = xmemdup(&(struct group){.list = list}, sizeof *group);
        ring_init(&group->ring);
        ring_append(&groups->all, &group->ring);
        list->user = group;
    }
    refresh(groups, group_of(list));
}

void groups_list_freed(struct groups *groups, struct path_list *list)
{
    struct group *group = group_of(list);
    if (!group)
        return;
    if (group->number) {
        nexthop_group_release(groups->nexthops, group->number);
        groups->count--;
    }
    note_shortage(groups, group, false, false);
    release_gateways(groups, group);
    ring_remove(&group->ring);
    free(group);
}

struct group *group_hold(struct group *group)
{
    if (group->users++ == 0)
        path_list_hold(group->list);
    return group;
}

struct group *groups_derive(struct groups *groups, const struct path_list_key *key,
                            const struct route_path *path)
{
    struct path_list *list = path_list_obtain(&groups->cache->path_lists, key, path);
    if (!list->evaluated)
        path_list_evaluate(groups->cache, list);
    struct group *group = group_hold(group_of(list));
    path_list_release(&groups->cache->path_lists, list);
    return group;
}

void groups_release(struct groups *groups, struct group *group)
{
    if (group && --group->users == 0)
        path_list_release(&groups->cache->path_lists, group->list);
}

uint16_t groups_number(struct groups *groups, struct group *group)
{
    if (group->number)
        return group->number;
    if (group->action != NEXTHOP_FORWARD)
        return group->action;
    if (groups->count >= groups->limit)
        return 0;
    struct forwarding forwarding;
    forwarding_evaluate(&groups->inputs, group->list, &forwarding);
    write_group(groups, group, &forwarding);
    return group->number;
}

void groups_work(struct groups *groups)
{
    if (!groups->gateways_changed)
        return;
    groups->gateways_changed = false;
    FOR_EACH_GROUP(group, groups) {
        if (group->gateway_count > 1 && group->unresolved != unresolved_gateways(group) &&
            forwarding_skips_silent(&groups->inputs, group->list))
            refresh(groups, group);
    }
}

void groups_read_settings(struct groups *groups)
{
    bool use_neigh = sysctl_get("ipv4/fib_multipath_use_neigh", 0);
    if (use_neigh == groups->inputs.multipath_use_neigh)
        return;
    groups->inputs.multipath_use_neigh = use_neigh;
    FOR_EACH_GROUP(group, groups)
        refresh(groups, group);
}

static bool has_buckets(const struct groups *groups)
{
    return nexthop_available(groups->nexthops).bucket_tables;
}

void groups_retry(struct groups *groups)
{
    if (!groups->lacking_adjacencies && !(groups->lacking_buckets && has_buckets(groups)))
        return;
    FOR_EACH_GROUP(group, groups) {
        if (group->lacks_adjacency || (group->lacks_buckets && has_buckets(groups)))
            refresh(groups, group);
    }
}
