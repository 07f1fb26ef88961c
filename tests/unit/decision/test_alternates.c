/* Loop-free alternates: chosen cases, and random networks judged by following the packets. */
#include "shared/base/random.h"
#include "tests/unit/decision/rig.h"
#include "tests/unit/unit.h"

#define NET "10.0.0.0/8"

static void protect_all(struct rig *rig, bool on)
{
    for (size_t i = 0; i < rig->config->interface_count; i++)
        rig->config->interfaces[i].isis.level[ISIS_L2].lfa = on;
    rig_configure(rig);
}

/* Router 5 is behind 2. Router 3 is near but goes through 2; router 4 is far and does not. */
static void three_ways(struct rig *rig)
{
    protect_all(rig, true);
    rig_connect(rig, 1, 2, 10);
    rig_connect(rig, 2, 3, 10);
    rig_connect(rig, 3, 4, 50);
    rig_lsp(rig, "2", "1=10 3=10 5=10");
    rig_lsp(rig, "3", "1=10 2=10");
    rig_lsp(rig, "4", "1=50 5=15");
    rig_lsp(rig, "5", "2=10 4=15 " NET "=0");
}

RIG_TEST(node_protection_is_preferred)
{
    three_ways(rig);
    decision_run(rig->decision, rig->now);
    assert_int_equal(rig_find(rig, NET)->backup_count, 0); /* not on the urgent path */
    assert_route(rig, NET, "20 2@1 else 4@3");
    rig_lsp(rig, "4", "1=50 5=15 overload");
    assert_route(rig, NET, "20 2@1 else 3@2");
    protect_all(rig, false);
    assert_route(rig, NET, "20 2@1");
}

RIG_TEST(a_link_that_is_costed_out_at_either_end_is_no_alternate)
{
    three_ways(rig);
    rig_lsp(rig, "4", "1=0xffffff 5=15");
    assert_route(rig, NET, "20 2@1 else 3@2");
    rig_lsp(rig, "4", "1=50 5=15");
    rig_connect(rig, 3, 4, 0xffffff);
    assert_route(rig, NET, "20 2@1 else 3@2");
    rig->config->isis.frr_compatible_spf = true;
    rig_configure(rig);
    assert_route(rig, NET, "20 2@1 else 3@2");
}

RIG_TEST(a_neighbor_may_come_back_over_a_link_that_we_have_costed_out)
{
    protect_all(rig, true);
    rig_connect(rig, 1, 2, 10);
    rig_connect(rig, 2, 3, 10);
    rig_connect(rig, 3, 4, 0xffffff);
    rig_lsp(rig, "2", "1=10 3=50 " NET "=0");
    rig_lsp(rig, "3", "1=100 2=50 4=1");
    rig_lsp(rig, "4", "1=1 3=1");
    assert_route(rig, NET, "10 2@1");
    rig_lsp(rig, "4", "1=0xffffff 3=1");
    assert_route(rig, NET, "10 2@1 else 3@2");
}

RIG_TEST(the_operator_may_choose)
{
    three_ways(rig);
    struct config_isis_level *level = &rig->config->isis.level[ISIS_L2];
    level->lfa_tiebreakers[CONFIG_TIEBREAKER_LOWEST_METRIC] = 20;
    rig_configure(rig);
    assert_route(rig, NET, "20 2@1 else 3@2");
    level->lfa_tiebreakers[CONFIG_TIEBREAKER_DOWNSTREAM] = 10;
    rig_configure(rig);
    assert_route(rig, NET, "20 2@1 else 4@3");

    struct config_circuit_level *circuit = &rig->config->interfaces[0].isis.level[ISIS_L2];
    snprintf(circuit->lfa_exclusions[circuit->lfa_exclusion_count++], CONFIG_INTERFACE_SIZE, "if3");
    rig_configure(rig);
    assert_route(rig, NET, "20 2@1 else 3@2");
}

RIG_TEST(parallel_links_protect_each_other_and_may_share)
{
    protect_all(rig, true);
    rig_lsp(rig, "2", "1=10 " NET "=0");
    for (uint32_t ifindex = 1; ifindex <= 3; ifindex++)
        rig_connect(rig, ifindex, 2, ifindex == 1 ? 10 : 20);
    assert_route(rig, NET, "10 2@1 else 2@2 2@3");
    rig->config->isis.level[ISIS_L2].lfa_load_sharing = false;
    rig_configure(rig);
    assert_route(rig, NET, "10 2@1 else 2@2");
}

RIG_TEST(an_alternate_avoids_the_lan_that_failed)
{
    protect_all(rig, true);
    rig_connect_lan(rig, 1, 2, 10, "2.1");
    rig_connect_lan(rig, 1, 3, 10, "2.1");
    rig_connect(rig, 2, 3, 15);
    rig_lsp(rig, "2.1", "1=0 2=0 3=0");
    rig_lsp(rig, "2", "2.1=10 3=20 " NET "=0");
    rig_lsp(rig, "3", "2.1=10 1=15 2=20");
    assert_route(rig, NET, "10 2@1");
    rig_lsp(rig, "3", "2.1=10 1=15 2=9");
    assert_route(rig, NET, "10 2@1 else 3@2");
}

enum {
    ROUTERS = 10, /* from 1; 0 is unused */
    FAR = 100000
};

/* Our interface to router N is N. Prefix N belongs to router N, and to one other. */
struct mesh {
    struct rig *rig;
    struct random random;
    unsigned metrics[ROUTERS][ROUTERS]; /* 0 for no link */
    bool overloaded[ROUTERS];
    unsigned twin[ROUTERS];
    unsigned distances[ROUTERS]; /* to the prefix in hand */
    unsigned prefix;
};

