#include "control/linux/sync/adjacencies.h"
#include "control/linux/sync/state.h"
#include "shared/base/memory.h"

#define sync_log(sync, level, ...) log_limited(&(sync)->log_limit, clock_now(), level, __VA_ARGS__)

static void wake_if_ports_changed(struct sync *sync)
{
    if (sync->ports.diversions.ports_changed)
        sync->callbacks.wake(sync->callbacks.context);
}

static void on_link_updated(void *context, const struct link *link, bool removed)
{
    struct sync *sync = context;
    if (removed)
        ports_remove(&sync->ports, link->interface.ifindex);
    else
        ports_link_changed(&sync->ports, link);
    wake_if_ports_changed(sync);
}

static void on_settings_changed(void *context)
{
    struct sync *sync = context;
    ports_refresh(&sync->ports);
    wake_if_ports_changed(sync);
}

static void refresh_ports_and_paths(void *context)
{
    struct sync *sync = context;
    ports_refresh(&sync->ports);
    paths_refresh(sync->cache, 0);
    sync->callbacks.wake(sync->callbacks.context);
}

static void on_neighbor_changed(void *context, struct neighbor *neighbor, bool came_or_went)
{
    struct sync *sync = context;
    adjacency_update(sync->nexthops, neighbor);
    if (!came_or_went)
        return;
    sync->groups.gateways_changed |= neighbor->gateway_holders > 0;
    download_host(&sync->download, &neighbor->kernel.address);
}

static void on_neighbor_held(void *sync, struct neighbor *neighbor)
{
    adjacency_acquire(((struct sync *)sync)->nexthops, neighbor);
}

static void on_neighbor_released(void *sync, struct neighbor *neighbor)
{
    adjacency_release(((struct sync *)sync)->nexthops, neighbor);
}

static bool neighbor_was_used(void *context, struct neighbor *neighbor)
{
    struct sync *sync = context;
    uint16_t adjacency = adjacency_of(neighbor);
    if (!adjacency || !nexthop_adjacency_take_used(sync->nexthops, adjacency))
        return false;
    hosts_note_used(&sync->download.hosts, &neighbor->kernel.address);
    return true;
}

static void on_path_list_changed(void *sync, struct path_list *list)
{
    groups_list_changed(&((struct sync *)sync)->groups, list);
}

static void on_path_list_freed(void *sync, struct path_list *list)
{
    groups_list_freed(&((struct sync *)sync)->groups, list);
}

static void on_prefix_changed(void *context, struct route_table *table, struct prefix_node *node)
{
    struct sync *sync = context;
    if (table == &sync->cache->main)
        download_prefix(&sync->download, node);
}

static void on_policy_prefix_added(void *sync, const struct ip_prefix *prefix)
{
    sync_log((struct sync *)sync, LOG_LEVEL_WARNING,
             "Linux now forwards traffic to %s, which a policy rule or IPsec names",
             ip_prefix_text(prefix).text);
}

static void on_table_complete(void *context, struct route_table *table)
{
    struct sync *sync = context;
    if (table != &sync->cache->main)
        return;
    fib_finish_takeover(sync->fib);
    nexthop_finish_takeover(sync->nexthops);
}

static const struct cache_listener fast_path_listener = {
    .link_updated = on_link_updated,
    .sysctls_changed = on_settings_changed,
    .rules_changed = on_settings_changed,
    .neighbor_changed = on_neighbor_changed,
    .neighbor_held = on_neighbor_held,
    .neighbor_released = on_neighbor_released,
    .neighbor_was_used = neighbor_was_used,
    .path_list_changed = on_path_list_changed,
    .path_list_freed = on_path_list_freed,
    .prefix_changed = on_prefix_changed,
    .policy_prefix_added = on_policy_prefix_added,
    .table_complete = on_table_complete,
};

/* Without a FIB, this is all that it takes to explain a route. */
static const struct cache_listener kernel_engine_listener = {
    .path_list_changed = on_path_list_changed,
    .path_list_freed = on_path_list_freed,
};

static struct fib *open_fib(const struct config_dataplane *dataplane, const char *run_dir,
                            struct error *error)
{
    struct fib_options options = {
        .run_directory = run_dir,
        .storage = dataplane->engine == CONFIG_ENGINE_XDP ? FIB_STORAGE_XDP : FIB_STORAGE_DPDK,
        .route_limit = {dataplane->max_prefixes[IP_V4], dataplane->max_prefixes[IP_V6]},
        /* With only some of its routes, a FIB sends their packets by shorter prefixes. */
        .load_first = true,
    };
    nexthop_describe_arrays(&options);
    return fib_open(&options, error);
}

static void configure(struct sync *sync, const struct config *config)
{
    const struct config_dataplane *dataplane = &config->dataplane;
    sync->ports.config = config;
    sync->groups.limit = dataplane->max_groups;
    if (sync->fib) {
        for (enum ip_family family = 0; family < IP_FAMILIES; family++)
            fib_set_route_limit(sync->fib, family, dataplane->max_prefixes[family]);
        nexthop_set_seed(sync->nexthops, dataplane->hash_seed);
    }
    groups_read_settings(&sync->groups);
}

