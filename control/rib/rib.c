#include <event2/event.h>

#include "control/rib/state.h"

#define FIRST_READING_TIME (20 * MILLISECOND)

/* Adding a timer again takes it off libevent's list of those about to run, so a socket that is
 * always readable would put the work off for ever. */
static void schedule(struct rib *rib, usec_t delay)
{
    if (rib->work_is_due)
        return;
    rib->work_is_due = delay == 0;
    struct timeval interval = {delay / SECOND, delay % SECOND};
    event_add(rib->work, &interval);
}

void rib_wake(struct rib *rib)
{
    schedule(rib, 0);
}

bool rib_busy(const struct rib *rib)
{
    const struct publisher *publisher = &rib->publisher;
    return rib->host_busy || install_pending(rib) || resync_busy(rib) || fallback_busy(rib) ||
           rib->statics.stale || rib->groups.gateways_changed || publisher->walk.active ||
           publisher->walk_again || publisher->hosts_stale || publisher->hosts.subnets_emptied;
}

void rib_work(struct rib *rib)
{
    /* First, since a request to Linux waits for as long as it is dealing with a lost carrier. */
    carrier_poll(rib);
    fallback_work(rib);
    forwarding_work(rib);
    /* Until the mirror is whole, a static route might wrongly seem to have no way to its gateway.
     */
    if (rib->resync.complete)
        statics_work(rib);
    bool more = install_work(rib, clock_now() + RIB_SLICE);
    rib->host_busy = host_work(rib->host, clock_now() + RIB_SLICE);
    more |= rib->host_busy;

    usec_t deadline = clock_now() + RIB_SLICE;
    more |= neighbors_work(rib, deadline);
    usec_t next = resync_work(rib, deadline);
    more |= publish_work(rib, deadline);
    more |= verify_work(rib, deadline);
    if (rib->fib)
        next = earlier(next, fib_maintain(rib->fib, clock_now()));

    more |= install_pending(rib) || (rib->resync.complete && rib->statics.stale) ||
            (rib->resync.complete && !rib->resync.swept_statics) || rib->groups.gateways_changed;
    usec_t now = clock_now();
    if (more || next != NEVER)
        schedule(rib, more || next < now ? 0 : next - now);
    redistribute_flush(rib);
    publish_report_fullness(rib);
}

static void on_work(evutil_socket_t descriptor, short what, void *rib)
{
    (void)descriptor;
    (void)what;
    ((struct rib *)rib)->work_is_due = false;
    rib_work(rib);
}

static void on_carrier_timer(evutil_socket_t descriptor, short what, void *rib)
{
    (void)descriptor;
    (void)what;
    carrier_poll(rib);
}

static void on_tick(evutil_socket_t descriptor, short what, void *rib)
{
    (void)descriptor;
    (void)what;
    /* This also retries any reading that was interrupted. */
    bool up_to_date = events_read_routes(rib, clock_now() + RIB_SLICE);
    if (forwarding_tick(rib, clock_now()))
        events_paths_changed(rib, 0);
    if (up_to_date)
        sets_tick(rib);
    install_retry(rib);
    install_choose_form(rib);
    neighbors_tick(rib);
    publish_tick(rib);
    rib_wake(rib);
}

static bool open_fib(struct rib *rib, const char *run_dir, struct error *error)
{
    const struct config_dataplane *dataplane = &rib->config->dataplane;
    if (dataplane->engine == CONFIG_ENGINE_KERNEL)
        return true;
    struct fib_options options = {
        .run_directory = run_dir,
        .storage = dataplane->engine == CONFIG_ENGINE_XDP ? FIB_STORAGE_XDP : FIB_STORAGE_DPDK,
        .route_limit = {dataplane->max_prefixes[IP_V4], dataplane->max_prefixes[IP_V6]},
        /* With only some of its routes, a FIB sends their packets by shorter prefixes. */
        .load_first = true,
    };
    nexthop_describe_arrays(&options);
    rib->fib = fib_open(&options, error);
    if (!rib->fib)
        return false;
    rib->nexthops = nexthop_open(rib->fib);
    return true;
}

static void configure_modules(struct rib *rib)
{
    const struct config_dataplane *dataplane = &rib->config->dataplane;
    for (enum ip_family family = 0; rib->fib && family < IP_FAMILIES; family++)
        fib_set_route_limit(rib->fib, family, dataplane->max_prefixes[family]);
    if (rib->nexthops)
        nexthop_set_seed(rib->nexthops, dataplane->hash_seed);
    forwarding_read_settings(rib);
    statics_configure(rib);
    redistribute_configure(rib);
}

