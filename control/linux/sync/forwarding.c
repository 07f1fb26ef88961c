#include "control/linux/sync/forwarding.h"

static enum nexthop_action action_of_type(uint8_t type)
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
static enum nexthop_action action_of_list(const struct cache *cache, const struct path_list *list)
{
    enum nexthop_action action = action_of_type(list->key.type);
    uint32_t id = list->key.nexthop_id;
    bool refuses = action != NEXTHOP_FORWARD && action != NEXTHOP_LOCAL;
    return refuses && id && !objects_drops(&cache->objects, id) ? NEXTHOP_LINUX : action;
}

static enum divert_reason reason_of_feature(enum route_feature feature)
{
    static const enum divert_reason reasons[] = {
        [FEATURE_NONE] = DIVERT_NONE,
        [FEATURE_ENCAPSULATION] = DIVERT_ENCAPSULATION,
        [FEATURE_EXPIRES] = DIVERT_EXPIRES,
        [FEATURE_TOO_MANY_PATHS] = DIVERT_TOO_MANY_PATHS,
        [FEATURE_BLACKHOLE_OBJECT] = DIVERT_ROUTE_TYPE,
    };
    return reasons[feature];
}

static void check_paths(const struct ports *ports, enum ip_family family,
                        struct forwarding *forwarding)
{
    const struct path_array *array = path_choice_active(&forwarding->paths);
    if (!array->active)
        forwarding->reason = DIVERT_NO_PATH;
    FOR_EACH_BIT(i, forwarding->reason ? 0 : array->active) {
        const struct route_path *path = &array->paths[i];
        bool direct = ip_address_is_zero(&path->gateway);
        if (!ports_include(ports, path->ifindex))
            forwarding->reason = DIVERT_FOREIGN_PORT;
        else if (ports_divert_output(ports, path->ifindex, family))
            forwarding->reason = DIVERT_FILTERED_PORT;
        else if (direct && array->count > 1)
            forwarding->reason = DIVERT_DIRECT_PATH;
        else if (direct)
            forwarding->action = NEXTHOP_CONNECTED;
    }
}

/* Linux consults its neighbors in every nexthop group but a resilient one, and among an IPv4
 * route's own paths if told to. Among an IPv6 route's own paths, a router does not. */
bool forwarding_skips_silent(const struct forwarding_inputs *inputs, const struct path_list *list)
{
    if (!list->key.nexthop_id)
        return path_list_family(list) == IP_V4 && inputs->multipath_use_neigh;
    const struct kernel_nexthop *object =
        objects_get(&inputs->cache->objects, list->key.nexthop_id);
    return !object || !object->resilient;
}

/* To Linux a gateway is good until its first packet, which starts the resolution. Ours is started
 * without one. If none answers, none is skipped, and their packets go to Linux. */
static uint64_t silent_paths(const struct forwarding_inputs *inputs, const struct path_list *list,
                             const struct path_array *array)
{
    uint64_t silent = 0;
    FOR_EACH_BIT(i, array->count > 1 && forwarding_skips_silent(inputs, list) ? array->active : 0) {
        const struct route_path *path = &array->paths[i];
        if (!neighbors_mac(&inputs->cache->neighbors, path->ifindex, &path->gateway))
            silent |= path_bit(i);
    }
    return silent == array->active ? 0 : silent;
}

void forwarding_evaluate(const struct forwarding_inputs *inputs, const struct path_list *list,
                         struct forwarding *forwarding)
{
    path_list_flatten(inputs->cache, list, &forwarding->paths);
    forwarding->action = action_of_list(inputs->cache, list);
    forwarding->reason = forwarding->action == NEXTHOP_LOCAL
                             ? DIVERT_NONE
                             : reason_of_feature(forwarding->paths.feature);
    forwarding->silent = 0;

    if (list->retired)
        forwarding->reason = DIVERT_NO_PATH;
    else if (forwarding->action == NEXTHOP_LINUX)
        forwarding->reason = DIVERT_ROUTE_TYPE;
    else if (forwarding->action == NEXTHOP_FORWARD)
        check_paths(inputs->ports, path_list_family(list), forwarding);

    if (forwarding->reason)
        forwarding->action = NEXTHOP_LINUX;
    else if (forwarding->action == NEXTHOP_FORWARD)
        forwarding->silent = silent_paths(inputs, list, path_choice_active(&forwarding->paths));
}
