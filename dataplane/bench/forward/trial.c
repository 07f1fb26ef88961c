#include "dataplane/bench/forward/trial.h"

void trial_set_paths(struct trial *trial, unsigned paths)
{
    struct nexthop_path list[NEXTHOP_MAX_PATHS];
    struct nexthop_group_settings settings = {NEXTHOP_FORWARD, 0, paths, list};

    for (unsigned hop = 1; hop <= BENCH_NEXT_HOPS; hop++) {
        for (unsigned i = 0; i < paths; i++)
            list[i] =
                (struct nexthop_path){trial->adjacencies[(hop - 1 + i) % BENCH_NEXT_HOPS + 1], 1};
        if (trial->groups[hop])
            nexthop_group_change(trial->nexthops, trial->groups[hop], &settings);
        else
            trial->groups[hop] = nexthop_group_create(trial->nexthops, hop, &settings);
    }
}

static void make_next_hops(struct trial *trial)
{
    trial->nexthops = nexthop_open(trial->fib);
    router_set_ports(trial->nexthops, RTE_ETHER_MTU);
    for (unsigned hop = 1; hop <= BENCH_NEXT_HOPS; hop++) {
        struct ip_address gateway = {IP_V4, {198, 18, 1, (uint8_t)hop}};
        struct mac_address mac = next_hop_mac(hop);
        trial->adjacencies[hop] = nexthop_adjacency_acquire(
            trial->nexthops, router_ifindex(next_hop_port(hop)), &gateway);
        nexthop_adjacency_resolve(trial->nexthops, trial->adjacencies[hop], &mac);
    }
    trial_set_paths(trial, 1);
}

bool trial_open_router(struct trial *trial, unsigned workers, struct error *error)
{
    if (trial->router.forwarder)
        router_close(&trial->router);
    if (!router_open(&trial->router, trial->run_dir, workers, RTE_ETHER_MTU, error))
        return false;
    for (unsigned i = 0; trial->avoids_avx512 && i < workers; i++)
        worker_set_path(trial->router.forwarder->workers[i], FIB_PATH_AVX2);
    return true;
}

bool trial_open(struct trial *trial, struct bench_session *session, bool avoids_avx512,
                struct error *error)
{
    const struct bench_routes *table = session->table;

    *trial = (struct trial){.session = session,
                            .avoids_avx512 = avoids_avx512,
                            .run_dir = bench_directory_create(error)};
    struct fib_options options = {.run_directory = trial->run_dir, .storage = FIB_STORAGE_DPDK};
    if (table->count >= FIB_DEFAULT_IPV6_ROUTES)
        options.route_limit[table->family] = (uint32_t)table->count + 1;
    nexthop_describe_arrays(&options);
    trial->fib = trial->run_dir ? fib_open(&options, error) : NULL;
    if (!trial->fib)
        return false;
    make_next_hops(trial);
    for (const struct bench_route *route = table->routes; route < table->routes + table->count;
         route++)
        if (!fib_set(trial->fib, &route->prefix, trial->groups[route->next_hop]))
            return error_set(error, "the FIB had no memory for %s",
                             ip_prefix_text(&route->prefix).text);
    fib_maintain(trial->fib, clock_now());
    return trial_open_router(trial, 1, error);
}

void trial_close(struct trial *trial)
{
    if (trial->router.forwarder)
        router_close(&trial->router);
    if (trial->fib) {
        nexthop_close(trial->nexthops);
        fib_close(trial->fib);
    }
    bench_directory_remove(trial->run_dir);
    bench_traffic_free(&trial->traffic);
}

static void poll_worker(void *worker)
{
    worker_round(worker);
}

struct load trial_load(struct trial *trial, unsigned worker)
{
    return (struct load){.router = &trial->router,
                         .worker = worker,
                         .traffic = &trial->traffic,
                         .frame_size = LOAD_SMALLEST_FRAME,
                         .poll = poll_worker,
                         .engine = trial->router.forwarder->workers[worker],
                         .paths = 1};
}

json_t *trial_report(struct trial *trial, const char *variant, const char *engine,
                     struct bench_rate rate, size_t mismatches)
{
    struct bench_session *session = trial->session;
    json_t *list = session->report;

    if (variant && !json_object_get(list, "variants"))
        json_object_set_new(list, "variants", json_pack("{s:[]}", "results"));
    if (variant)
        list = json_object_get(list, "variants");
    json_t *row =
        bench_report_add(list, session->table, trial->traffic_name, engine, rate, mismatches);
    if (variant)
        json_object_set_new(row, "variant", json_string(variant));
    session->mismatches += mismatches;
    bench_print(session, "%-12s %-8s %7.1f %5.0f%% %6.2f %5zu\n", variant ?: trial->traffic_name,
                engine, rate.median, 100 * (rate.high - rate.low) / rate.median, 1e3 / rate.median,
                mismatches);
    return row;
}
