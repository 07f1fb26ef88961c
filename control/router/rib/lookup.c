/* Reading a table, for listings and for the simulator's forwarding. */
#include "control/router/rib/table.h"

static struct route as_offered(const struct rib_route *route)
{
    struct route offer = {
        .prefix = route->prefix,
        .source = route->source,
        .metric = route->metric,
        .tag = route->tag,
        .distance = route->distance,
        .type = route->type,
        .level = route->level,
    };
    const struct rib_nexthop *nexthop = route->nexthop;
    if (nexthop) {
        offer.nexthop_count = nexthop->key.path_count;
        offer.backup_count = nexthop->key.backup_count;
        offer.nexthops = nexthop->paths;
        offer.backups = nexthop->paths + nexthop->key.path_count;
    }
    return offer;
}

static const char *why_inactive(const struct rib_entry *entry, const struct rib_route *route)
{
    if (route->in_sink)
        return NULL;
    if (!rib_route_is_usable(route))
        return resolve_failure(route->nexthop);
    if (rib_entry_withholds(entry, route))
        return "it would displace a route of the host's that has a better distance";
    return "it has yet to be installed";
}

size_t rib_candidates(const struct rib_table *table, const struct ip_prefix *prefix,
                      struct rib_candidate *candidates, size_t room)
{
    struct rib_route *route = rib_routes_at(&table->routes, prefix);
    if (!route)
        return 0;
    struct rib_entry entry;
    rib_entry_read(&entry, &table->routes, prefix, route);
    const struct rib_route *selected = rib_entry_select(&entry).route;
    size_t count = 0;
    for (; route && count < room; route = rib_route_next_sibling(route)) {
        if (rib_route_is_connected(route))
            continue;
        candidates[count++] = (struct rib_candidate){
            .route = as_offered(route),
            .resolved = rib_route_has_paths(route) ? &route->nexthop->resolved : NULL,
            .selected = route == selected,
            .in_sink = route->in_sink,
            .inactive_because = why_inactive(&entry, route),
        };
    }
    return count;
}

bool rib_prefix_from(const struct rib_table *table, const struct ip_prefix *from,
                     struct ip_prefix *prefix)
{
    for (struct rib_route *first = rib_routes_from(&table->routes, from); first;
         first = rib_routes_after(&table->routes, &first->prefix)) {
        for (struct rib_route *route = first; route; route = rib_route_next_sibling(route)) {
            if (!rib_route_is_connected(route)) {
                *prefix = route->prefix;
                return true;
            }
        }
    }
    return false;
}

static struct route as_resolved(struct rib_table *table, const struct rib_route *route)
{
    if (rib_route_is_connected(route)) {
        table->looked_up = (struct route_path){
            .ifindex = route->ifindex, .weight = 1, .gateway.family = route->prefix.address.family};
        return (struct route){.prefix = route->prefix,
                              .source = route->source,
                              .nexthop_count = 1,
                              .nexthops = &table->looked_up};
    }
    struct route result = as_offered(route);
    if (!route->nexthop)
        return result;
    const struct resolved_nexthop *resolved = &route->nexthop->resolved;
    if (nexthop_resolves(resolved))
        result.type = resolved->drops ? ROUTE_BLACKHOLE : ROUTE_UNICAST;
    result.nexthop_count = resolved->path_count;
    result.backup_count = resolved->backup_count;
    result.nexthops = resolved->paths;
    result.backups = resolved->backups;
    return result;
}

bool rib_lookup(struct rib_table *table, const struct ip_address *address, struct route *route)
{
    struct ip_prefix prefix;
    for (int length = (int)ip_family_bits(address->family);
         rib_routes_longest(&table->routes, address, length, &prefix); length = prefix.length - 1) {
        struct rib_entry entry;
        rib_entry_read(&entry, &table->routes, &prefix, rib_routes_at(&table->routes, &prefix));
        struct rib_choice choice = rib_entry_select(&entry);
        if (choice.route)
            *route = as_resolved(table, choice.route);
        else if (choice.host)
            *route = *choice.host;
        else
            continue;
        return true;
    }
    return false;
}

uint32_t rib_connected_interface(const struct rib_table *table, const struct ip_address *address)
{
    if (table_find(&table->resolver.local_addresses, address))
        return 0;
    struct ip_prefix prefix;
    for (int length = (int)ip_family_bits(address->family);
         rib_routes_longest(&table->routes, address, length, &prefix); length = prefix.length - 1) {
        const struct rib_route *route = rib_routes_at(&table->routes, &prefix);
        if (route && rib_route_is_connected(route))
            return route->ifindex;
    }
    return 0;
}

size_t rib_table_route_count(const struct rib_table *table)
{
    return table->offered_count;
}
