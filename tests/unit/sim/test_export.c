/* Random networks of real routers with two levels. What one of them exports must be the network
 * that was built, and the simulator's routes on it must be those that the routers chose. */
#include "tests/unit/unit.h"

#include "control/router/isis/export/parts.h"
#include "control/tools/sim/hop_by_hop.h"
#include "control/tools/sim/network/network.h"
#include "control/tools/topology/areas.h"
#include "shared/base/log.h"
#include "shared/base/memory.h"
#include "shared/base/random.h"

#include <string.h>

#define ROUTERS 9
#define DEFAULT_ROUTE ROUTERS
#define MAX_LINKS 200
#define LOOPBACK_METRIC 10
#define MAX_METRIC 0xffffff

struct learnt {
    unsigned neighbors; /* a set */
    uint32_t metric;
};

struct line {
    char text[80];
};

struct world {
    struct random random;
    struct network *network;
    unsigned levels[ROUTERS];
    bool in_area[ROUTERS];
    struct learnt routes[ROUTERS][ROUTERS + 1];
    struct line links[MAX_LINKS];
    size_t link_count;
};

static uint32_t pick(struct world *world, uint32_t bound)
{
    return (uint32_t)random_below(&world->random, bound);
}

static void read_routes(struct world *world)
{
    for (uint32_t router = 0; router < ROUTERS; router++) {
        for (uint32_t to = 0; to <= DEFAULT_ROUTE; to++) {
            struct ip_prefix prefix = to == DEFAULT_ROUTE
                                          ? (struct ip_prefix){.address.family = IP_V6}
                                          : network_loopback(to, IP_V6);
            struct route route;
            if (!network_route(world->network, router, &prefix, &route))
                continue;
            struct learnt *learnt = &world->routes[router][to];
            learnt->metric = route.metric;
            for (size_t i = 0; i < route.nexthop_count; i++)
                learnt->neighbors |= 1u << (route.nexthops[i].gateway.bytes[15] - 1);
        }
    }
}

/* metrics[end][level], of which only the levels that run count. */
static struct line describe_link(const uint32_t ends[2], unsigned levels, uint32_t metrics[2][2])
{
    unsigned low = ends[0] > ends[1];
    struct line line;
    snprintf(line.text, sizeof(line.text), "r%u-r%u L1 %u,%u L2 %u,%u", ends[low], ends[!low],
             levels & 1 ? metrics[low][0] : 0, levels & 1 ? metrics[!low][0] : 0,
             levels & 2 ? metrics[low][1] : 0, levels & 2 ? metrics[!low][1] : 0);
    return line;
}

static void add_link(struct world *world, const uint32_t *members, size_t count, bool is_lan)
{
    struct network_end ends[ROUTERS] = {0};
    for (size_t i = 0; i < count; i++)
        ends[i] = (struct network_end){members[i], 1};
    if (is_lan)
        network_add_lan(world->network, ends, count);
    else
        network_add_link(world->network, ends[0], ends[1]);

    unsigned type = pick(world, 2) ? CONFIG_LEVEL_1_2 : 1 + pick(world, 2);
    uint32_t metrics[ROUTERS][2];
    unsigned runs[ROUTERS];
    for (size_t i = 0; i < count; i++) {
        struct config *config = network_config(world->network, members[i]);
        struct config_circuit *circuit = &config->interfaces[config->interface_count - 1].isis;
        metrics[i][0] = !is_lan && !pick(world, 20) ? MAX_METRIC : 10 * (1 + pick(world, 3));
        metrics[i][1] = pick(world, 3) ? metrics[i][0] : 10 * (1 + pick(world, 3));
        circuit->circuit_type = type;
        for (int level = 0; level < 2; level++) {
            circuit->level[level].metric = metrics[i][level];
            circuit->level[level].priority = pick(world, 100);
        }
        runs[i] = world->levels[members[i]] == CONFIG_LEVEL_1_2 ? type : world->levels[members[i]];
        for (size_t j = 0; j < i; j++) {
            uint32_t pair[2][2] = {{metrics[i][0], metrics[i][1]}, {metrics[j][0], metrics[j][1]}};
            if (runs[i] & runs[j])
                world->links[world->link_count++] =
                    describe_link((uint32_t[]){members[i], members[j]}, runs[i] & runs[j], pair);
        }
    }
}

