#include "control/tools/sim/journey.h"

#include "control/tools/sim/listing.h"
#include "control/tools/sim/sweep.h"
#include "shared/base/memory.h"

#include <math.h>

/* Routers and links, times destinations: about a minute. */
#define MAX_WORK 1000000000

struct step {
    uint32_t router;
    size_t cursor;
    uint32_t neighbor; /* the latest taken, since parallel links make one path */
    cost_t cost;       /* of the link to it */
};

struct journeys {
    const struct model *model;
    uint32_t destination, round;
    struct journey *of;
    uint32_t *rounds; /* in which each router's journey was begun */
    struct step *path;
    uint32_t *parents; /* those that hand over to the destination, of the routers seen */
    size_t parent_count;
    struct spf_hop *hops;
};

bool journeys_are_affordable(const struct model *model, size_t destinations, struct error *error)
{
    const struct topology *topology = model->topology;
    return (model->levels &&
            destinations * (topology->router_count + topology->link_count) <= MAX_WORK) ||
           error_set(error,
                     "%zu routers and %zu links are too many to follow through both levels; "
                     "choose one with --level 1 or --level 2",
                     topology->router_count, topology->link_count);
}

struct journeys *journeys_create(const struct model *model)
{
    size_t count = spf_graph_node_count(model->graph);
    struct journeys *journeys = xmalloc(sizeof(*journeys));
    *journeys = (struct journeys){.model = model,
                                  .of = xcalloc(count, sizeof(*journeys->of)),
                                  .rounds = xcalloc(count, sizeof(*journeys->rounds)),
                                  .path = xcalloc(count, sizeof(*journeys->path)),
                                  .parents = xcalloc(count, sizeof(*journeys->parents)),
                                  .hops = xcalloc(count, sizeof(*journeys->hops))};
    return journeys;
}

void journeys_destroy(struct journeys *journeys)
{
    if (!journeys)
        return;
    free(journeys->of);
    free(journeys->rounds);
    free(journeys->path);
    free(journeys->parents);
    free(journeys->hops);
    free(journeys);
}

void journeys_aim(struct journeys *journeys, uint32_t destination)
{
    levels_aim(journeys->model->levels, destination);
    journeys->destination = destination;
    journeys->parent_count = 0;
    journeys->round++;
}

static struct step step_at(uint32_t router)
{
    return (struct step){.router = router, .neighbor = NO_ROUTER};
}

static bool advance(const struct journeys *journeys, struct step *step)
{
    for (struct level_exit exit;
         levels_next_exit(journeys->model->levels, step->router, &step->cursor, &exit);) {
        if (exit.neighbor == step->neighbor)
            continue;
        step->neighbor = exit.neighbor;
        step->cost = exit.cost;
        return true;
    }
    return false;
}

static void begin(struct journeys *journeys, uint32_t router)
{
    enum route_kind kind = levels_route(journeys->model->levels, router).kind;
    journeys->of[router] =
        (struct journey){.count = kind == ROUTE_OWN, .drops = kind == ROUTE_NONE};
    journeys->rounds[router] = journeys->round;
}

static void add_onward(struct journeys *journeys, const struct step *step)
{
    struct journey *journey = &journeys->of[step->router];
    const struct journey *onward = &journeys->of[step->neighbor];
    journey->drops |= onward->drops;
    if (!onward->count)
        return;
    if (!journey->count || step->cost + onward->least < journey->least)
        journey->least = step->cost + onward->least;
    if (step->cost + onward->most > journey->most)
        journey->most = step->cost + onward->most;
    journey->count = fmin(journey->count + onward->count, LARGEST_COUNT);
    if (step->neighbor == journeys->destination)
        journeys->parents[journeys->parent_count++] = step->router;
}

const struct journey *journeys_from(struct journeys *journeys, uint32_t router)
{
    size_t depth = journeys->rounds[router] != journeys->round;
    if (depth)
        begin(journeys, router);
    journeys->path[0] = step_at(router);
    while (depth) {
        struct step *step = &journeys->path[depth - 1];
        if (!advance(journeys, step)) {
            if (--depth)
                add_onward(journeys, step - 1);
        } else if (journeys->rounds[step->neighbor] == journeys->round) {
            add_onward(journeys, step);
        } else {
            begin(journeys, step->neighbor);
            journeys->path[depth++] = step_at(step->neighbor);
        }
    }
    return &journeys->of[router];
}

struct spf_hops journeys_next_hops(struct journeys *journeys, uint32_t router)
{
    size_t count = 0;
    for (struct step step = step_at(router); advance(journeys, &step);)
        journeys->hops[count++] = (struct spf_hop){step.neighbor, SPF_NO_NODE};
    return (struct spf_hops){journeys->hops, count};
}

