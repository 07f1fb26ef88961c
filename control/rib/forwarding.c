#include <string.h>

#include "control/linux/netlink/sysctl.h"
#include "control/rib/state.h"

/* Longer than SPF can be put off. A failure must lapse, because routes that are not IS-IS's may go
 * on using a neighbor that never forms an adjacency again. */
static usec_t failure_hold(const struct config_isis *isis)
{
    usec_t hold = 15 * SECOND + isis->spf_delay.long_delay * MILLISECOND;
    for (size_t level = 0; level < CONFIG_LEVELS; level++)
        hold += isis->level[level].spf_interval * SECOND;
    return hold;
}

bool forwarding_set_failed(struct rib *rib, uint32_t ifindex, const struct ip_address *gateway,
                           bool failed)
{
    struct failure_key key = {.ifindex = ifindex, .gateway = *gateway};
    if (!failed)
        return table_remove(&rib->groups.failures, &key);
    bool added;
    struct failure *failure = table_insert(&rib->groups.failures, &key, &added);
    failure->lapses = clock_now() + failure_hold(&rib->config->isis);
    return added;
}

uint64_t paths_linked(const struct rib *rib, const struct route_path *paths, size_t count)
{
    uint64_t linked = 0;
    for (size_t i = 0; i < count; i++)
        linked |= ports_link_works(rib, paths[i].ifindex) ? path_bit(i) : 0;
    return linked;
}

uint64_t paths_healthy(const struct rib *rib, const struct route_path *paths, uint64_t among)
{
    uint64_t healthy = 0;
    FOR_EACH_BIT(i, among) {
        struct failure_key key = {.ifindex = paths[i].ifindex, .gateway = paths[i].gateway};
        healthy |= table_find(&rib->groups.failures, &key) ? 0 : path_bit(i);
    }
    return healthy;
}

static enum nexthop_action verdict_of_type(uint8_t type)
{
    switch (type) {
    case RTN_UNICAST:
        return NEXTHOP_FORWARD;
    case RTN_LOCAL:
    case RTN_BROADCAST:
    case RTN_ANYCAST:
        return NEXTHOP_LOCAL;
    case RTN_BLACKHOLE:
        return NEXTHOP_BLACKHOLE;
    case RTN_UNREACHABLE:
        return NEXTHOP_UNREACHABLE;
    case RTN_PROHIBIT:
        return NEXTHOP_PROHIBIT;
    default:
        return NEXTHOP_LINUX;
    }
}

/* Linux lists a route through a blackhole object as a blackhole route, and need not say when the
 * object is replaced. So a route that refuses, though its object leads somewhere, is in doubt. */
static enum nexthop_action verdict_of_target(const struct rib *rib, const struct target *target)
{
    enum nexthop_action verdict = verdict_of_type(target->key.type);
    uint32_t id = target->key.nexthop_id;
    bool refuses = verdict != NEXTHOP_FORWARD && verdict != NEXTHOP_LOCAL;
    return refuses && id && !objects_is_blackhole(rib, id) ? NEXTHOP_LINUX : verdict;
}

static void add_object(struct forwarding *forwarding, const struct kernel_nexthop *object,
                       uint16_t weight)
{
    if (!object)
        return;
    if (object->encapsulated)
        forwarding->obstacle = OBSTACLE_ENCAPSULATION;
    if (object->blackhole)
        forwarding->obstacle = OBSTACLE_ROUTE_TYPE;
    struct route_path *path = &forwarding->primary.paths[forwarding->primary.count++];
    *path = object->path;
    path->weight = weight;
}

static void list_object(const struct rib *rib, uint32_t id, struct forwarding *forwarding)
{
    const struct kernel_nexthop *object = objects_find(rib, id);
    if (!object || object->member_count == 0) {
        add_object(forwarding, object, 1);
        return;
    }
    if (object->too_many_paths)
        forwarding->obstacle = OBSTACLE_TOO_MANY_PATHS;
    for (size_t i = 0; i < object->member_count; i++)
        add_object(forwarding, objects_find(rib, object->members[i].id), object->members[i].weight);
}

