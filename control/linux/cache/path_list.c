#include "control/linux/cache/path_list.h"

#include <string.h>

#include "shared/base/memory.h"

_Static_assert(sizeof(struct route_path) == 24 && sizeof(struct path_list_key) == 52,
               "keys are compared as bytes, so they may have no padding");

static int compare_lists(const struct path_list *a, const struct path_list *b)
{
    if (a->key.nexthop_id != b->key.nexthop_id)
        return a->key.nexthop_id < b->key.nexthop_id ? -1 : 1;
    if (a->only_ifindex != b->only_ifindex)
        return a->only_ifindex < b->only_ifindex ? -1 : 1;
    int order = memcmp(&a->key, &b->key, sizeof a->key);
    if (order || a->key.path_count == 0)
        return order;
    return memcmp(a->paths, b->paths, a->key.path_count * sizeof *a->paths);
}

RB_GENERATE_INTERNAL(path_list_tree, path_list, tree, compare_lists, __attribute__((unused)) static)

struct path_list *path_list_hold(struct path_list *list)
{
    list->references++;
    return list;
}

static uint32_t only_ifindex(const struct route_path *paths, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        if (paths[i].ifindex != paths[0].ifindex)
            return 0;
    }
    return count ? paths[0].ifindex : 0;
}

struct path_list *path_list_obtain(struct path_lists *lists, const struct path_list_key *key,
                                   const struct route_path *paths)
{
    struct path_list wanted = {.key = *key,
                               .paths = (struct route_path *)paths,
                               .only_ifindex = only_ifindex(paths, key->path_count)};
    struct path_list *list = RB_FIND(path_list_tree, &lists->tree, &wanted);
    if (!list) {
        size_t path_bytes = key->path_count * sizeof *paths;
        list = xcalloc(1, sizeof *list + path_bytes);
        list->key = *key;
        list->only_ifindex = wanted.only_ifindex;
        list->paths = memcpy(list + 1, paths, path_bytes);
        RB_INSERT(path_list_tree, &lists->tree, list);
    }
    return path_list_hold(list);
}

static enum route_feature feature_of(const struct kernel_route *route)
{
    if (route->encapsulated)
        return FEATURE_ENCAPSULATION;
    if (route->too_many_paths)
        return FEATURE_TOO_MANY_PATHS;
    /* Linux stops using it on time, but says so only when it next collects garbage. */
    return route->expires ? FEATURE_EXPIRES : FEATURE_NONE;
}

static int compare_paths(const void *left, const void *right)
{
    const struct route_path *a = left;
    const struct route_path *b = right;
    if (a->ifindex != b->ifindex)
        return a->ifindex < b->ifindex ? -1 : 1;
    return ip_address_compare(&a->gateway, &b->gateway);
}

static uint64_t reorder_bits(const struct kernel_route *route, const struct route_path *sorted)
{
    uint64_t bits = 0;
    for (size_t i = 0; route->dead_paths && i < route->path_count; i++) {
        for (size_t j = 0; (route->dead_paths & path_bit(i)) && j < route->path_count; j++)
            bits |= path_same_next_hop(&route->paths[i], &sorted[j]) ? path_bit(j) : 0;
    }
    return bits;
}

struct path_list *path_list_of_route(struct path_lists *lists, const struct kernel_route *route)
{
    struct path_list_key key = {
        .nexthop_id = route->nexthop_id,
        .mtu = route->mtu,
        .source = route->source,
        .type = route->type,
        .tos = route->tos,
        .feature = feature_of(route),
        .path_count = route->path_count,
    };
    struct route_path paths[ROUTE_MAX_PATHS];
    memcpy(paths, route->paths, route->path_count * sizeof *paths);
    if (route->prefix.address.family == IP_V4) {
        key.detail = route->detail;
        key.preferred_source = route->preferred_source;
    } else if (route->path_count > 1) {
        /* IPv6 lists the paths of a route starting from whichever was added last. */
        qsort(paths, route->path_count, sizeof *paths, compare_paths);
    }
    struct path_list *list = path_list_obtain(lists, &key, paths);
    uint64_t dead_paths = reorder_bits(route, paths);
    list->evaluated &= list->dead_paths == dead_paths;
    list->dead_paths = dead_paths;
    lists->may_have_dead_paths |= dead_paths != 0;
    return list;
}

void path_list_retire(struct path_lists *lists, struct path_list *list)
{
    if (!list->retired)
        RB_REMOVE(path_list_tree, &lists->tree, list);
    list->retired = true;
}

void path_list_release(struct path_lists *lists, struct path_list *list)
{
    if (!list || --list->references > 0)
        return;
    path_list_retire(lists, list);
    if (lists->freeing)
        lists->freeing(lists->context, list);
    free(list);
}

struct path_list *path_lists_from(const struct path_lists *lists, uint32_t nexthop_id)
{
    struct path_list least = {.key.nexthop_id = nexthop_id};
    return RB_NFIND(path_list_tree, (struct path_list_tree *)&lists->tree, &least);
}

struct path_list *path_list_next(struct path_list *list)
{
    return RB_NEXT(path_list_tree, NULL, list);
}

/* The tree has the lists on several links or none, then each link's own, then the objects'. */
struct path_list *path_list_next_near(const struct path_lists *lists, struct path_list *list,
                                      uint32_t ifindex)
{
    list = list ? path_list_next(list) : path_lists_from(lists, 0);
    if (list && list->only_ifindex && list->only_ifindex < ifindex) {
        struct path_list least = {.only_ifindex = ifindex};
        list = RB_NFIND(path_list_tree, (struct path_list_tree *)&lists->tree, &least);
    }
    return list && list->only_ifindex > ifindex ? path_lists_from(lists, 1) : list;
}
