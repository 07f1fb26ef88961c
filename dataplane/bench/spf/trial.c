#include "dataplane/bench/spf/trial.h"

#include "control/router/spf/tree.h"
#include "shared/base/clock.h"
#include "shared/base/memory.h"

#include <string.h>

enum {
    FULL_RUNS = 50,
    /* An interrupt would pass for the worst case, so a repair that sets a record is timed again. */
    RETRIES = 4
};

struct samples {
    double *values;
    size_t count, capacity;
};

struct workbench {
    struct spf_graph *graph;
    spf_node_t root;
    struct spf_tree *repaired, *fresh;
    struct samples full, incremental;
    double worst;
    struct spf_trial result;
};

static double microseconds_since(int64_t start)
{
    return (double)(clock_nanoseconds() - start) / 1000;
}

static int compare_doubles(const void *a, const void *b)
{
    double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* Frees the samples. */
static struct spf_percentiles percentiles_of(struct samples *samples)
{
    if (!samples->count)
        return (struct spf_percentiles){0};
    qsort(samples->values, samples->count, sizeof(*samples->values), compare_doubles);
    struct spf_percentiles times = {samples->values[samples->count / 2],
                                    samples->values[samples->count * 99 / 100],
                                    samples->values[samples->count - 1]};
    free(samples->values);
    return times;
}

static bool trees_agree(const struct workbench *bench)
{
    for (spf_node_t node = 0; node < spf_graph_node_count(bench->graph); node++) {
        struct spf_hops a = spf_tree_hops(bench->repaired, node),
                        b = spf_tree_hops(bench->fresh, node);
        if (spf_tree_cost(bench->repaired, node) != spf_tree_cost(bench->fresh, node) ||
            a.count != b.count ||
            (a.count && memcmp(a.hops, b.hops, a.count * sizeof(*a.hops)) != 0))
            return false;
    }
    return true;
}

static void check_against_full_run(struct workbench *bench)
{
    int64_t start = clock_nanoseconds();
    spf_tree_compute(bench->fresh, bench->root);
    double time = microseconds_since(start);
    APPEND(bench->full.values, bench->full.count, bench->full.capacity, time);
    bench->result.checks++;
    bench->result.mismatches += !trees_agree(bench);
}

static double time_change(struct workbench *bench, const spf_node_t *ends, const spf_cost_t *costs)
{
    int64_t start = clock_nanoseconds();
    spf_graph_set_arc(bench->graph, ends[0], ends[1], costs[0]);
    spf_graph_set_arc(bench->graph, ends[1], ends[0], costs[1]);
    spf_tree_update(bench->repaired);
    return microseconds_since(start);
}

static double measure(struct workbench *bench, const spf_node_t *ends, const spf_cost_t *before,
                      const spf_cost_t *after)
{
    double time = time_change(bench, ends, after);
    for (int retry = 0; retry < RETRIES && time > bench->worst; retry++) {
        time_change(bench, ends, before);
        double again = time_change(bench, ends, after);
        time = again < time ? again : time;
    }
    bench->worst = time > bench->worst ? time : bench->worst;
    return time;
}

enum change {
    CHANGE_FAILURE,
    CHANGE_DEARER,
    CHANGE_CHEAPER,
    CHANGE_KINDS
};

/* Gives the times of the change and of its undoing. */
static void change_and_undo(struct workbench *bench, const spf_node_t *ends, enum change change,
                            bool check, double *times)
{
    spf_cost_t old[2], changed[2];
    for (int side = 0; side < 2; side++) {
        old[side] = spf_graph_cost(bench->graph, ends[side], ends[!side]);
        changed[side] = change == CHANGE_FAILURE  ? SPF_INFINITY
                        : change == CHANGE_DEARER ? 2 * old[side] + 1
                                                  : old[side] / 2;
    }
    times[0] = measure(bench, ends, old, changed);
    if (check)
        check_against_full_run(bench);
    times[1] = measure(bench, ends, changed, old);
}

/* Chance would seldom pick the links that move the most. They count towards the worst case only. */
static void change_links_of_root(struct workbench *bench, const struct bench_graph *graph)
{
    double times[2];
    for (size_t i = 0, tried = 0; i < graph->link_count && tried < FULL_RUNS; i++) {
        if (graph->links[i][0] != bench->root && graph->links[i][1] != bench->root)
            continue;
        for (enum change change = CHANGE_FAILURE; change < CHANGE_KINDS; change++, tried++)
            change_and_undo(bench, graph->links[i], change, true, times);
    }
}

struct spf_trial spf_trial_run(const struct bench_graph *graph, size_t changes,
                               struct random *random)
{
    struct workbench bench = {.graph = graph->graph,
                              .root = graph->links[random_below(random, graph->link_count)][0],
                              .repaired = spf_tree_create(graph->graph, (struct spf_options){0}),
                              .fresh = spf_tree_create(graph->graph, (struct spf_options){0})};
    spf_tree_compute(bench.repaired, bench.root);
    spf_tree_compute(bench.fresh, bench.root);
    struct samples *samples = &bench.incremental;
    for (size_t round = 0; samples->count < changes; round++) {
        double times[2];
        change_and_undo(&bench, graph->links[random_below(random, graph->link_count)],
                        random_below(random, CHANGE_KINDS),
                        round % (changes / 2 / FULL_RUNS + 1) == 0, times);
        for (int i = 0; i < 2; i++)
            APPEND(samples->values, samples->count, samples->capacity, times[i]);
    }
    change_links_of_root(&bench, graph);

    bench.result.changes = samples->count;
    bench.result.full = percentiles_of(&bench.full);
    bench.result.incremental = percentiles_of(samples);
    bench.result.incremental.worst = bench.worst;
    spf_tree_destroy(bench.repaired);
    spf_tree_destroy(bench.fresh);
    return bench.result;
}