struct sync *sync_open(struct cache *cache, const struct config *config, const char *run_dir,
                       const struct sync_callbacks *callbacks, struct error *error)
{
    struct fib *fib = NULL;
    if (config->dataplane.engine != CONFIG_ENGINE_KERNEL) {
        fib = open_fib(&config->dataplane, run_dir, error);
        if (!fib)
            return NULL;
    }
    struct sync *sync = xcalloc(1, sizeof *sync);
    sync->cache = cache;
    sync->callbacks = *callbacks;
    sync->fib = fib;
    sync->nexthops = fib ? nexthop_open(fib) : NULL;
    ports_init(&sync->ports, cache, sync->nexthops, &sync->log_limit);
    groups_init(&sync->groups, cache, &sync->ports, sync->nexthops);
    download_init(&sync->download, cache, &sync->groups, fib);
    configure(sync, config);
    sync->listener = fib ? fast_path_listener : kernel_engine_listener;
    sync->listener.context = sync;
    cache_subscribe(cache, &sync->listener);
    return sync;
}

bool sync_start(struct sync *sync, struct event_base *base, struct error *error)
{
    if (!ports_start_survey(&sync->ports, base, refresh_ports_and_paths, sync, error))
        return false;
    refresh_ports_and_paths(sync);
    return true;
}

void sync_reconfigure(struct sync *sync, const struct config *config)
{
    configure(sync, config);
    refresh_ports_and_paths(sync);
}

void sync_withdraw(struct sync *sync)
{
    if (sync->fib)
        fib_withdraw(sync->fib);
}

void sync_close(struct sync *sync)
{
    if (!sync)
        return;
    /* First, so that nothing released from now on is taken out of the live tables. */
    cache_unsubscribe(sync->cache, &sync->listener);
    if (sync->fib) {
        nexthop_close(sync->nexthops);
        fib_close(sync->fib);
    }
    download_free(&sync->download);
    groups_free(&sync->groups);
    ports_free(&sync->ports);
    free(sync);
}

/* No setting gives more bucket tables, so an overload bit for lack of them would never clear. */
static void report_lack_of_buckets(struct sync *sync)
{
    bool lacks_buckets = sync->groups.lacking_buckets;
    if (lacks_buckets && !sync->lacks_buckets)
        sync_log(sync, LOG_LEVEL_WARNING,
                 "the FIB holds %d sets of several paths: Linux forwards for the rest",
                 NEXTHOP_BUCKET_TABLES - 1);
    sync->lacks_buckets = lacks_buckets;
}

static void report_fullness(struct sync *sync)
{
    bool lacks_groups = sync->download.entries.lacking_groups || sync->groups.lacking_adjacencies;
    bool full = lacks_groups || fib_full(sync->fib);
    if (full == sync->full)
        return;
    sync->full = full;
    if (full)
        sync_log(sync, LOG_LEVEL_WARNING,
                 "the FIB is full: Linux forwards, slowly, what it has no room for. Raise %s",
                 lacks_groups ? "'fib groups'" : "'fib ipv4-prefixes' or 'fib ipv6-prefixes'");
    else
        sync_log(sync, LOG_LEVEL_INFO, "the FIB holds every route again");
    sync->callbacks.fib_full(sync->callbacks.context, full);
}

usec_t sync_work(struct sync *sync, usec_t deadline)
{
    if (!sync->fib)
        return NEVER;
    ports_work(&sync->ports);
    groups_work(&sync->groups);
    bool more = download_work(&sync->download, deadline);
    usec_t now = clock_now();
    usec_t next = earlier(fib_maintain(sync->fib, now), nexthop_maintain(sync->nexthops, now));
    report_lack_of_buckets(sync);
    report_fullness(sync);
    /* The cache may have had its turn before we asked it to revisit the prefixes. */
    return more || sync->groups.gateways_changed || sync->cache->main.revisit_due ? 0 : next;
}

void sync_tick(struct sync *sync)
{
    groups_read_settings(&sync->groups);
    if (!sync->fib)
        return;
    groups_retry(&sync->groups);
    download_tick(&sync->download);
}

bool sync_busy(const struct sync *sync)
{
    return diversions_busy(&sync->ports.diversions) || sync->groups.gateways_changed ||
           download_busy(&sync->download);
}

void sync_resurvey(struct sync *sync)
{
    ports_resurvey(&sync->ports);
    groups_read_settings(&sync->groups);
}

struct fib *sync_fib(const struct sync *sync)
{
    return sync->fib;
}

unsigned sync_port_number(const struct sync *sync, uint32_t ifindex)
{
    return ports_include(&sync->ports, ifindex) ? nexthop_port_number(sync->nexthops, ifindex) : 0;
}

struct sync_statistics sync_statistics(const struct sync *sync)
{
    return (struct sync_statistics){
        .fib_groups = sync->groups.count,
        .fib_refused = entries_refused_count(&sync->download.entries),
        .fib_hosts_left_out = sync->download.hosts.waiting_count,
        .fib_sets_left_out = sync->groups.lacking_buckets,
        .group_switches = sync->groups.switches,
    };
}
