#include "control/router/rib/routes.h"

#include <string.h>

#include "shared/base/memory.h"

/* Lower is better. */
static int preference(const struct route_source *source, uint8_t distance)
{
    return 2 * distance + source->learned;
}

/* A key without a source stands before every route of its prefix. */
static int compare_routes(const struct rib_route *a, const struct rib_route *b)
{
    int order = ip_prefix_compare(&a->prefix, &b->prefix);
    if (order || !a->source)
        return order ? order : -1;
    if (rib_route_is_connected(a) != rib_route_is_connected(b))
        return rib_route_is_connected(a) ? -1 : 1;
    if (rib_route_is_connected(a))
        return (a->ifindex > b->ifindex) - (a->ifindex < b->ifindex);
    order = preference(a->source, a->distance) - preference(b->source, b->distance);
    return order || a->source == b->source ? order : strcmp(a->source->name, b->source->name);
}

RB_GENERATE_INTERNAL(rib_route_tree, rib_route, tree, compare_routes,
                     __attribute__((unused)) static)

static struct rib_route_tree *tree_of(const struct rib_routes *routes)
{
    return (struct rib_route_tree *)&routes->tree;
}

struct rib_route *rib_routes_find(const struct rib_routes *routes, const struct rib_route *key)
{
    return RB_FIND(rib_route_tree, tree_of(routes), (struct rib_route *)key);
}

struct rib_route *rib_routes_insert(struct rib_routes *routes, const struct rib_route *key,
                                    bool *added)
{
    /* An allocation that proves needless is cheaper than a second search. */
    struct rib_route *route = xmemdup(key, sizeof *key);
    struct rib_route *existing = RB_INSERT(rib_route_tree, &routes->tree, route);
    *added = !existing;
    if (existing) {
        free(route);
        return existing;
    }
    ring_init(&route->ring);
    routes->count_of_length[key->prefix.address.family][key->prefix.length]++;
    return route;
}

void rib_routes_remove(struct rib_routes *routes, struct rib_route *route)
{
    routes->count_of_length[route->prefix.address.family][route->prefix.length]--;
    ring_remove(&route->ring);
    RB_REMOVE(rib_route_tree, &routes->tree, route);
    free(route);
}

struct rib_route *rib_routes_from(const struct rib_routes *routes, const struct ip_prefix *prefix)
{
    struct rib_route least = {.prefix = *prefix};
    return RB_NFIND(rib_route_tree, tree_of(routes), &least);
}

struct rib_route *rib_routes_after(const struct rib_routes *routes, const struct ip_prefix *prefix)
{
    struct ip_prefix from = ip_prefix_after(prefix);
    return rib_routes_from(routes, &from);
}

static struct rib_route *if_of_prefix(struct rib_route *route, const struct ip_prefix *prefix)
{
    return route && ip_prefix_compare(&route->prefix, prefix) == 0 ? route : NULL;
}

struct rib_route *rib_routes_at(const struct rib_routes *routes, const struct ip_prefix *prefix)
{
    if (!routes->count_of_length[prefix->address.family][prefix->length])
        return NULL;
    return if_of_prefix(rib_routes_from(routes, prefix), prefix);
}

struct rib_route *rib_route_best_sibling(struct rib_route *route)
{
    struct rib_route *better;
    while ((better = if_of_prefix(RB_PREV(rib_route_tree, NULL, route), &route->prefix)))
        route = better;
    return route;
}

struct rib_route *rib_route_next_sibling(struct rib_route *route)
{
    return if_of_prefix(RB_NEXT(rib_route_tree, NULL, route), &route->prefix);
}

bool rib_routes_longest(const struct rib_routes *routes, const struct ip_address *address,
                        int max_length, struct ip_prefix *prefix)
{
    const struct host_routes *host = &routes->host;
    bool found = max_length >= 0 && host->longest &&
                 host->longest(host->context, address, (unsigned)max_length, prefix);
    int shortest = found ? prefix->length + 1 : 0;
    for (int length = max_length; length >= shortest; length--) {
        if (!routes->count_of_length[address->family][length])
            continue;
        struct ip_prefix network = ip_prefix_network(&(struct ip_prefix){*address, length});
        if (rib_routes_at(routes, &network)) {
            *prefix = network;
            return true;
        }
    }
    return found;
}

static bool is_left_by_earlier_process(const struct host_route *route)
{
    return route->route.source->kernel_protocol != 0;
}

void rib_entry_read(struct rib_entry *entry, const struct rib_routes *routes,
                    const struct ip_prefix *prefix, struct rib_route *first)
{
    const struct host_routes *host = &routes->host;
    entry->first = first;
    entry->has_host_route = host->find && host->find(host->context, prefix, &entry->host);
    if (!entry->has_host_route || !is_left_by_earlier_process(&entry->host))
        return;
    /* It only stands in for its source, until that offers the prefix again. */
    for (struct rib_route *route = first; route; route = rib_route_next_sibling(route))
        entry->has_host_route &= route->source != entry->host.route.source;
}

/* Ours wins a tie, since a route of the host's with the same distance has taken its place there. */
bool rib_entry_prefers_host(const struct rib_entry *entry, const struct rib_route *route)
{
    return entry->has_host_route && entry->host.route.distance < route->distance;
}

bool rib_entry_withholds(const struct rib_entry *entry, const struct rib_route *route)
{
    return rib_entry_prefers_host(entry, route) && route->distance <= entry->host.rank &&
           !is_left_by_earlier_process(&entry->host);
}

struct rib_choice rib_entry_select(const struct rib_entry *entry)
{
    struct rib_route *route = entry->first;
    while (route && !rib_route_is_usable(route))
        route = rib_route_next_sibling(route);
    if (route && !rib_entry_prefers_host(entry, route))
        return (struct rib_choice){.route = route};
    return (struct rib_choice){.host = entry->has_host_route ? &entry->host.route : NULL};
}
