#include "control/tools/lab/predict.h"

#include "control/router/spf/tree.h"
#include "control/tools/lab/plan.h"
#include "shared/base/memory.h"

#include <string.h>

#define MAX_NARROW_METRIC 63
/* RFC 5305 section 4. */
#define MAX_PATH_METRIC 0xfe000000
/* A closed link still passes the two-way check for the way back, so it is there, but too dear. */
#define CLOSED_COST ((spf_cost_t)MAX_PATH_METRIC + 1)
#define AVOIDANCE_METRIC LAB_CLOSED_METRIC

#define FOREACH_LEVEL(level) for (enum config_level level = 0; level < CONFIG_LEVELS; level++)

/* IS-IS on one interface. It is all zeros without a carrier. */
struct circuit {
    bool up, passive;
    bool enabled[IP_FAMILIES];
    unsigned levels;
    uint32_t metrics[CONFIG_LEVELS];
};

struct site {
    const struct config_isis *isis;
    bool frr;
    unsigned levels; /* 0 while it is stopped */
    struct circuit loopback, host;
    uint32_t *neighbors, *near_ends; /* each neighbor's end, and ours on that segment */
    size_t neighbor_count;
    bool attached, sets_attached_bit;
    struct spf_tree *trees[CONFIG_LEVELS]; /* computed when first needed */
};

struct advert {
    uint32_t router;
    spf_cost_t metric;
};

struct adverts {
    struct advert *items;
    size_t count, capacity;
};

struct prediction {
    const struct lab *lab;
    const struct settings *settings;
    struct site *sites;
    struct circuit *circuits; /* by end */
    /* Nodes are the routers, then a pseudonode for each end. In the second, closed links count. */
    struct spf_graph *graphs[CONFIG_LEVELS][2];
    bool has_free_link, has_own_default;
    bool has_two_levels;                   /* on any one router */
    struct adverts adverts[CONFIG_LEVELS]; /* of the destination in hand */
};

static struct circuit read_circuit(const struct config *config, const char *name)
{
    const struct config_interface *interface = config_find_interface(config, name);
    if (!interface)
        return (struct circuit){.up = true};
    if (interface->admin_state == CONFIG_ADMIN_DOWN)
        return (struct circuit){0};
    const struct config_circuit *isis = &interface->isis;
    struct circuit circuit = {.up = true,
                              .passive = isis->passive,
                              .enabled = {isis->enabled[IP_V4], isis->enabled[IP_V6]}};
    if (config->isis.enabled && (isis->enabled[IP_V4] || isis->enabled[IP_V6]))
        circuit.levels = isis->circuit_type & config->isis.is_type;
    FOREACH_LEVEL(level) {
        circuit.metrics[level] = isis->level[level].metric;
        if (config->isis.metric_style == CONFIG_METRIC_NARROW &&
            circuit.metrics[level] > MAX_NARROW_METRIC)
            circuit.metrics[level] = MAX_NARROW_METRIC;
    }
    return circuit;
}

static void read_site(struct prediction *prediction, uint32_t router)
{
    const struct lab *lab = prediction->lab;
    const struct config *config = prediction->settings[router].config;
    struct site *site = &prediction->sites[router];
    *site = (struct site){.isis = &config->isis, .frr = lab->kinds[router] == LAB_FRR};
    struct lab_port port;
    for (size_t cursor = 1; plan_next_port(lab, router, &cursor, &port);) {
        if (plan_has_carrier(lab, port.end))
            prediction->circuits[port.end] = read_circuit(config, port.interface.text);
        size_t room = site->neighbor_count + segment_of(lab, port.end)->end_count;
        site->neighbors = xreallocarray(site->neighbors, room, sizeof(*site->neighbors));
        site->near_ends = xreallocarray(site->near_ends, room, sizeof(*site->near_ends));
        for (uint32_t other = NO_END; next_end(segment_of(lab, port.end), &other);) {
            site->neighbors[site->neighbor_count] = other;
            site->near_ends[site->neighbor_count] = port.end;
            site->neighbor_count += other != port.end;
        }
    }
    if (lab->topology->routers[router].down || !config->isis.enabled)
        return;
    site->levels = config->isis.is_type;
    prediction->has_two_levels |= site->levels == CONFIG_LEVEL_1_2;
    site->loopback = read_circuit(config, "lo");
    site->host = read_circuit(config, plan_host_port(lab, router).interface.text);
    FOREACH_LEVEL(level)
        for (enum ip_family family = 0; family < IP_FAMILIES; family++)
            prediction->has_own_default |=
                config->isis.level[level].default_information[family].enabled;
}

