#include "control/tools/sim/levels.h"

#include "control/router/spf/tree.h"
#include "control/tools/topology/areas.h"
#include "shared/base/memory.h"

#include <sys/param.h>

struct way {
    uint32_t link, neighbor;
    spf_cost_t metrics[2]; /* at levels 1 and 2 */
    spf_cost_t back[2];    /* what the neighbor pays to come */
};

/* A search that runs backwards, from one more node that stands for the destination. */
struct search {
    unsigned place; /* of its level, in a way's metrics */
    struct spf_graph *graph;
    struct spf_tree *tree;
    spf_cost_t *offers; /* the metric at which each router advertises it, or SPF_INFINITY */
};

struct levels {
    const struct topology *topology; /* only while it is created */
    uint32_t count;
    cost_t unit;
    /* What a metric has below this counts links that cost nothing, so no next hop leads back. */
    spf_cost_t scale;
    spf_cost_t drained; /* what a drained router adds to the routes that it passes up */
    struct way *ways;
    size_t *first_way; /* by router, and one more */
    struct search area, backbone, attached;
    bool *overloaded, *is_drained;
    uint8_t *runs; /* the levels of each router; none while it is down */
    uint32_t destination;
    struct spf_arc *arcs; /* scratch */
    size_t arc_count, arc_capacity;
};

#define FOREACH_WAY(way, levels, router)                                       \
    for (const struct way *way = (levels)->ways + (levels)->first_way[router]; \
         (way) < (levels)->ways + (levels)->first_way[(router) + 1]; (way)++)

static spf_cost_t metric_of(const struct levels *levels, const struct topology_link *link,
                            unsigned end, unsigned level)
{
    const struct topology *topology = levels->topology;
    cost_t cost = areas_cost(topology, link, end, level);
    if (!(areas_link_levels(topology, link) & level) || areas_excludes(topology, cost))
        return SPF_UNUSABLE;
    return cost ? cost / levels->unit * levels->scale : 1;
}

static int compare_ways(const void *left, const void *right)
{
    const struct way *a = left, *b = right;
    if (a->neighbor != b->neighbor)
        return a->neighbor < b->neighbor ? -1 : 1;
    return (a->link > b->link) - (a->link < b->link);
}

static void gather_ways(struct levels *levels)
{
    const struct topology *topology = levels->topology;
    size_t *next = levels->first_way = xcalloc(levels->count + 2, sizeof(*next));
    for (size_t i = 0; i < topology->link_count; i++)
        for (int end = 0; end < 2 && topology_link_works(topology, &topology->links[i]); end++)
            next[topology->links[i].ends[end] + 2]++;
    for (uint32_t router = 0; router < levels->count; router++)
        next[router + 2] += next[router + 1];
    levels->ways = xcalloc(next[levels->count + 1] + 1, sizeof(*levels->ways));
    for (uint32_t i = 0; i < topology->link_count; i++) {
        const struct topology_link *link = &topology->links[i];
        for (unsigned end = 0; end < 2 && topology_link_works(topology, link); end++)
            levels->ways[next[link->ends[end] + 1]++] =
                (struct way){i,
                             link->ends[!end],
                             {metric_of(levels, link, end, TOPOLOGY_LEVEL_1),
                              metric_of(levels, link, end, TOPOLOGY_LEVEL_2)},
                             {metric_of(levels, link, !end, TOPOLOGY_LEVEL_1),
                              metric_of(levels, link, !end, TOPOLOGY_LEVEL_2)}};
    }
    for (uint32_t router = 0; router < levels->count; router++)
        qsort(levels->ways + next[router], next[router + 1] - next[router], sizeof(*levels->ways),
              compare_ways);
}

static void add_arc(struct levels *levels, uint32_t to, spf_cost_t cost)
{
    APPEND(levels->arcs, levels->arc_count, levels->arc_capacity, (struct spf_arc){to, cost});
}

static void start_search(struct levels *levels, struct search *search, unsigned level)
{
    *search = (struct search){.place = level - 1,
                              .graph = spf_graph_create(levels->count + 1),
                              .offers = xcalloc(levels->count, sizeof(*search->offers))};
    search->tree = spf_tree_create(search->graph, (struct spf_options){.costs_only = true});
    for (uint32_t router = 0; router < levels->count; router++) {
        levels->arc_count = 0;
        FOREACH_WAY(way, levels, router)
        {
            spf_cost_t back = way->back[search->place];
            if (back != SPF_UNUSABLE || way->metrics[search->place] != SPF_UNUSABLE)
                add_arc(levels, way->neighbor, back);
        }
        add_arc(levels, levels->count, SPF_UNUSABLE);
        spf_graph_set_arcs(search->graph, router, levels->arcs, levels->arc_count);
        spf_graph_set_flags(search->graph, router, levels->overloaded[router] ? SPF_NO_TRANSIT : 0);
        search->offers[router] = SPF_INFINITY;
    }
}