static void add_paths(struct journeys *journeys, struct listing *listing, uint32_t router,
                      size_t limit, size_t most_hops, json_t *answer)
{
    json_t *paths = json_array();
    double count = journeys_from(journeys, router)->count;
    journeys->path[0] = step_at(router);
    for (size_t depth = count > 0, hops = 0; depth && json_array_size(paths) < limit &&
                                             hops < most_hops && !listing_is_full(listing);) {
        struct step *step = &journeys->path[depth - 1];
        if (step->router == journeys->destination) {
            json_t *names = listing_array(listing);
            for (size_t i = 0; i < depth; i++)
                listing_add_name(listing, names, journeys->path[i].router);
            json_array_append_new(paths, names);
            hops += depth;
        }
        if (!advance(journeys, step))
            depth--;
        else if (journeys->of[step->neighbor].count)
            journeys->path[depth++] = step_at(step->neighbor);
    }
    listing_set_paths(answer, paths, count, count < LARGEST_EXACT_COUNT);
}

static void describe(struct journeys *journeys, uint32_t router, json_t *row)
{
    static const char *const kinds[] = {
        [ROUTE_LEVEL_1] = "1", [ROUTE_LEVEL_2] = "2", [ROUTE_DEFAULT] = "default"};

    const struct journey *journey = journeys_from(journeys, router);
    struct level_route route = levels_route(journeys->model->levels, router);
    json_object_set_new(row, "cost", journey->count ? cost_json(journey->least) : json_null());
    if (!journey->count || route.kind == ROUTE_OWN)
        return;
    if (journey->most != journey->least)
        json_object_set_new(row, "highest_cost", cost_json(journey->most));
    json_object_set_new(row, "level", json_string(kinds[route.kind]));
    json_object_set_new(row, "metric", cost_json(route.metric));
    if (journey->drops)
        json_object_set_new(row, "partly_lost", json_true());
}

json_t *answer_path_by_level(const struct model *model, const struct question *question,
                             struct error *error)
{
    if (!journeys_are_affordable(model, 1, error))
        return NULL;
    struct journeys *journeys = journeys_create(model);
    struct listing listing = listing_start(model);
    uint32_t from = question->routers[0], to = question->routers[1];
    json_t *answer =
        json_pack("{so so}", "from", model_name(model, from), "to", model_name(model, to));
    journeys_aim(journeys, to);
    describe(journeys, from, answer);
    add_paths(journeys, &listing, from, question_limit(question, USUAL_PATHS),
              question->limit ? SIZE_MAX : USUAL_HOPS_LISTED, answer);
    journeys_destroy(journeys);
    return listing_finish(&listing, answer, error);
}

static json_t *route_row(struct journeys *journeys, struct listing *listing,
                         const struct question *question)
{
    uint32_t from = question->routers[0];
    json_t *row = listing_row(listing, "destination", journeys->destination);
    describe(journeys, from, row);
    json_object_set_new(row, "next_hops",
                        listing_next_hops(listing, journeys_next_hops(journeys, from)));
    if (question->tree) {
        json_t *parents = listing_array(listing);
        for (size_t i = 0; i < journeys->parent_count; i++)
            listing_add_name(listing, parents, journeys->parents[i]);
        json_object_set_new(row, "parents", parents);
    } else if (question_wants_paths(question, journeys->model)) {
        add_paths(journeys, listing, from, question_limit(question, USUAL_PATHS_PER_ROUTE),
                  SIZE_MAX, row);
    }
    return row;
}

json_t *answer_routes_by_level(const struct model *model, const struct question *question,
                               struct error *error)
{
    size_t count = model->topology->router_count;
    if (!journeys_are_affordable(model, count, error))
        return NULL;
    struct journeys *journeys = journeys_create(model);
    struct listing listing = listing_start(model);
    struct progress progress = progress_start("Following routes");
    uint32_t from = question->routers[0];
    json_t *routes = json_array(), *unreachable = json_array();
    for (uint32_t to = 0; to < count && !listing_is_full(&listing); to++) {
        journeys_aim(journeys, to);
        if (!journeys_from(journeys, from)->count)
            listing_add_name(&listing, unreachable, to);
        else if (to != from)
            json_array_append_new(routes, route_row(journeys, &listing, question));
        progress_report(&progress, to, count);
    }
    progress_finish(&progress);
    journeys_destroy(journeys);
    return listing_finish(&listing,
                          json_pack("{so so so}", "router", model_name(model, from), "routes",
                                    routes, "unreachable", unreachable),
                          error);
}