static bool share_area(const struct config_isis *one, const struct config_isis *other)
{
    for (size_t i = 0; i < one->area_count; i++)
        for (size_t j = 0; j < other->area_count; j++)
            if (memcmp(&one->areas[i], &other->areas[j], sizeof(one->areas[i])) == 0)
                return true;
    return false;
}

static unsigned speaks(const struct prediction *prediction, uint32_t end)
{
    const struct circuit *circuit = &prediction->circuits[end];
    return prediction->lab->ends[end].state == END_UP && !circuit->passive ? circuit->levels : 0;
}

unsigned prediction_adjacency(const struct prediction *prediction, uint32_t end, uint32_t other)
{
    const struct lab_end *ends = prediction->lab->ends;
    unsigned levels = speaks(prediction, end) & speaks(prediction, other);
    bool one_area = share_area(prediction->sites[ends[end].router].isis,
                               prediction->sites[ends[other].router].isis);
    return one_area ? levels : levels & CONFIG_LEVEL_2_ONLY;
}

/* At level 1 each area on a LAN has a pseudonode of its own, so it is named by its first end. */
static spf_node_t pseudonode(const struct prediction *prediction, uint32_t end,
                             enum config_level level)
{
    uint32_t first = segment_of(prediction->lab, end)->first_end;
    while (first < end && !(prediction_adjacency(prediction, end, first) & 1U << level))
        first++;
    return (spf_node_t)prediction->lab->topology->router_count + first;
}

static struct spf_graph *build_graph(struct prediction *prediction, enum config_level level,
                                     bool uses_closed_links)
{
    const struct lab *lab = prediction->lab;
    size_t routers = lab->topology->router_count;
    struct spf_graph *graph = spf_graph_create(routers + lab->end_count);
    struct spf_arc *arcs = xcalloc(lab->end_count + 1, sizeof(*arcs));
    for (uint32_t router = 0; router < routers; router++) {
        size_t count = 0;
        for (uint32_t end = 0; end < lab->end_count; end++) {
            if (lab->ends[end].router != router)
                continue;
            bool lan = segment_of(lab, end)->lan;
            if (!(prediction_adjacency(prediction, end, lan ? end : far_end(end)) & 1U << level))
                continue;
            spf_cost_t metric = prediction->circuits[end].metrics[level];
            spf_node_t to =
                lan ? pseudonode(prediction, end, level) : lab->ends[far_end(end)].router;
            prediction->has_free_link |= metric == 0;
            arcs[count++] = (struct spf_arc){
                to, metric == LAB_CLOSED_METRIC && !uses_closed_links ? CLOSED_COST : metric};
            if (lan) {
                spf_graph_set_flags(graph, to, SPF_NETWORK);
                spf_graph_set_arc(graph, to, router, 0);
            }
        }
        spf_graph_set_arcs(graph, router, arcs, count);
        if (settings_are_overloaded(&prediction->settings[router]))
            spf_graph_set_flags(graph, router, SPF_NO_TRANSIT);
    }
    free(arcs);
    return graph;
}

static bool computes_like_frr(const struct site *site)
{
    return site->frr || site->isis->frr_compatible_spf;
}

static const struct spf_tree *tree_of(struct prediction *prediction, uint32_t router,
                                      enum config_level level)
{
    struct site *site = &prediction->sites[router];
    if (!site->trees[level]) {
        site->trees[level] = spf_tree_create(prediction->graphs[level][computes_like_frr(site)],
                                             (struct spf_options){.max_cost = MAX_PATH_METRIC});
        spf_tree_compute(site->trees[level], router);
    }
    return site->trees[level];
}

static spf_cost_t distance(struct prediction *prediction, uint32_t router, enum config_level level,
                           uint32_t other)
{
    return prediction->sites[router].levels & 1U << level
               ? spf_tree_cost(tree_of(prediction, router, level), other)
               : SPF_INFINITY;
}

unsigned prediction_reach(struct prediction *prediction, uint32_t router, uint32_t other)
{
    unsigned levels = 0;
    FOREACH_LEVEL(level)
        if (distance(prediction, router, level, other) != SPF_INFINITY)
            levels |= 1U << level;
    return levels;
}

