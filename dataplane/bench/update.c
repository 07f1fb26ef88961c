/* spate-bench update: what route changes cost the writer, and what they cost a reader. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

#include "dataplane/bench/engine.h"
#include "dataplane/bench/session.h"
#include "shared/base/memory.h"
#include "shared/base/random.h"

#define BATCH ((size_t)1000) /* routes that are away from their place at a time */
#define CYCLE (3 * BATCH)
#define CHANGES (256 * CYCLE)
#define CYCLES_PER_RUN 8
#define DEFAULT_CHANGES 10000
#define CHURN_RATE 10000 /* a second */

/* Plays a list of changes in a circle. After each cycle the table is as it was loaded. */
struct player {
    struct bench_session *session;
    const struct bench_route *changes;
    size_t position, failures;
    bool baseline;
};

/* In each cycle, routes chosen at random are withdrawn, come back by another next hop, and return
 * to their own. A thousand other changes lie between, so that no cache still holds them. */
static struct bench_route *plan_changes(const struct bench_routes *table, uint64_t seed)
{
    struct bench_route *changes = xcalloc(CHANGES, sizeof(*changes));
    struct random random = {seed};
    for (size_t cycle = 0; cycle < CHANGES; cycle += CYCLE) {
        for (size_t i = cycle; i < cycle + BATCH; i++) {
            struct bench_route route = table->routes[random_below(&random, table->count)];
            changes[i] = (struct bench_route){route.prefix, 0};
            changes[i + BATCH] =
                (struct bench_route){route.prefix, route.next_hop % BENCH_NEXT_HOPS + 1};
            changes[i + 2 * BATCH] = route;
        }
    }
    return changes;
}

static void play_one(struct player *player)
{
    const struct bench_route *change = &player->changes[player->position];
    bool done = player->baseline ? bench_baseline_change(&player->session->baseline, change) == 0
                                 : bench_subject_change(&player->session->subject, change);
    /* A route that is chosen twice in a cycle is withdrawn twice. */
    player->failures += !done && change->next_hop;
    player->position = (player->position + 1) % CHANGES;
}

static size_t play(void *context)
{
    struct player *player = context;
    for (size_t i = 0; i < CYCLES_PER_RUN * CYCLE; i++)
        play_one(player);
    if (!player->baseline)
        fib_maintain(player->session->subject.fib, clock_now());
    return CYCLES_PER_RUN * CYCLE;
}

static size_t flap_default(void *context)
{
    struct bench_session *session = context;
    const struct bench_route *first = &session->table->routes[0];
    struct bench_route route = {.prefix.address.family = session->table->family};
    for (unsigned i = 1; i < DEFAULT_CHANGES; i++) {
        route.next_hop = i % 3;
        bench_subject_change(&session->subject, &route);
    }
    route.next_hop = first->prefix.length ? 0 : first->next_hop;
    bench_subject_change(&session->subject, &route);
    return DEFAULT_CHANGES;
}

static json_t *report(struct bench_session *session, const char *work, const char *engine,
                      struct bench_rate rate, size_t mismatches)
{
    bench_print(session, "%-14s %-8s %9.3f %5.0f%% %9.1f %5zu\n", work, engine, rate.median,
                100 * (rate.high - rate.low) / rate.median, 1e3 / rate.median, mismatches);
    return bench_report_add(session->report, session->table, work, engine, rate, mismatches);
}

static void report_load(struct bench_session *session, const struct bench_engine *engine,
                        double seconds)
{
    double rate = 1e-6 * (double)session->table->count / seconds;
    json_t *row = report(session, "load", engine->name, (struct bench_rate){rate, rate, rate},
                         bench_engine_check(engine));
    json_object_update_new(row, json_pack("{s:f, s:I}", "seconds", seconds, "memory_bytes",
                                          (json_int_t)engine->bytes));
}

static size_t check_spate(struct bench_session *session, const struct bench_engine *spate)
{
    size_t mismatches = bench_engine_check(spate);
    session->mismatches += mismatches;
    return mismatches;
}

static void measure_writer(struct bench_session *session, struct player *ours,
                           const struct bench_engine *spate, const struct bench_engine *rte_fib)
{
    struct player theirs = {session, ours->changes, .baseline = true};
    struct bench_contender contenders[] = {{.run = play, .context = ours},
                                           {.run = play, .context = &theirs},
                                           {.run = flap_default, .context = session}};
    bench_progress("measuring %s updates", ip_family_name(session->table->family));
    bench_measure(contenders, COUNT_OF(contenders), session->options->rounds);

    size_t mismatches = check_spate(session, spate);
    report(session, "update", "spate", contenders[0].rate, mismatches);
    json_t *row =
        report(session, "update", "rte_fib", contenders[1].rate, bench_engine_check(rte_fib));
    json_object_set_new(row, "refused", json_integer((json_int_t)theirs.failures));
    if (theirs.failures)
        bench_print(session, "(rte_fib refused %zu changes)\n", theirs.failures);
    report(session, "default-route", "spate", contenders[2].rate, mismatches);
}

