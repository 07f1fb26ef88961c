/* Floating static routes, which the RIB gives up for a route from IS-IS. */
#include "tests/unit/isis/groups.h"
#include "tests/unit/isis/testbed.h"

#define PREFIX "203.0.113.0/24"
#define DEFAULT "0.0.0.0/0"
#define REDISTRIBUTE "redistribute ipv4 static level-2"
#define ORIGINATE "default-information originate ipv4 level-2"

struct floating {
    struct router *router;
    const char *prefix;
    bool offered;
    unsigned changes;
};

static void offer(struct router *router, const char *text, bool present)
{
    struct ip_prefix prefix;
    assert_true(ip_prefix_parse(text, &prefix));
    isis_redistribute(router->isis, CONFIG_SOURCE_STATIC, &prefix, present, router->bed->now);
}

/* Plays the RIB of each. They all look at the same instants, which is the worst case. */
static void run_ribs(struct floating *routes, size_t count, usec_t time)
{
    for (usec_t spent = 0; spent < time; spent += 20 * MILLISECOND) {
        for (struct floating *route = routes; route < routes + count; route++) {
            bool selected = !route_to(route->router, route->prefix);
            if (selected != route->offered)
                offer(route->router, route->prefix, selected);
            route->changes += selected != route->offered;
            route->offered = selected;
        }
        run_for(routes->router->bed, 20 * MILLISECOND);
    }
}

/* After this long nothing changes any more. Gives how many advertise the prefix. */
static unsigned settle(struct floating *routes, size_t count, usec_t within)
{
    run_ribs(routes, count, within);
    for (size_t i = 0; i < count; i++)
        routes[i].changes = 0;
    run_ribs(routes, count, 70 * SECOND);
    unsigned advertising = 0;
    for (size_t i = 0; i < count; i++) {
        assert_int_equal(routes[i].changes, 0);
        advertising += routes[i].offered;
    }
    return advertising;
}

static void yield_to_an_origin(const char *line, const char *prefix, bool origin_is_lower)
{
    void *state;
    testbed_setup(&state);
    struct pair pair = add_pair(&state, line, line);
    struct router *origin = origin_is_lower ? pair.a : pair.b;
    struct floating ours = {.router = origin_is_lower ? pair.b : pair.a, .prefix = prefix};
    converge(pair.bed);
    assert_int_equal(settle(&ours, 1, SECOND), 1);
    assert_non_null(route_to(origin, prefix));

    offer(origin, prefix, true);
    assert_int_equal(settle(&ours, 1, origin_is_lower ? 100 * MILLISECOND : 2 * SECOND), 0);
    assert_null(route_to(origin, prefix));

    offer(origin, prefix, false);
    assert_int_equal(settle(&ours, 1, 100 * MILLISECOND), 1);
    assert_non_null(route_to(origin, prefix));
    testbed_teardown(&state);
}

TEST(a_floating_route_gives_way_to_an_origin_and_returns_after_it)
{
    for (int lower = 0; lower <= 1; lower++) {
        yield_to_an_origin(REDISTRIBUTE, PREFIX, lower);
        yield_to_an_origin(ORIGINATE, DEFAULT, lower);
    }
}

static void contend(const char *lines, const char *prefix, usec_t within)
{
    void *state;
    testbed_setup(&state);
    struct floating routes[3];
    for (size_t i = 0; i < COUNT_OF(routes); i++)
        routes[i] = (struct floating){.router = add_router(state, lines), .prefix = prefix};
    join(routes[0].router, routes[2].router, "");
    join(routes[2].router, routes[1].router, "");
    converge(state);
    run_for(state, 30 * SECOND);
    assert_int_equal(settle(routes, 3, within), 1);
    assert_true(routes[0].offered);

    crash(routes[0].router);
    assert_int_equal(settle(routes + 1, 2, 10 * SECOND + within), 1);
    testbed_teardown(&state);
}

TEST(of_several_floating_routes_one_stays)
{
    contend(REDISTRIBUTE, PREFIX, 200 * MILLISECOND);
    contend(ORIGINATE, DEFAULT, 200 * MILLISECOND);
    contend("is-type level-1\ndefault-information originate ipv4 level-1", DEFAULT, SECOND);
    contend("is-type level-1-2\nredistribute ipv4 static level-1\n" REDISTRIBUTE, PREFIX, SECOND);
}

