/* The listings and statistics of kernel.h. A route's row joins what the RIB, the writer and the
 * cache each know of it. */
#include "control/linux/cache/rows.h"
#include "control/linux/layers.h"
#include "shared/base/memory.h"

#include <linux/rtnetlink.h>
#include <string.h>

#define PREFIXES_PER_CALL 128
#define MAX_CANDIDATES 512 /* a route for each distance, from two sources */

static json_t *begin_row(const struct ip_prefix *prefix, uint8_t protocol, uint8_t type,
                         uint32_t metric)
{
    json_t *row = json_object();
    row_set_text(row, "prefix", ip_prefix_text(prefix).text);
    row_set_protocol(row, "protocol", protocol);
    row_set_text(row, "type", route_type_name(type));
    json_object_set_new(row, "metric", json_integer(metric));
    return row;
}

static void fill_array(struct path_array *array, const struct route_path *paths, size_t count,
                       uint64_t active)
{
    array->count = count;
    array->active = active;
    if (count)
        memcpy(array->paths, paths, count * sizeof *paths);
}

static uint8_t kernel_type(const struct rib_candidate *candidate)
{
    if (candidate->resolved)
        return candidate->resolved->drops ? RTN_BLACKHOLE : RTN_UNICAST;
    if (candidate->route.type == ROUTE_UNICAST)
        return RTN_UNICAST;
    return candidate->route.type == ROUTE_BLACKHOLE ? RTN_BLACKHOLE : RTN_UNREACHABLE;
}

static bool leads_to(const struct resolved_nexthop *resolved, const struct ip_address *gateway)
{
    for (size_t i = 0; i < resolved->path_count; i++) {
        if (ip_address_compare(&resolved->paths[i].gateway, gateway) == 0)
            return true;
    }
    return false;
}

/* The gateways as they were offered, where the next hops do not show them. */
static void set_recursive_gateways(json_t *row, const struct route *route,
                                   const struct resolved_nexthop *resolved)
{
    json_t *gateways = json_array();
    for (size_t i = 0; i < route->nexthop_count; i++) {
        const struct route_path *path = &route->nexthops[i];
        if (!path->ifindex && !leads_to(resolved, &path->gateway))
            json_array_append_new(gateways, json_string(ip_address_text(&path->gateway).text));
    }
    if (json_array_size(gateways) > 0)
        json_object_set(row, "recursive_gateways", gateways);
    json_decref(gateways);
}

static json_t *own_row(const struct kernel *kernel, const struct rib_candidate *candidate,
                       const struct cached_route *best)
{
    const struct route *route = &candidate->route;
    uint8_t protocol = route->source->kernel_protocol;
    json_t *row = begin_row(&route->prefix, protocol, kernel_type(candidate), route->metric);
    json_object_set_new(row, "distance", json_integer(route->distance));
    if (route->level)
        json_object_set_new(row, "level", json_integer(route->level));
    if (route->tag)
        json_object_set_new(row, "tag", json_integer(route->tag));
    struct writer_route_state state =
        writer_route_state(kernel->writer, kernel->cache.main.id, route);
    bool is_best = best && !best->local_table && best->protocol == protocol &&
                   best->metric == writer_kernel_metric(kernel->writer, route);
    json_object_set_new(row, "selected", json_boolean(state.installed && is_best));
    json_object_set_new(row, "installed", json_boolean(state.installed));
    if (candidate->inactive_because)
        row_set_text(row, "reason", candidate->inactive_because);
    else if (!state.installed)
        row_set_text(row, "reason", "Linux has not taken it; the log names any refusal");

    const struct resolved_nexthop *resolved =
        candidate->resolved ? candidate->resolved : &(struct resolved_nexthop){0};
    struct path_choice choice;
    fill_array(&choice.primary, resolved->paths, resolved->path_count, state.active_paths);
    fill_array(&choice.backup, resolved->backups, resolved->backup_count, state.active_backups);
    row_set_paths(row, &kernel->cache, &choice, false);
    set_recursive_gateways(row, route, resolved);
    return row;
}

static json_t *foreign_row(const struct kernel *kernel, const struct prefix_node *node,
                           const struct cached_route *route, bool is_best)
{
    const struct path_list_key *key = &route->list->key;
    json_t *row = begin_row(&node->prefix, route->protocol, key->type, route->metric);
    uint8_t distance = host_route_distance(&kernel->host_routes, &node->prefix, route);
    json_object_set_new(row, "distance", json_integer(distance));
    json_object_set_new(row, "selected", json_boolean(is_best && route->list->usable));
    json_object_set_new(row, "installed", json_true());
    struct path_choice choice;
    path_list_flatten(&kernel->cache, route->list, &choice);
    row_set_paths(row, &kernel->cache, &choice, false);
    if (key->source.length)
        row_set_text(row, "from", ip_prefix_text(&key->source).text);
    if (key->tos)
        json_object_set_new(row, "tos", json_integer(key->tos));
    return row;
}

