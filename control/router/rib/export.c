#include "control/router/rib/export.h"

#include "shared/base/memory.h"

/* One that no longer resolves keeps its last paths in the sink, until its routes have gone. */
void rib_export_nexthop(struct rib_export *export, const struct rib_nexthop *nexthop)
{
    if (!nexthop->routes_in_sink || !nexthop_resolves(&nexthop->resolved))
        return;
    export->uncommitted = true;
    export->sink.nexthop_changed(export->sink.context, &nexthop->resolved);
}

static void hold_nexthop(struct rib_export *export, struct rib_nexthop *nexthop)
{
    nexthop->references++;
    if (nexthop->routes_in_sink++)
        return;
    nexthop->resolved.id =
        export->free_count ? export->free_ids[--export->free_count] : ++export->last_id;
    rib_export_nexthop(export, nexthop);
}

static void drop_nexthop(struct rib_export *export, struct rib_nexthops *nexthops,
                         struct rib_nexthop *nexthop)
{
    if (--nexthop->routes_in_sink == 0) {
        export->sink.nexthop_removed(export->sink.context, nexthop->resolved.id);
        APPEND(export->free_ids, export->free_count, export->free_capacity, nexthop->resolved.id);
        nexthop->resolved.id = 0;
    }
    rib_nexthop_release(nexthops, nexthop);
}

static void tell_route(struct rib_export *export, uint32_t table, const struct rib_route *route)
{
    struct route_update update = {
        .table = table,
        .prefix = route->prefix,
        .source = route->source,
        .distance = route->distance,
        .present = route->in_sink,
        .type = route->sink_type,
        .nexthop_id = route->sink_nexthop ? route->sink_nexthop->resolved.id : 0,
    };
    export->uncommitted = true;
    export->sink.route_changed(export->sink.context, &update);
}

void rib_export_route(struct rib_export *export, uint32_t table, struct rib_nexthops *nexthops,
                      struct rib_route *route, bool present)
{
    struct rib_nexthop *old = route->sink_nexthop;
    struct rib_nexthop *nexthop = present && rib_route_has_paths(route) ? route->nexthop : NULL;
    uint8_t type = present && !nexthop ? route->type : ROUTE_UNICAST;
    if (present == route->in_sink && nexthop == old && type == route->sink_type)
        return;
    if (nexthop)
        hold_nexthop(export, nexthop);
    route->in_sink = present;
    route->sink_nexthop = nexthop;
    route->sink_type = type;
    tell_route(export, table, route);
    if (old)
        drop_nexthop(export, nexthops, old);
}

void rib_export_leftover(struct rib_export *export, uint32_t table, const struct rib_route *key)
{
    tell_route(export, table, key);
}

void rib_export_synchronized(struct rib_export *export, const struct route_source *source)
{
    export->uncommitted = true;
    export->sink.synchronized(export->sink.context, source);
}

void rib_export_commit(struct rib_export *export)
{
    if (!export->uncommitted)
        return;
    export->uncommitted = false;
    export->sink.commit(export->sink.context);
}
