/* Routing tables, and whole paths: counted without listing them, and listed up to a limit. */
#include "control/tools/sim/hop_by_hop.h"
#include "control/tools/sim/listing.h"
#include "shared/base/memory.h"

#include <math.h>

/* Where links that cost nothing form a circle, paths can only be counted by walking them. */
#define MAX_PATHS_WALKED 10000
#define MAX_BLIND_STEPS 100000
#define LINKS_TRIED_PER_BYTE 16
#define UNKNOWN_COUNT (-1.0)

struct step {
    uint32_t router;
    size_t cursor; /* among its parents */
};

struct finder {
    const struct model *model;
    struct spf_tree *tree;
    uint32_t root;
    double *counts;
    bool *on_path;
    struct step *path; /* from the destination back */
    struct listing listing;
};

static uint32_t next_parent(const struct finder *finder, struct step *step)
{
    return step->router == finder->root
               ? SPF_NO_NODE
               : spf_tree_next_parent(finder->tree, step->router, &step->cursor);
}

static double add_counts(double a, double b)
{
    return a == UNKNOWN_COUNT || b == UNKNOWN_COUNT ? UNKNOWN_COUNT : fmin(a + b, LARGEST_COUNT);
}

/* A router has as many paths as its parents have together. 0 stands for not counted yet. */
static double count_paths(struct finder *finder, uint32_t destination)
{
    double *counts = finder->counts;
    size_t depth = !counts[destination];
    finder->path[0] = (struct step){destination, 0};
    finder->on_path[destination] = depth;
    while (depth) {
        struct step *step = &finder->path[depth - 1];
        uint32_t parent = next_parent(finder, step);
        if (parent == SPF_NO_NODE) {
            finder->on_path[step->router] = false;
            if (--depth)
                counts[step[-1].router] = add_counts(counts[step[-1].router], counts[step->router]);
        } else if (finder->on_path[parent]) {
            counts[step->router] = UNKNOWN_COUNT;
        } else if (counts[parent]) {
            counts[step->router] = add_counts(counts[step->router], counts[parent]);
        } else {
            finder->on_path[parent] = true;
            finder->path[depth++] = (struct step){parent, 0};
        }
    }
    return counts[destination];
}

static json_t *path_names(struct finder *finder, size_t depth)
{
    json_t *names = listing_array(&finder->listing);
    while (depth)
        listing_add_name(&finder->listing, names, finder->path[--depth].router);
    return names;
}

struct walk {
    json_t *paths;
    size_t most_listed, most_hops, most_found;
    size_t found, hops;
    bool is_counted; /* so the walk is only for the list */
    bool complete;
};

static void walk_paths(struct finder *finder, uint32_t destination, struct walk *walk)
{
    size_t depth = 1;
    size_t most_blind = MAX_BLIND_STEPS + 2 * finder->model->topology->link_count;
    finder->path[0] = (struct step){destination, 0};
    finder->on_path[destination] = true;
    for (size_t blind = 0; depth && walk->found < walk->most_found && blind < most_blind &&
                           !listing_is_full(&finder->listing);
         blind++) {
        struct step *step = &finder->path[depth - 1];
        size_t cursor = step->cursor;
        if (step->router == finder->root) {
            if (walk->found++ < walk->most_listed && walk->hops < walk->most_hops)
                json_array_append_new(walk->paths, path_names(finder, depth));
            walk->hops += depth;
            if (walk->is_counted && walk->hops >= walk->most_hops)
                break;
            blind = 0;
        }
        uint32_t parent = next_parent(finder, step);
        /* A walk may go on for long with nothing to list, so the links that it tries count too. */
        finder->listing.bytes += 1 + (step->cursor - cursor) / LINKS_TRIED_PER_BYTE;
        if (parent == SPF_NO_NODE) {
            finder->on_path[step->router] = false;
            depth--;
        } else if (!finder->on_path[parent]) {
            finder->on_path[parent] = true;
            finder->path[depth++] = (struct step){parent, 0};
        }
    }
    walk->complete = !depth;
    while (depth)
        finder->on_path[finder->path[--depth].router] = false;
}