/* Router 0 exports. It sees everything: level 1 runs in its area alone, and both are whole. */
static void build(struct world *world)
{
    for (uint32_t router = 0; router < ROUTERS; router++) {
        network_add_router(world->network);
        struct config_isis *isis = &network_config(world->network, router)->isis;
        world->in_area[router] = router < 6;
        world->levels[router] = isis->is_type = !world->in_area[router]        ? 2
                                                : router < 2 || pick(world, 2) ? 3
                                                                               : 1;
        isis->areas[0].bytes[2] += !world->in_area[router];
        if (router && !pick(world, 12))
            isis->overload = true;
    }
    for (uint32_t router = 1; router < ROUTERS; router++) {
        uint32_t ends[] = {pick(world, world->levels[router] & 2 ? 2 : router) % router, router};
        network_add_link(world->network, (struct network_end){ends[0], 40},
                         (struct network_end){ends[1], 40});
        world->links[world->link_count++] =
            describe_link(ends, world->levels[ends[0]] & world->levels[router],
                          (uint32_t[2][2]){{40, 40}, {40, 40}});
    }
    for (int i = 0; i < 7; i++) {
        uint32_t a = pick(world, ROUTERS), members[] = {a, (a + 1 + pick(world, 3)) % ROUTERS,
                                                        (a + 4 + pick(world, 3)) % ROUTERS};
        bool is_lan = i < 2;
        for (uint32_t copies = is_lan ? 1 : 1 + pick(world, 3); copies > 0; copies--)
            add_link(world, members, is_lan ? 3 : 2, is_lan);
    }
    for (uint32_t router = 0; router < ROUTERS; router++)
        network_start_router(world->network, router);
    assert_true(network_settle(world->network, 15 * SECOND, 600 * SECOND) != NEVER);
}

static json_t *export_of(const struct isis *isis)
{
    json_t *routers = json_array(), *links = json_array();
    struct isis_export *export = isis_export_create();
    while (isis_export_routers(export, isis, routers))
        continue;
    while (isis_export_links(export, isis, links))
        continue;
    isis_export_destroy(export);
    return json_pack("{ss si sb ss so so}", "format", "spate-topology", "version", 1, "directed",
                     true, "self", "0000.0000.0001", "routers", routers, "links", links);
}

static int compare_lines(const void *a, const void *b)
{
    return strcmp(a, b);
}

static bool has_true_links(struct world *world, const struct topology *topology)
{
    struct line found[MAX_LINKS];
    size_t count = 0;
    for (const struct topology_link *link = topology->links;
         link < topology->links + topology->link_count; link++) {
        uint32_t metrics[2][2];
        for (unsigned i = 0; i < 4; i++)
            metrics[i / 2][i % 2] =
                (uint32_t)(areas_cost(topology, link, i / 2, 1 + i % 2) / COST_ONE);
        found[count++] = describe_link(link->ends, areas_link_levels(topology, link), metrics);
    }
    qsort(found, count, sizeof(*found), compare_lines);
    qsort(world->links, world->link_count, sizeof(*found), compare_lines);
    for (size_t i = 0; i < count || i < world->link_count; i++) {
        const char *exported = i < count ? found[i].text : "nothing";
        const char *built = i < world->link_count ? world->links[i].text : "nothing";
        if (strcmp(exported, built) == 0)
            continue;
        if (test_setting("SPATE_VERBOSE", 0))
            print_message("%s was exported for %s\n", exported, built);
        return false;
    }
    return true;
}

