#include "control/rib/target.h"

#include <string.h>

#include "shared/base/memory.h"

_Static_assert(sizeof(struct route_path) == 24 && sizeof(struct target_key) == 52,
               "keys are compared as bytes, so they may have no padding");

static int compare_targets(const struct target *a, const struct target *b)
{
    if (a->key.nexthop_id != b->key.nexthop_id)
        return a->key.nexthop_id < b->key.nexthop_id ? -1 : 1;
    int order = memcmp(&a->key, &b->key, sizeof a->key);
    if (order || a->key.path_count == 0)
        return order;
    return memcmp(a->paths, b->paths, a->key.path_count * sizeof *a->paths);
}

RB_GENERATE_INTERNAL(target_tree, target, tree, compare_targets, __attribute__((unused)) static)

struct target *target_hold(struct target *target)
{
    target->references++;
    return target;
}

struct target *target_obtain(struct targets *targets, const struct target_key *key,
                             const struct route_path *paths)
{
    struct target wanted = {.key = *key, .paths = (struct route_path *)paths};
    struct target *target = RB_FIND(target_tree, &targets->tree, &wanted);
    if (!target) {
        size_t path_bytes = key->path_count * sizeof *paths;
        target = xcalloc(1, sizeof *target + path_bytes);
        target->key = *key;
        target->paths = memcpy(target + 1, paths, path_bytes);
        RB_INSERT(target_tree, &targets->tree, target);
    }
    return target_hold(target);
}

static enum obstacle obstacle_of(const struct kernel_route *route)
{
    if (route->encapsulated)
        return OBSTACLE_ENCAPSULATION;
    if (route->too_many_paths)
        return OBSTACLE_TOO_MANY_PATHS;
    /* Linux stops using it on time, but says so only when it next collects garbage. */
    return route->expires ? OBSTACLE_EXPIRES : OBSTACLE_NONE;
}

static uint64_t reorder_bits(const struct kernel_route *route, const struct route_path *sorted)
{
    uint64_t bits = 0;
    for (size_t i = 0; route->dead_paths && i < route->path_count; i++) {
        for (size_t j = 0; (route->dead_paths & path_bit(i)) && j < route->path_count; j++)
            bits |= path_same_hop(&route->paths[i], &sorted[j]) ? path_bit(j) : 0;
    }
    return bits;
}

struct target *target_of_route(struct targets *targets, const struct kernel_route *route)
{
    struct target_key key = {
        .nexthop_id = route->nexthop_id,
        .mtu = route->mtu,
        .source = route->source,
        .type = route->type,
        .tos = route->tos,
        .obstacle = obstacle_of(route),
        .path_count = route->path_count,
    };
    struct route_path paths[ROUTE_MAX_PATHS];
    memcpy(paths, route->paths, route->path_count * sizeof *paths);
    if (route->prefix.address.family == IP_V4) {
        key.detail = route->detail;
        key.preferred_source = route->preferred_source;
    } else {
        /* IPv6 lists the paths of a route starting from whichever was added last. */
        paths_sort(paths, route->path_count);
    }
    struct target *target = target_obtain(targets, &key, paths);
    uint64_t dead_paths = reorder_bits(route, paths);
    target->evaluated &= target->dead_paths == dead_paths;
    target->dead_paths = dead_paths;
    return target;
}

void target_retire(struct targets *targets, struct target *target)
{
    if (!target->retired)
        RB_REMOVE(target_tree, &targets->tree, target);
    target->retired = true;
}

void target_release(struct targets *targets, struct target *target)
{
    if (!target || --target->references > 0)
        return;
    target_retire(targets, target);
    if (targets->freeing)
        targets->freeing(targets->context, target);
    free(target);
}

struct target *targets_from(const struct targets *targets, uint32_t nexthop_id)
{
    struct target least = {.key.nexthop_id = nexthop_id};
    return RB_NFIND(target_tree, (struct target_tree *)&targets->tree, &least);
}

struct target *target_next(struct target *target)
{
    return RB_NEXT(target_tree, NULL, target);
}

enum ip_family target_family(const struct target *target)
{
    return target->key.source.address.family;
}

bool path_same_hop(const struct route_path *a, const struct route_path *b)
{
    return a->ifindex == b->ifindex && ip_address_compare(&a->gateway, &b->gateway) == 0;
}

static int compare_paths(const void *left, const void *right)
{
    const struct route_path *a = left;
    const struct route_path *b = right;
    if (a->ifindex != b->ifindex)
        return a->ifindex < b->ifindex ? -1 : 1;
    return ip_address_compare(&a->gateway, &b->gateway);
}

void paths_sort(struct route_path *paths, size_t count)
{
    if (count > 1)
        qsort(paths, count, sizeof *paths, compare_paths);
}

const char *obstacle_text(enum obstacle obstacle)
{
    static const char *const texts[] = {
#define X(name, text) text,
        OBSTACLES(X)
#undef X
    };
    return texts[obstacle];
}