BED_TEST(a_loser_that_is_slow_to_withdraw_is_waited_for_in_the_end)
{
    struct pair pair = add_pair(state, REDISTRIBUTE, REDISTRIBUTE);
    configure(pair.b, "router isis T\nspf-delay-ietf init-delay 3000 short-delay 3000 "
                      "long-delay 3000 holddown 5000 time-to-learn 500");
    converge(pair.bed);
    run_for(pair.bed, 10 * SECOND);
    struct floating routes[] = {{.router = pair.a, .prefix = PREFIX},
                                {.router = pair.b, .prefix = PREFIX}};
    assert_int_equal(settle(routes, 2, 40 * SECOND), 1);
}

/* Each sees the other's prefix as coming from a border router with a higher system ID. */
BED_TEST(two_that_both_expect_to_win_still_settle)
{
    struct pair pair = add_pair(state, "is-type level-1-2\nredistribute ipv4 static level-1",
                                "net 49.0002.0000.0000.0002.00\nis-type level-1-2\n"
                                "redistribute ipv4 static level-1");
    join(pair.a, add_router(pair.bed, "is-type level-1-2"), "");
    join(pair.b, add_router(pair.bed, "net 49.0002.0000.0000.0004.00\nis-type level-1-2"), "");
    converge(pair.bed);
    struct floating routes[] = {{.router = pair.a, .prefix = PREFIX},
                                {.router = pair.b, .prefix = PREFIX}};
    assert_int_equal(settle(routes, 2, 20 * SECOND), 1);
}

BED_TEST(our_own_prefix_coming_back_at_level_2_is_no_rival)
{
    struct pair pair =
        add_pair(state, "is-type level-1-2\nredistribute ipv4 static level-1", "is-type level-1-2");
    struct router *backbone = add_router(pair.bed, "net 49.0002.0000.0000.0003.00");
    join(pair.b, backbone, "");
    converge(pair.bed);
    struct floating ours = {.router = pair.a, .prefix = PREFIX};
    assert_int_equal(settle(&ours, 1, 100 * MILLISECOND), 1);
    assert_non_null(route_to(backbone, PREFIX));
}

BED_TEST(those_that_always_originate_a_default_do_not_take_each_others)
{
    struct pair pair = add_pair(state, ORIGINATE " always", ORIGINATE " always");
    converge(pair.bed);
    struct floating routes[] = {{.router = pair.a, .prefix = DEFAULT},
                                {.router = pair.b, .prefix = DEFAULT}};
    assert_int_equal(settle(routes, 2, 100 * MILLISECOND), 2);
}

/* Router 1 restarts, and has yet to be offered its static route again. */
static struct pair restart_without_offers(void **state)
{
    struct pair pair = add_pair(state, REDISTRIBUTE, "");
    converge(pair.bed);
    offer(pair.a, PREFIX, true);
    converge(pair.bed);
    crash(pair.a);
    start(pair.a);
    struct error error;
    assert_true(
        isis_restore(pair.a->isis, pair.a->saved, pair.a->saved_size, pair.bed->now, &error));
    isis_await_redistribution(pair.a->isis);
    pair.b->route_changes = 0;
    run_for(pair.bed, 50 * SECOND);
    assert_int_equal(pair.a->synchronized, 1);
    assert_int_equal(pair.b->route_changes, 0);
    return pair;
}

BED_TEST(after_a_restart_our_lsps_stand_until_redistribution_is_complete)
{
    struct pair pair = restart_without_offers(state);
    offer(pair.a, PREFIX, true);
    offer(pair.a, "192.0.2.0/24", true);
    isis_redistribution_synchronized(pair.a->isis);
    run_for(pair.bed, 10 * MILLISECOND);
    assert_non_null(route_to(pair.b, "192.0.2.0/24"));
    assert_int_equal(pair.b->route_changes, 1);
    assert_int_equal(counters(pair.b)->adjacency_changes, 1);
}

BED_TEST(that_wait_is_bounded)
{
    struct pair pair = restart_without_offers(state);
    run_for(pair.bed, 11 * SECOND);
    assert_null(route_to(pair.b, PREFIX));
}

int test_redistribution(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_floating_route_gives_way_to_an_origin_and_returns_after_it),
        cmocka_unit_test(of_several_floating_routes_one_stays),
        BED_CASE(a_loser_that_is_slow_to_withdraw_is_waited_for_in_the_end),
        BED_CASE(two_that_both_expect_to_win_still_settle),
        BED_CASE(our_own_prefix_coming_back_at_level_2_is_no_rival),
        BED_CASE(those_that_always_originate_a_default_do_not_take_each_others),
        BED_CASE(after_a_restart_our_lsps_stand_until_redistribution_is_complete),
        BED_CASE(that_wait_is_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
