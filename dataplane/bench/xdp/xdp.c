/* Spate's XDP program beside one that asks Linux with bpf_fib_lookup(), on the same table and
 * frames. They run under BPF_PROG_TEST_RUN, which transmits nothing. */
#include <bpf/bpf.h>
#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "bpf/program.h"
#include "bpf/skeleton.h"
#include "dataplane/bench/measure.h"
#include "dataplane/bench/xdp/frames.h"
#include "dataplane/bench/xdp/peers.skeleton.h"
#include "shared/base/memory.h"
#include "shared/nexthop/writer.h"

enum {
    CHECKED_FRAMES = 1 << 17 /* a system call each */
};

static const char *const contender_names[CONTENDERS] = {[CONTENDER_SPATE] = "spate-xdp",
                                                        [CONTENDER_LINUX] = "bpf_fib_lookup",
                                                        [CONTENDER_NOTHING] = "empty"};

struct testbed {
    struct linux_router router;
    char *directory;
    struct fib *fib;
    struct nexthop_writer *nexthops;
    struct program program;
    struct peers *peers;
    struct feed_frame *frames;
    uint8_t *next_hops;
};

static bool open_spate(struct testbed *testbed, struct error *error)
{
    testbed->directory = bench_directory_create(error);
    if (!testbed->directory)
        return false;
    struct fib_options options = {.run_directory = testbed->directory, .storage = FIB_STORAGE_XDP};
    nexthop_describe_arrays(&options);
    testbed->fib = fib_open(&options, error);
    if (!testbed->fib)
        return false;
    testbed->nexthops = nexthop_open(testbed->fib);
    struct nexthop_port_settings port = {
        .mac = testbed->router.mac, .up = true, .mtu = {1500, 1500}, .forwards = {true, true}};
    nexthop_port_set(testbed->nexthops, testbed->router.ifindex, &port);
    if (!program_load(&testbed->program, testbed->fib, testbed->directory, 0, error))
        return false;
    program_set_port(&testbed->program,
                     nexthop_port_number(testbed->nexthops, testbed->router.ifindex),
                     testbed->router.ifindex, PORT_RUNS_NATIVE | PORT_TAKES_REDIRECTS);
    return true;
}

static bool open_peers(struct testbed *testbed, struct error *error)
{
    testbed->peers = peers__open_and_load();
    if (!testbed->peers)
        return error_set(error, "cannot load the benchmark's programs: %s", strerror(errno));
    const int programs[CONTENDERS] = {
        [CONTENDER_SPATE] = testbed->program.fd,
        [CONTENDER_LINUX] = bpf_program__fd(testbed->peers->progs.ask_linux),
        [CONTENDER_NOTHING] = bpf_program__fd(testbed->peers->progs.do_nothing)};
    for (uint32_t i = 0; i < CONTENDERS; i++) {
        if (bpf_map_update_elem(bpf_map__fd(testbed->peers->maps.contenders), &i, &programs[i], 0) <
            0)
            return error_set(error, "cannot chain %s: %s", contender_names[i], strerror(errno));
    }
    void *frames = mmap(NULL, FEED_FRAMES * sizeof(*testbed->frames), PROT_READ | PROT_WRITE,
                        MAP_SHARED, bpf_map__fd(testbed->peers->maps.frames), 0);
    if (frames == MAP_FAILED)
        return error_set(error, "cannot map the frames: %s", strerror(errno));
    testbed->frames = frames;
    testbed->next_hops = xmalloc(FEED_FRAMES);
    return true;
}

static void close_testbed(struct testbed *testbed)
{
    free(testbed->next_hops);
    if (testbed->frames)
        munmap(testbed->frames, FEED_FRAMES * sizeof(*testbed->frames));
    peers__destroy(testbed->peers);
    if (testbed->fib) {
        program_close(&testbed->program);
        nexthop_close(testbed->nexthops);
        fib_close(testbed->fib);
    }
    if (testbed->directory)
        bench_directory_remove(testbed->directory);
}

static void load_spate(struct testbed *testbed, const struct bench_routes *table)
{
    uint16_t groups[BENCH_NEXT_HOPS + 1];
    for (unsigned next_hop = 1; next_hop <= BENCH_NEXT_HOPS; next_hop++) {
        struct ip_address address = next_hop_address(table->family, next_hop);
        struct mac_address mac = next_hop_mac(next_hop);
        struct nexthop_path path = {.adjacency = nexthop_adjacency_acquire(
                                        testbed->nexthops, testbed->router.ifindex, &address)};
        nexthop_adjacency_resolve(testbed->nexthops, path.adjacency, &mac);
        struct nexthop_group_settings group = {
            .action = NEXTHOP_FORWARD, .path_count = 1, .paths = &path};
        groups[next_hop] = nexthop_group_create(testbed->nexthops, next_hop, &group);
    }
    for (size_t i = 0; i < table->count; i++)
        fib_set(testbed->fib, &table->routes[i].prefix, groups[table->routes[i].next_hop]);
    while (fib_maintain(testbed->fib, clock_now()) != NEVER && !fib_full(testbed->fib))
        usleep(MILLISECOND);
}