static bool open_sockets(struct rib *rib, struct error *error)
{
    struct netlink **sockets[] = {&rib->writer, &rib->dumper, &rib->neighbors.prober};
    for (size_t i = 0; i < COUNT_OF(sockets); i++) {
        *sockets[i] = netlink_open(error);
        if (!*sockets[i])
            return false;
    }
    rib->resync.listing = route_listing_open(error);
    return rib->resync.listing != NULL;
}

struct rib *rib_create(struct event_base *base, const struct config *config, const char *run_dir,
                       const struct rib_callbacks *callbacks, struct error *error)
{
    struct rib *rib = xcalloc(1, sizeof *rib);
    rib->config = config_copy(config);
    rib->callbacks = *callbacks;
    rib->work = evtimer_new(base, on_work, rib);
    rib->tick = event_new(base, -1, EV_PERSIST, on_tick, rib);
    rib->carrier_timer = evtimer_new(base, on_carrier_timer, rib);
    rib->mirror.targets = (struct targets){.freeing = forwarding_target_freed, .context = rib};
    rib->objects.by_id = TABLE_OF(struct kernel_nexthop, id);
    rib->policy.diversions = TABLE_OF(struct diversion, prefix);
    rib->ports.by_ifindex = TABLE_OF(struct port, ifindex);
    rib->groups.failures = TABLE_OF(struct failure, key);
    rib->redistribution.connected = TABLE_OF(struct offer, prefix);
    publish_init(rib);
    sets_init(rib);
    statics_init(rib);

    rib->host = host_open(&rib->links, run_dir, error);
    if (!rib->host || !open_sockets(rib, error) || !events_open(rib, base, error) ||
        !open_fib(rib, run_dir, error)) {
        rib_destroy(rib);
        return NULL;
    }
    install_init(rib);
    configure_modules(rib);
    return rib;
}

static void report_interfaces(struct rib *rib)
{
    for (size_t i = 0; i < rib->links.count; i++)
        rib->callbacks.interface_changed(rib->callbacks.context, &rib->links.all[i]->interface);
}

bool rib_start(struct rib *rib, struct error *error)
{
    if (!events_start(rib, error))
        return false;
    event_add(rib->tick, &(struct timeval){.tv_sec = 1});
    report_interfaces(rib);
    redistribute_links_changed(rib);

    /* A small table is read at once, so that the first LSP has all that we redistribute. */
    usec_t deadline = clock_now() + FIRST_READING_TIME;
    do {
        rib_work(rib);
        events_read_routes(rib, deadline);
    } while (!rib->resync.swept_statics && clock_now() < deadline);
    redistribute_flush(rib);
    rib_wake(rib);
    return true;
}

void rib_reconfigure(struct rib *rib, const struct config *config)
{
    struct config *old = rib->config;
    rib->config = config_copy(config);
    configure_modules(rib);
    host_configure(rib->host, rib->config);
    rib->host_busy = true;
    config_free(old);
    ports_refresh(rib);
    events_paths_changed(rib, 0);
}

void rib_withdraw(struct rib *rib)
{
    if (rib->fib)
        fib_withdraw(rib->fib);
    events_read_routes(rib, clock_now() + SECOND);
    install_withdraw(rib);
    resync_withdraw(rib);
    sets_withdraw(rib);
    host_stop(rib->host);
}

const struct host_report *rib_host_report(const struct rib *rib)
{
    return host_report(rib->host);
}

void rib_destroy(struct rib *rib)
{
    if (!rib)
        return;
    /* First, so that nothing freed below is taken out of the live tables. */
    if (rib->nexthops)
        nexthop_close(rib->nexthops);
    rib->nexthops = NULL;
    if (rib->fib)
        fib_close(rib->fib);

    host_close(rib->host);
    fallback_free(rib);
    verify_work(rib, NEVER);
    install_free(rib);
    sets_free(rib);
    statics_free(rib);
    mirror_free(&rib->mirror);
    publish_free(rib);
    neighbors_free(rib);
    disturbance_reset(&rib->resync.disturbance);
    events_close(rib);
    table_clear(&rib->objects.by_id);
    table_clear(&rib->policy.diversions);
    table_clear(&rib->ports.by_ifindex);
    table_clear(&rib->groups.failures);
    table_clear(&rib->redistribution.connected);
    free(rib->redistribution.untold);
    netlink_close(rib->writer);
    netlink_close(rib->dumper);
    route_listing_close(rib->resync.listing);
    event_free(rib->work);
    event_free(rib->tick);
    event_free(rib->carrier_timer);
    config_free(rib->config);
    free(rib);
}

