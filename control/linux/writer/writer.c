#include "control/linux/writer/parts.h"
#include "shared/base/memory.h"

#define COMMIT_TIME MILLISECOND
/* Each tick. A removal makes the kernel wait for an RCU grace period. */
#define REMOVAL_TIME (3 * MILLISECOND)

/* Stale routes go only once those that succeed them are written. */
static bool can_remove_stale(const struct writer *writer)
{
    return stale_pending(&writer->stale) && writer->channel.cache->main.complete &&
           !writer->routes.queued_count;
}

static bool has_work(const struct writer *writer)
{
    return !ring_empty(&writer->groups.changed) || writer->repair.has_suspects ||
           routes_pending(&writer->routes) || can_remove_stale(writer);
}

static void wake_if_needed(const struct writer *writer)
{
    if (has_work(writer))
        writer->options.wake(writer->options.context);
}

bool writer_pending(const struct writer *writer)
{
    return has_work(writer) || writer->routes.queued_count || stale_pending(&writer->stale);
}

bool writer_work(struct writer *writer, usec_t deadline)
{
    own_groups_write_changed(&writer->groups, deadline);
    repair_objects(&writer->repair);
    routes_work(&writer->routes, deadline);
    if (can_remove_stale(writer))
        stale_work(&writer->stale, deadline);
    return has_work(writer);
}

void writer_tick(struct writer *writer, bool cache_is_current)
{
    writer->channel.ticks++;
    own_groups_retry(&writer->groups);
    /* Until the queues are empty, Linux may have routes on a group that nothing here refers to. */
    if (cache_is_current && !routes_pending(&writer->routes) && !writer->routes.queued_count) {
        usec_t deadline = clock_now() + REMOVAL_TIME;
        if (!writer->ids.adopting)
            ids_remove_orphans(&writer->ids, deadline);
        own_groups_remove_unused(&writer->groups, deadline);
    }
    if (cache_is_current)
        repair_tick(&writer->repair);
    routes_retry(&writer->routes);
    routes_choose_form(&writer->routes);
}

void writer_withdraw(struct writer *writer)
{
    routes_withdraw(&writer->routes);
    stale_withdraw(&writer->stale);
    ids_remove_orphans(&writer->ids, NEVER);
    own_groups_withdraw(&writer->groups);
}

/* ---- From the router ---- */

static void on_nexthop_changed(void *writer, const struct resolved_nexthop *nexthop)
{
    own_groups_nexthop_changed(&((struct writer *)writer)->groups, nexthop);
}

static void on_nexthop_removed(void *writer, uint32_t id)
{
    own_groups_nexthop_removed(&((struct writer *)writer)->groups, id);
}

static void on_route_changed(void *writer, const struct route_update *update)
{
    if (update->source->kernel_protocol)
        routes_update(&((struct writer *)writer)->routes, update);
}

static void on_commit(void *context)
{
    struct writer *writer = context;
    own_groups_write_changed(&writer->groups, clock_now() + COMMIT_TIME);
    routes_work(&writer->routes, clock_now() + COMMIT_TIME);
    wake_if_needed(writer);
}

static void on_synchronized(void *context, const struct route_source *source)
{
    struct writer *writer = context;
    stale_note_synchronized(&writer->stale, source);
    wake_if_needed(writer);
}

static void on_gateways_failed(void *writer, const struct route_gateway *gateways, size_t count,
                               usec_t hold)
{
    paths_gateways_failed(((struct writer *)writer)->channel.cache, gateways, count,
                          clock_now() + hold);
}

static void on_gateway_restored(void *writer, const struct route_gateway *gateway)
{
    paths_gateway_restored(((struct writer *)writer)->channel.cache, gateway);
}