static bool linux_passes_over(const struct rib *rib, const struct target *target)
{
    for (size_t i = 0; i < target->key.path_count; i++) {
        const struct link *link = links_find(&rib->links, target->paths[i].ifindex);
        if (!link || link->interface.running ||
            !links_behavior(&rib->links, link, target_family(target)).ignores_linkdown)
            return false;
    }
    return target->key.path_count > 0;
}

static void list_paths(const struct rib *rib, const struct target *target,
                       struct forwarding *forwarding)
{
    struct path_list *primary = &forwarding->primary;
    const struct path_set *set = sets_find(rib, target->key.nexthop_id);
    if (set) {
        set_choose(rib, set, primary, &forwarding->backup);
        return;
    }
    if (target->key.nexthop_id) {
        list_object(rib, target->key.nexthop_id, forwarding);
    } else {
        primary->count = target->key.path_count;
        memcpy(primary->paths, target->paths, primary->count * sizeof *target->paths);
    }
    uint64_t linked = paths_linked(rib, primary->paths, primary->count) & ~target->dead_paths;
    uint64_t healthy = paths_healthy(rib, primary->paths, linked);
    primary->active = healthy ? healthy : linked;
}

static void judge_paths(const struct rib *rib, enum ip_family family, struct forwarding *forwarding)
{
    const struct path_list *list = forwarding_active(forwarding);
    if (!list->active)
        forwarding->obstacle = OBSTACLE_NO_PATH;
    FOR_EACH_BIT(i, forwarding->obstacle ? 0 : list->active) {
        bool direct = ip_address_is_zero(&list->paths[i].gateway);
        if (!ports_include(rib, list->paths[i].ifindex))
            forwarding->obstacle = OBSTACLE_FOREIGN_PORT;
        else if (!ports_carry(rib, list->paths[i].ifindex, family))
            forwarding->obstacle = OBSTACLE_DIVERTED_PORT;
        else if (direct && list->count > 1)
            forwarding->obstacle = OBSTACLE_DIRECT_PATH;
        else if (direct)
            forwarding->verdict = NEXTHOP_CONNECTED;
    }
}

/* Linux consults its neighbors in every nexthop group but a resilient one, and among an IPv4
 * route's own paths if told to. Among an IPv6 route's own paths, a router does not. */
static bool heeds_neighbors(const struct rib *rib, const struct target *target)
{
    if (!target->key.nexthop_id)
        return target_family(target) == IP_V4 && rib->groups.uses_neighbors;
    const struct kernel_nexthop *object = objects_find(rib, target->key.nexthop_id);
    return !object || !object->resilient;
}

/* To Linux a gateway is good until its first packet, which starts the resolution. Ours is started
 * without one. If none answers, none is skipped, and their packets go to Linux. */
static uint64_t silent_paths(const struct rib *rib, const struct target *target,
                             const struct path_list *list)
{
    uint64_t silent = 0;
    FOR_EACH_BIT(i, list->count > 1 && heeds_neighbors(rib, target) ? list->active : 0) {
        if (!neighbor_mac(rib, list->paths[i].ifindex, &list->paths[i].gateway))
            silent |= path_bit(i);
    }
    return silent == list->active ? 0 : silent;
}

void forwarding_evaluate(const struct rib *rib, const struct target *target,
                         struct forwarding *forwarding)
{
    forwarding->verdict = verdict_of_target(rib, target);
    forwarding->obstacle = forwarding->verdict == NEXTHOP_LOCAL ? 0 : target->key.obstacle;
    forwarding->usable = !target->retired;
    forwarding->passed_over = false;
    forwarding->primary.count = forwarding->backup.count = 0;
    forwarding->primary.active = forwarding->backup.active = forwarding->silent = 0;

    if (target->retired) {
        forwarding->obstacle = OBSTACLE_NO_PATH;
    } else if (forwarding->verdict == NEXTHOP_LINUX) {
        forwarding->obstacle = OBSTACLE_ROUTE_TYPE;
    } else if (forwarding->verdict == NEXTHOP_FORWARD) {
        list_paths(rib, target, forwarding);
        forwarding->usable = forwarding_active(forwarding)->active != 0;
        forwarding->passed_over = linux_passes_over(rib, target);
        judge_paths(rib, target_family(target), forwarding);
    }
    if (forwarding->obstacle)
        forwarding->verdict = NEXTHOP_LINUX;
    else if (forwarding->verdict == NEXTHOP_FORWARD)
        forwarding->silent = silent_paths(rib, target, forwarding_active(forwarding));
}

