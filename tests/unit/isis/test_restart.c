#include "control/router/isis/codec/hello.h"
#include "tests/unit/isis/groups.h"
#include "tests/unit/isis/testbed.h"

static void resume(struct router *router)
{
    struct error error = {""};
    start(router);
    isis_restore(router->isis, router->saved, router->saved_size, router->bed->now, &error);
    assert_string_equal(error.text, "");
}

static uint64_t changes_seen(const struct testbed *bed, const struct router *restarted)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < bed->router_count; i++) {
        const struct router *router = bed->routers[i];
        sum += router->route_changes;
        if (router != restarted)
            sum += counters(router)->adjacency_changes + counters(router)->designated_changes;
    }
    return sum;
}

static void assert_hitless(struct router *router, usec_t within)
{
    struct testbed *bed = router->bed;
    uint64_t before = changes_seen(bed, router);
    size_t count = router->routes.count;
    crash(router);
    run_for(bed, SECOND);
    resume(router);
    run_for(bed, within);
    assert_int_equal(router->synchronized, 1);
    assert_int_equal(router->neighbors_announced > 0, true);
    run_for(bed, 30 * SECOND);
    assert_int_equal(changes_seen(bed, router), before);
    assert_int_equal(router->routes.count, count);
    assert_int_equal(counters(router)->lsps_purged, 0);
}

/* Router 2 restarts. It joins an area to the backbone, and has many fragments. */
static struct pair add_border(void **state, const char *neighbor_line)
{
    struct pair pair = add_pair(state, "is-type level-1\nredistribute ipv4 static level-1",
                                "is-type level-1-2\nlsp-mtu 200");
    struct router *outside = add_router(pair.bed, "net 49.0002.0000.0000.0003.00");
    join(pair.b, outside, "");
    join(outside, add_router(pair.bed, ""), "");
    configure(pair.a, "router isis T\n%s", neighbor_line);
    configure(outside, "router isis T\n%s", neighbor_line);
    converge(pair.bed);
    for (uint8_t i = 0; i < 100; i++) {
        struct ip_prefix prefix = {{IP_V4, {198, 18, 200, (uint8_t)(i * 37)}}, 32};
        isis_redistribute(pair.a->isis, CONFIG_SOURCE_STATIC, &prefix, true, pair.bed->now);
        run_for(pair.bed, 50 * MILLISECOND);
    }
    converge(pair.bed);
    return pair;
}

BED_TEST(a_restart_beside_helpers_changes_no_route_anywhere)
{
    struct pair pair = add_border(state, "");
    const uint8_t *pdu = stored(pair.b, ISIS_L2, SYSTEM(2) | 3).pdu;
    uint16_t length = lsp_length(pdu);
    assert_hitless(pair.b, 100 * MILLISECOND);
    assert_int_equal(counters(pair.a)->restarts_helped, 1);
    assert_int_equal(lsp_length(stored(pair.b, ISIS_L2, SYSTEM(2) | 3).pdu), length);
}

BED_TEST(a_restart_does_not_wait_for_the_address_of_a_link_that_had_a_neighbor)
{
    struct pair pair = add_pair(state, "", "");
    set_addresses(pair.a->ports[0], NULL, NULL);
    set_addresses(pair.b->ports[0], NULL, NULL);
    converge(pair.bed);
    configure(pair.b, "interface eth0\nip address 198.18.1.2/24");
    converge(pair.bed);
    assert_hitless(pair.b, SECOND);
}

/* Level 1 stays broken, whichever of the two restarts. */
static void restart_beside_another_key(const char *const keys[2], bool lan, bool helps, int which)
{
    void *state;
    testbed_setup(&state);
    struct router *routers[2];
    for (int i = 0; i < 2; i++) {
        routers[i] = add_router(state, "is-type level-1-2");
        configure(routers[i], "router isis T\n%s\n%s", keys[i], helps ? "" : "no graceful-restart");
    }
    if (lan)
        join_lan(routers, 2, "");
    else
        join(routers[0], routers[1], "");
    converge(state);
    run_for(state, 20 * SECOND);
    bool ignored = lan && strstr(keys[!which], "validate");
    assert_hitless(routers[which], (ignored ? 3000 : 1500) * MILLISECOND);
    testbed_teardown(&state);
}

