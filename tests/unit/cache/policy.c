/* Where Linux does not simply follow the main table. */
#include "control/linux/cache/rules.h"
#include "tests/unit/cache/feed.h"

static struct cache cache;
static struct rule_dump dump;

static int set_up(void **state)
{
    (void)state;
    feed_begin(&cache);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    cache_free(&cache);
    return 0;
}

static void add_rule(uint32_t priority, const char *destination, uint32_t table)
{
    rule_dump_add(&dump, &(struct kernel_rule){prefix_of(destination), priority, .table = table});
}

static void begin_rules(void)
{
    rule_dump_begin(&dump);
    add_rule(0, "0.0.0.0/0", RT_TABLE_LOCAL);
}

static void end_rules(void)
{
    add_rule(32766, "0.0.0.0/0", RT_TABLE_MAIN);
    add_rule(32767, "0.0.0.0/0", RT_TABLE_DEFAULT);
    rule_dump_end(&dump, &cache, true);
}

static bool covers(const char *text)
{
    struct ip_prefix prefix = prefix_of(text);
    return policy_covers_prefix(&cache.policy, &prefix);
}

TEST(a_rule_or_ipsec_policy_with_a_destination_covers_that_alone)
{
    struct ip_prefix protected = prefix_of("2001:db8::/32");
    feed_route(&cache, route_via("198.19.5.0/24", 2, "198.18.2.2"));
    begin_rules();
    add_rule(100, "198.19.0.0/16", 7);
    rule_dump_add_ipsec(&dump, &protected);
    end_rules();
    assert_true(covers("198.19.5.0/24"));
    assert_true(covers("2001:db8:1::/48"));
    assert_false(covers("198.18.0.0/15"));
    assert_false(cache.policy.families[IP_V4].has_rule);
    assert_non_null(node_of(&cache, "198.19.0.0/16"));
    assert_true(cache.main.revisit_due);

    begin_rules();
    rule_dump_end(&dump, &cache, false);
    assert_true(covers("198.19.5.0/24"));
    begin_rules();
    end_rules();
    assert_false(covers("198.19.5.0/24"));
    assert_null(node_of(&cache, "198.19.0.0/16"));
}

TEST(other_rules_cover_their_family)
{
    const struct family_policy *ipv4 = &cache.policy.families[IP_V4];
    begin_rules();
    add_rule(100, "0.0.0.0/0", 7);
    add_rule(200, "0.0.0.0/0", 8);
    end_rules();
    assert_true(ipv4->has_rule);
    assert_int_equal(ipv4->rule_priority, 100);
    assert_false(ipv4->misses_main);

    begin_rules();
    rule_dump_end(&dump, &cache, true);
    assert_false(ipv4->has_rule);
    assert_true(ipv4->misses_main);
    assert_false(cache.policy.families[IP_V6].misses_main);
}

static struct kernel_route local_route(const char *prefix)
{
    struct kernel_route route = route_via(prefix, 1, "0.0.0.0");
    route.table = RT_TABLE_LOCAL;
    route.type = RTN_LOCAL;
    return route;
}

TEST(a_whole_prefix_in_the_local_table_hides_longer_ones)
{
    struct kernel_route whole = local_route("198.19.0.0/16");
    feed_route(&cache, local_route("198.18.1.1/32"));
    feed_route(&cache, whole);
    assert_false(cache.main.revisit_due); /* nothing is inside it */
    assert_false(covers("198.18.1.1/32"));
    assert_true(covers("198.19.5.0/24"));
    prefixes_route_deleted(&cache, &whole);
    assert_false(covers("198.19.5.0/24"));
}

static void answer_as_attached(void *context, const struct ip_address *address, uint32_t ifindex,
                               bool whole_route, struct kernel_route *answer)
{
    (void)context;
    assert_string_equal(ip_address_text(address).text, "198.19.0.0");
    *answer = route_via("198.19.0.0/24", ifindex, whole_route ? "198.18.1.1" : "0.0.0.0");
}

TEST(only_linux_can_say_whether_it_ignores_a_gateway_that_is_our_own)
{
    struct kernel_route route = route_via("198.19.0.0/24", 1, "198.18.1.1");
    feed_route(&cache, local_route("198.18.1.1/32"));
    feed_route(&cache, route);
    assert_int_equal(own_gateways_find(&cache.own_gateways, &route.prefix), GATEWAY_UNKNOWN);
    cache.queries.route = answer_as_attached;
    cache_tick(&cache, 0);
    assert_int_equal(own_gateways_find(&cache.own_gateways, &route.prefix), GATEWAY_IGNORED);
    prefixes_route_deleted(&cache, &route);
    assert_int_equal(cache.own_gateways.by_prefix.count, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_rule_or_ipsec_policy_with_a_destination_covers_that_alone,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(other_rules_cover_their_family, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_whole_prefix_in_the_local_table_hides_longer_ones, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(
            only_linux_can_say_whether_it_ignores_a_gateway_that_is_our_own, set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
