#include "control/router/rib/nexthop.h"

#include <string.h>

#include "shared/base/memory.h"

static size_t size_of_paths(const struct nexthop_key *key)
{
    return ((size_t)key->path_count + key->backup_count) * sizeof(struct route_path);
}

static int compare_nexthops(const struct rib_nexthop *a, const struct rib_nexthop *b)
{
    int order = memcmp(&a->key, &b->key, sizeof a->key);
    return order ? order : memcmp(a->paths, b->paths, size_of_paths(&a->key));
}

static int compare_gateways(const struct tracked_gateway *a, const struct tracked_gateway *b)
{
    return memcmp(&a->key, &b->key, sizeof a->key);
}

RB_GENERATE_INTERNAL(rib_nexthop_tree, rib_nexthop, tree, compare_nexthops,
                     __attribute__((unused)) static)
RB_GENERATE_INTERNAL(gateway_tree, tracked_gateway, tree, compare_gateways,
                     __attribute__((unused)) static)

void rib_nexthops_init(struct rib_nexthops *nexthops)
{
    RB_INIT(&nexthops->objects);
    RB_INIT(&nexthops->gateways);
    ring_init(&nexthops->stale);
}

struct gateway_dependency *gateway_depend(struct tracked_gateway *follower,
                                          struct tracked_gateway *gateway)
{
    struct gateway_dependency *dependency = follower->dependencies;
    while (dependency && dependency->gateway != gateway)
        dependency = dependency->next;
    if (dependency)
        return dependency;
    dependency = xmalloc(sizeof *dependency);
    *dependency = (struct gateway_dependency){
        .next = follower->dependencies, .follower = follower, .gateway = gateway};
    ring_init(&dependency->ring);
    ring_append(&gateway->followers, &dependency->ring);
    follower->dependencies = dependency;
    return dependency;
}

static void forget_dependencies(struct tracked_gateway *gateway)
{
    while (gateway->dependencies) {
        struct gateway_dependency *dependency = gateway->dependencies;
        gateway->dependencies = dependency->next;
        ring_remove(&dependency->ring);
        free(dependency);
    }
}

static struct tracked_gateway *push_stale(struct tracked_gateway *top,
                                          struct tracked_gateway *gateway)
{
    if (gateway->state == GATEWAY_STALE)
        return top;
    gateway->state = GATEWAY_STALE;
    gateway->below = top;
    return gateway;
}

/* Its followers go stale with it, so that no gateway is ever resolved from an outdated one: a loop
 * could otherwise sustain itself. */
static void invalidate(struct rib_nexthops *nexthops, struct tracked_gateway *first)
{
    for (struct tracked_gateway *top = push_stale(NULL, first); top;) {
        struct tracked_gateway *gateway = top;
        top = gateway->below;
        forget_dependencies(gateway);
        for (struct ring *at = gateway->followers.next; at != &gateway->followers; at = at->next)
            top = push_stale(top, CONTAINER_OF(at, struct gateway_dependency, ring)->follower);
        for (struct ring *at = gateway->users.next; at != &gateway->users; at = at->next) {
            struct rib_nexthop *user = CONTAINER_OF(at, struct gateway_use, ring)->nexthop;
            if (ring_empty(&user->stale))
                ring_append(&nexthops->stale, &user->stale);
        }
    }
}

void gateways_invalidate(struct rib_nexthops *nexthops, const struct ip_prefix *prefix)
{
    if (RB_EMPTY(&nexthops->gateways))
        return;
    struct tracked_gateway least = {.key.address = prefix->address};
    for (struct tracked_gateway *gateway = RB_NFIND(gateway_tree, &nexthops->gateways, &least);
         gateway && ip_prefix_contains(prefix, &gateway->key.address);
         gateway = RB_NEXT(gateway_tree, NULL, gateway)) {
        if (prefix->length >= gateway->matched_length)
            invalidate(nexthops, gateway);
    }
}

void gateways_invalidate_all(struct rib_nexthops *nexthops)
{
    struct tracked_gateway *gateway;
    RB_FOREACH(gateway, gateway_tree, &nexthops->gateways)
        invalidate(nexthops, gateway);
}

static void track_gateway(struct rib_nexthops *nexthops, struct rib_nexthop *nexthop, size_t path)
{
    const struct ip_address *address = &nexthop->paths[path].gateway;
    const struct nexthop_key *key = &nexthop->key;
    bool inside = key->has_own_prefix && ip_prefix_contains(&key->own_prefix, address);
    struct tracked_gateway wanted = {
        .key = {*address, inside ? key->own_prefix.length : NO_PREFIX_LENGTH}};
    struct tracked_gateway *gateway = RB_FIND(gateway_tree, &nexthops->gateways, &wanted);
    if (!gateway) {
        gateway = xmemdup(&wanted, sizeof wanted);
        ring_init(&gateway->users);
        ring_init(&gateway->followers);
        RB_INSERT(gateway_tree, &nexthops->gateways, gateway);
    }
    struct gateway_use *use = &nexthop->uses[path];
    *use = (struct gateway_use){.nexthop = nexthop, .gateway = gateway};
    ring_init(&use->ring);
    ring_append(&gateway->users, &use->ring);
}

