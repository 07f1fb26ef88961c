#include "control/linux/host_routes.h"

#include "control/router/types/sources.h"
#include "shared/config/config.h"

#include <linux/rtnetlink.h>
#include <sys/param.h>

/* Ahead of every routing protocol, and behind a static route that does not float. */
#define MANAGEMENT_DISTANCE 100
/* FRR reads a metric's top byte as a distance, so hosts that ran it float a route this way. */
#define FLOATING_METRIC (1u << 24)

/* The connected routes that are redistributed come from the addresses, since a /32 has no route in
 * the main table. */
static const struct route_source source_attached = {.name = "connected",
                                                    .redistributed_as = CONFIG_SOURCES};

/* As "ip route add" and the network managers' configured routes are. */
static bool is_unmarked(const struct cached_route *route)
{
    return route->protocol == RTPROT_BOOT || route->protocol == RTPROT_STATIC;
}

static bool is_subnet_of(const struct link *link, const struct ip_prefix *prefix)
{
    for (size_t i = 0; link && i < link->interface.address_count; i++) {
        if (ip_prefix_compare(&link->interface.addresses[i].subnet, prefix) == 0)
            return true;
    }
    return false;
}

/* Whoever adds an address with noprefixroute adds its subnet's route too, with any metric. */
static bool is_attached(const struct host_route_view *view, const struct ip_prefix *prefix,
                        const struct cached_route *route)
{
    const struct path_list *list = route->list;
    if (route->local_table || route->protocol == RTPROT_KERNEL)
        return true;
    if (list->key.path_count != 1 || !ip_address_is_zero(&list->paths[0].gateway))
        return false;
    return route->protocol == RTPROT_RA || route->protocol == RTPROT_DHCP ||
           (is_unmarked(route) &&
            is_subnet_of(links_find(&view->cache->links, list->paths[0].ifindex), prefix));
}

/* The metrics that DHCP clients and network managers choose only order the host's interfaces. Some
 * mark their default as "ip route add" does, and then differ by a metric that is no distance. */
static bool is_for_management(const struct ip_prefix *prefix, const struct cached_route *route,
                              uint32_t rank)
{
    if (route->list->key.type != RTN_UNICAST || route->metric >= FLOATING_METRIC)
        return false;
    return route->protocol == RTPROT_DHCP || route->protocol == RTPROT_RA ||
           (is_unmarked(route) && prefix->length == 0 && rank > UINT8_MAX);
}

uint8_t host_route_distance(const struct host_route_view *view, const struct ip_prefix *prefix,
                            const struct cached_route *route)
{
    uint32_t rank = writer_distance_of_metric(prefix, route->metric);
    if (is_attached(view, prefix, route))
        return 0;
    return MIN(rank, is_for_management(prefix, route, rank) ? MANAGEMENT_DISTANCE : UINT8_MAX);
}

static bool is_inherited(const struct host_route_view *view, const struct ip_prefix *prefix,
                         const struct cached_route *route)
{
    const struct own_protocol *own = &view->own[route->protocol];
    return own->inherited_distance && !writer_is_reconciled(view->writer, own->source) &&
           !writer_owns(view->writer, view->cache->main.id, prefix, route->metric, route->protocol);
}

/* The first of the others' routes that Linux would use. One that we inherited stands in only where
 * it would be installed now, so that it does not hide a route that it should have left alone. */
static const struct cached_route *choose(const struct host_route_view *view,
                                         const struct prefix_node *node)
{
    const struct cached_route *inherited = NULL;
    for (const struct cached_route *route = node->routes; route; route = route->next) {
        if (!route->list->usable || route->list->passed_over || route_is_selective(route))
            continue;
        if (!view->own[route->protocol].source || route->local_table) {
            bool wins = !inherited || host_route_distance(view, &node->prefix, route) <
                                          host_route_distance(view, &node->prefix, inherited);
            return wins ? route : inherited;
        }
        if (!inherited && is_inherited(view, &node->prefix, route))
            inherited = route;
    }
    return inherited;
}

static uint8_t type_of(uint8_t kernel_type)
{
    if (kernel_type == RTN_BLACKHOLE)
        return ROUTE_BLACKHOLE;
    return kernel_type == RTN_UNREACHABLE || kernel_type == RTN_PROHIBIT ? ROUTE_UNREACHABLE
                                                                         : ROUTE_UNICAST;
}

/* Leaves the paths that carry traffic at the front of the array, and gives their number. */
static uint8_t keep_active(struct path_array *array)
{
    uint8_t count = 0;
    FOR_EACH_BIT(i, array->active)
        array->paths[count++] = array->paths[i];
    return count;
}

static void fill_paths(struct host_route_view *view, const struct prefix_node *node,
                       const struct cached_route *cached, struct route *route)
{
    path_list_flatten(view->cache, cached->list, &view->paths);
    struct path_array *array =
        view->paths.backup.active ? &view->paths.backup : &view->paths.primary;
    if (view->paths.feature == FEATURE_BLACKHOLE_OBJECT)
        route->type = ROUTE_BLACKHOLE;
    if (view->paths.feature == FEATURE_ENCAPSULATION || route->type != ROUTE_UNICAST)
        return;
    if (array->count == 1 && cached == prefix_best_route(node) &&
        own_gateways_find(&view->cache->own_gateways, &node->prefix) == GATEWAY_IGNORED)
        array->paths[0].gateway = (struct ip_address){.family = IP_V4};
    route->nexthops = array->paths;
    route->nexthop_count = keep_active(array);
}

static bool find(void *context, const struct ip_prefix *prefix, struct host_route *found)
{
    struct host_route_view *view = context;
    const struct prefix_node *node = route_table_find(&view->cache->main, prefix);
    const struct cached_route *cached = node ? choose(view, node) : NULL;
    if (!cached)
        return false;

    uint32_t rank = cached->local_table ? 0 : writer_distance_of_metric(prefix, cached->metric);
    struct route route = {.prefix = *prefix,
                          .source = cached->protocol == RTPROT_BGP ? &source_bgp : &source_kernel,
                          .metric = cached->metric,
                          .distance = host_route_distance(view, prefix, cached),
                          .type = type_of(cached->list->key.type)};
    if (cached->local_table || cached->protocol == RTPROT_KERNEL)
        route.source = &source_attached;
    else if (view->own[cached->protocol].source)
        route.source = view->own[cached->protocol].source;
    fill_paths(view, node, cached, &route);
    *found = (struct host_route){route, rank};
    return true;
}

static bool give_prefix(const struct prefix_node *node, struct ip_prefix *prefix)
{
    if (node)
        *prefix = node->prefix;
    return node != NULL;
}

static bool longest(void *context, const struct ip_address *address, unsigned max_length,
                    struct ip_prefix *prefix)
{
    const struct host_route_view *view = context;
    return give_prefix(route_table_longest(&view->cache->main, address, (int)max_length), prefix);
}

static bool next(void *context, const struct ip_prefix *after, struct ip_prefix *prefix)
{
    const struct host_route_view *view = context;
    struct ip_prefix from = after ? ip_prefix_after(after) : (struct ip_prefix){0};
    return give_prefix(route_table_from(&view->cache->main, &from), prefix);
}

struct host_routes host_routes_of(struct host_route_view *view)
{
    return (struct host_routes){view, find, longest, next};
}
