#include "control/tools/sim/impact.h"

#include "control/tools/sim/hop_by_hop.h"
#include "control/tools/sim/listing.h"
#include "control/tools/sim/parallel.h"
#include "shared/base/memory.h"

#include <string.h>

#define MORE_ROW_BYTES 400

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

/* The routes of one root: those from it, or where levels matter, those to it. */
struct view {
    const struct model *model;
    struct spf_tree *tree;
    struct hop_by_hop *forwarding;
    bool has_root; /* a router that is added has none before */
};

#define NO_COST (~(cost_sum_t)0)

struct route_state {
    cost_sum_t cost;
    struct spf_hops hops;
};

struct comparison {
    const struct model *models[2];
    bool by_level;
    uint32_t only; /* of the routers other than the root, or NO_ROUTER for all */
    atomic_size_t counts[EFFECT_NONE];
    enum effect listed; /* EFFECT_NONE for all */
    size_t *rows;       /* how many each root has to list */
};

static bool is_listed(const struct comparison *comparison, enum effect effect)
{
    return effect != EFFECT_NONE &&
           (comparison->listed == EFFECT_NONE || comparison->listed == effect);
}

static void open_views(const struct comparison *comparison, struct view views[2])
{
    for (int i = 0; i < 2; i++) {
        views[i] = (struct view){.model = comparison->models[i]};
        if (comparison->by_level)
            views[i].forwarding = hop_by_hop_create(views[i].model);
        else
            views[i].tree = spf_tree_create(views[i].model->graph, (struct spf_options){0});
    }
}

static void close_views(struct view views[2])
{
    for (int i = 0; i < 2; i++) {
        spf_tree_destroy(views[i].tree);
        hop_by_hop_destroy(views[i].forwarding);
    }
}

static void look_from(struct view views[2], uint32_t root)
{
    for (int i = 0; i < 2; i++) {
        views[i].has_root = root < spf_graph_node_count(views[i].model->graph);
        if (views[i].has_root && views[i].forwarding)
            hop_by_hop_set_destination(views[i].forwarding, root);
        else if (views[i].has_root)
            spf_tree_compute(views[i].tree, root);
    }
}

static struct route_state route_to(const struct view *view, uint32_t to)
{
    struct route_state none = {.cost = NO_COST};
    if (!view->has_root || to >= spf_graph_node_count(view->model->graph))
        return none;
    if (view->forwarding) {
        const struct path_summary *summary = hop_by_hop_from(view->forwarding, to);
        return summary->count ? (struct route_state){summary->least,
                                                     hop_by_hop_next_hops(view->forwarding, to)}
                              : none;
    }
    spf_cost_t cost = spf_tree_cost(view->tree, to);
    return cost == SPF_INFINITY ? none
                                : (struct route_state){(cost_sum_t)cost * view->model->unit,
                                                       spf_tree_hops(view->tree, to)};
}