static void run_search(struct levels *levels, struct search *search)
{
    levels->arc_count = 0;
    for (uint32_t router = 0; router < levels->count; router++) {
        spf_cost_t offer = search->offers[router];
        if (offer == SPF_INFINITY)
            continue;
        add_arc(levels, router, offer);
        /* The search does not pass an overloaded router, but what it advertises is reached. */
        if (!levels->overloaded[router])
            continue;
        FOREACH_WAY(way, levels, router)
        {
            if (way->back[search->place] != SPF_UNUSABLE)
                add_arc(levels, way->neighbor, offer + way->back[search->place]);
        }
    }
    spf_graph_set_arcs(search->graph, levels->count, levels->arcs, levels->arc_count);
    spf_tree_compute(search->tree, levels->count);
}

static bool is_border(const struct levels *levels, uint32_t router)
{
    return levels->runs[router] == TOPOLOGY_BOTH_LEVELS;
}

static bool has_backbone_link(const struct levels *levels, uint32_t router)
{
    FOREACH_WAY(way, levels, router)
    {
        if (way->metrics[1] != SPF_UNUSABLE)
            return true;
    }
    return false;
}

/* Up to two of the areas that level 2 reaches from a router, which is enough to tell whether one
 * of them is not its own. */
struct reach {
    const char *areas[2];
};

static bool reach_add(struct reach *reach, const char *area)
{
    if (!area || reach->areas[0] == area || reach->areas[1])
        return false;
    reach->areas[reach->areas[0] != NULL] = area;
    return true;
}

static struct reach *find_reaches(const struct levels *levels)
{
    struct reach *reaches = xcalloc(levels->count, sizeof(*reaches));
    /* A router is queued at first, and again for each area that it learns of. */
    uint32_t *queue = xcalloc(3 * (size_t)levels->count, sizeof(*queue));
    size_t end = 0;
    for (uint32_t router = 0; router < levels->count; router++)
        if (reach_add(&reaches[router], levels->topology->routers[router].area))
            queue[end++] = router;
    for (size_t at = 0; at < end; at++) {
        uint32_t router = queue[at];
        struct reach told = levels->overloaded[router]
                                ? (struct reach){{levels->topology->routers[router].area}}
                                : reaches[router];
        FOREACH_WAY(way, levels, router)
        {
            for (int i = 0; i < 2 && way->back[1] != SPF_UNUSABLE; i++)
                if (reach_add(&reaches[way->neighbor], told.areas[i]))
                    queue[end++] = way->neighbor;
        }
    }
    free(queue);
    return reaches;
}

static bool has_several_areas(const struct topology *topology)
{
    struct reach all = {0};
    for (size_t i = 0; i < topology->router_count; i++)
        reach_add(&all, topology->routers[i].area);
    return all.areas[1];
}

/* ISO 10589 7.2.9.2: a router is attached while level 2 reaches another area. FRR is attached by
 * any level-2 adjacency, and so is a router whose area the file does not name. */
static void find_attached(struct levels *levels)
{
    struct reach *reaches = find_reaches(levels);
    bool several = has_several_areas(levels->topology);
    for (uint32_t router = 0; router < levels->count; router++) {
        const struct topology_router *found = &levels->topology->routers[router];
        if (!is_border(levels, router) || found->overloaded || found->attached == ATTACHED_NO)
            continue;
        bool by_adjacency = !found->area || (found->attached == ATTACHED_YES && !several);
        if (by_adjacency ? has_backbone_link(levels, router) : reaches[router].areas[1] != NULL)
            levels->attached.offers[router] = 0;
    }
    free(reaches);
    run_search(levels, &levels->attached);
}

static bool has_free_link(const struct topology *topology)
{
    for (size_t i = 0; i < topology->link_count; i++)
        for (unsigned end = 0; end < 2; end++)
            if (!topology->links[i].costs[end] ||
                !areas_cost(topology, &topology->links[i], end, TOPOLOGY_LEVEL_2))
                return true;
    return false;
}

struct levels *levels_create(const struct topology *topology, struct error *error)
{
    uint32_t count = (uint32_t)topology->router_count;
    /* A route crosses level 2 and then an area, each in fewer links than there are routers. */
    spf_cost_t longest = 2 * ((spf_cost_t)count + 1);
    spf_cost_t scale = has_free_link(topology) ? longest : 1;
    spf_cost_t limit = SPF_INFINITY / longest / scale;
    cost_t unit;
    if (!topology_metric_unit(topology, limit, &unit, error))
        return NULL;

