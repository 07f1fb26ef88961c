/* Every single failure, ranked by the harm that it does.
 *
 * From each source in turn, each failure is made and undone in a private graph, and incremental
 * SPF names the destinations that it touches. */
#include "control/tools/sim/coverage.h"
#include "control/tools/sim/harm.h"
#include "control/tools/sim/parallel.h"
#include "control/tools/sim/question.h"
#include "shared/base/memory.h"

#include <math.h>
#include <string.h>

struct survey {
    const struct model *model;
    struct arcs arcs;
    struct outages outages;
    struct route_harm *harms; /* by outage */
};

struct surveyor {
    const struct arcs *arcs;
    struct model model;
    struct spf_tree *tree, *spare;
    uint32_t root;
    spf_cost_t *costs; /* from the root, with nothing failed */
    bool *failed;      /* by link */
    struct coverage *coverage;
};

static void count_harm(struct surveyor *surveyor, struct route_harm *harm)
{
    struct spf_run run = spf_tree_update(surveyor->spare);
    const spf_cost_t *costs = spf_tree_costs(surveyor->spare);
    size_t disconnected = 0;
    size_t lengthened = 0;
    for (size_t i = 0; i < run.changed_count; i++) {
        spf_node_t router = run.changed[i];
        if (costs[router] != surveyor->costs[router])
            ++*(costs[router] == SPF_INFINITY ? &disconnected : &lengthened);
    }
    harm->disconnected += disconnected;
    harm->lengthened += lengthened;
}

static bool is_on_a_path(const struct surveyor *surveyor, const struct arc *arc)
{
    const spf_cost_t *costs = surveyor->costs;
    return costs[arc->to] != SPF_INFINITY && costs[arc->from] + arc->cost == costs[arc->to];
}

static void set_failed(struct surveyor *surveyor, const struct outage *outage, bool failed)
{
    for (size_t i = 0; i < outage->link_count; i++)
        surveyor->failed[outage->links[i]] = failed;
    for (size_t i = 0; i < outage->link_count; i++)
        arcs_update_graph(surveyor->arcs, outage->links[i], surveyor->failed, false,
                          surveyor->model.graph);
}

/* A parallel link protects every route, whatever it costs. */
static void cover_link(const struct surveyor *surveyor, const struct arc *arc,
                       struct route_harm *harm)
{
    const struct coverage *coverage = &surveyor->coverage[arc->to];
    harm->routes += coverage->routes;
    harm->protected_routes += arcs_cheapest(surveyor->arcs, arc, surveyor->failed) < SPF_UNUSABLE
                                  ? coverage->routes
                                  : coverage->link_protected;
}

static void fail_links(struct surveyor *surveyor, const struct outage *outage,
                       struct route_harm *harm)
{
    const struct arc *used = NULL;
    for (uint32_t i = 0; i < 2 * outage->link_count; i++) {
        const struct arc *arc = arcs_of_way(surveyor->arcs, 2 * outage->links[i / 2] + i % 2);
        if (is_on_a_path(surveyor, arc) && (!used || arc->from == surveyor->root))
            used = arc;
    }
    if (!used)
        return;
    set_failed(surveyor, outage, true);
    if (outage->kind == OUTAGE_LINK && used->from == surveyor->root)
        cover_link(surveyor, used, harm);
    count_harm(surveyor, harm);
    set_failed(surveyor, outage, false);
    spf_tree_update(surveyor->spare);
}

/* The failed router's own routes are lost whatever the design, and are not counted. */
static void fail_router(struct surveyor *surveyor, const struct outage *outage,
                        struct route_harm *harm)
{
    struct spf_graph *graph = surveyor->model.graph;
    uint32_t router = outage->router;
    if (router == surveyor->root || surveyor->costs[router] == SPF_INFINITY)
        return;
    if (spf_graph_cost(graph, router, surveyor->root) != SPF_INFINITY) {
        harm->routes += surveyor->coverage[router].beyond;
        harm->protected_routes += surveyor->coverage[router].node_protected;
    }
    unsigned flags = spf_graph_flags(graph, router);
    spf_graph_set_flags(graph, router, SPF_NO_TRANSIT);
    count_harm(surveyor, harm);
    spf_graph_set_flags(graph, router, flags);
    spf_tree_update(surveyor->spare);
}

