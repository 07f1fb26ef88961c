#include "control/tools/sim/hop_by_hop.h"

#include "control/tools/sim/listing.h"
#include "control/tools/sim/parallel.h"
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

struct hop_by_hop {
    const struct model *model;
    uint32_t destination, round;
    struct path_summary *of;
    uint32_t *rounds; /* in which each router's summary was begun */
    struct step *path;
    uint32_t *parents; /* those that hand over to the destination, of the routers seen */
    size_t parent_count;
    struct spf_hop *hops;
};

bool hop_by_hop_is_affordable(const struct model *model, size_t destinations, struct error *error)
{
    const struct topology *topology = model->topology;
    return (model->levels &&
            destinations * (topology->router_count + topology->link_count) <= MAX_WORK) ||
           error_set(error,
                     "%zu routers and %zu links are too many to follow through both levels; "
                     "choose one with --level 1 or --level 2",
                     topology->router_count, topology->link_count);
}

struct hop_by_hop *hop_by_hop_create(const struct model *model)
{
    size_t count = spf_graph_node_count(model->graph);
    struct hop_by_hop *forwarding = xmalloc(sizeof(*forwarding));
    *forwarding = (struct hop_by_hop){.model = model,
                                      .of = xcalloc(count, sizeof(*forwarding->of)),
                                      .rounds = xcalloc(count, sizeof(*forwarding->rounds)),
                                      .path = xcalloc(count, sizeof(*forwarding->path)),
                                      .parents = xcalloc(count, sizeof(*forwarding->parents)),
                                      .hops = xcalloc(count, sizeof(*forwarding->hops))};
    return forwarding;
}

void hop_by_hop_destroy(struct hop_by_hop *forwarding)
{
    if (!forwarding)
        return;
    free(forwarding->of);
    free(forwarding->rounds);
    free(forwarding->path);
    free(forwarding->parents);
    free(forwarding->hops);
    free(forwarding);
}

void hop_by_hop_set_destination(struct hop_by_hop *forwarding, uint32_t destination)
{
    levels_aim(forwarding->model->levels, destination);
    forwarding->destination = destination;
    forwarding->parent_count = 0;
    forwarding->round++;
}

static struct step step_at(uint32_t router)
{
    return (struct step){.router = router, .neighbor = NO_ROUTER};
}

static bool advance(const struct hop_by_hop *forwarding, struct step *step)
{
    for (struct level_hop next_hop;
         levels_next_hop(forwarding->model->levels, step->router, &step->cursor, &next_hop);) {
        if (next_hop.neighbor == step->neighbor)
            continue;
        step->neighbor = next_hop.neighbor;
        step->cost = next_hop.cost;
        return true;
    }
    return false;
}

static void begin(struct hop_by_hop *forwarding, uint32_t router)
{
    enum route_kind kind = levels_route(forwarding->model->levels, router).kind;
    forwarding->of[router] =
        (struct path_summary){.count = kind == ROUTE_OWN, .drops = kind == ROUTE_NONE};
    forwarding->rounds[router] = forwarding->round;
}

static void add_onward(struct hop_by_hop *forwarding, const struct step *step)
{
    struct path_summary *summary = &forwarding->of[step->router];
    const struct path_summary *onward = &forwarding->of[step->neighbor];
    summary->drops |= onward->drops;
    if (!onward->count)
        return;
    if (!summary->count || step->cost + onward->least < summary->least)
        summary->least = step->cost + onward->least;
    if (step->cost + onward->most > summary->most)
        summary->most = step->cost + onward->most;
    summary->count = fmin(summary->count + onward->count, LARGEST_COUNT);
    if (step->neighbor == forwarding->destination)
        forwarding->parents[forwarding->parent_count++] = step->router;
}

const struct path_summary *hop_by_hop_from(struct hop_by_hop *forwarding, uint32_t router)
{
    size_t depth = forwarding->rounds[router] != forwarding->round;
    if (depth)
        begin(forwarding, router);
    forwarding->path[0] = step_at(router);
    while (depth) {
        struct step *step = &forwarding->path[depth - 1];
        if (!advance(forwarding, step)) {
            if (--depth)
                add_onward(forwarding, step - 1);
        } else if (forwarding->rounds[step->neighbor] == forwarding->round) {
            add_onward(forwarding, step);
        } else {
            begin(forwarding, step->neighbor);
            forwarding->path[depth++] = step_at(step->neighbor);
        }
    }
    return &forwarding->of[router];
}

struct spf_hops hop_by_hop_next_hops(struct hop_by_hop *forwarding, uint32_t router)
{
    size_t count = 0;
    for (struct step step = step_at(router); advance(forwarding, &step);)
        forwarding->hops[count++] = (struct spf_hop){step.neighbor, SPF_NO_NODE};
    return (struct spf_hops){forwarding->hops, count};
}