TEST(a_level_whose_lsps_are_refused_does_not_hold_back_the_other)
{
    static const char *const keys[][2] = {
        {"area-password md5 one", ""},
        {"", "area-password md5 one"},
        {"area-password clear one authenticate snp send-only", ""},
        {"area-password md5 one", "area-password md5 two"},
        {"domain-password md5 one", ""},
        {"area-password md5 one authenticate snp validate", ""},
        {"", "area-password md5 one authenticate snp validate"},
    };
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        for (unsigned way = 0; way < 8; way++)
            restart_beside_another_key(keys[i], way & 1, way & 2, way >> 2);
}

static bool lose_others_csnps(struct testbed *bed, const struct port *from,
                              const struct isis_pdu *pdu)
{
    (void)bed;
    return pdu->header.kind != PDU_CSNP || from->router->number == 2;
}

BED_TEST(a_restart_beside_routers_that_do_not_help_changes_no_route_anywhere)
{
    struct pair pair = add_border(state, "no graceful-restart");
    pair.bed->filter = lose_others_csnps;
    assert_hitless(pair.b, 1000 * MILLISECOND);
    assert_int_equal(counters(pair.a)->restarts_helped, 0);
}

BED_TEST(a_restart_whose_csnps_were_lost_still_learns_the_database)
{
    struct pair pair = add_border(state, "no graceful-restart");
    configure(pair.b, "interface eth1\nisis csnp-interval 600");
    pair.bed->filter = lose_others_csnps;
    crash(pair.b);
    resume(pair.b);
    pair.b->ports[1]->mute = true;
    configure(pair.bed->routers[2], "interface eth1\nisis metric 7");
    run_for(pair.bed, 2 * SECOND);
    assert_false(holds_live(pair.b, ISIS_L2, SYSTEM(4)));
    pair.b->ports[1]->mute = false;
    run_for(pair.bed, 4 * SECOND);
    assert_true(holds_live(pair.b, ISIS_L2, SYSTEM(4)));
}

BED_TEST(other_news_does_not_prolong_the_wait_for_an_lsp_that_never_comes)
{
    struct pair pair = add_pair(state, "", "");
    converge(pair.bed);
    crash(pair.b);
    resume(pair.b);
    const uint8_t phantom[] = {TLV_LSP_ENTRIES, 16, 4, 0, 0, 0, 0, 0, 0, 9, 0, 0, 0, 0, 0, 1, 1, 1};
    struct isis_header header = {.kind = PDU_CSNP, .level = ISIS_L2, .source = SYSTEM(1)};
    struct test_pdu csnp = make_pdu(header, phantom, sizeof phantom, &(struct isis_auth){0});
    inject(pair.a->ports[0], &csnp);
    for (unsigned second = 1; second <= 13; second++) {
        assert_int_equal(pair.b->synchronized, 0);
        configure(pair.a, "interface eth0\nisis metric %u", second);
        run_for(pair.bed, 990 * MILLISECOND);
    }
    assert_int_equal(pair.b->synchronized, 1);
}

BED_TEST(any_router_of_a_lan_restarts_unnoticed)
{
    struct testbed *bed = *state;
    for (size_t i = 0; i < 3; i++)
        add_router(bed, "is-type level-1-2");
    join_lan(bed->routers, 3, "");
    converge(bed);
    converge(bed);
    for (size_t i = 0; i < 3; i++)
        assert_hitless(bed->routers[i], 100 * MILLISECOND);
}

static void assert_hitless_together(struct pair pair, usec_t within)
{
    converge(pair.bed);
    unsigned changes = pair.a->route_changes + pair.b->route_changes;
    crash(pair.a);
    crash(pair.b);
    resume(pair.a);
    resume(pair.b);
    run_for(pair.bed, within);
    assert_int_equal(pair.a->synchronized + pair.b->synchronized, 2);
    assert_int_equal(pair.a->route_changes + pair.b->route_changes, changes);
    assert_same_database(pair.a, pair.b, ISIS_L2);
}

BED_TEST(two_neighbors_may_restart_together)
{
    assert_hitless_together(add_pair(state, "", ""), SECOND);
}