struct route_sink writer_sink(struct writer *writer)
{
    return (struct route_sink){
        .context = writer,
        .nexthop_changed = on_nexthop_changed,
        .nexthop_removed = on_nexthop_removed,
        .route_changed = on_route_changed,
        .commit = on_commit,
        .synchronized = on_synchronized,
        .gateways_failed = on_gateways_failed,
        .gateway_restored = on_gateway_restored,
    };
}

void writer_add_source(struct writer *writer, const struct route_source *source, uint8_t distance)
{
    stale_add_source(&writer->stale, source);
    if (source->learned && distance)
        writer->routes.learned_distances[distance] = true;
}

/* ---- From the cache ---- */

static void on_carrier_lost(void *context, uint32_t ifindex)
{
    struct writer *writer = context;
    members_carrier_lost(&writer->members, ifindex);
    own_groups_note_absent_members(&writer->groups);
}

static void on_paths_changed(void *context, uint32_t ifindex)
{
    struct writer *writer = context;
    own_groups_refresh(&writer->groups, ifindex);
    routes_retry(&writer->routes);
    wake_if_needed(writer);
}

static void on_object_changed(void *context, uint32_t id, bool deleted)
{
    struct writer *writer = context;
    repair_object_changed(&writer->repair, id, deleted);
    wake_if_needed(writer);
}

static void on_route_added(void *writer, const struct kernel_route *route)
{
    repair_route_added(&((struct writer *)writer)->repair, route);
}

static bool on_route_deleted(void *context, const struct kernel_route *route)
{
    struct writer *writer = context;
    bool returns = repair_route_deleted(&writer->repair, route);
    wake_if_needed(writer);
    return returns;
}

static bool on_route_missing(void *context, const struct prefix_node *node,
                             const struct cached_route *route)
{
    struct writer *writer = context;
    struct route_key key = {writer->channel.cache->main.id, node->prefix, route->metric};
    return !route->local_table && repair_route_missing(&writer->repair, &key, route->protocol);
}

static void on_dump_began(void *context)
{
    struct writer *writer = context;
    repair_dump_began(&writer->repair);
    wake_if_needed(writer);
}

static bool on_reconcile(void *context, usec_t deadline)
{
    struct writer *writer = context;
    bool more = repair_reconcile(&writer->repair, deadline);
    wake_if_needed(writer);
    return more;
}

static void on_table_complete(void *writer, struct route_table *table)
{
    (void)table;
    wake_if_needed(writer);
}

struct writer *writer_open(struct cache *cache, const struct writer_options *options,
                           struct error *error)
{
    struct transport transport;
    if (options->transport)
        transport = *options->transport;
    else if (!transport_open_netlink(&transport, error))
        return NULL;

    struct writer *writer = xcalloc(1, sizeof *writer);
    writer->options = *options;
    writer->channel = (struct channel){.cache = cache, .transport = transport};
    ids_init(&writer->ids, &writer->channel);
    members_init(&writer->members, &writer->ids);
    own_groups_init(&writer->groups, &writer->members);
    routes_init(&writer->routes, &writer->groups, !options->has_fast_path);
    repair_init(&writer->repair, &writer->routes);
    writer->stale.routes = &writer->routes;
    writer->listener = (struct cache_listener){
        .context = writer,
        .carrier_lost = on_carrier_lost,
        .paths_changed = on_paths_changed,
        .object_changed = on_object_changed,
        .route_added = on_route_added,
        .route_deleted = on_route_deleted,
        .route_missing = on_route_missing,
        .dump_began = on_dump_began,
        .reconcile = on_reconcile,
        .table_complete = on_table_complete,
    };
    cache_subscribe(cache, &writer->listener);
    return writer;
}

void writer_close(struct writer *writer)
{
    if (!writer)
        return;
    cache_unsubscribe(writer->channel.cache, &writer->listener);
    stale_free(&writer->stale);
    routes_free(&writer->routes);
    own_groups_free(&writer->groups);
    members_free(&writer->members);
    ids_free(&writer->ids);
    writer->channel.transport.close(writer->channel.transport.context);
    free(writer);
}