static void add_paths(struct hop_by_hop *forwarding, struct listing *listing, uint32_t router,
                      size_t limit, size_t most_hops, json_t *answer)
{
    json_t *paths = json_array();
    double count = hop_by_hop_from(forwarding, router)->count;
    forwarding->path[0] = step_at(router);
    for (size_t depth = count > 0, hops = 0; depth && json_array_size(paths) < limit &&
                                             hops < most_hops && !listing_is_full(listing);) {
        struct step *step = &forwarding->path[depth - 1];
        if (step->router == forwarding->destination) {
            json_t *names = listing_array(listing);
            for (size_t i = 0; i < depth; i++)
                listing_add_name(listing, names, forwarding->path[i].router);
            json_array_append_new(paths, names);
            hops += depth;
        }
        if (!advance(forwarding, step))
            depth--;
        else if (forwarding->of[step->neighbor].count)
            forwarding->path[depth++] = step_at(step->neighbor);
    }
    listing_set_paths(answer, paths, count, count < LARGEST_EXACT_COUNT);
}

static void describe(struct hop_by_hop *forwarding, uint32_t router, json_t *row)
{
    static const char *const kinds[] = {
        [ROUTE_LEVEL_1] = "1", [ROUTE_LEVEL_2] = "2", [ROUTE_DEFAULT] = "default"};

    const struct path_summary *summary = hop_by_hop_from(forwarding, router);
    struct level_route route = levels_route(forwarding->model->levels, router);
    json_object_set_new(row, "cost", summary->count ? cost_json(summary->least) : json_null());
    if (!summary->count || route.kind == ROUTE_OWN)
        return;
    if (summary->most != summary->least)
        json_object_set_new(row, "highest_cost", cost_json(summary->most));
    json_object_set_new(row, "level", json_string(kinds[route.kind]));
    json_object_set_new(row, "metric", cost_json(route.metric));
    if (summary->drops)
        json_object_set_new(row, "partly_lost", json_true());
}

json_t *answer_path_by_level(const struct model *model, const struct question *question,
                             struct error *error)
{
    if (!hop_by_hop_is_affordable(model, 1, error))
        return NULL;
    struct hop_by_hop *forwarding = hop_by_hop_create(model);
    struct listing listing = listing_start(model);
    uint32_t from = question->routers[0], to = question->routers[1];
    json_t *answer =
        json_pack("{so so}", "from", model_name(model, from), "to", model_name(model, to));
    hop_by_hop_set_destination(forwarding, to);
    describe(forwarding, from, answer);
    add_paths(forwarding, &listing, from, question_limit(question, USUAL_PATHS),
              question->limit ? SIZE_MAX : USUAL_HOPS_LISTED, answer);
    hop_by_hop_destroy(forwarding);
    return listing_finish(&listing, answer, error);
}

static json_t *route_row(struct hop_by_hop *forwarding, struct listing *listing,
                         const struct question *question)
{
    uint32_t from = question->routers[0];
    json_t *row = listing_row(listing, "destination", forwarding->destination);
    describe(forwarding, from, row);
    json_object_set_new(row, "next_hops",
                        listing_next_hops(listing, hop_by_hop_next_hops(forwarding, from)));
    if (question->tree) {
        json_t *parents = listing_array(listing);
        for (size_t i = 0; i < forwarding->parent_count; i++)
            listing_add_name(listing, parents, forwarding->parents[i]);
        json_object_set_new(row, "parents", parents);
    } else if (question_wants_paths(question, forwarding->model)) {
        add_paths(forwarding, listing, from, question_limit(question, USUAL_PATHS_PER_ROUTE),
                  SIZE_MAX, row);
    }
    return row;
}

json_t *answer_routes_by_level(const struct model *model, const struct question *question,
                               struct error *error)
{
    size_t count = model->topology->router_count;
    if (!hop_by_hop_is_affordable(model, count, error))
        return NULL;
    struct hop_by_hop *forwarding = hop_by_hop_create(model);
    struct listing listing = listing_start(model);
    struct progress progress = progress_start("Following routes");
    uint32_t from = question->routers[0];
    json_t *routes = json_array(), *unreachable = json_array();
    for (uint32_t to = 0; to < count && !listing_is_full(&listing); to++) {
        hop_by_hop_set_destination(forwarding, to);
        if (!hop_by_hop_from(forwarding, from)->count)
            listing_add_name(&listing, unreachable, to);
        else if (to != from)
            json_array_append_new(routes, route_row(forwarding, &listing, question));
        progress_report(&progress, to, count);
    }
    progress_finish(&progress);
    hop_by_hop_destroy(forwarding);
    return listing_finish(&listing,
                          json_pack("{so so so}", "router", model_name(model, from), "routes",
                                    routes, "unreachable", unreachable),
                          error);
}