/* Spate is attached while level 2 reaches another area, and FRR with any level-2 adjacency. */
static void find_attachment(struct prediction *prediction, uint32_t router)
{
    struct site *site = &prediction->sites[router];
    if (site->levels != CONFIG_LEVEL_1_2)
        return;
    for (size_t i = 0; site->frr && i < site->neighbor_count; i++)
        site->attached |= prediction_adjacency(prediction, site->near_ends[i], site->neighbors[i]) &
                          CONFIG_LEVEL_2_ONLY;
    for (uint32_t other = 0; !site->frr && other < prediction->lab->topology->router_count; other++)
        site->attached |= distance(prediction, router, CONFIG_LEVEL_2, other) != SPF_INFINITY &&
                          !share_area(site->isis, prediction->sites[other].isis);
    site->sets_attached_bit = site->attached && site->isis->attached_send;
    if (!site->frr)
        site->sets_attached_bit = (site->sets_attached_bit || site->isis->attached_always) &&
                                  !settings_are_overloaded(&prediction->settings[router]);
}

struct prediction *prediction_create(const struct lab *lab, const struct settings *settings)
{
    size_t routers = lab->topology->router_count;
    struct prediction *prediction = xcalloc(1, sizeof(*prediction));
    *prediction = (struct prediction){lab, settings, .sites = xcalloc(routers, sizeof(struct site)),
                                      xcalloc(lab->end_count + 1, sizeof(struct circuit))};
    for (uint32_t router = 0; router < routers; router++)
        read_site(prediction, router);
    FOREACH_LEVEL(level)
        for (int like_frr = 0; like_frr < 2; like_frr++)
            prediction->graphs[level][like_frr] = build_graph(prediction, level, like_frr);
    for (uint32_t router = 0; router < routers; router++)
        find_attachment(prediction, router);
    return prediction;
}

void prediction_destroy(struct prediction *prediction)
{
    for (size_t router = 0; router < prediction->lab->topology->router_count; router++) {
        struct site *site = &prediction->sites[router];
        FOREACH_LEVEL(level)
            if (site->trees[level])
                spf_tree_destroy(site->trees[level]);
        free(site->neighbors);
        free(site->near_ends);
    }
    FOREACH_LEVEL(level) {
        spf_graph_destroy(prediction->graphs[level][false]);
        spf_graph_destroy(prediction->graphs[level][true]);
        free(prediction->adverts[level].items);
    }
    free(prediction->sites);
    free(prediction->circuits);
    free(prediction);
}

static void add_advert(struct prediction *prediction, enum config_level level, uint32_t router,
                       spf_cost_t metric)
{
    struct adverts *adverts = &prediction->adverts[level];
    APPEND(adverts->items, adverts->count, adverts->capacity, (struct advert){router, metric});
}

/* RFC 1195 3.2: level 2 also tells of the subnets that run level 1 alone. FRR tells each of its
 * levels of every subnet. */
static void advertise(struct prediction *prediction, uint32_t router, const struct circuit *circuit,
                      enum ip_family family)
{
    const struct site *site = &prediction->sites[router];
    FOREACH_LEVEL(level) {
        if (!circuit->enabled[family] || !(site->levels & 1U << level))
            continue;
        if (site->frr || circuit->levels & 1U << level)
            add_advert(prediction, level, router, circuit->metrics[level]);
        else if (level == CONFIG_LEVEL_2)
            add_advert(prediction, level, router, circuit->metrics[CONFIG_LEVEL_1]);
    }
}

static spf_cost_t least_cost(struct prediction *prediction, uint32_t router,
                             enum config_level level)
{
    spf_cost_t least = SPF_INFINITY;
    const struct adverts *adverts = &prediction->adverts[level];
    for (size_t i = 0; i < adverts->count; i++) {
        spf_cost_t cost = distance(prediction, router, level, adverts->items[i].router) +
                          adverts->items[i].metric;
        least = cost < least && cost <= MAX_PATH_METRIC ? cost : least;
    }
    return least;
}

static bool owns(const struct prediction *prediction, uint32_t router,
                 struct lab_destination destination)
{
    if (destination.kind != DESTINATION_SEGMENT)
        return router == destination.number;
    for (uint32_t end = NO_END; next_end(&prediction->lab->segments[destination.number], &end);)
        if (prediction->lab->ends[end].router == router && prediction->circuits[end].up)
            return true;
    return false;
}