BED_TEST(a_whole_lan_may_restart_together)
{
    struct testbed *bed = *state;
    struct router *a = add_router(bed, ""), *b = add_router(bed, "");
    join_lan(bed->routers, 2, "");
    converge(bed);
    assert_hitless_together((struct pair){bed, a, b}, 2 * SECOND);
}

BED_TEST(a_border_may_restart_together_with_its_area)
{
    struct pair pair = add_pair(state, "is-type level-1", "is-type level-1-2");
    struct router *outside = add_router(pair.bed, "net 49.0002.0000.0000.0003.00");
    join(pair.b, outside, "");
    converge(pair.bed);
    assert_non_null(route_to(pair.a, "0.0.0.0/0"));
    assert_non_null(route_to(outside, "198.19.0.1/32"));
    unsigned inside_changes = pair.a->route_changes, outside_changes = outside->route_changes;
    crash(pair.a);
    crash(pair.b);
    resume(pair.b);
    run_for(pair.bed, 100 * MILLISECOND);
    resume(pair.a);
    run_for(pair.bed, 10 * SECOND);
    assert_int_equal(pair.a->synchronized + pair.b->synchronized, 2);
    assert_int_equal(outside->route_changes, outside_changes);
    assert_int_equal(pair.a->route_changes, inside_changes);
}

static bool lose_lsps(struct testbed *bed, const struct port *from, const struct isis_pdu *pdu)
{
    (void)bed;
    (void)from;
    return pdu->header.kind != PDU_LSP;
}

/* Routers 1 and 2 restart, and 2 is designated. Router 3 has the only copy of router 4's LSP. */
BED_TEST(a_restarting_designated_router_does_not_vouch_for_the_database)
{
    struct testbed *bed = *state;
    struct router *a = add_router(bed, ""), *b = add_router(bed, ""), *c = add_router(bed, "");
    join_lan(bed->routers, 3, "");
    configure(b, "interface eth0\nisis priority 100");
    configure(c, "router isis T\nno graceful-restart");
    join(c, add_router(bed, ""), "");
    converge(bed);
    converge(bed);
    unsigned changes = a->route_changes;
    crash(a);
    crash(b);
    bed->filter = lose_lsps;
    resume(a);
    run_for(bed, 100 * MILLISECOND);
    resume(b);
    run_for(bed, 500 * MILLISECOND);
    assert_int_equal(counters(a)->lsps_originated + counters(b)->lsps_originated, 0);
    bed->filter = NULL;
    run_for(bed, 10 * SECOND);
    assert_int_equal(a->synchronized + b->synchronized, 2);
    assert_int_equal(a->route_changes, changes);
}

BED_TEST(a_forwarder_that_dies_during_a_restart_is_announced_at_once)
{
    struct pair pair = add_pair(state, "", "");
    converge(pair.bed);
    uint32_t sequence = stored(pair.a, ISIS_L2, SYSTEM(2)).sequence;
    crash(pair.b);
    pair.bed->filter = lose_others_csnps;
    resume(pair.b);
    isis_set_overload(pair.b->isis, ISIS_OVERLOAD_FORWARDER, true, pair.bed->now);
    run_for(pair.bed, 50 * MILLISECOND);
    assert_int_equal(pair.b->synchronized, 0);
    assert_true(stored(pair.a, ISIS_L2, SYSTEM(2)).sequence > sequence);
}

BED_TEST(what_changed_meanwhile_is_learnt)
{
    struct pair pair = add_pair(state, "", "");
    struct router *doomed = add_router(pair.bed, "");
    join(pair.a, doomed, "");
    converge(pair.bed);
    crash(pair.a);
    crash(doomed);
    configure(pair.b, "interface lo\nisis metric 50");
    run_for(pair.bed, SECOND);
    resume(pair.a);
    run_for(pair.bed, 6 * SECOND);
    assert_int_equal(pair.a->synchronized, 1);
    assert_int_equal(route_to(pair.a, "198.19.0.2/32")->metric, 60);
    assert_int_equal(counters(pair.b)->adjacency_changes, 1);
}