static void survey_sources(struct parallel *job, void *context)
{
    struct survey *survey = context;
    const struct topology *topology = survey->model->topology;
    size_t count = topology->router_count;
    struct surveyor surveyor = {.arcs = &survey->arcs,
                                .model = model_copy(survey->model),
                                .costs = xcalloc(count, sizeof(*surveyor.costs)),
                                .failed = xcalloc(topology->link_count + 1, sizeof(bool)),
                                .coverage = xcalloc(count, sizeof(*surveyor.coverage))};
    surveyor.tree = spf_tree_create(surveyor.model.graph, (struct spf_options){0});
    surveyor.spare =
        spf_tree_create(surveyor.model.graph, (struct spf_options){.costs_only = true});
    struct shared_risks risks = {&survey->arcs, &survey->outages, survey->harms};
    while (parallel_next(job, &surveyor.root)) {
        coverage_of(&surveyor.model, surveyor.root, surveyor.tree, surveyor.spare,
                    surveyor.coverage);
        coverage_of_shared_risks(&risks, surveyor.root, surveyor.tree, surveyor.spare);
        spf_tree_compute(surveyor.spare, surveyor.root);
        memcpy(surveyor.costs, spf_tree_costs(surveyor.spare), count * sizeof(*surveyor.costs));
        for (size_t i = 0; i < survey->outages.count; i++) {
            const struct outage *outage = &survey->outages.items[i];
            (outage->kind == OUTAGE_ROUTER ? fail_router : fail_links)(&surveyor, outage,
                                                                       &survey->harms[i]);
        }
    }
    spf_tree_destroy(surveyor.tree);
    spf_tree_destroy(surveyor.spare);
    model_destroy(&surveyor.model);
    free(surveyor.costs);
    free(surveyor.failed);
    free(surveyor.coverage);
}

static int worst_first(const void *left, const void *right)
{
    const struct route_harm *a = *(const struct route_harm *const *)left;
    const struct route_harm *b = *(const struct route_harm *const *)right;
    if (a->disconnected != b->disconnected)
        return a->disconnected > b->disconnected ? -1 : 1;
    if (a->lengthened != b->lengthened)
        return a->lengthened > b->lengthened ? -1 : 1;
    return (a > b) - (a < b);
}

static json_t *percentage(size_t part, size_t whole)
{
    return whole ? json_real(floor(1000.0 * (double)part / (double)whole) / 10) : json_null();
}

static json_t *failure_row(const struct survey *survey, const struct route_harm *harm)
{
    json_t *row = outage_json(&survey->outages, &survey->outages.items[harm - survey->harms]);
    json_object_update_new(
        row, json_pack("{sI sI sI sI so}", "disconnected", (json_int_t)harm->disconnected,
                       "lengthened", (json_int_t)harm->lengthened, "routes",
                       (json_int_t)harm->routes, "protected", (json_int_t)harm->protected_routes,
                       "coverage_percent", percentage(harm->protected_routes, harm->routes)));
    return row;
}

static json_t *coverage_against(const struct survey *survey, unsigned kinds)
{
    size_t routes = 0;
    size_t protected_routes = 0;
    for (size_t i = 0; i < survey->outages.count; i++) {
        if (kinds >> survey->outages.items[i].kind & 1) {
            routes += survey->harms[i].routes;
            protected_routes += survey->harms[i].protected_routes;
        }
    }
    return percentage(protected_routes, routes);
}

static json_t *describe(const struct survey *survey, size_t limit)
{
    size_t count = survey->outages.count;
    const struct route_harm **order = xcalloc(count + 1, sizeof(const struct route_harm *));
    for (size_t i = 0; i < count; i++)
        order[i] = &survey->harms[i];
    qsort(order, count, sizeof(const struct route_harm *), worst_first);
    json_t *rows = json_array();
    for (size_t i = 0; i < count && i < limit; i++)
        json_array_append_new(rows, failure_row(survey, order[i]));
    free(order);
    return json_pack("{so sI so so so}", "failures", rows, "count", (json_int_t)count,
                     "link_coverage_percent",
                     coverage_against(survey, 1u << OUTAGE_LINK | 1u << OUTAGE_ATTACHMENT),
                     "router_coverage_percent", coverage_against(survey, 1u << OUTAGE_ROUTER),
                     "group_coverage_percent", coverage_against(survey, 1u << OUTAGE_GROUP));
}

json_t *answer_failures(const struct model *model, const struct question *question,
                        struct error *error)
{
    struct survey survey = {.model = model};
    if (!outages_list(&survey.outages, model->topology, question_outages(question), error))
        return NULL;
    arcs_create(&survey.arcs, model);
    survey.harms = xcalloc(survey.outages.count + 1, sizeof(*survey.harms));
    parallel_run("Trying every failure", model->topology->router_count, survey_sources, &survey);
    const char *note = NULL;
    if (model->by_level)
        note = harm_by_level(model, &survey.outages, survey.harms)
                   ? "Pairs follow both levels, but fast reroute takes all links as one level."
                   : "The network is too large to follow each failure through both levels, so all "
                     "links are taken as one level.";

    json_t *answer = describe(&survey, question_limit(question, SIZE_MAX));
    if (note)
        json_object_set_new(answer, "note", json_string(note));
    free(survey.harms);
    arcs_destroy(&survey.arcs);
    outages_free(&survey.outages);
    return answer;
}
