/* The parts that a network falls into, and the router nearest to all others. */
#include "control/tools/sim/parallel.h"
#include "control/tools/sim/question.h"
#include "shared/base/memory.h"

#include <pthread.h>

#define NO_TOTAL (~(cost_sum_t)0)

struct parts {
    size_t count;
    size_t largest_size;
    uint32_t *largest; /* its routers; of equals, the first in the file */
    uint32_t *order;   /* holds `largest` */
};

static struct parts find_parts(const struct model *model)
{
    size_t count = model->topology->router_count;
    struct parts parts = {.order = xcalloc(count, sizeof(*parts.order))};
    bool *seen = xcalloc(count, sizeof(*seen));
    size_t end = 0;
    for (uint32_t start = 0; start < count; start++) {
        if (seen[start] || model->topology->routers[start].down)
            continue;
        size_t first = end;
        seen[start] = true;
        parts.order[end++] = start;
        for (size_t at = first; at < end; at++) {
            struct spf_arc arc;
            for (size_t cursor = 0;
                 spf_graph_next_arc(model->graph, parts.order[at], &cursor, &arc);) {
                if (!seen[arc.to])
                    parts.order[end++] = arc.to;
                seen[arc.to] = true;
            }
        }
        parts.count++;
        if (end - first > parts.largest_size) {
            parts.largest = parts.order + first;
            parts.largest_size = end - first;
        }
    }
    free(seen);
    return parts;
}

json_t *answer_info(const struct model *model, const struct question *question, struct error *error)
{
    (void)question, (void)error;
    const struct topology *topology = model->topology;
    json_t *notes = json_array();
    for (size_t i = 0; i < topology->note_count; i++)
        json_array_append_new(notes, json_string(topology->notes[i]));
    json_t *names = json_array();
    for (uint32_t router = 0; router < topology->router_count; router++)
        json_array_append_new(names, model_name(model, router));
    struct parts parts = find_parts(model);
    free(parts.order);
    return json_pack("{ss sI sI sI so so}", "format", topology->format, "routers",
                     (json_int_t)topology->router_count, "links", (json_int_t)topology->link_count,
                     "parts", (json_int_t)parts.count, "notes", notes, "names", names);
}

struct search {
    const struct model *model;
    struct parts parts;
    cost_sum_t *totals; /* by router */
    pthread_mutex_t lock;
    cost_sum_t best;
};

/* Gives up once the routers still to come, none nearer than the last, must exceed the best. */
static cost_sum_t total_from(struct spf_tree *tree, uint32_t root, size_t part_size,
                             cost_sum_t best)
{
    cost_sum_t total = 0;
    size_t left = part_size;
    spf_tree_begin(tree, root);
    const spf_cost_t *costs = spf_tree_costs(tree);
    for (uint32_t router; (router = spf_tree_step(tree)) != SPF_NO_NODE; left--) {
        if (total + (cost_sum_t)left * costs[router] > best)
            return NO_TOTAL;
        total += costs[router];
    }
    /* An overloaded router can hide others. */
    return left ? NO_TOTAL : total;
}

static cost_sum_t offer_total(struct search *search, cost_sum_t total)
{
    pthread_mutex_lock(&search->lock);
    cost_sum_t best = search->best = total < search->best ? total : search->best;
    pthread_mutex_unlock(&search->lock);
    return best;
}

static void try_routers(struct parallel *job, void *context)
{
    struct search *search = context;
    struct spf_tree *tree =
        spf_tree_create(search->model->graph, (struct spf_options){.costs_only = true});
    cost_sum_t best = NO_TOTAL;
    for (uint32_t position; parallel_next(job, &position);) {
        uint32_t router = search->parts.largest[position];
        search->totals[router] = total_from(tree, router, search->parts.largest_size, best);
        best = offer_total(search, search->totals[router]);
    }
    spf_tree_destroy(tree);
}

json_t *answer_center(const struct model *model, const struct question *question,
                      struct error *error)
{
    (void)question, (void)error;
    size_t count = model->topology->router_count;
    struct search search = {model, find_parts(model), xcalloc(count, sizeof(cost_sum_t)),
                            PTHREAD_MUTEX_INITIALIZER, NO_TOTAL};
    for (size_t router = 0; router < count; router++)
        search.totals[router] = NO_TOTAL;
    parallel_run("Finding the center", search.parts.largest_size, try_routers, &search);

    json_t *routers = json_array();
    for (uint32_t router = 0; router < count && search.best != NO_TOTAL; router++)
        if (search.totals[router] == search.best)
            json_array_append_new(routers, model_name(model, router));
    free(search.totals);
    free(search.parts.order);
    json_t *answer = json_pack(
        "{so so sI sI}", "routers", routers, "total_cost",
        search.best == NO_TOTAL ? json_null() : cost_json(search.best * model->unit), "parts",
        (json_int_t)search.parts.count, "part_size", (json_int_t)search.parts.largest_size);
    if (search.parts.count > 1)
        json_object_set_new(answer, "note",
                            json_sprintf("The network has come apart into %zu parts; this is the "
                                         "center of the largest, which has %zu routers.",
                                         search.parts.count, search.parts.largest_size));
    return answer;
}