/* The same in every process, so that a restart finds the target's group again. */
static uint64_t group_owner(const struct target *target)
{
    uint64_t owner = target->key.nexthop_id;
    const uint8_t *bytes = (const uint8_t *)target->paths;
    for (size_t i = 0; i < target->key.path_count * sizeof *target->paths; i++)
        owner = owner * 1000003 + bytes[i];
    return owner;
}

static void release_gateways(struct rib *rib, struct target *target)
{
    for (size_t i = 0; i < target->gateway_count; i++)
        neighbor_release(rib, target->gateways[i], !target->key.host);
    free(target->gateways);
}

static void note_shortage(struct rib *rib, struct target *target, bool cramped, bool unspread)
{
    rib->groups.cramped += cramped - target->cramped;
    rib->groups.unspread += unspread - target->unspread;
    target->cramped = cramped;
    target->unspread = unspread;
}

static uint64_t unresolved_gateways(const struct target *target)
{
    uint64_t unresolved = 0;
    for (size_t i = 0; i < target->gateway_count; i++)
        unresolved |= target->gateways[i]->kernel.resolved ? 0 : path_bit(i);
    return unresolved;
}

/* A silent gateway is held too, so that it is probed, and gets its own flows back. */
static void write_group(struct rib *rib, struct target *target, const struct forwarding *forwarding)
{
    const struct path_list *list = forwarding_active(forwarding);
    struct nexthop_path paths[ROUTE_MAX_PATHS];
    struct neighbor *gateways[ROUTE_MAX_PATHS];
    struct nexthop_group_settings settings = {forwarding->verdict, target->key.mtu, 0, paths};
    uint8_t gateway_count = 0;
    bool lacks_adjacency = false;
    FOR_EACH_BIT(i, forwarding->verdict == NEXTHOP_FORWARD ? list->active : 0) {
        struct neighbor *gateway = neighbor_hold(rib, &list->paths[i], !target->key.host);
        lacks_adjacency |= gateway->adjacency == 0;
        gateways[gateway_count++] = gateway;
        if (!(forwarding->silent & path_bit(i)))
            paths[settings.path_count++] =
                (struct nexthop_path){gateway->adjacency, list->paths[i].weight};
    }

    if (target->group) {
        nexthop_group_change(rib->nexthops, target->group, &settings);
    } else {
        uint16_t group = nexthop_group_create(rib->nexthops, group_owner(target), &settings);
        target->group = group == NEXTHOP_LINUX ? 0 : group;
        rib->groups.count += target->group != 0;
    }
    union nexthop_group written = {.word = nexthop_table(rib->nexthops)->groups[target->group]};
    note_shortage(rib, target, target->group && lacks_adjacency,
                  target->group && written.action != forwarding->verdict);

    if (target->gateway_count && gateway_count &&
        (settings.path_count < target->carrying_count || gateways[0] != target->gateways[0]))
        rib->statistics.group_switches++;
    release_gateways(rib, target);
    target->gateway_count = gateway_count;
    target->carrying_count = settings.path_count;
    target->gateways = gateway_count ? xmemdup(gateways, gateway_count * sizeof *gateways) : NULL;
    target->unresolved = unresolved_gateways(target);
}

void forwarding_refresh(struct rib *rib, struct target *target)
{
    struct forwarding forwarding;
    forwarding_evaluate(rib, target, &forwarding);
    if (target->group)
        write_group(rib, target, &forwarding);

    const struct path_list *list = forwarding_active(&forwarding);
    uint32_t attached =
        forwarding.verdict == NEXTHOP_CONNECTED && list->count == 1 ? list->paths[0].ifindex : 0;
    bool is_new = target->verdict == NEXTHOP_NO_ROUTE;
    if (!is_new && attached != target->attached_ifindex)
        publish_all_hosts(rib);
    if (!is_new &&
        (forwarding.passed_over != target->passed_over || forwarding.usable != target->usable ||
         (!target->group && forwarding.verdict != target->verdict)))
        publish_all(rib);

    target->evaluated = true;
    target->usable = forwarding.usable;
    target->passed_over = forwarding.passed_over;
    target->verdict = forwarding.verdict;
    target->attached_ifindex = attached;
}

