#include "control/linux/cache/cache.h"
#include "shared/base/memory.h"

static int compare_neighbors(const struct neighbor *a, const struct neighbor *b)
{
    int order = ip_address_compare(&a->kernel.address, &b->kernel.address);
    if (order || a->kernel.ifindex == b->kernel.ifindex)
        return order;
    return a->kernel.ifindex < b->kernel.ifindex ? -1 : 1;
}

RB_GENERATE_INTERNAL(neighbor_tree, neighbor, tree, compare_neighbors,
                     __attribute__((unused)) static)

static struct neighbor *first_from(const struct neighbors *neighbors, uint32_t ifindex,
                                   const struct ip_address *address)
{
    struct neighbor least = {.kernel = {.ifindex = ifindex, .address = *address}};
    return RB_NFIND(neighbor_tree, (struct neighbor_tree *)&neighbors->tree, &least);
}

static struct neighbor *find(const struct neighbors *neighbors, uint32_t ifindex,
                             const struct ip_address *address)
{
    struct neighbor wanted = {.kernel = {.ifindex = ifindex, .address = *address}};
    return RB_FIND(neighbor_tree, (struct neighbor_tree *)&neighbors->tree, &wanted);
}

static struct neighbor *obtain(struct neighbors *neighbors, uint32_t ifindex,
                               const struct ip_address *address)
{
    struct neighbor *neighbor = find(neighbors, ifindex, address);
    if (!neighbor) {
        neighbor = xcalloc(1, sizeof *neighbor);
        neighbor->kernel = (struct kernel_neighbor){.ifindex = ifindex, .address = *address};
        RB_INSERT(neighbor_tree, &neighbors->tree, neighbor);
    }
    return neighbor;
}

static void discard(struct neighbors *neighbors, struct neighbor *neighbor)
{
    RB_REMOVE(neighbor_tree, &neighbors->tree, neighbor);
    free(neighbor);
}

static void discard_if_unused(struct neighbors *neighbors, struct neighbor *neighbor)
{
    if (!neighbor->known && !neighbor->holders && !neighbor->pinned)
        discard(neighbors, neighbor);
}

void neighbors_clear(struct neighbors *neighbors)
{
    while (!RB_EMPTY(&neighbors->tree))
        discard(neighbors, RB_ROOT(&neighbors->tree));
}

static bool is_doubtful(const struct kernel_neighbor *kernel)
{
    return !kernel->unaging && (!kernel->resolved || kernel->state == NUD_STALE);
}

/* Zero if Linux has no entry. */
static struct kernel_neighbor query(const struct cache *cache, const struct kernel_neighbor *kernel)
{
    struct kernel_neighbor fresh = {0};
    if (cache->queries.neighbor)
        cache->queries.neighbor(cache->queries.context, kernel->ifindex, &kernel->address, &fresh);
    return fresh;
}

static void probe_if_doubtful(const struct cache *cache, const struct kernel_neighbor *kernel,
                              bool afresh)
{
    if (!is_doubtful(kernel) || !cache->queries.probe)
        return;
    const struct link *link = links_find(&cache->links, kernel->ifindex);
    if (!link || !link->interface.ethernet || !link->interface.running)
        return;

    /* A probe would wipe out a static entry whose notification we have yet to read. */
    struct kernel_neighbor fresh = query(cache, kernel);
    if (is_doubtful(&fresh))
        cache->queries.probe(cache->queries.context, kernel, fresh.ifindex != 0,
                             afresh && fresh.state == NUD_INCOMPLETE);
}

void neighbors_resolve_now(struct cache *cache, const struct route_gateway *gateway)
{
    struct kernel_neighbor unresolved = {.ifindex = gateway->ifindex, .address = gateway->address};
    probe_if_doubtful(cache, &unresolved, true);
}

struct neighbor *neighbors_hold(struct cache *cache, const struct route_path *path, bool gateway)
{
    struct neighbor *neighbor = obtain(&cache->neighbors, path->ifindex, &path->gateway);
    neighbor->holders++;
    CACHE_EMIT(cache, neighbor_held, neighbor);
    if (gateway && neighbor->gateway_holders++ == 0 && !neighbor->kernel.resolved)
        probe_if_doubtful(cache, &neighbor->kernel, false);
    return neighbor;
}

