/* What is measured of Spate's worker alone: its stages, ECMP, route churn and a second worker. */
#include "dataplane/bench/forward/trial.h"
#include "dataplane/forwarder/worker/pipeline.h"
#include "shared/base/random.h"

#include <stdatomic.h>
#include <unistd.h>

#define STAGE_STEPS 16384
#define LONGEST_LAP 200000 /* cycles; a longer one was interrupted */
#define ECMP_PATHS 4
#define CHURN_RATE 10000 /* changes a second */

#define STAGES(X)         \
    X(TESTER, "tester")   \
    X(RECEIVE, "receive") \
    X(CHECK, "check")     \
    X(LOOK_UP, "lookup")  \
    X(REWRITE, "rewrite") \
    X(TRANSMIT, "transmit")

enum stage {
#define X(id, name) STAGE_##id,
    STAGES(X)
#undef X
    STAGE_CLOCK, /* an empty stage: what reading the clock adds to each of the others */
    STAGE_COUNT
};

struct stopwatch {
    uint64_t last;
    uint64_t cycles[STAGE_COUNT], laps[STAGE_COUNT];
};

static void lap(struct stopwatch *watch, enum stage stage)
{
    uint64_t now = rte_rdtsc_precise();
    if (now - watch->last < LONGEST_LAP) {
        watch->cycles[stage] += now - watch->last;
        watch->laps[stage]++;
    }
    watch->last = now;
}

static void time_batch(struct stopwatch *watch, struct worker *worker)
{
    for (unsigned i = 0; i < ROUTER_PORTS; i++) {
        struct burst *burst = &worker->batch.bursts[worker->batch.burst_count++];
        burst->port = &worker->forwarder->ports[i];
        burst->count = port_receive(burst->port, 0, burst->mbufs);
    }
    fib_reader_enter(worker->fib);
    lap(watch, STAGE_RECEIVE);
    pipeline_check(worker);
    lap(watch, STAGE_CHECK);
    pipeline_look_up(worker);
    lap(watch, STAGE_LOOK_UP);
    pipeline_rewrite(worker);
    lap(watch, STAGE_REWRITE);
    pipeline_transmit(worker, fib_reader_leave(worker->fib));
    lap(watch, STAGE_TRANSMIT);
    lap(watch, STAGE_CLOCK);
}

void trial_measure_stages(struct trial *trial)
{
#define X(id, name) name,
    static const char *const names[] = {STAGES(X)};
#undef X
    struct load load = trial_load(trial, 0);
    json_t *report = trial->session->report, *stages = json_object();

    load_run(&load);
    struct stopwatch watch = {.last = rte_rdtsc_precise()};
    for (unsigned step = 0; step < STAGE_STEPS; step++) {
        load_offer(&load);
        lap(&watch, STAGE_TESTER);
        time_batch(&watch, load.engine);
        load_collect(&load);
    }
    double clock = (double)watch.cycles[STAGE_CLOCK] / (double)watch.laps[STAGE_CLOCK];
    bench_print(trial->session,
                "Cycles a packet, at the counter's %.2f GHz:", 1e-9 * (double)rte_get_tsc_hz());
    for (unsigned stage = 0; stage < STAGE_CLOCK; stage++) {
        double cycles =
            ((double)watch.cycles[stage] / (double)watch.laps[stage] - clock) / (double)LOAD_STEP;
        bench_print(trial->session, " %s %.1f%s", names[stage], cycles,
                    stage + 1 < STAGE_CLOCK ? "," : "\n");
        json_object_set_new(stages, names[stage], json_real(cycles));
    }
    if (!json_object_get(report, "cycles"))
        json_object_set_new(report, "cycles",
                            json_pack("{s:I}", "hz", (json_int_t)rte_get_tsc_hz()));
    json_object_set_new(json_object_get(report, "cycles"),
                        ip_family_name(trial->session->table->family), stages);
}

static struct bench_rate measure(const struct trial *trial, size_t (*run)(void *), void *context)
{
    struct bench_contender contender = {.run = run, .context = context};
    bench_measure(&contender, 1, trial->session->options->rounds);
    return contender.rate;
}

