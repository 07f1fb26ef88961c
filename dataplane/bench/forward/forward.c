/* spate-bench forward: the worker's real loop on in-memory ports, beside two simpler loops. */
#include "dataplane/bench/forward/trial.h"
#include "shared/base/parts.h"

#define TUNING_ROUNDS 3
#define SMALLEST_BURST 32
#define BURST_SIZES 4 /* each twice the last */

enum {
    SPATE,
    RTE_FIB,
    MACSWAP,
    ENGINES
};

static const char help[] =
    "Forwards 64-byte frames (66 for IPv6) between four in-memory DPDK ports on one core: with\n"
    "Spate's worker, with a plain router loop on rte_fib, and with a loop that only swaps MAC\n"
    "addresses. Every rate includes making and freeing the packets, and leaves out the cost of a\n"
    "NIC. All output is checked. Then come the cycles of each stage, larger frames, ECMP, 10,000\n"
    "route changes a second, and two workers. The traffic is per-prefix unless --traffic names\n"
    "another kind. The worker's burst is fixed, so --burst is refused.\n"
    "\n"
    "  --brief         only the three engines and the stages\n"
    "  --no-avx512     measure every engine as on a CPU without AVX-512\n"
    "  --xdp           the same as \"spate-bench xdp\"";

/* Set once, from the command line. */
static bool is_brief, avoids_avx512;

/* Gives the plain router its best lookup and its best burst size. */
static void tune(struct load *load, struct peer *peer)
{
    double best = 0;
    unsigned best_choice = 0;

    for (unsigned choice = 0; choice < 2 * BURST_SIZES; choice++) {
        struct bench_contender contender = {.run = load_run, .context = load};
        peer->burst = SMALLEST_BURST << choice / 2;
        if ((avoids_avx512 && choice & 1) || !bench_baseline_select(peer->baseline, choice & 1))
            continue;
        bench_measure(&contender, 1, TUNING_ROUNDS);
        if (contender.rate.high > best) {
            best = contender.rate.high;
            best_choice = choice;
        }
    }
    peer->burst = SMALLEST_BURST << best_choice / 2;
    bench_baseline_select(peer->baseline, best_choice & 1);
}

static void race(struct trial *trial, struct peer *peer, unsigned frame_size)
{
    static const char *const names[ENGINES] = {"spate", "rte_fib", "macswap"};
    struct load loads[ENGINES];
    struct bench_contender contenders[ENGINES];
    char variant[24];
    bool is_main = frame_size == LOAD_SMALLEST_FRAME;

    for (unsigned i = 0; i < ENGINES; i++) {
        loads[i] = trial_load(trial, 0);
        loads[i].frame_size = frame_size;
        contenders[i] = (struct bench_contender){.run = load_run, .context = &loads[i]};
    }
    loads[RTE_FIB].engine = loads[MACSWAP].engine = peer;
    loads[RTE_FIB].poll = trial->traffic.ipv4 ? peer_route_ipv4 : peer_route_ipv6;
    loads[MACSWAP].poll = peer_swap_macs;
    loads[MACSWAP].paths = 0;
    if (is_main)
        tune(&loads[RTE_FIB], peer);
    bench_measure(contenders, ENGINES, trial->session->options->rounds);

    snprintf(variant, sizeof(variant), "%u-bytes", frame_size);
    for (unsigned i = 0; i < ENGINES; i++)
        trial_report(trial, is_main ? NULL : variant, names[i], contenders[i].rate,
                     load_check(&loads[i]));
    if (is_main)
        bench_print(trial->session,
                    "Spate (%s): %.2fx rte_fib (%s lookup, bursts of %u), %.2f of macswap\n",
                    fib_path_name(fib_reader_path(trial->router.forwarder->workers[0]->fib)),
                    contenders[SPATE].rate.median / contenders[RTE_FIB].rate.median,
                    peer->baseline->vector ? "AVX-512" : "scalar", peer->burst,
                    contenders[SPATE].rate.median / contenders[MACSWAP].rate.median);
}

static bool measure_variants(struct trial *trial, struct peer *peer, struct error *error)
{
    race(trial, peer, 512);
    race(trial, peer, RTE_ETHER_MAX_LEN);
    trial_measure_ecmp(trial);
    if (!CPU_COUNT(&trial->session->spare_cpus)) {
        fprintf(stderr,
                "warning: churn and two workers are not measured: they need a second CPU\n");
        return true;
    }
    trial_measure_churn(trial);
    return trial_measure_two_workers(trial, error);
}

static enum bench_traffic_kind chosen_traffic(const struct bench_options *options)
{
    for (enum bench_traffic_kind kind = 0; options->traffic && kind < TRAFFIC_KINDS; kind++)
        if (strcmp(options->traffic, bench_traffic_name(kind)) == 0)
            return kind;
    return TRAFFIC_PER_PREFIX;
}

static void run_family(struct bench_session *session)
{
    enum bench_traffic_kind kind = chosen_traffic(session->options);
    struct trial trial;
    struct peer peer;
    struct error error;

    if (kind == TRAFFIC_UNIFORM && session->table->family != IP_V4)
        return;
    bool done = trial_open(&trial, session, avoids_avx512, &error);
    if (done) {
        bench_progress("measuring %s forwarding", ip_family_name(session->table->family));
        trial.traffic_name = bench_traffic_name(kind);
        trial.traffic =
            bench_traffic_make(session->table, kind, BENCH_STREAM_LENGTH, session->options->seed);
        load_remove_martians(&trial.traffic);
        peer_init(&peer, &trial.router, &session->baseline);
        bench_print(session, "%-12s %-8s %7s %6s %6s %5s\n", "traffic", "engine", "Mpps", "spread",
                    "ns", "wrong");
        race(&trial, &peer, LOAD_SMALLEST_FRAME);
        trial_measure_stages(&trial);
        done = is_brief || measure_variants(&trial, &peer, &error);
    }
    trial_close(&trial);
    if (!done) {
        fprintf(stderr, "%s\n", error.text);
        exit(EXIT_FAILED);
    }
}

static bool take_flag(int *argc, char **argv, const char *flag)
{
    int kept = 1, given = *argc;

    for (int i = 1; i < given; i++)
        if (strcmp(argv[i], flag) != 0)
            argv[kept++] = argv[i];
    argv[kept] = NULL;
    *argc = kept;
    return kept < given;
}

int bench_forward(const struct bench_options *options, int argc, char **argv)
{
    log_set_level(LOG_LEVEL_WARNING);
    if (take_flag(&argc, argv, "--xdp")) {
        if (WITH_BPF)
            return bench_xdp(options, argc, argv);
        fprintf(stderr, "spate-bench forward --xdp: " LACKS_BPF "\n");
        return EXIT_BAD_INPUT;
    }
    if (take_flag(&argc, argv, "--burst")) {
        fprintf(stderr, "the worker's burst is fixed; leave --burst out\n");
        return EXIT_BAD_INPUT;
    }
    is_brief = take_flag(&argc, argv, "--brief");
    avoids_avx512 = take_flag(&argc, argv, "--no-avx512");
    return bench_session_run(options, argc, argv, help, run_family);
}