#define FOR_EACH_TARGET(target, rib)                                               \
    for (struct target * next_, *target = targets_from(&(rib)->mirror.targets, 0); \
         target && (next_ = target_next(target), true); target = next_)

void forwarding_refresh_link(struct rib *rib, uint32_t ifindex)
{
    FOR_EACH_TARGET(target, rib) {
        bool concerned = ifindex == 0 || target->key.nexthop_id;
        for (size_t i = 0; i < target->key.path_count; i++)
            concerned |= target->paths[i].ifindex == ifindex;
        if (concerned)
            forwarding_refresh(rib, target);
    }
}

uint16_t forwarding_group(struct rib *rib, struct target *target)
{
    if (target->group)
        return target->group;
    if (target->verdict != NEXTHOP_FORWARD)
        return target->verdict;
    if (rib->groups.count >= rib->config->dataplane.max_groups)
        return 0;
    struct forwarding forwarding;
    forwarding_evaluate(rib, target, &forwarding);
    write_group(rib, target, &forwarding);
    return target->group;
}

void forwarding_target_freed(void *context, struct target *target)
{
    struct rib *rib = context;
    /* Without a writer the RIB is being destroyed, and the groups must go on forwarding. */
    if (!rib->nexthops) {
        free(target->gateways);
        return;
    }
    if (target->group) {
        nexthop_group_release(rib->nexthops, target->group);
        rib->groups.count--;
    }
    note_shortage(rib, target, false, false);
    release_gateways(rib, target);
}

static void retire(struct rib *rib, struct target *target)
{
    target_retire(&rib->mirror.targets, target);
    forwarding_refresh(rib, target);
}

void forwarding_kill_paths(struct rib *rib, uint32_t ifindex, enum ip_family family)
{
    FOR_EACH_TARGET(target, rib) {
        if (target_family(target) != family || target->key.type != RTN_UNICAST || target->key.host)
            continue;
        for (size_t i = 0; i < target->key.path_count; i++)
            target->dead_paths |= target->paths[i].ifindex == ifindex ? path_bit(i) : 0;
        if (target->dead_paths && target->dead_paths == path_bits(target->key.path_count))
            retire(rib, target);
    }
}

void forwarding_kill_source(struct rib *rib, const struct ip_address *source)
{
    FOR_EACH_TARGET(target, rib) {
        if (target->key.type == RTN_UNICAST &&
            ip_address_compare(&target->key.preferred_source, source) == 0)
            retire(rib, target);
    }
}

bool forwarding_has_dead_paths(const struct rib *rib)
{
    FOR_EACH_TARGET(target, rib) {
        if (target->dead_paths)
            return true;
    }
    return false;
}

void forwarding_work(struct rib *rib)
{
    if (!rib->groups.gateways_changed)
        return;
    rib->groups.gateways_changed = false;
    FOR_EACH_TARGET(target, rib) {
        if (target->gateway_count > 1 && target->unresolved != unresolved_gateways(target) &&
            heeds_neighbors(rib, target))
            forwarding_refresh(rib, target);
    }
}

void forwarding_read_settings(struct rib *rib)
{
    bool uses_neighbors = sysctl_get("ipv4/fib_multipath_use_neigh", 0);
    if (uses_neighbors == rib->groups.uses_neighbors)
        return;
    rib->groups.uses_neighbors = uses_neighbors;
    forwarding_refresh_link(rib, 0);
}

bool forwarding_tick(struct rib *rib, usec_t now)
{
    forwarding_read_settings(rib);
    bool lapsed = false;
    TABLE_FOREACH(struct failure, failure, &rib->groups.failures) {
        if (failure->lapses <= now)
            lapsed |= table_remove(&rib->groups.failures, &failure->key);
    }
    if (rib->groups.cramped ||
        (rib->groups.unspread && nexthop_available(rib->nexthops).bucket_tables)) {
        FOR_EACH_TARGET(target, rib) {
            if (target->cramped ||
                (target->unspread && nexthop_available(rib->nexthops).bucket_tables))
                forwarding_refresh(rib, target);
        }
    }
    return lapsed;
}
