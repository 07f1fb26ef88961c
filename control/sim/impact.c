#include "control/sim/impact.h"

#include "control/sim/sweep.h"
#include "shared/base/memory.h"

#include <string.h>

enum effect {
    EFFECT_LOST,
    EFFECT_GAINED,
    EFFECT_LONGER,
    EFFECT_SHORTER,
    EFFECT_REROUTED, /* the same cost, by other next hops */
    EFFECT_NONE
};

static const char *const effect_names[EFFECT_NONE] = {"lost", "gained", "longer", "shorter",
                                                      "rerouted"};

struct view {
    const struct model *model;
    struct spf_tree *tree;
    bool has_root; /* a router that is added has none before */
};

struct route_state {
    spf_cost_t cost;
    struct spf_hops hops;
};

struct comparison {
    const struct model *models[2];
    uint32_t to;
    atomic_size_t counts[EFFECT_NONE];
    enum effect listed; /* EFFECT_NONE for all */
    size_t *rows;       /* how many each source has to list */
};

static bool is_listed(const struct comparison *comparison, enum effect effect)
{
    return effect != EFFECT_NONE &&
           (comparison->listed == EFFECT_NONE || comparison->listed == effect);
}

static void open_views(const struct comparison *comparison, struct view views[2])
{
    for (int i = 0; i < 2; i++)
        views[i] = (struct view){
            comparison->models[i],
            spf_tree_create(comparison->models[i]->graph, (struct spf_options){0}), false};
}

static void look_from(struct view views[2], uint32_t root)
{
    for (int i = 0; i < 2; i++) {
        views[i].has_root = root < spf_graph_node_count(views[i].model->graph);
        if (views[i].has_root)
            spf_tree_compute(views[i].tree, root);
    }
}

static struct route_state route_to(const struct view *view, uint32_t to)
{
    if (!view->has_root || to >= spf_graph_node_count(view->model->graph))
        return (struct route_state){.cost = SPF_INFINITY};
    return (struct route_state){spf_tree_cost(view->tree, to), spf_tree_hops(view->tree, to)};
}

static enum effect effect_on(const struct comparison *comparison, const struct view views[2],
                             uint32_t from, uint32_t to)
{
    struct route_state before = route_to(&views[0], to);
    struct route_state after = route_to(&views[1], to);
    if (from == to || (comparison->to != NO_ROUTER && comparison->to != to))
        return EFFECT_NONE;
    if (before.cost == SPF_INFINITY)
        return after.cost == SPF_INFINITY ? EFFECT_NONE : EFFECT_GAINED;
    if (after.cost == SPF_INFINITY)
        return EFFECT_LOST;
    cost_sum_t old_cost = (cost_sum_t)before.cost * views[0].model->unit;
    cost_sum_t new_cost = (cost_sum_t)after.cost * views[1].model->unit;
    if (old_cost != new_cost)
        return new_cost > old_cost ? EFFECT_LONGER : EFFECT_SHORTER;
    bool same = before.hops.count == after.hops.count &&
                memcmp(before.hops.hops, after.hops.hops,
                       before.hops.count * sizeof(*before.hops.hops)) == 0;
    return same ? EFFECT_NONE : EFFECT_REROUTED;
}

static void count_from(struct comparison *comparison, struct view views[2], uint32_t from)
{
    size_t counts[EFFECT_NONE + 1] = {0};
    size_t router_count = views[1].model->topology->router_count;
    look_from(views, from);
    for (uint32_t to = 0; to < router_count; to++)
        counts[effect_on(comparison, views, from, to)]++;
    for (enum effect effect = 0; effect < EFFECT_NONE; effect++) {
        comparison->counts[effect] += counts[effect];
        comparison->rows[from] += is_listed(comparison, effect) ? counts[effect] : 0;
    }
}

static void count_from_all(struct sweep *sweep, void *context)
{
    struct view views[2];
    open_views(context, views);
    for (uint32_t from; sweep_next(sweep, &from);)
        count_from(context, views, from);
    spf_tree_destroy(views[0].tree);
    spf_tree_destroy(views[1].tree);
}

static void list_from(const struct comparison *comparison, struct view views[2], uint32_t from,
                      size_t skip, size_t limit, json_t *rows)
{
    const struct model *model = views[1].model;
    look_from(views, from);
    for (uint32_t to = 0; to < model->topology->router_count && json_array_size(rows) < limit;
         to++) {
        enum effect effect = effect_on(comparison, views, from, to);
        if (!is_listed(comparison, effect))
            continue;
        if (skip) {
            skip--;
            continue;
        }
        struct route_state before = route_to(&views[0], to);
        struct route_state after = route_to(&views[1], to);
        json_array_append_new(rows, json_pack("{so so ss so so so so}", "router",
                                              model_name(model, from), "destination",
                                              model_name(model, to), "effect", effect_names[effect],
                                              "old_cost", model_cost(views[0].model, before.cost),
                                              "old_next_hops", model_next_hops(model, before.hops),
                                              "cost", model_cost(model, after.cost), "next_hops",
                                              model_next_hops(model, after.hops)));
    }
}

static json_t *compare(const struct model *before, const struct model *after,
                       const struct impact_page *page, enum effect listed, size_t *total)
{
    size_t count = after->topology->router_count;
    struct comparison comparison = {.models = {before, after},
                                    .to = page->to,
                                    .listed = listed,
                                    .rows = xcalloc(count, sizeof(size_t))};
    struct view views[2];
    open_views(&comparison, views);
    if (page->from == NO_ROUTER)
        sweep_run("Comparing routes", count, count_from_all, &comparison);
    else
        count_from(&comparison, views, page->from);

    json_t *impact = json_object();
    for (enum effect effect = 0; effect < EFFECT_NONE; effect++)
        json_object_set_new(impact, effect_names[effect],
                            json_integer((json_int_t)comparison.counts[effect]));
    json_t *rows = json_array();
    *total = 0;
    for (uint32_t router = 0; router < count; router++) {
        size_t skip = page->offset > *total ? page->offset - *total : 0;
        if (comparison.rows[router] > skip && json_array_size(rows) < page->limit)
            list_from(&comparison, views, router, skip, page->limit, rows);
        *total += comparison.rows[router];
    }
    json_object_set_new(impact, "routes", rows);

    spf_tree_destroy(views[0].tree);
    spf_tree_destroy(views[1].tree);
    free(comparison.rows);
    return impact;
}

json_t *impact_of(const struct model *before, const struct model *after, uint32_t from, uint32_t to,
                  size_t limit)
{
    size_t total;
    return compare(before, after, &(struct impact_page){from, to, .limit = limit}, EFFECT_NONE,
                   &total);
}

json_t *impact_page(const struct model *before, const struct model *after,
                    const struct impact_page *page, struct error *error)
{
    enum effect listed = 0;
    while (listed < EFFECT_NONE &&
           (!page->effect || strcmp(page->effect, effect_names[listed]) != 0))
        listed++;
    if (page->effect && listed == EFFECT_NONE) {
        error_format(error, "an effect is lost, gained, longer, shorter or rerouted");
        return NULL;
    }
    size_t total;
    json_t *impact = compare(before, after, page, listed, &total);
    json_object_set_new(impact, "total", json_integer((json_int_t)total));
    json_object_set_new(impact, "offset", json_integer((json_int_t)page->offset));
    return impact;
}