struct churn {
    struct player *player;
    struct bench_engine *reader;
    atomic_bool wanted, over;
    size_t updates;
    usec_t busy; /* how long updates were wanted */
};

/* On the other core. Changes go one at a time, on a schedule, and catch up after a late start. */
static void *churn_routes(void *context)
{
    struct churn *churn = context;
    struct bench_session *session = churn->player->session;
    sched_setaffinity(0, sizeof(session->spare_cpus), &session->spare_cpus);
    for (usec_t last = clock_now(); !atomic_load(&churn->over); usleep(20)) {
        usec_t now = clock_now();
        if (atomic_load(&churn->wanted))
            churn->busy += now - last;
        last = now;
        for (; churn->updates < (size_t)(churn->busy * CHURN_RATE / SECOND); churn->updates++) {
            play_one(churn->player);
            fib_maintain(session->subject.fib, now);
        }
    }
    return NULL;
}

static size_t look_up_idle(void *context)
{
    struct churn *churn = context;
    atomic_store(&churn->wanted, false);
    return bench_engine_run(churn->reader);
}

static size_t look_up_in_churn(void *context)
{
    struct churn *churn = context;
    atomic_store(&churn->wanted, true);
    return bench_engine_run(churn->reader);
}

static void measure_reader(struct bench_session *session, struct player *player,
                           struct bench_engine *spate)
{
    struct churn churn = {.player = player, .reader = spate};
    struct bench_contender contenders[] = {{.run = look_up_idle, .context = &churn},
                                           {.run = look_up_in_churn, .context = &churn}};
    pthread_t writer;
    if (!CPU_COUNT(&session->spare_cpus) || pthread_create(&writer, NULL, churn_routes, &churn)) {
        bench_progress("%s", "");
        fprintf(stderr, "warning: lookups under churn are not measured: that needs a second CPU\n");
        return;
    }
    bench_progress("measuring %s lookups under churn", ip_family_name(session->table->family));
    bench_measure(contenders, COUNT_OF(contenders), 2 * session->options->rounds);
    atomic_store(&churn.over, true);
    pthread_join(writer, NULL);
    while (player->position % CYCLE)
        play_one(player);

    size_t mismatches = check_spate(session, spate);
    double share = contenders[1].rate.median / contenders[0].rate.median;
    double applied = churn.busy ? (double)churn.updates * SECOND / (double)churn.busy : 0;
    report(session, "lookup-idle", "spate", contenders[0].rate, mismatches);
    json_t *row = report(session, "lookup-churn", "spate", contenders[1].rate, mismatches);
    json_object_update_new(row,
                           json_pack("{s:f, s:f}", "ratio", share, "updates_per_second", applied));
    bench_print(session, "With %.0f updates a second, lookups keep %.0f%% of their idle rate.\n",
                applied, 100 * share);
}

static void benchmark(struct bench_session *session)
{
    const struct bench_routes *table = session->table;
    struct bench_traffic traffic =
        bench_traffic_make(table, TRAFFIC_PER_PREFIX, BENCH_STREAM_LENGTH, session->options->seed);
    struct bench_route *changes = plan_changes(table, session->options->seed);
    struct player player = {.session = session, .changes = changes};
    struct bench_engine spate, rte_fib;

    bench_engine_spate(&spate, &session->subject, table->family,
                       fib_reader_path(session->subject.reader), session->burst);
    bench_engine_tune(&spate, &traffic);
    bench_engine_rte_fib(&rte_fib, &session->baseline, false);
    rte_fib.traffic = &traffic;
    rte_fib.burst = spate.burst;

    bench_print(session, "%-14s %-8s %9s %6s %9s %5s\n", "work", "engine", "M/s", "spread", "ns",
                "wrong");
    report_load(session, &spate, session->subject.load_seconds);
    report_load(session, &rte_fib, session->baseline.load_seconds);
    measure_writer(session, &player, &spate, &rte_fib);
    measure_reader(session, &player, &spate);
    free(changes);
    bench_traffic_free(&traffic);
}

int bench_update(const struct bench_options *options, int argc, char **argv)
{
    return bench_session_run(
        options, argc, argv,
        "Measures loading a table, single-route changes in the full table (a third each of\n"
        "withdrawals, announcements and new next hops), changes of the default route, and lookups\n"
        "while another core applies 10,000 changes a second. Lookups check the table after each.\n",
        benchmark);
}