    struct levels *levels = xmalloc(sizeof(*levels));
    *levels = (struct levels){
        .topology = topology,
        .count = count,
        .unit = unit,
        .scale = scale,
        .drained = MIN((TOPOLOGY_MAX_ISIS_METRIC + 1) * COST_ONE / unit, limit) * scale,
        .overloaded = xcalloc(count, sizeof(bool)),
        .is_drained = xcalloc(count, sizeof(bool)),
        .runs = xcalloc(count, sizeof(*levels->runs)),
    };
    for (uint32_t router = 0; router < count; router++) {
        const struct topology_router *found = &topology->routers[router];
        levels->overloaded[router] = found->overloaded;
        levels->is_drained[router] = found->drained;
        levels->runs[router] = found->down ? 0 : (uint8_t)areas_router_levels(found);
    }
    gather_ways(levels);
    start_search(levels, &levels->area, TOPOLOGY_LEVEL_1);
    start_search(levels, &levels->backbone, TOPOLOGY_LEVEL_2);
    start_search(levels, &levels->attached, TOPOLOGY_LEVEL_1);
    find_attached(levels);
    levels->topology = NULL;
    return levels;
}

static void end_search(struct search *search)
{
    spf_tree_destroy(search->tree);
    spf_graph_destroy(search->graph);
    free(search->offers);
}

void levels_destroy(struct levels *levels)
{
    if (!levels)
        return;
    end_search(&levels->area);
    end_search(&levels->backbone);
    end_search(&levels->attached);
    free(levels->ways);
    free(levels->first_way);
    free(levels->overloaded);
    free(levels->is_drained);
    free(levels->runs);
    free(levels->arcs);
    free(levels);
}

void levels_aim(struct levels *levels, uint32_t destination)
{
    unsigned own = levels->runs[destination];
    for (uint32_t router = 0; router < levels->count; router++)
        levels->area.offers[router] = SPF_INFINITY;
    if (own & TOPOLOGY_LEVEL_1)
        levels->area.offers[destination] = 0;
    run_search(levels, &levels->area);

    for (uint32_t router = 0; router < levels->count; router++) {
        spf_cost_t cost = spf_tree_cost(levels->area.tree, router);
        levels->backbone.offers[router] =
            cost == SPF_INFINITY || !is_border(levels, router)
                ? SPF_INFINITY
                : cost + (levels->is_drained[router] ? levels->drained : 0);
    }
    if (own & TOPOLOGY_LEVEL_2)
        levels->backbone.offers[destination] = 0;
    run_search(levels, &levels->backbone);
    levels->destination = own ? destination : NO_ROUTER;
}

static enum route_kind kind_of(const struct levels *levels, uint32_t router,
                               const struct search **search)
{
    if (router == levels->destination)
        return ROUTE_OWN;
    const struct search *const searches[] = {&levels->area, &levels->backbone, &levels->attached};
    for (unsigned i = 0; i < COUNT_OF(searches); i++) {
        *search = searches[i];
        if (spf_tree_cost(searches[i]->tree, router) != SPF_INFINITY)
            return searches[i]->offers[router] == SPF_INFINITY ? ROUTE_LEVEL_1 + i : ROUTE_NONE;
    }
    return ROUTE_NONE;
}

struct level_route levels_route(const struct levels *levels, uint32_t router)
{
    const struct search *search;
    struct level_route route = {kind_of(levels, router, &search), 0};
    if (route.kind > ROUTE_OWN)
        route.metric =
            (cost_sum_t)(spf_tree_cost(search->tree, router) / levels->scale) * levels->unit;
    return route;
}

bool levels_next_hop(const struct levels *levels, uint32_t router, size_t *cursor,
                     struct level_hop *next_hop)
{
    const struct search *search;
    if (kind_of(levels, router, &search) <= ROUTE_OWN)
        return false;
    const spf_cost_t *costs = spf_tree_costs(search->tree);
    size_t first = levels->first_way[router];
    while (first + *cursor < levels->first_way[router + 1]) {
        const struct way *way = &levels->ways[first + (*cursor)++];
        spf_cost_t metric = way->metrics[search->place];
        spf_cost_t onward =
            (levels->overloaded[way->neighbor] ? search->offers : costs)[way->neighbor];
        if (metric + onward != costs[router])
            continue;
        *next_hop =
            (struct level_hop){way->link, way->neighbor, metric / levels->scale * levels->unit};
        return true;
    }
    return false;
}
