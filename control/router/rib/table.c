#include "control/router/rib/table.h"

#include "shared/base/memory.h"

/* Of each kind of work in one run, which then takes well under a millisecond. */
#define NEXTHOPS_PER_RUN 128
#define PREFIXES_PER_RUN 512

struct rib_table *rib_table_create(uint32_t id, struct rib_export *export)
{
    struct rib_table *table = xcalloc(1, sizeof *table);
    table->id = id;
    table->export = export;
    rib_nexthops_init(&table->nexthops);
    table->resolver.routes = &table->routes;
    table->resolver.local_addresses = TABLE_OF(struct local_address, address);
    table->redistribution.routes = &table->routes;
    table->interfaces = TABLE_OF(struct connected_interface, ifindex);
    ring_init(&table->queue);
    return table;
}

static void remove_route(struct rib_table *table, struct rib_route *route)
{
    struct rib_nexthop *nexthop = route->nexthop;
    rib_nexthop_release(&table->nexthops, route->sink_nexthop);
    rib_routes_remove(&table->routes, route);
    rib_nexthop_release(&table->nexthops, nexthop);
}

void rib_table_destroy(struct rib_table *table)
{
    while (!RB_EMPTY(&table->routes.tree))
        remove_route(table, RB_ROOT(&table->routes.tree));
    TABLE_FOREACH(struct connected_interface, interface, &table->interfaces)
        free(interface->addresses);
    table_clear(&table->interfaces);
    table_clear(&table->resolver.local_addresses);
    redistribution_free(&table->redistribution);
    free(table);
}

/* Puts the route where its next hop will find it, if that can come and go. */
static void park_route(struct rib_route *route)
{
    if (route->nexthop && route->nexthop->recursive_count)
        ring_append(&route->nexthop->routes, &route->ring);
    else
        ring_remove(&route->ring);
}

/* Tells the sink and the subscribers how the route stands now, if they do not know. */
static void review_route(struct rib_table *table, struct rib_route *route)
{
    park_route(route);
    struct rib_entry entry;
    rib_entry_read(&entry, &table->routes, &route->prefix, rib_route_best_sibling(route));
    redistribution_entry_changed(&table->redistribution, &route->prefix, &entry);
    /* Until its gateways are resolved, the sink keeps whatever it has for the route. */
    if (rib_route_is_connected(route) || (route->nexthop && !route->nexthop->evaluated))
        return;
    rib_export_route(table->export, table->id, &table->nexthops, route,
                     rib_route_is_usable(route) && !rib_entry_withholds(&entry, route));
}

void rib_table_prefix_changed(struct rib_table *table, const struct ip_prefix *prefix,
                              struct rib_route *first)
{
    struct rib_entry entry;
    rib_entry_read(&entry, &table->routes, prefix, first);
    redistribution_entry_changed(&table->redistribution, prefix, &entry);
    gateways_invalidate(&table->nexthops, prefix);
}

void rib_offer(struct rib_table *table, const struct route *offer)
{
    struct rib_route key = {.prefix = ip_prefix_network(&offer->prefix),
                            .source = offer->source,
                            .distance = offer->distance};
    bool added;
    struct rib_route *route = rib_routes_insert(&table->routes, &key, &added);
    table->offered_count += added;

    struct rib_nexthop *old = route->nexthop;
    route->nexthop = rib_nexthop_obtain(&table->nexthops, offer);
    if (added || route->nexthop != old || route->type != offer->type)
        gateways_invalidate(&table->nexthops, &route->prefix);
    route->type = offer->type;
    route->metric = offer->metric;
    route->tag = offer->tag;
    route->level = offer->level;
    review_route(table, route);
    rib_nexthop_release(&table->nexthops, old);
}