static void assert_set_aside(struct router *router, size_t size, usec_t when, const char *cause)
{
    struct error error = {""};
    assert_false(isis_restore(router->isis, router->saved, size, when, &error));
    if (!strstr(error.text, cause))
        fail_msg("\"%s\" does not say \"%s\"", error.text, cause);
    assert_int_equal(counters(router)->adjacencies_up, 0);
}

BED_TEST(a_bad_state_is_named_and_the_router_starts_cold)
{
    struct pair pair = add_pair(state, "", "");
    struct router *router = pair.a;
    converge(pair.bed);
    crash(router);
    start(router);
    size_t size = router->saved_size;
    assert_set_aside(router, size, pair.bed->now + 7 * SECOND, "seconds old");
    assert_set_aside(router, size, 0, "before the host was started");
    for (size_t cut = 0; cut < size; cut++)
        assert_set_aside(router, cut, pair.bed->now, "cut short");
    for (size_t at = 0; at < size; at++) {
        router->saved[at] ^= 0x10;
        assert_set_aside(router, size, pair.bed->now,
                         at < 8    ? "not a saved"
                         : at < 12 ? "version"
                         : at < 16 ? "it is"
                                   : "damaged");
        router->saved[at] ^= 0x10;
    }
    converge(pair.bed);
    assert_int_equal(router->synchronized, 1);

    struct error error;
    assert_false(
        isis_restore(pair.b->isis, router->saved, router->saved_size, pair.bed->now, &error));
    assert_string_equal(error.text, "it belongs to system 0000.0000.0001");
}

/* A hello from router 2 as another make of router would send it, having lost all its state. */
static void send_restart_hello(const struct router *from, uint8_t flags, uint8_t three_way_state)
{
    const uint8_t tlvs[] = {1,
                            4,
                            3,
                            0x49,
                            0,
                            1,
                            129,
                            1,
                            0xcc,
                            132,
                            4,
                            198,
                            18,
                            1,
                            2,
                            211,
                            3,
                            flags,
                            0,
                            40,
                            240,
                            5,
                            three_way_state,
                            0,
                            0,
                            0,
                            2};
    struct test_pdu hello =
        make_pdu((struct isis_header){PDU_P2P_HELLO, ISIS_L2, SYSTEM(2), 2, 5, .local_circuit = 1},
                 tlvs, sizeof tlvs, NULL);
    inject(from->ports[0], &hello);
}

static bool collect_restart_flags(struct testbed *bed, const struct port *from,
                                  const struct isis_pdu *pdu)
{
    (void)from;
    struct isis_hello hello;
    if (pdu->header.kind == PDU_P2P_HELLO && isis_hello_read(pdu, &hello) == ISIS_ACCEPTED)
        bed->tally |= hello.restart.flags;
    return true;
}

static struct pair add_helper(void **state)
{
    struct pair pair = add_pair(state, "", "");
    converge(pair.bed);
    crash(pair.b);
    pair.bed->filter = collect_restart_flags;
    return pair;
}

BED_TEST(a_helper_acknowledges_and_extends_the_hold_time_only_once)
{
    struct pair pair = add_helper(state);
    for (int i = 0; i < 3; i++) {
        assert_int_equal(counters(pair.a)->adjacencies_up, 1);
        send_restart_hello(pair.b, RESTART_REQUEST, ISIS_INITIALIZING);
        run_for(pair.bed, 2 * SECOND);
    }
    assert_int_equal(pair.bed->tally, RESTART_ACKNOWLEDGE);
    assert_int_equal(counters(pair.a)->adjacencies_up, 0);
}

BED_TEST(a_planned_restart_is_given_the_time_that_it_asks_for)
{
    struct pair pair = add_helper(state);
    send_restart_hello(pair.b, RESTART_PLANNED, ISIS_UP);
    run_for(pair.bed, 39 * SECOND);
    assert_int_equal(pair.bed->tally, RESTART_PLAN_ACKNOWLEDGE);
    assert_true(shows(pair.a, "up", "restarting"));
    run_for(pair.bed, 2 * SECOND);
    assert_int_equal(counters(pair.a)->adjacencies_up, 0);
}

