#include "tests/unit/isis/groups.h"
#include "tests/unit/isis/testbed.h"

#define PSEUDONODE(number) (SYSTEM(number) | 0x100)

static struct router *const *add_lan(struct testbed *bed, size_t count, const char *isis_lines)
{
    for (size_t i = 0; i < count; i++)
        add_router(bed, isis_lines);
    join_lan(bed->routers, count, "");
    return bed->routers;
}

static size_t links_in(const struct router *router, isis_id id)
{
    size_t count = 0;
    struct isis_reach_cursor cursor = isis_reach_start(lsp_tlvs(stored(router, ISIS_L2, id).pdu));
    for (struct isis_link link; isis_link_next(&cursor, &link);)
        count++;
    return count;
}

BED_TEST(the_highest_address_is_elected_and_next_hops_bypass_it)
{
    struct router *const *routers = add_lan(*state, 3, "is-type level-1-2");
    converge(*state);
    assert_int_equal(links_in(routers[0], PSEUDONODE(3)), 3);
    assert_true(holds_live(routers[0], ISIS_L1, PSEUDONODE(3)));
    assert_false(holds_live(routers[0], ISIS_L2, PSEUDONODE(2)));
    const struct held_route *route = route_to(routers[0], "198.19.0.2/32");
    assert_string_equal(ip_address_text(&route->first.gateway).text, "198.18.1.2");
    assert_int_equal(route->metric, 20);
    assert_int_equal(routers[0]->neighbors_announced, 2);
}

BED_TEST(priority_wins_and_the_loser_purges_its_pseudonode)
{
    struct router *const *routers = add_lan(*state, 3, "");
    converge(*state);
    configure(routers[0], "interface eth0\nisis priority 100");
    converge(*state);
    assert_true(stored(routers[1], ISIS_L2, PSEUDONODE(3)).purged);
    assert_int_equal(links_in(routers[1], PSEUDONODE(1)), 3);
    assert_non_null(route_to(routers[1], "198.19.0.3/32"));
    assert_int_equal(counters(routers[1])->adjacency_changes, 2);
}

BED_TEST(the_pseudonode_follows_its_members_and_outlives_none)
{
    struct router *const *routers = add_lan(*state, 4, "");
    converge(*state);
    crash(routers[0]);
    run_for(*state, 6 * SECOND);
    assert_int_equal(links_in(routers[1], PSEUDONODE(4)), 3);
    crash(routers[3]);
    run_for(*state, 6 * SECOND);
    assert_int_equal(links_in(routers[1], PSEUDONODE(3)), 2);
    assert_non_null(route_to(routers[1], "198.19.0.3/32"));
    assert_null(route_to(routers[1], "198.19.0.4/32"));
    crash(routers[1]);
    run_for(*state, 6 * SECOND);
    assert_true(stored(routers[2], ISIS_L2, PSEUDONODE(3)).purged);
}

static bool lose_lsps(struct testbed *bed, const struct port *from, const struct isis_pdu *pdu)
{
    (void)bed, (void)from;
    return pdu->header.kind != PDU_LSP;
}

BED_TEST(periodic_csnps_repair_losses_in_both_directions)
{
    struct testbed *bed = *state;
    struct router *const *routers = add_lan(bed, 3, "");
    converge(bed);
    bed->filter = lose_lsps;
    configure(routers[0], "hostname first");
    configure(routers[2], "hostname designated");
    run_for(bed, SECOND);
    assert_true(stored(routers[1], ISIS_L2, SYSTEM(1)).sequence <
                stored(routers[0], ISIS_L2, SYSTEM(1)).sequence);
    bed->filter = NULL;
    unsigned csnps = routers[0]->ports[0]->sent[PDU_CSNP];
    run_for(bed, 10 * SECOND);
    assert_same_database(routers[0], routers[1], ISIS_L2);
    assert_same_database(routers[0], routers[2], ISIS_L2);
    assert_int_equal(routers[0]->ports[0]->sent[PDU_CSNP], csnps);
}

BED_TEST(hellos_of_a_level_that_we_do_not_run_are_no_fault)
{
    struct router *const *routers = add_lan(*state, 2, "");
    configure(routers[1], "router isis T\nis-type level-1-2");
    converge(*state);
    assert_false(shows(routers[0], "down", ""));
    assert_int_equal(counters(routers[0])->drops[ISIS_DROP_LEVEL], 0);
    configure(routers[1], "router isis T\nis-type level-1");
    converge(*state);
    assert_true(shows(routers[0], "down", "level mismatch"));
}

BED_TEST(more_neighbors_than_one_tlv_lists)
{
    struct router *const *routers = add_lan(*state, 45, "");
    converge(*state);
    assert_int_equal(counters(routers[0])->adjacencies_up, 44);
    assert_int_equal(routers[0]->routes.count, 2 * 44);
}

BED_TEST(pseudonode_numbers_run_from_1_to_255)
{
    struct testbed *bed = *state;
    struct router *routers[] = {add_router(bed, ""), add_router(bed, "")};
    for (int i = 0; i < 255; i++)
        join_lan(routers, 2, "no isis hello padding");
    bed->wire_count = 0; /* there are addresses for no more wires, and it stays alone anyway */
    join_lan(&routers[1], 1, "");
    routers[1]->ports[255]->wire = 0;
    converge(bed);
    for (isis_id number = 1; number <= 255; number++)
        assert_true(holds_live(routers[0], ISIS_L2, SYSTEM(2) | number << 8));
    assert_false(
        isis_interface_is_active(routers[1]->isis, routers[1]->ports[255]->interface.ifindex));
}

BED_TEST(an_old_copy_is_not_answered_by_every_router)
{
    enum {
        ROUTERS = 8
    };
    struct router *const *routers = add_lan(*state, ROUTERS, "");
    converge(*state);
    for (size_t i = 0; i < ROUTERS; i++)
        routers[i]->ports[0]->sent[PDU_LSP] = 0;
    assert_true(stored(routers[1], ISIS_L2, SYSTEM(1)).sequence > 1);
    struct test_pdu old = make_lsp(SYSTEM(1), 1, 1200, NULL, 0);
    inject(routers[0]->ports[0], &old);
    run_for(*state, 200 * MILLISECOND);
    unsigned answers = 0;
    for (size_t i = 0; i < ROUTERS; i++)
        answers += routers[i]->ports[0]->sent[PDU_LSP];
    assert_in_range(answers, 1, 2);
}

int test_lans(void)
{
    const struct CMUnitTest tests[] = {
        BED_CASE(the_highest_address_is_elected_and_next_hops_bypass_it),
        BED_CASE(priority_wins_and_the_loser_purges_its_pseudonode),
        BED_CASE(the_pseudonode_follows_its_members_and_outlives_none),
        BED_CASE(periodic_csnps_repair_losses_in_both_directions),
        BED_CASE(an_old_copy_is_not_answered_by_every_router),
        BED_CASE(hellos_of_a_level_that_we_do_not_run_are_no_fault),
        BED_CASE(more_neighbors_than_one_tlv_lists),
        BED_CASE(pseudonode_numbers_run_from_1_to_255),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