void rib_withdraw(struct rib_table *table, const struct ip_prefix *prefix,
                  const struct route_source *source, uint8_t distance)
{
    struct rib_route key = {
        .prefix = ip_prefix_network(prefix), .source = source, .distance = distance};
    struct rib_route *route = rib_routes_find(&table->routes, &key);
    if (!route) {
        rib_export_leftover(table->export, table->id, &key);
        return;
    }
    struct rib_route *first = rib_route_best_sibling(route);
    if (first == route)
        first = rib_route_next_sibling(route);
    rib_export_route(table->export, table->id, &table->nexthops, route, false);
    remove_route(table, route);
    table->offered_count--;
    rib_table_prefix_changed(table, &key.prefix, first);
}

void rib_resolve_via_default(struct rib_table *table, enum ip_family family, bool allowed)
{
    if (table->resolver.via_default[family] == allowed)
        return;
    table->resolver.via_default[family] = allowed;
    gateways_invalidate(&table->nexthops, &(struct ip_prefix){.address.family = family});
}

struct rib_subscription *rib_subscribe(struct rib_table *table,
                                       const struct rib_subscriber *subscriber)
{
    return redistribution_subscribe(&table->redistribution, subscriber);
}

/* ---- The host's routes ---- */

void rib_attach_host_routes(struct rib_table *table, const struct host_routes *routes)
{
    table->routes.host = *routes;
    table->awaits_host_routes = true;
}

void rib_host_routes_complete(struct rib_table *table)
{
    if (table->awaits_host_routes)
        redistribution_all_changed(&table->redistribution);
    table->awaits_host_routes = false;
}

void rib_host_route_changed(struct rib_table *table, const struct ip_prefix *prefix)
{
    for (struct rib_route *route = rib_routes_at(&table->routes, prefix); route;
         route = rib_route_next_sibling(route))
        ring_append(&table->queue, &route->ring);
    gateways_invalidate(&table->nexthops, prefix);
    redistribution_host_route_changed(&table->redistribution, prefix);
}

/* One failure changes many of the host's next hops, and the sink's own writes change more, in the
 * middle of a run. So the gateways are walked once, by the next. */
void rib_host_routes_changed(struct rib_table *table)
{
    table->host_paths_changed |= !RB_EMPTY(&table->nexthops.gateways);
}

/* ---- Work that was put off ---- */

static bool can_resolve(const struct rib_table *table)
{
    return !table->awaits_host_routes &&
           (table->host_paths_changed || !ring_empty(&table->nexthops.stale));
}

/* An object that only changes its paths leaves its routes alone, however many they are. */
static void resolve_some(struct rib_table *table)
{
    if (table->awaits_host_routes)
        return;
    if (table->host_paths_changed)
        gateways_invalidate_all(&table->nexthops);
    table->host_paths_changed = false;
    for (size_t i = 0; i < NEXTHOPS_PER_RUN && !ring_empty(&table->nexthops.stale); i++) {
        struct rib_nexthop *nexthop =
            CONTAINER_OF(ring_take_first(&table->nexthops.stale), struct rib_nexthop, stale);
        bool evaluated = nexthop->evaluated;
        bool resolved = nexthop_resolves(&nexthop->resolved);
        if (resolve_nexthop(&table->resolver, nexthop))
            rib_export_nexthop(table->export, nexthop);
        if (!evaluated || resolved != nexthop_resolves(&nexthop->resolved))
            ring_append_all(&table->queue, &nexthop->routes);
    }
}

void rib_table_run(struct rib_table *table)
{
    resolve_some(table);
    for (size_t i = 0; i < PREFIXES_PER_RUN && !ring_empty(&table->queue); i++)
        review_route(table, CONTAINER_OF(table->queue.next, struct rib_route, ring));
    /* A route that has been given a new gateway would seem to have gone until that is resolved. */
    if (!can_resolve(table))
        redistribution_run(&table->redistribution, PREFIXES_PER_RUN, rib_table_settled(table));
}

bool rib_is_resolving(const struct rib_table *table)
{
    return can_resolve(table) || !ring_empty(&table->queue);
}

bool rib_table_busy(const struct rib_table *table)
{
    return rib_is_resolving(table) ||
           redistribution_busy(&table->redistribution, !table->awaits_host_routes);
}

bool rib_table_settled(const struct rib_table *table)
{
    return !table->awaits_host_routes && !rib_is_resolving(table);
}
