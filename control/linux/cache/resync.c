#include "control/linux/cache/resync.h"

/* Lets a burst of events end, and convergence have the processor, before the dump starts. */
#define SETTLING_TIME (50 * MILLISECOND)

static void dump_again(struct resync *resync, enum dump_scope scope)
{
    if (scope > resync->next_scope)
        resync->next_scope = scope;
}

static void take_requests(struct resync *resync)
{
    struct cache *cache = resync->cache;
    enum dump_scope scope = cache->main.in_doubt ? DUMP_ALL : cache->dump_wanted;
    if (scope == DUMP_NONE)
        return;
    cache->main.in_doubt = false;
    cache->dump_wanted = DUMP_NONE;

    usec_t settled = clock_now() + SETTLING_TIME;
    if (!resync->next_scope && cache->main.complete && resync->not_before < settled)
        resync->not_before = settled;
    /* After lost notifications the table is wrong, so the dump does not wait. */
    if (resync->notifications->routes_lost)
        resync->not_before = 0;
    dump_again(resync, scope);
}

bool resync_is_busy(const struct resync *resync)
{
    return resync->stage != RESYNC_IDLE || resync->next_scope || resync->cache->dump_wanted ||
           resync->cache->main.in_doubt;
}

static void begin(struct resync *resync)
{
    struct cache *cache = resync->cache;
    resync->began = clock_now();
    int error = queries_dump_objects(resync->notifications->queries);
    /* This dump does for whatever was asked until now. */
    take_requests(resync);
    resync->not_before = resync->began + SETTLING_TIME;
    if (error)
        return;
    resync->scope = resync->next_scope;
    resync->next_scope = DUMP_NONE;
    resync->notifications->routes_lost = false;
    resync->stage = RESYNC_DUMPING;
    route_listing_begin(resync->listing, resync->scope == DUMP_ALL);
    route_table_begin_dump(&cache->main);
    CACHE_EMIT(cache, dump_began);
}

static void take_dumped(void *cache, const struct nlmsghdr *message)
{
    struct kernel_route route;
    if (decode_route(message, &route))
        prefixes_route_dumped(cache, &route);
}

static void dump(struct resync *resync, usec_t deadline)
{
    struct route_table *table = &resync->cache->main;
    enum netlink_status status;
    do {
        if (!route_listing_is_fetching(resync->listing))
            route_table_begin_part(table);
        status = route_listing_next(resync->listing, deadline, take_dumped, resync->cache);
        dump_gaps_note_end_of_part(&table->gaps, &table->last_dumped);
    } while (status == NETLINK_MORE && clock_now() < deadline);
    if (status == NETLINK_MORE)
        return;

    /* Deletions that are still unread may have left gaps too. */
    if (notifications_read_routes(resync->notifications, deadline + CACHE_SLICE))
        table->dump_may_lead = false;
    else
        dump_gaps_assume(&table->gaps);
    route_table_end_dump(table);
    if (status == NETLINK_LOST) {
        resync->stage = RESYNC_IDLE;
        dump_again(resync, resync->scope);
        return;
    }
    resync->stage = RESYNC_REMOVING_STALE;
    resync->walk.active = true;
}

static void remove_stale(void *context, struct prefix_node *node)
{
    struct resync *resync = context;
    if (prefix_remove_stale(resync->cache, &resync->cache->main, node, resync->scope == DUMP_ALL))
        dump_again(resync, resync->scope);
}

/* Returns whether more is left. */
static bool reconcile(struct resync *resync, usec_t deadline)
{
    for (; resync->reconciled < resync->cache->listener_count; resync->reconciled++) {
        const struct cache_listener *listener = resync->cache->listeners[resync->reconciled];
        if (listener->reconcile && listener->reconcile(listener->context, deadline))
            return true;
    }
    resync->reconciled = 0;
    return false;
}

static void finish(struct resync *resync)
{
    struct cache *cache = resync->cache;
    struct route_table *table = &cache->main;
    take_requests(resync);
    usec_t now = clock_now();
    bool rests = table->complete && !resync->notifications->routes_lost;
    resync->stage = RESYNC_IDLE;
    resync->not_before = now + (rests ? now - resync->began : 0);
    resync->count++;
    log_debug("read the kernel's routes in %lld ms",
              (long long)(now - resync->began) / MILLISECOND);
    CACHE_EMIT(cache, dump_finished);

    bool has_gaps = dump_gaps_any(&table->gaps);
    dump_gaps_reset(&table->gaps);
    if (has_gaps && ++resync->retries <= DUMP_RETRIES) {
        dump_again(resync, resync->scope);
        return;
    }
    resync->retries = 0;
    if (table->complete)
        return;
    table->complete = true;
    CACHE_EMIT(cache, table_complete, table);
    CACHE_EMIT(cache, work_due);
}

void resync_step(struct resync *resync, usec_t deadline)
{
    take_requests(resync);
    /* Notifications older than the dump must not be applied after it. */
    if (resync->stage == RESYNC_IDLE && resync->next_scope && clock_now() >= resync->not_before &&
        notifications_read_routes(resync->notifications, deadline))
        begin(resync);
    if (resync->stage == RESYNC_DUMPING)
        dump(resync, deadline);
    if (resync->stage == RESYNC_REMOVING_STALE &&
        !route_table_walk(&resync->cache->main, &resync->walk, deadline, remove_stale, resync))
        resync->stage = RESYNC_RECONCILING;
    if (resync->stage == RESYNC_RECONCILING && !reconcile(resync, deadline))
        finish(resync);
}

usec_t resync_next_step(struct resync *resync)
{
    take_requests(resync);
    if (resync->stage != RESYNC_IDLE)
        return 0;
    return resync->next_scope ? resync->not_before : NEVER;
}