/* Feeds the next frames to the chosen contender, and gives its last XDP action. */
static uint32_t run_frames(const struct testbed *testbed, int count, struct feed_frame *last)
{
    struct feed_frame blank = {0};
    struct xdp_md context = {.data_end = sizeof(blank), .ingress_ifindex = testbed->router.ifindex};
    LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = &blank, .data_size_in = sizeof(blank),
                .data_out = last, .data_size_out = sizeof(*last), .ctx_in = &context,
                .ctx_size_in = sizeof(context), .repeat = count);
    int result = bpf_prog_test_run_opts(bpf_program__fd(testbed->peers->progs.feed), &run);
    return result < 0 ? XDP_ABORTED : run.retval;
}

static void choose(const struct testbed *testbed, enum contender contender, uint32_t position)
{
    testbed->peers->bss->chosen = contender;
    testbed->peers->bss->position = position;
}

static size_t count_mismatches(const struct testbed *testbed, enum contender contender)
{
    size_t mismatches = 0;
    choose(testbed, contender, 0);
    for (size_t i = 0; i < CHECKED_FRAMES; i++) {
        bool routes = contender != CONTENDER_NOTHING;
        struct feed_frame got;
        struct feed_frame expected =
            routes ? frame_routed(testbed->frames[i], &testbed->router, testbed->next_hops[i])
                   : testbed->frames[i];
        mismatches += run_frames(testbed, 1, &got) != (routes ? XDP_REDIRECT : XDP_DROP) ||
                      memcmp(&got, &expected, sizeof(got)) != 0;
    }
    return mismatches;
}

static int compare_rates(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void measure(const struct testbed *testbed, size_t rounds,
                    struct bench_rate rates[CONTENDERS])
{
    double *samples = xcalloc(rounds * CONTENDERS, sizeof(*samples));
    for (size_t turn = 0; turn < rounds * CONTENDERS; turn++) {
        enum contender contender = turn % CONTENDERS;
        struct feed_frame last;
        choose(testbed, contender, turn / CONTENDERS * FEED_ROUND);
        run_frames(testbed, FEED_ROUND, &last);
        uint64_t spent =
            testbed->peers->bss->last_frame_time - testbed->peers->bss->first_frame_time;
        samples[contender * rounds + turn / CONTENDERS] = 1e3 * (FEED_ROUND - 1) / (double)spent;
    }
    for (enum contender contender = 0; contender < CONTENDERS; contender++) {
        double *own = samples + contender * rounds;
        qsort(own, rounds, sizeof(*own), compare_rates);
        rates[contender] =
            (struct bench_rate){own[rounds / 2], own[rounds / 4], own[3 * rounds / 4]};
    }
    free(samples);
}

static bool compare(struct testbed *testbed, const struct bench_routes *table,
                    const struct bench_options *options, json_t *report, struct error *error)
{
    const char *family = ip_family_name(table->family);
    bench_progress("%s: loading %zu routes into Spate and into Linux", family, table->count);
    load_spate(testbed, table);
    if (!linux_router_load(&testbed->router, table, error))
        return false;
    if (!frames_make(table, &testbed->router, options->seed, testbed->frames, testbed->next_hops))
        return error_set(error, "the %s table has no address that a router may forward to", family);

    bench_progress("%s: measuring", family);
    struct bench_rate rates[CONTENDERS];
    measure(testbed, options->rounds, rates);
    bench_progress("%s", "");
    if (!options->json)
        printf("%s, %zu routes, an address in a random prefix\n%-16s %10s %8s %8s %11s\n", family,
               table->count, "engine", "ns/packet", "Mpps", "speed", "mismatches");
    bool right = true;
    for (enum contender contender = 0; contender < CONTENDERS; contender++) {
        const char *name = contender_names[contender];
        size_t mismatches = count_mismatches(testbed, contender);
        double rate = rates[contender].median;
        bench_report_add(report, table, "per-prefix", name, rates[contender], mismatches);
        if (!options->json)
            printf("%-16s %10.1f %8.1f %7.2fx %11zu\n", name, 1e3 / rate, rate,
                   rate / rates[CONTENDER_LINUX].median, mismatches);
        if (mismatches)
            right = error_set(error, "%s routed %zu %s frames wrongly", name, mismatches, family);
    }
    return right;
}

int bench_xdp(const struct bench_options *options, int argc, char **argv)
{
    if (argc > 1) {
        bool asked = strcmp(argv[1], "--help") == 0;
        fputs("Usage: spate-bench forward --xdp [--table FILE]... [--family F] [--rounds N] "
              "[--json]\n",
              asked ? stdout : stderr);
        return asked ? EXIT_DONE : EXIT_BAD_INPUT;
    }
    struct bench_routes tables[IP_FAMILIES];
    struct error error;
    json_t *report = bench_report_create();
    if (!bench_routes_load(options, tables, report, &error)) {
        json_decref(report);
        fprintf(stderr, "spate-bench: %s\n", error.text);
        return EXIT_BAD_INPUT;
    }
    struct testbed testbed = {0};
    bool done = linux_router_create(&testbed.router, &error) && open_spate(&testbed, &error) &&
                open_peers(&testbed, &error);
    for (enum ip_family family = IP_V4; done && family < IP_FAMILIES; family++)
        done = tables[family].count == 0 ||
               compare(&testbed, &tables[family], options, report, &error);
    bench_report_finish(report, options);
    if (!done)
        fprintf(stderr, "spate-bench: %s\n", error.text);
    close_testbed(&testbed);
    bench_routes_free(tables);
    return done ? EXIT_DONE : EXIT_FAILED;
}