static void append_route_rows(const struct kernel *kernel, const struct ip_prefix *prefix,
                              json_t *rows)
{
    const struct route_table *table = &kernel->cache.main;
    const struct prefix_node *node = route_table_find(table, prefix);
    const struct cached_route *best = node ? prefix_best_route(node) : NULL;
    struct rib_candidate candidates[MAX_CANDIDATES];
    size_t count = rib_candidates(kernel->rib, prefix, candidates, COUNT_OF(candidates));
    for (size_t i = 0; i < count; i++)
        json_array_append_new(rows, own_row(kernel, &candidates[i], best));
    for (const struct cached_route *route = node ? node->routes : NULL; route;
         route = route->next) {
        if (!route->local_table && !route->list->retired &&
            !writer_owns(kernel->writer, table->id, prefix, route->metric, route->protocol))
            json_array_append_new(rows, foreign_row(kernel, node, route, route == best));
    }
}

static void append_fib_row(const struct kernel *kernel, const struct ip_prefix *prefix,
                           json_t *rows)
{
    json_t *row = sync_fib_row(kernel->sync, prefix);
    if (row)
        json_array_append_new(rows, row);
}

bool kernel_advance(const struct kernel *kernel, struct kernel_cursor *cursor)
{
    struct ip_prefix from = {0};
    if (cursor->started)
        from = ip_prefix_after(&cursor->last);
    else if (cursor->filtered)
        from = ip_prefix_network(&cursor->within);
    const struct prefix_node *node = route_table_from(&kernel->cache.main, &from);
    struct ip_prefix own;
    bool has_own = rib_prefix_from(kernel->rib, &from, &own);
    if (!node && !has_own)
        return false;
    bool own_first = !node || (has_own && ip_prefix_compare(&own, &node->prefix) < 0);
    cursor->last = own_first ? own : node->prefix;
    cursor->started = true;
    return !cursor->filtered || ip_prefix_contains(&cursor->within, &cursor->last.address);
}

static bool list(const struct kernel *kernel, struct kernel_cursor *cursor, json_t *rows,
                 void (*append)(const struct kernel *, const struct ip_prefix *, json_t *))
{
    for (size_t i = 0; i < PREFIXES_PER_CALL; i++) {
        if (!kernel_advance(kernel, cursor))
            return false;
        append(kernel, &cursor->last, rows);
    }
    return true;
}

bool kernel_route_rows(const struct kernel *kernel, struct kernel_cursor *cursor, json_t *rows)
{
    return list(kernel, cursor, rows, append_route_rows);
}

bool kernel_fib_rows(const struct kernel *kernel, struct kernel_cursor *cursor, json_t *rows)
{
    return sync_fib(kernel->sync) && list(kernel, cursor, rows, append_fib_row);
}

json_t *kernel_best_route_rows(const struct kernel *kernel, const struct ip_address *address)
{
    json_t *rows = json_array();
    for (int length = (int)ip_family_bits(address->family); length >= 0 && !json_array_size(rows);
         length--) {
        struct ip_prefix prefix = ip_prefix_network(&(struct ip_prefix){*address, (uint8_t)length});
        const struct prefix_node *node = route_table_find(&kernel->cache.main, &prefix);
        const struct cached_route *best = node ? prefix_best_route(node) : NULL;
        if (best && best->local_table)
            json_array_append_new(rows, foreign_row(kernel, node, best, true));
        append_route_rows(kernel, &prefix, rows);
    }
    return rows;
}

json_t *kernel_explain(const struct kernel *kernel, const struct ip_address *address)
{
    return sync_explain(kernel->sync, address);
}

json_t *kernel_interface_rows(const struct kernel *kernel)
{
    return sync_interface_rows(kernel->sync);
}

json_t *kernel_diversion_rows(const struct kernel *kernel)
{
    return sync_diversion_rows(kernel->sync);
}

struct kernel_statistics kernel_statistics(const struct kernel *kernel)
{
    struct reader_statistics reader = reader_statistics(kernel->reader);
    struct writer_statistics writer = writer_statistics(kernel->writer);
    struct sync_statistics sync = sync_statistics(kernel->sync);
    return (struct kernel_statistics){.ipv4_prefixes = kernel->cache.main.count[IP_V4],
                                      .ipv6_prefixes = kernel->cache.main.count[IP_V6],
                                      .own_routes = rib_table_route_count(kernel->rib),
                                      .pending_routes = writer.pending_routes,
                                      .fib_groups = sync.fib_groups,
                                      .fib_refused = sync.fib_refused,
                                      .fib_hosts_left_out = sync.fib_hosts_left_out,
                                      .fib_sets_left_out = sync.fib_sets_left_out,
                                      .kernel_writes = writer.writes,
                                      .kernel_errors = writer.errors,
                                      .netlink_overruns = reader.overruns,
                                      .resyncs = reader.resyncs,
                                      .group_switches = sync.group_switches};
}