BED_TEST(a_planned_restart_is_held_anew_when_it_begins)
{
    struct pair pair = add_helper(state);
    send_restart_hello(pair.b, RESTART_PLANNED, ISIS_UP);
    run_for(pair.bed, 38 * SECOND);
    send_restart_hello(pair.b, RESTART_REQUEST, ISIS_INITIALIZING);
    run_for(pair.bed, 4 * SECOND);
    assert_int_equal(counters(pair.a)->adjacencies_up, 1);
    send_restart_hello(pair.b, RESTART_PLANNED, ISIS_UP);
    send_restart_hello(pair.b, RESTART_REQUEST, ISIS_INITIALIZING);
    run_for(pair.bed, 2 * SECOND);
    assert_int_equal(counters(pair.a)->adjacencies_up, 0);
}

BED_TEST(restart_flags_that_contradict_each_other_are_ignored)
{
    struct pair pair = add_helper(state);
    send_restart_hello(pair.b, RESTART_SUPPRESS | RESTART_ACKNOWLEDGE, ISIS_UP);
    send_restart_hello(pair.b, RESTART_SUPPRESS | RESTART_PLANNED, ISIS_UP);
    run_for(pair.bed, SECOND);
    assert_non_null(route_to(pair.a, "198.19.0.2/32"));
    assert_int_equal(pair.bed->tally, 0);
}

BED_TEST(a_starting_neighbor_may_ask_not_to_be_used)
{
    struct pair pair = add_helper(state);
    send_restart_hello(pair.b, RESTART_SUPPRESS, ISIS_UP);
    run_for(pair.bed, SECOND);
    assert_int_equal(pair.a->routes.count, 0);
    assert_false(
        isis_tlvs_have(lsp_tlvs(stored(pair.a, ISIS_L2, SYSTEM(1)).pdu), TLV_WIDE_NEIGHBORS));
    send_restart_hello(pair.b, 0, ISIS_UP);
    run_for(pair.bed, SECOND);
    assert_non_null(route_to(pair.a, "198.19.0.2/32"));
}

BED_TEST(stopping_for_good_withdraws_at_once)
{
    struct pair pair = add_pair(state, "", "");
    struct router *routers[] = {pair.a, add_router(pair.bed, "")};
    join_lan(routers, 2, "");
    converge(pair.bed);
    isis_shutdown(pair.a->isis, pair.bed->now);
    crash(pair.a);
    run_for(pair.bed, 100 * MILLISECOND);
    assert_int_equal(pair.b->routes.count + routers[1]->routes.count, 0);
    assert_int_equal(counters(pair.b)->adjacencies_up + counters(routers[1])->adjacencies_up, 0);
    assert_true(stored(pair.b, ISIS_L2, SYSTEM(1)).purged);
}

int test_restart(void)
{
    const struct CMUnitTest tests[] = {
        BED_CASE(a_restart_beside_helpers_changes_no_route_anywhere),
        BED_CASE(a_restart_does_not_wait_for_the_address_of_a_link_that_had_a_neighbor),
        cmocka_unit_test(a_level_whose_lsps_are_refused_does_not_hold_back_the_other),
        BED_CASE(a_restart_beside_routers_that_do_not_help_changes_no_route_anywhere),
        BED_CASE(a_restart_whose_csnps_were_lost_still_learns_the_database),
        BED_CASE(other_news_does_not_prolong_the_wait_for_an_lsp_that_never_comes),
        BED_CASE(any_router_of_a_lan_restarts_unnoticed),
        BED_CASE(two_neighbors_may_restart_together),
        BED_CASE(a_whole_lan_may_restart_together),
        BED_CASE(a_border_may_restart_together_with_its_area),
        BED_CASE(a_restarting_designated_router_does_not_vouch_for_the_database),
        BED_CASE(a_forwarder_that_dies_during_a_restart_is_announced_at_once),
        BED_CASE(what_changed_meanwhile_is_learnt),
        BED_CASE(a_bad_state_is_named_and_the_router_starts_cold),
        BED_CASE(a_helper_acknowledges_and_extends_the_hold_time_only_once),
        BED_CASE(a_planned_restart_is_given_the_time_that_it_asks_for),
        BED_CASE(a_planned_restart_is_held_anew_when_it_begins),
        BED_CASE(restart_flags_that_contradict_each_other_are_ignored),
        BED_CASE(a_starting_neighbor_may_ask_not_to_be_used),
        BED_CASE(stopping_for_good_withdraws_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
