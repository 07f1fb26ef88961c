/* What the writer tells listings and verification. */
#include "control/linux/writer/parts.h"

struct writer_statistics writer_statistics(const struct writer *writer)
{
    return (struct writer_statistics){
        .routes = writer->routes.count,
        .pending_routes = writer->routes.queued_count,
        .writes = writer->channel.writes,
        .errors = writer->channel.errors,
    };
}

uint32_t writer_kernel_metric(const struct writer *writer, const struct route *route)
{
    return routes_key(&writer->routes, 0, &route->prefix, route->source, route->distance).metric;
}

uint32_t writer_distance_of_metric(const struct ip_prefix *prefix, uint32_t kernel_metric)
{
    if (prefix->address.family == IP_V4)
        return kernel_metric;
    return kernel_metric > IPV6_METRIC_OFFSET ? kernel_metric - IPV6_METRIC_OFFSET : 0;
}

static bool is_installed(const struct routes *routes, const struct own_route *route)
{
    if (own_route_is_cached(routes, route))
        return own_route_copy(routes, route);
    return own_route_expected(route) && !own_route_is_due(route) && !route->refusals &&
           ring_empty(&route->in_contested);
}

struct writer_route_state writer_route_state(const struct writer *writer, uint32_t table,
                                             const struct route *route)
{
    struct route_key key =
        routes_key(&writer->routes, table, &route->prefix, route->source, route->distance);
    const struct own_route *own = routes_find(&writer->routes, &key);
    struct writer_route_state state = {0};
    for (size_t i = 0; own && i < own->candidate_count; i++) {
        const struct candidate *candidate = &own->candidates[i];
        if (candidate->source != route->source || candidate->distance != route->distance)
            continue;
        state.installed = i == 0 && is_installed(&writer->routes, own);
        if (!candidate->group)
            continue;
        struct path_choice choice;
        own_group_choose(&writer->groups, candidate->group, &choice);
        state.active_paths = choice.primary.active;
        state.active_backups = choice.backup.active;
    }
    return state;
}

bool writer_owns(const struct writer *writer, uint32_t table, const struct ip_prefix *prefix,
                 uint32_t kernel_metric, uint8_t protocol)
{
    const struct own_route *own =
        routes_find(&writer->routes, &(struct route_key){table, *prefix, kernel_metric});
    return own && own->protocol == protocol;
}

bool writer_is_reconciled(const struct writer *writer, const struct route_source *source)
{
    const struct own_source *own = stale_source_of(&writer->stale, source->kernel_protocol);
    return own && own->stage == SOURCE_RECONCILED;
}

/* Judges by the choice of paths, and not by what was written. */
static bool group_is_right(const struct writer *writer, const struct own_group *group)
{
    const struct objects *objects = &writer->channel.cache->objects;
    if (group->drops)
        return !group->written_count || objects_drops(objects, group->object.id);
    struct path_choice choice;
    own_group_choose(&writer->groups, group, &choice);
    const struct path_array *wanted = path_choice_active(&choice);
    const struct kernel_nexthop *found = objects_get(objects, group->object.id);
    if (!found || found->member_count != __builtin_popcountll(wanted->active))
        return false;
    const struct kernel_member *member = found->members;
    FOR_EACH_BIT(i, wanted->active) {
        const struct kernel_nexthop *object = objects_get(objects, member->id);
        if (!object || !path_same_next_hop(&object->path, &wanted->paths[i]) ||
            (found->member_count > 1 && member->weight != wanted->paths[i].weight))
            return false;
        member++;
    }
    return true;
}

static bool waits_for_a_link(const struct writer *writer, const struct own_route *route)
{
    const struct own_group *group = own_route_group(route);
    for (size_t i = 0; group && i < group->primary_count; i++) {
        if (paths_link_works(writer->channel.cache, group->paths[i].ifindex))
            return false;
    }
    return !own_route_expected(route);
}

const char *writer_verify(const struct writer *writer, uint32_t table,
                          const struct ip_prefix *prefix, const struct prefix_node *reading)
{
    const struct routes *routes = &writer->routes;
    for (const struct own_route *own = routes_from(routes, &(struct route_key){table, *prefix, 0});
         own && own->key.table == table && ip_prefix_compare(&own->key.prefix, prefix) == 0;
         own = own_route_next(own)) {
        if (own->queued || waits_for_a_link(writer, own))
            continue;
        if (!prefix_find_route(reading, own->key.metric, own->protocol))
            return "our route is not installed in the kernel";
        const struct own_group *group = own_route_group(own);
        if (!is_installed(routes, own) || (group && !group_is_right(writer, group)))
            return "our route has other next hops in the kernel";
    }
    for (const struct cached_route *route = reading ? reading->routes : NULL; route;
         route = route->next) {
        const struct own_source *source = stale_source_of(&writer->stale, route->protocol);
        if (source && source->source->learned && stale_includes(&writer->stale, prefix, route))
            return "the kernel has a route that its protocol did not compute";
    }
    return NULL;
}