static enum effect effect_on(const struct comparison *comparison, const struct view views[2],
                             uint32_t from, uint32_t to)
{
    if (from == to || (comparison->only != NO_ROUTER && comparison->only != to))
        return EFFECT_NONE;
    struct route_state before = route_to(&views[0], to);
    struct route_state after = route_to(&views[1], to);
    if (before.cost == NO_COST)
        return after.cost == NO_COST ? EFFECT_NONE : EFFECT_GAINED;
    if (after.cost == NO_COST)
        return EFFECT_LOST;
    if (before.cost != after.cost)
        return after.cost > before.cost ? EFFECT_LONGER : EFFECT_SHORTER;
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

static void count_from_all(struct parallel *job, void *context)
{
    struct view views[2];
    open_views(context, views);
    for (uint32_t from; parallel_next(job, &from);)
        count_from(context, views, from);
    close_views(views);
}

static void describe_route(struct listing *listing, struct route_state route, const char *cost,
                           const char *next_hops, json_t *row)
{
    json_object_set_new(row, cost, route.cost == NO_COST ? json_null() : cost_json(route.cost));
    json_object_set_new(row, next_hops, listing_next_hops(listing, route.hops));
}

static void list_from(const struct comparison *comparison, struct view views[2], uint32_t from,
                      size_t skip, size_t limit, struct listing *listing, json_t *rows)
{
    const struct model *model = views[1].model;
    look_from(views, from);
    for (uint32_t to = 0; to < model->topology->router_count && json_array_size(rows) < limit &&
                          !listing_is_full(listing);
         to++) {
        enum effect effect = effect_on(comparison, views, from, to);
        if (!is_listed(comparison, effect))
            continue;
        if (skip) {
            skip--;
            continue;
        }
        json_t *row = listing_row(listing, "router", comparison->by_level ? to : from);
        json_object_set_new(row, "destination",
                            listing_name(listing, comparison->by_level ? from : to));
        json_object_set_new(row, "effect", json_string(effect_names[effect]));
        describe_route(listing, route_to(&views[0], to), "old_cost", "old_next_hops", row);
        describe_route(listing, route_to(&views[1], to), "cost", "next_hops", row);
        listing->bytes += MORE_ROW_BYTES;
        json_array_append_new(rows, row);
    }
}

bool impact_is_affordable(const struct model *before, const struct model *after, uint32_t from,
                          uint32_t to, struct error *error)
{
    size_t count = after->topology->router_count;
    if (before->by_level || after->by_level)
        return hop_by_hop_is_affordable(before, 1, error) &&
               hop_by_hop_is_affordable(after, to == NO_ROUTER ? count : 1, error);
    for (uint32_t root = 0; root < count; root++)
        if ((from == NO_ROUTER || root == from) &&
            !(model_hops_fit(after, root, error) &&
              (root >= spf_graph_node_count(before->graph) || model_hops_fit(before, root, error))))
            return false;
    return true;
}

static json_t *compare(const struct model *before, const struct model *after,
                       const struct impact_page *page, enum effect listed, size_t *total)
{
    size_t count = after->topology->router_count;
    bool by_level = before->by_level || after->by_level;
    uint32_t root = by_level ? page->to : page->from;
    struct comparison comparison = {.models = {before, after},
                                    .by_level = by_level,
                                    .only = by_level ? page->from : page->to,
                                    .listed = listed,
                                    .rows = xcalloc(count, sizeof(size_t))};
    struct view views[2];
    open_views(&comparison, views);
    if (root != NO_ROUTER) {
        count_from(&comparison, views, root);
    } else if (by_level) {
        for (root = 0; root < count; root++)
            count_from(&comparison, views, root);
    } else {
        parallel_run("Comparing routes", count, count_from_all, &comparison);
    }

    json_t *impact = json_object();
    for (enum effect effect = 0; effect < EFFECT_NONE; effect++)
        json_object_set_new(impact, effect_names[effect],
                            json_integer((json_int_t)comparison.counts[effect]));
    json_t *rows = json_array();
    struct listing listing = listing_start(after);
    listing.room /= 2; /* for the question that follows */
    *total = 0;
    for (uint32_t router = 0; router < count; router++) {
        size_t skip = page->offset > *total ? page->offset - *total : 0;
        if (comparison.rows[router] > skip && json_array_size(rows) < page->limit &&
            !listing_is_full(&listing))
            list_from(&comparison, views, router, skip, page->limit, &listing, rows);
        *total += comparison.rows[router];
    }
    json_object_set_new(impact, "routes", rows);
    listing_finish(&listing, NULL, NULL);

    close_views(views);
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
    if (!impact_is_affordable(before, after, page->from, page->to, error))
        return NULL;
    size_t total;
    json_t *impact = compare(before, after, page, listed, &total);
    json_object_set_new(impact, "total", json_integer((json_int_t)total));
    json_object_set_new(impact, "offset", json_integer((json_int_t)page->offset));
    return impact;
}