static void untrack_gateway(struct rib_nexthops *nexthops, struct gateway_use *use)
{
    struct tracked_gateway *gateway = use->gateway;
    ring_remove(&use->ring);
    if (!ring_empty(&gateway->users))
        return;
    invalidate(nexthops, gateway);
    RB_REMOVE(gateway_tree, &nexthops->gateways, gateway);
    resolved_nexthop_free(&gateway->resolved);
    free(gateway);
}

/* A path that is offered twice counts once. */
static uint8_t sort_paths(struct route_path *sorted, const struct route_path *paths, size_t count,
                          bool may_recurse)
{
    struct path_sum sum;
    path_sum_init(&sum);
    for (size_t i = 0; i < count; i++) {
        if (paths[i].ifindex || may_recurse)
            path_sum_add(&sum, &paths[i], 1);
    }
    for (size_t i = 0; i < sum.count; i++) {
        sorted[i] = sum.paths[i];
        sorted[i].weight += !sorted[i].weight;
    }
    return (uint8_t)sum.count;
}

static struct rib_nexthop *create(struct rib_nexthops *nexthops, const struct rib_nexthop *wanted)
{
    struct rib_nexthop *nexthop = xmemdup(wanted, sizeof *wanted);
    const struct nexthop_key *key = &nexthop->key;
    nexthop->paths = xmemdup(wanted->paths, size_of_paths(key));
    nexthop->resolved.family = key->family;
    ring_init(&nexthop->stale);
    ring_init(&nexthop->routes);
    RB_INSERT(rib_nexthop_tree, &nexthops->objects, nexthop);

    if (nexthop->recursive_count) {
        nexthop->uses = xcalloc(nexthop->recursive_count, sizeof *nexthop->uses);
        for (size_t i = 0; i < nexthop->recursive_count; i++)
            track_gateway(nexthops, nexthop, i);
        ring_append(&nexthops->stale, &nexthop->stale);
        return nexthop;
    }
    struct path_builder builder;
    path_builder_init(&builder);
    rib_nexthop_add_direct_paths(nexthop, &builder);
    path_builder_finish(&builder, false, &nexthop->resolved);
    nexthop->evaluated = true;
    return nexthop;
}

struct rib_nexthop *rib_nexthop_obtain(struct rib_nexthops *nexthops, const struct route *route)
{
    if (!route->nexthop_count)
        return NULL;
    struct route_path paths[2 * ROUTE_MAX_PATHS];
    struct rib_nexthop wanted = {.key.family = route->prefix.address.family, .paths = paths};
    struct nexthop_key *key = &wanted.key;
    key->path_count = sort_paths(paths, route->nexthops, route->nexthop_count, true);
    key->backup_count =
        sort_paths(paths + key->path_count, route->backups, route->backup_count, false);
    for (size_t i = 0; i < key->path_count && !paths[i].ifindex; i++) {
        wanted.recursive_count++;
        key->has_own_prefix |= ip_prefix_contains(&route->prefix, &paths[i].gateway);
    }
    if (key->has_own_prefix)
        key->own_prefix = ip_prefix_network(&route->prefix);

    struct rib_nexthop *nexthop = RB_FIND(rib_nexthop_tree, &nexthops->objects, &wanted);
    if (!nexthop)
        nexthop = create(nexthops, &wanted);
    nexthop->references++;
    return nexthop;
}

void rib_nexthop_release(struct rib_nexthops *nexthops, struct rib_nexthop *nexthop)
{
    if (!nexthop || --nexthop->references)
        return;
    for (size_t i = 0; i < nexthop->recursive_count; i++)
        untrack_gateway(nexthops, &nexthop->uses[i]);
    ring_remove(&nexthop->stale);
    RB_REMOVE(rib_nexthop_tree, &nexthops->objects, nexthop);
    resolved_nexthop_free(&nexthop->resolved);
    free(nexthop->uses);
    free(nexthop->paths);
    free(nexthop);
}

void rib_nexthop_add_direct_paths(const struct rib_nexthop *nexthop, struct path_builder *builder)
{
    const struct nexthop_key *key = &nexthop->key;
    for (size_t i = nexthop->recursive_count; i < key->path_count; i++)
        path_sum_add(&builder->primary, &nexthop->paths[i], 1);
    for (size_t i = 0; i < key->backup_count; i++)
        path_sum_add(&builder->backup, &nexthop->paths[key->path_count + i], 1);
}