struct fib *rib_fib(const struct rib *rib)
{
    return rib->fib;
}

unsigned rib_port_number(const struct rib *rib, uint32_t ifindex)
{
    if (!ports_include(rib, ifindex))
        return 0;
    return nexthop_port_number(rib->nexthops, ifindex);
}

/* Gives the number of distinct paths. Linux refuses a group that names one twice. */
static size_t copy_paths(struct route_path *paths, const struct route_path *nexthops, size_t count)
{
    size_t copied = 0;
    for (size_t i = 0; i < count && copied < ROUTE_MAX_PATHS; i++) {
        struct route_path path = {nexthops[i].ifindex, 1, nexthops[i].gateway, nexthops[i].onlink};
        size_t same = 0;
        while (same < copied && !path_same_hop(&paths[same], &path))
            same++;
        if (same == copied)
            paths[copied++] = path;
    }
    return copied;
}

void rib_route_changed(struct rib *rib, const struct route *route)
{
    struct own_route wanted = {
        .prefix = ip_prefix_network(&route->prefix),
        .protocol = RTPROT_ISIS,
        .level = route->level,
        .kernel_metric = kernel_metric_of(&route->prefix, ISIS_DISTANCE),
        .metric = route->metric,
    };
    if (route->nexthop_count) {
        struct route_path paths[2 * ROUTE_MAX_PATHS];
        size_t primary_count = copy_paths(paths, route->nexthops, route->nexthop_count);
        size_t backup_count =
            copy_paths(paths + primary_count, route->backups, route->backup_count);
        wanted.type = RTN_UNICAST;
        wanted.set = set_obtain(rib, paths, primary_count, backup_count);
    }
    install_route(rib, &wanted);
}

void rib_commit(struct rib *rib)
{
    install_work(rib, clock_now() + RIB_SLICE);
    rib_wake(rib);
}

void rib_sweep(struct rib *rib)
{
    resync_sweep_isis(rib);
    rib_wake(rib);
}

void rib_nexthops_failed(struct rib *rib, const struct rib_gateway *gateways, size_t count)
{
    bool changed = false;
    bool one_link = true;
    for (size_t i = 0; i < count; i++) {
        changed |= forwarding_set_failed(rib, gateways[i].ifindex, &gateways[i].address, true);
        one_link &= gateways[i].ifindex == gateways[0].ifindex;
    }
    if (changed)
        events_paths_changed(rib, one_link ? gateways[0].ifindex : 0);
}

void rib_nexthop_failed(struct rib *rib, uint32_t ifindex, const struct ip_address *gateway)
{
    rib_nexthops_failed(rib, &(struct rib_gateway){ifindex, *gateway}, 1);
}

void rib_nexthop_restored(struct rib *rib, uint32_t ifindex, const struct ip_address *gateway)
{
    neighbor_resolve_now(rib, ifindex, gateway);
    if (forwarding_set_failed(rib, ifindex, gateway, false))
        events_paths_changed(rib, ifindex);
}

static const struct interface *interface_of(const struct link *link)
{
    return link ? &link->interface : NULL;
}

const struct interface *rib_interface(const struct rib *rib, uint32_t ifindex)
{
    return interface_of(links_find(&rib->links, ifindex));
}

const struct interface *rib_interface_named(const struct rib *rib, const char *name)
{
    return interface_of(links_named(&rib->links, name));
}

const struct interface *rib_interface_after(const struct rib *rib, uint32_t ifindex)
{
    return interface_of(links_after(&rib->links, ifindex));
}

struct rib_statistics rib_statistics(const struct rib *rib)
{
    struct rib_statistics statistics = rib->statistics;
    statistics.ipv4_prefixes = rib->mirror.count[IP_V4];
    statistics.ipv6_prefixes = rib->mirror.count[IP_V6];
    statistics.own_routes = rib->installer.count;
    statistics.pending_routes = rib->installer.queued_count;
    statistics.fib_groups = rib->groups.count;
    statistics.fib_refused = publish_refused(rib);
    statistics.fib_hosts_left_out = rib->publisher.hosts.waiting_count;
    statistics.fib_sets_left_out = rib->groups.unspread;
    return statistics;
}
