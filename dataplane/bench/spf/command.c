/* spate-bench spf: full SPF beside the repair after one link's change. */
#include "dataplane/bench/measure.h"
#include "dataplane/bench/spf/trial.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <stdio.h>
#include <string.h>

static const char usage[] =
    "Usage: spate-bench spf [TOPOLOGY]... [--routers N] [--changes N] [--seed N] [--json]\n"
    "\n"
    "Times a full SPF, and the incremental one after a random link fails, returns or changes its\n"
    "metric. Without a topology file it uses random graphs and grids of 1,000 to 100,000 routers.\n"
    "\n"
    "  --routers N   use synthetic graphs of this size (10 to 1000000)\n"
    "  --changes N   how many changes to time on each graph (2 to 10000000; by default 10000,\n"
    "                and 2000 on more than 20,000 routers)\n";

struct request {
    const struct bench_options *options;
    uint64_t routers, changes;
    struct bench_graph *graphs; /* from files */
    size_t graph_count, graph_capacity;
    json_t *report;
    size_t mismatches;
};

static bool read_argument(struct request *request, char ***argv, struct error *error)
{
    const char *word = **argv;
    bool is_routers = strcmp(word, "--routers") == 0;
    if (is_routers || strcmp(word, "--changes") == 0) {
        uint64_t least = is_routers ? 10 : 2, most = is_routers ? 1000000 : 10000000;
        const char *value = *++*argv;
        if (!value ||
            !text_to_number(value, least, most, is_routers ? &request->routers : &request->changes))
            return error_set(error, "%s needs a number from %lu to %lu", word, least, most);
        return true;
    }
    if (word[0] == '-')
        return error_set(error, "unknown option %s; see spate-bench spf --help", word);
    struct bench_graph graph;
    if (!bench_graph_read(&graph, word, error))
        return false;
    APPEND(request->graphs, request->graph_count, request->graph_capacity, graph);
    return true;
}

static json_t *percentiles_json(struct spf_percentiles times)
{
    return json_pack("{sf sf sf}", "median", times.median, "p99", times.p99, "worst", times.worst);
}

static void run_on(struct request *request, const struct bench_graph *graph, struct random *random)
{
    size_t routers = spf_graph_node_count(graph->graph);
    size_t usual_changes = routers > 20000 ? 2000 : 10000;
    struct spf_trial trial =
        spf_trial_run(graph, request->changes ? request->changes : usual_changes, random);
    double speedup = trial.full.median / trial.incremental.median;
    double worst_ratio = trial.incremental.worst / trial.full.median;
    request->mismatches += trial.mismatches;
    json_array_append_new(
        json_object_get(request->report, "results"),
        json_pack("{ss sI sI sI so so sf sf sI sI}", "graph", graph->name, "routers",
                  (json_int_t)routers, "links", (json_int_t)graph->link_count, "changes",
                  (json_int_t)trial.changes, "full_us", percentiles_json(trial.full),
                  "incremental_us", percentiles_json(trial.incremental), "median_speedup", speedup,
                  "worst_over_full", worst_ratio, "checks", (json_int_t)trial.checks, "mismatches",
                  (json_int_t)trial.mismatches));
    if (!request->options->json)
        printf("%8zu %8zu %9.1f %9.2f %9.1f %9.1f %8.0fx %10.2f %6zu  %s\n", routers,
               graph->link_count, trial.full.median, trial.incremental.median,
               trial.incremental.p99, trial.incremental.worst, speedup, worst_ratio,
               trial.mismatches, graph->name);
}

static void run_synthetic(struct request *request, size_t routers)
{
    struct random random = {request->options->seed};
    struct bench_graph graphs[] = {bench_graph_random(routers, &random), bench_graph_grid(routers)};
    for (size_t i = 0; i < COUNT_OF(graphs); i++) {
        run_on(request, &graphs[i], &random);
        bench_graph_free(&graphs[i]);
    }
}

static int run_all(struct request *request)
{
    request->report = bench_report_create();
    if (!request->options->json)
        printf("Microseconds for a full SPF, and for the incremental one after a link changes\n\n"
               "%8s %8s %9s %9s %9s %9s %9s %10s %6s  %s\n",
               "ROUTERS", "LINKS", "FULL", "MEDIAN", "P99", "WORST", "SPEEDUP", "WORST/FULL",
               "WRONG", "GRAPH");
    for (size_t i = 0; i < request->graph_count; i++)
        run_on(request, &request->graphs[i], &(struct random){request->options->seed});
    if (request->routers)
        run_synthetic(request, request->routers);
    else if (!request->graph_count)
        for (size_t routers = 1000; routers <= 100000; routers *= 10)
            run_synthetic(request, routers);
    bench_report_finish(request->report, request->options);
    return request->mismatches ? EXIT_FAILED : EXIT_DONE;
}

int bench_spf(const struct bench_options *options, int argc, char **argv)
{
    for (int i = 1; i < argc; i++)
        if (strcmp(argv[i], "--help") == 0)
            return fputs(usage, stdout) < 0 ? EXIT_FAILED : EXIT_DONE;

    struct request request = {.options = options};
    struct error error;
    bool understood = true;
    argv[argc] = NULL;
    for (char **word = argv + 1; understood && *word; word += understood)
        understood = read_argument(&request, &word, &error);
    if (!understood)
        fprintf(stderr, "spate-bench: %s\n", error.text);
    int status = understood ? run_all(&request) : EXIT_BAD_INPUT;
    for (size_t i = 0; i < request.graph_count; i++)
        bench_graph_free(&request.graphs[i]);
    free(request.graphs);
    return status;
}