static void gather_adverts(struct prediction *prediction, struct lab_destination destination)
{
    const struct lab *lab = prediction->lab;
    if (destination.kind == DESTINATION_SEGMENT) {
        for (uint32_t end = NO_END; next_end(&lab->segments[destination.number], &end);)
            advertise(prediction, lab->ends[end].router, &prediction->circuits[end],
                      destination.family);
    } else {
        const struct site *owner = &prediction->sites[destination.number];
        advertise(prediction, destination.number,
                  destination.kind == DESTINATION_HOST ? &owner->host : &owner->loopback,
                  destination.family);
    }
    if (!prediction->has_two_levels)
        return;
    /* Spate carries level 1 into level 2, and while it is drained only as a last resort. */
    for (uint32_t router = 0; router < lab->topology->router_count; router++) {
        const struct site *site = &prediction->sites[router];
        if (site->levels != CONFIG_LEVEL_1_2 || site->frr || owns(prediction, router, destination))
            continue;
        spf_cost_t cost = least_cost(prediction, router, CONFIG_LEVEL_1);
        if (cost != SPF_INFINITY)
            add_advert(prediction, CONFIG_LEVEL_2, router,
                       cost + (prediction->settings[router].drained ? AVOIDANCE_METRIC : 0));
    }
}

static void gather_attached_bits(struct prediction *prediction, uint32_t router)
{
    const struct site *site = &prediction->sites[router];
    if (site->attached || site->isis->attached_receive_ignore)
        return;
    for (uint32_t other = 0; other < prediction->lab->topology->router_count; other++)
        if (other != router && prediction->sites[other].sets_attached_bit &&
            (computes_like_frr(site) || !settings_are_overloaded(&prediction->settings[other])))
            add_advert(prediction, CONFIG_LEVEL_1, other, 0);
}

/* Of parallel links, only the cheapest are next hops. */
static void mark_hop(const struct prediction *prediction, uint32_t router, enum config_level level,
                     struct spf_hop hop, bool *next_hops)
{
    const struct lab *lab = prediction->lab;
    const struct site *site = &prediction->sites[router];
    const struct spf_graph *graph = prediction->graphs[level][true];
    for (size_t i = 0; i < site->neighbor_count; i++) {
        uint32_t near = site->near_ends[i];
        uint32_t far = site->neighbors[i];
        if (lab->ends[far].router != hop.neighbor ||
            !(prediction_adjacency(prediction, near, far) & 1U << level))
            continue;
        if (segment_of(lab, near)->lan)
            next_hops[far] |= hop.network == pseudonode(prediction, near, level);
        else
            next_hops[far] |=
                hop.network == SPF_NO_NODE && prediction->circuits[near].metrics[level] ==
                                                  spf_graph_cost(graph, router, hop.neighbor);
    }
}

bool prediction_route(struct prediction *prediction, uint32_t router,
                      struct lab_destination destination, bool *next_hops)
{
    const struct site *site = &prediction->sites[router];
    bool is_default = destination.kind == DESTINATION_DEFAULT;
    if (is_default ? prediction->has_own_default : owns(prediction, router, destination))
        return false;
    FOREACH_LEVEL(level)
        prediction->adverts[level].count = 0;
    if (is_default)
        gather_attached_bits(prediction, router);
    else
        gather_adverts(prediction, destination);
    for (size_t i = 0; i < site->neighbor_count; i++)
        next_hops[site->neighbors[i]] = false;

    /* Level 1 is preferred, however dear. */
    enum config_level level = least_cost(prediction, router, CONFIG_LEVEL_1) != SPF_INFINITY
                                  ? CONFIG_LEVEL_1
                                  : CONFIG_LEVEL_2;
    spf_cost_t least = least_cost(prediction, router, level);
    for (size_t i = 0; least != SPF_INFINITY && i < prediction->adverts[level].count; i++) {
        struct advert advert = prediction->adverts[level].items[i];
        /* Spate does not believe the attached bit of a router that its own level 2 reaches. */
        if (distance(prediction, router, level, advert.router) + advert.metric != least ||
            (is_default && !site->frr &&
             distance(prediction, router, CONFIG_LEVEL_2, advert.router) != SPF_INFINITY))
            continue;
        struct spf_hops hops = spf_tree_hops(tree_of(prediction, router, level), advert.router);
        for (size_t hop = 0; hop < hops.count; hop++)
            mark_hop(prediction, router, level, hops.hops[hop], next_hops);
    }
    return true;
}

bool prediction_has_free_link(const struct prediction *prediction)
{
    return prediction->has_free_link;
}

bool prediction_is_closed(const struct prediction *prediction, uint32_t end)
{
    const uint32_t *metrics = prediction->circuits[end].metrics;
    return metrics[CONFIG_LEVEL_1] == LAB_CLOSED_METRIC ||
           metrics[CONFIG_LEVEL_2] == LAB_CLOSED_METRIC;
}