static void publish(struct mesh *mesh, unsigned router)
{
    char name[8], words[1024];
    FILE *out = fmemopen(words, sizeof(words), "w");
    fputs(mesh->overloaded[router] ? "overload" : "normal", out);
    for (unsigned other = 1; other < ROUTERS; other++) {
        unsigned metric = mesh->metrics[router][other];
        if (metric)
            fprintf(out, " %u=%u", other, metric);
        if (other > 1 && (other == router || mesh->twin[other] == router))
            fprintf(out, " 10.%u.0.0/16=0", other);
        if (router == 1 && metric)
            rig_connect(mesh->rig, other, other, metric);
        else if (router == 1)
            rig_disconnect(mesh->rig, other, other);
    }
    fclose(out);
    snprintf(name, sizeof(name), "%u", router);
    rig_lsp(mesh->rig, name, words);
}

static void change(struct mesh *mesh)
{
    struct random *random = &mesh->random;
    unsigned a = 1 + random_below(random, ROUTERS - 1), b = 1 + random_below(random, ROUTERS - 1);
    if (a == b) {
        mesh->overloaded[a] = a > 1 && random_percent(random, 30);
    } else {
        bool linked = random_percent(random, 40);
        mesh->metrics[a][b] = linked ? 1 + random_below(random, 5) : 0;
        mesh->metrics[b][a] = linked ? 1 + random_below(random, 5) : 0;
    }
    publish(mesh, a);
    publish(mesh, b);
}

static bool owns(const struct mesh *mesh, unsigned router)
{
    return router == mesh->prefix || router == mesh->twin[mesh->prefix];
}

static unsigned distance_via(const struct mesh *mesh, unsigned from, unsigned next)
{
    if (!mesh->metrics[from][next] || (mesh->overloaded[next] && !owns(mesh, next)))
        return FAR;
    return mesh->metrics[from][next] + mesh->distances[next];
}

static void measure(struct mesh *mesh)
{
    for (unsigned router = 1; router < ROUTERS; router++)
        mesh->distances[router] = owns(mesh, router) ? 0 : FAR;
    for (unsigned round = 1; round < ROUTERS; round++)
        for (unsigned from = 1; from < ROUTERS; from++)
            for (unsigned next = 1; next < ROUTERS; next++)
                if (distance_via(mesh, from, next) < mesh->distances[from])
                    mesh->distances[from] = distance_via(mesh, from, next);
}

/* Follows every way that routers which know of no failure may send the packet. */
static bool may_meet(const struct mesh *mesh, unsigned at, unsigned other)
{
    if (at == other)
        return true;
    for (unsigned next = 1; next < ROUTERS; next++)
        if (distance_via(mesh, at, next) == mesh->distances[at] && may_meet(mesh, next, other))
            return true;
    return false;
}

/* Lower is better, and FAR is no alternate at all. */
static unsigned judge(const struct mesh *mesh, unsigned primary, unsigned neighbor)
{
    unsigned distance = distance_via(mesh, 1, neighbor);
    if (neighbor == primary || distance >= FAR || may_meet(mesh, neighbor, 1))
        return FAR;
    return distance + (may_meet(mesh, neighbor, primary) ? FAR / 2 : 0);
}

static size_t check_prefix(struct mesh *mesh)
{
    char text[32];
    snprintf(text, sizeof(text), "10.%u.0.0/16", mesh->prefix);
    const struct rig_route *route = rig_find(mesh->rig, text);
    measure(mesh);
    assert_int_equal(route ? route->metric : FAR, mesh->distances[1]);
    if (!route)
        return 0;
    unsigned primary = route->nexthops[0].ifindex, best = FAR, expected = 0, given = 0;
    for (unsigned neighbor = 2; neighbor < ROUTERS && route->nexthop_count == 1; neighbor++) {
        unsigned verdict = judge(mesh, primary, neighbor);
        if (verdict < best)
            expected = 0;
        if (verdict <= best && verdict < FAR) {
            best = verdict;
            expected |= 1u << neighbor;
        }
    }
    for (size_t i = 0; i < route->backup_count; i++)
        given |= 1u << route->backups[i].ifindex;
    assert_int_equal(given, expected);
    return route->backup_count;
}

TEST(alternates_are_the_best_loop_free_ones_after_every_change)
{
    size_t alternates = 0;
    for (uint64_t seed = 0; seed < 150; seed++) {
        void *rig;
        rig_start(&rig);
        protect_all(rig, true);
        struct mesh mesh = {.rig = rig, .random = {seed}};
        for (unsigned router = 2; router < ROUTERS; router++)
            mesh.twin[router] = router % 2 ? router : 2 + random_below(&mesh.random, ROUTERS - 2);
        for (int round = 0; round < 200; round++) {
            change(&mesh);
            if (random_percent(&mesh.random, 30)) {
                decision_run(mesh.rig->decision, mesh.rig->now);
                continue;
            }
            rig_settle(rig);
            for (mesh.prefix = 2; mesh.prefix < ROUTERS; mesh.prefix++)
                alternates += check_prefix(&mesh);
        }
        rig_end(&rig);
    }
    assert_true(alternates > 10000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(node_protection_is_preferred),
        rig_test(a_link_that_is_costed_out_at_either_end_is_no_alternate),
        rig_test(a_neighbor_may_come_back_over_a_link_that_we_have_costed_out),
        rig_test(the_operator_may_choose),
        rig_test(parallel_links_protect_each_other_and_may_share),
        rig_test(an_alternate_avoids_the_lan_that_failed),
        cmocka_unit_test(alternates_are_the_best_loop_free_ones_after_every_change),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