void neighbors_release(struct cache *cache, struct neighbor *neighbor, bool gateway)
{
    neighbor->gateway_holders -= gateway;
    if (--neighbor->holders > 0)
        return;
    CACHE_EMIT(cache, neighbor_released, neighbor);
    discard_if_unused(&cache->neighbors, neighbor);
}

const struct mac_address *neighbors_mac(const struct neighbors *neighbors, uint32_t ifindex,
                                        const struct ip_address *address)
{
    const struct neighbor *neighbor = find(neighbors, ifindex, address);
    return neighbor && neighbor->kernel.resolved ? &neighbor->kernel.mac : NULL;
}

bool neighbors_next_resolved(const struct neighbors *neighbors, const struct ip_prefix *prefix,
                             bool after, struct ip_address *address)
{
    struct neighbor *neighbor = after ? first_from(neighbors, UINT32_MAX, address)
                                      : first_from(neighbors, 0, &prefix->address);
    for (; neighbor && ip_prefix_contains(prefix, &neighbor->kernel.address);
         neighbor = RB_NEXT(neighbor_tree, NULL, neighbor)) {
        if (neighbor->kernel.resolved) {
            *address = neighbor->kernel.address;
            return true;
        }
    }
    return false;
}

void neighbors_update(struct cache *cache, const struct kernel_neighbor *kernel, bool present)
{
    struct kernel_neighbor absent = {.ifindex = kernel->ifindex, .address = kernel->address};
    struct neighbor *neighbor = obtain(&cache->neighbors, kernel->ifindex, &kernel->address);
    bool came_or_went = neighbor->kernel.resolved != (present && kernel->resolved);
    neighbor->kernel = present ? *kernel : absent;
    neighbor->known = present;
    neighbor->stale = false;
    neighbor->pinned = true;
    CACHE_EMIT(cache, neighbor_changed, neighbor, came_or_went);
    neighbor->pinned = false;
    discard_if_unused(&cache->neighbors, neighbor);
}

void neighbors_mark_stale(struct neighbors *neighbors)
{
    struct neighbor *neighbor;
    RB_FOREACH(neighbor, neighbor_tree, &neighbors->tree)
        neighbor->stale = true;
}

/* A listener may free any neighbor, so each is found anew. */
void neighbors_remove_stale(struct cache *cache)
{
    struct neighbor *neighbor = RB_MIN(neighbor_tree, &cache->neighbors.tree);
    while (neighbor) {
        struct kernel_neighbor key = neighbor->kernel;
        if (neighbor->stale)
            neighbors_update(cache, &key, false);
        neighbor = first_from(&cache->neighbors, key.ifindex + 1, &key.address);
    }
}

static void keep_up(struct cache *cache, struct neighbor *neighbor)
{
    bool used = false;
    CACHE_FOR_EACH_LISTENER(listener, cache, neighbor_was_used)
        used |= listener->neighbor_was_used(listener->context, neighbor);
    if (used || neighbor->gateway_holders)
        probe_if_doubtful(cache, &neighbor->kernel, false);
    /* On a link without ARP an entry is born resolved, and Linux does not announce it. */
    if (neighbor->gateway_holders && !neighbor->known) {
        struct kernel_neighbor fresh = query(cache, &neighbor->kernel);
        if (fresh.resolved && fresh.state == NUD_NOARP)
            neighbors_update(cache, &fresh, true);
    }
}

bool neighbors_keep_up(struct cache *cache, usec_t deadline)
{
    struct neighbors *neighbors = &cache->neighbors;
    if (!neighbors->upkeep_due)
        return false;
    struct neighbor *neighbor =
        first_from(neighbors, neighbors->upkeep_from.ifindex, &neighbors->upkeep_from.address);
    for (; neighbor; neighbor = RB_NEXT(neighbor_tree, NULL, neighbor)) {
        if (clock_now() > deadline) {
            neighbors->upkeep_from = neighbor->kernel;
            return true;
        }
        if (neighbor->holders)
            keep_up(cache, neighbor);
    }
    neighbors->upkeep_from = (struct kernel_neighbor){0};
    neighbors->upkeep_due = false;
    return false;
}