static void add_paths(struct finder *finder, uint32_t destination, size_t limit, size_t most_hops,
                      json_t *answer)
{
    struct walk walk = {json_array(), limit, most_hops, limit, .complete = true};
    double count = 0;
    if (spf_tree_cost(finder->tree, destination) != SPF_INFINITY) {
        count = count_paths(finder, destination);
        walk.is_counted = count != UNKNOWN_COUNT;
        if (!walk.is_counted && limit < MAX_PATHS_WALKED)
            walk.most_found = MAX_PATHS_WALKED;
        else if (walk.is_counted && count < (double)limit)
            walk.most_found = (size_t)count;
        walk_paths(finder, destination, &walk);
    }
    bool exact = count == UNKNOWN_COUNT ? walk.complete : count < LARGEST_EXACT_COUNT;
    count = count == UNKNOWN_COUNT ? (double)walk.found : count;
    listing_set_paths(answer, walk.paths, count, exact);
}

static struct finder finder_create(const struct model *model, uint32_t root, bool with_hops)
{
    size_t count = model->topology->router_count;
    struct finder finder = {
        .model = model,
        .tree = spf_tree_create(model->graph, (struct spf_options){.costs_only = !with_hops}),
        .root = root,
        .counts = xcalloc(count, sizeof(*finder.counts)),
        .on_path = xcalloc(count, sizeof(*finder.on_path)),
        .path = xcalloc(count, sizeof(*finder.path)),
    };
    spf_tree_compute(finder.tree, root);
    finder.counts[root] = 1;
    finder.listing = listing_start(model);
    return finder;
}

static json_t *finder_finish(struct finder *finder, json_t *answer, struct error *error)
{
    spf_tree_destroy(finder->tree);
    free(finder->counts);
    free(finder->on_path);
    free(finder->path);
    return listing_finish(&finder->listing, answer, error);
}

json_t *answer_path(const struct model *model, const struct question *question, struct error *error)
{
    if (model->by_level)
        return answer_path_by_level(model, question, error);
    struct finder finder = finder_create(model, question->routers[0], false);
    uint32_t to = question->routers[1];
    json_t *answer =
        json_pack("{so so so}", "from", model_name(model, finder.root), "to", model_name(model, to),
                  "cost", model_cost(model, spf_tree_cost(finder.tree, to)));
    add_paths(&finder, to, question_limit(question, USUAL_PATHS),
              question->limit ? SIZE_MAX : USUAL_HOPS_LISTED, answer);
    return finder_finish(&finder, answer, error);
}

static json_t *parent_names(struct finder *finder, uint32_t router)
{
    json_t *names = listing_array(&finder->listing);
    struct step step = {router, 0};
    for (uint32_t parent; (parent = next_parent(finder, &step)) != SPF_NO_NODE;)
        listing_add_name(&finder->listing, names, parent);
    return names;
}

static json_t *route_row(struct finder *finder, const struct question *question, uint32_t to)
{
    const struct model *model = finder->model;
    json_t *row = listing_row(&finder->listing, "destination", to);
    json_object_set_new_nocheck(row, "cost", model_cost(model, spf_tree_cost(finder->tree, to)));
    json_object_set_new_nocheck(
        row, "next_hops", listing_next_hops(&finder->listing, spf_tree_hops(finder->tree, to)));
    if (question->tree)
        json_object_set_new(row, "parents", parent_names(finder, to));
    else if (question_wants_paths(question, model))
        add_paths(finder, to, question_limit(question, USUAL_PATHS_PER_ROUTE), SIZE_MAX, row);
    return row;
}

json_t *answer_routes(const struct model *model, const struct question *question,
                      struct error *error)
{
    if (model->by_level)
        return answer_routes_by_level(model, question, error);
    if (!model_hops_fit(model, question->routers[0], error))
        return NULL;
    struct finder finder = finder_create(model, question->routers[0], true);
    json_t *routes = json_array();
    json_t *unreachable = json_array();
    for (uint32_t to = 0; to < model->topology->router_count && !listing_is_full(&finder.listing);
         to++) {
        if (spf_tree_cost(finder.tree, to) == SPF_INFINITY)
            listing_add_name(&finder.listing, unreachable, to);
        else if (to != finder.root)
            json_array_append_new(routes, route_row(&finder, question, to));
    }
    json_t *answer = json_pack("{so so so}", "router", model_name(model, question->routers[0]),
                               "routes", routes, "unreachable", unreachable);
    return finder_finish(&finder, answer, error);
}