static void check_routes(const struct world *world, const struct topology *topology, uint64_t seed)
{
    struct error error;
    struct model model;
    assert_true(model_create(&model, topology, &error));
    struct hop_by_hop *forwarding = hop_by_hop_create(&model);
    for (uint32_t to = 0; to < ROUTERS; to++) {
        hop_by_hop_set_destination(forwarding, to);
        for (uint32_t from = 0; from < ROUTERS; from++) {
            struct learnt real = world->routes[from][to];
            if (real.neighbors)
                real.metric -= LOOPBACK_METRIC;
            else
                real = world->routes[from][DEFAULT_ROUTE];
            struct spf_hops hops = hop_by_hop_next_hops(forwarding, from);
            unsigned neighbors = 0;
            for (size_t i = 0; i < hops.count; i++)
                neighbors |= 1u << hops.hops[i].neighbor;
            uint32_t metric = (uint32_t)(levels_route(model.levels, from).metric / COST_ONE);
            /* A router of both levels shuns a default route that it knows to lead nowhere. */
            bool in_vain = !hop_by_hop_from(forwarding, from)->count && !real.neighbors;
            if (from != to && !in_vain &&
                (neighbors != real.neighbors || (neighbors && metric != real.metric)))
                fail_msg("seed %d: r%u to r%u is by %#x at %u, and not by %#x at %u", (int)seed,
                         from, to, real.neighbors, real.metric, neighbors, metric);
        }
    }
    hop_by_hop_destroy(forwarding);
    model_destroy(&model);
}

static bool admits_doubt(const json_t *document)
{
    size_t position;
    const json_t *link;
    json_array_foreach(json_object_get(document, "links"), position, link) {
        if (json_object_get(link, "assumed"))
            return true;
    }
    return false;
}

TEST(the_export_is_the_network_and_gives_its_routes)
{
    uint64_t first = test_setting("SPATE_SEED", 1), seeds = test_setting("SPATE_SEEDS", 100);
    uint64_t untrue = 0;
    for (uint64_t seed = first; seed < first + seeds; seed++) {
        struct world world = {.random.state = seed};
        world.network = network_create(seed, NULL);
        build(&world);
        read_routes(&world);
        json_t *document = export_of(network_isis(world.network, 0));
        struct error error;
        struct topology *exported = topology_from_json(document, "export", &error);
        assert_non_null(exported);
        json_t *saved = topology_to_json(exported);
        struct topology *topology = topology_from_json(saved, "saved", &error);
        assert_non_null(topology);
        assert_int_equal(topology->router_count, ROUTERS);

        if (!has_true_links(&world, topology)) {
            untrue++;
            if (!admits_doubt(document))
                fail_msg("seed %d: the links are wrong, and none is marked as assumed", (int)seed);
        }
        check_routes(&world, topology, seed);
        topology_free(topology);
        topology_free(exported);
        json_decref(saved);
        json_decref(document);
        network_destroy(world.network);
    }
    print_message("%d of %d exports were not exact\n", (int)untrue, (int)seeds);
    assert_true(untrue <= seeds / 20);
}

/* Gives the metric of the way back from the half whose own is 5, and whether that is a guess. */
static uint32_t way_back(struct half near[2], struct half far[2], bool *assumed)
{
    for (int i = 0; i < 2; i++)
        near[i].level = far[i].level = ISIS_L2;
    near[0].metric = 5, far[0].metric = 40;
    near[1].metric = 30, far[1].metric = 7;
    struct wholes wholes =
        match_halves((struct halves[]){{near, 2, 2}, {far, 2, 2}}, &(struct shared_subnets){0});
    assert_int_equal(wholes.count, 2);
    const struct whole *whole = &wholes.items[wholes.items[0].halves[ISIS_L2][0]->metric != 5];
    uint32_t metric = whole->halves[ISIS_L2][1]->metric;
    *assumed = wholes.assumed;
    free(wholes.items);
    return metric;
}

TEST(link_ids_and_addresses_pair_parallel_links)
{
    bool assumed;
    assert_int_equal(way_back((struct half[2]){0}, (struct half[2]){0}, &assumed), 7);
    assert_true(assumed);
    assert_int_equal(way_back((struct half[]){{.local_id = 1}, {.local_id = 2}},
                              (struct half[]){{.remote_id = 1}, {.remote_id = 2}}, &assumed),
                     40);
    assert_false(assumed);
    struct ip_address a = {IP_V4, {198, 18, 0, 1}}, b = {IP_V4, {198, 18, 1, 1}};
    assert_int_equal(way_back((struct half[]){{.remote = a}, {.remote = b}},
                              (struct half[]){{.local = a}, {.local = b}}, &assumed),
                     40);
    assert_false(assumed);
}

int main(void)
{
    log_set_level(LOG_LEVEL_ERROR);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(link_ids_and_addresses_pair_parallel_links),
        cmocka_unit_test(the_export_is_the_network_and_gives_its_routes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