void trial_measure_ecmp(struct trial *trial)
{
    struct load load = trial_load(trial, 0);

    load.paths = ECMP_PATHS;
    trial_set_paths(trial, ECMP_PATHS);
    struct bench_rate rate = measure(trial, load_run, &load);
    trial_report(trial, "4-way-ecmp", "spate", rate, load_check(&load));
    trial_set_paths(trial, 1);
}

/* Work for the second CPU. */
struct helper {
    struct trial *trial;
    pthread_t thread;
    atomic_bool over;
    _Alignas(RTE_CACHE_LINE_SIZE) atomic_size_t done;
    size_t mismatches;
};

static void helper_start(struct helper *helper, void *(*body)(void *))
{
    const cpu_set_t *cpus = &helper->trial->session->spare_cpus;
    pthread_attr_t attributes;

    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof(*cpus), cpus);
    if (pthread_create(&helper->thread, &attributes, body, helper) != 0)
        rte_panic("cannot start a thread\n");
    pthread_attr_destroy(&attributes);
}

static void helper_stop(struct helper *helper)
{
    atomic_store(&helper->over, true);
    pthread_join(helper->thread, NULL);
}

/* Each route in turn moves to another next hop and back. */
static void *churn_routes(void *context)
{
    struct helper *helper = context;
    struct trial *trial = helper->trial;
    const struct bench_routes *table = trial->session->table;
    struct random random = {trial->session->options->seed};

    for (usec_t start = clock_now(); !atomic_load(&helper->over); usleep(20)) {
        usec_t now = clock_now();
        for (; helper->done < (size_t)((now - start) * CHURN_RATE / SECOND); helper->done += 2) {
            const struct bench_route *route = &table->routes[random_below(&random, table->count)];
            fib_set(trial->fib, &route->prefix,
                    trial->groups[route->next_hop % BENCH_NEXT_HOPS + 1]);
            fib_set(trial->fib, &route->prefix, trial->groups[route->next_hop]);
        }
        fib_maintain(trial->fib, now);
    }
    return NULL;
}

void trial_measure_churn(struct trial *trial)
{
    struct helper helper = {.trial = trial};
    struct load load = trial_load(trial, 0);
    usec_t start = clock_now();

    helper_start(&helper, churn_routes);
    struct bench_rate rate = measure(trial, load_run, &load);
    helper_stop(&helper);
    double applied = (double)helper.done * SECOND / (double)(clock_now() - start);
    json_t *row = trial_report(trial, "route-churn", "spate", rate, load_check(&load));
    json_object_set_new(row, "updates_per_second", json_real(applied));
}

static void *run_second_worker(void *context)
{
    struct helper *helper = context;
    struct load load = trial_load(helper->trial, 1);

    rte_thread_register();
    while (!atomic_load(&helper->over)) {
        load_offer(&load);
        load.poll(load.engine);
        load_collect(&load);
        atomic_store_explicit(&helper->done, helper->done + LOAD_STEP, memory_order_relaxed);
    }
    helper->mismatches = load_check(&load);
    rte_thread_unregister();
    return NULL;
}

struct pair {
    struct load load;
    struct helper helper;
};

static size_t run_both_workers(void *context)
{
    struct pair *pair = context;
    size_t before = pair->helper.done;
    size_t own = load_run(&pair->load);
    return own + pair->helper.done - before;
}

bool trial_measure_two_workers(struct trial *trial, struct error *error)
{
    if (!trial_open_router(trial, 2, error))
        return false;
    struct pair pair = {trial_load(trial, 0), {.trial = trial}};
    pair.load.position = trial->traffic.count / 2;
    helper_start(&pair.helper, run_second_worker);
    struct bench_rate rate = measure(trial, run_both_workers, &pair);
    size_t mismatches = load_check(&pair.load);
    helper_stop(&pair.helper);
    trial_report(trial, "two-workers", "spate", rate, mismatches + pair.helper.mismatches);
    return true;
}
