/* Selection among the sources, what reaches the sink, and redistribution. */
#include "tests/unit/rib/rig.h"

#define TARGET "198.19.0.0/24"
#define VIA_1 "198.18.1.2%1"
#define VIA_2 "198.18.2.2%2"
#define ALL_SOURCES ((1U << CONFIG_SOURCES) - 1)

static const struct route_source *selected(struct rig *rig, const char *text)
{
    struct ip_address address = address_of(text);
    struct route route;
    return rib_lookup(rig->table, &address, &route) ? route.source : NULL;
}

TEST(a_floating_static_is_installed_and_yields_to_isis)
{
    struct rig *rig = rig_open(false);
    rib_want(rig->subscription, IP_V4, 1U << CONFIG_SOURCE_STATIC);
    rig_offer(rig, TARGET, 200, VIA_1);
    assert_redistributed(rig, TARGET, CONFIG_SOURCE_STATIC);
    rig_offer(rig, TARGET, ISIS, VIA_2);
    assert_redistributed(rig, TARGET, CONFIG_SOURCES);
    assert_ptr_equal(selected(rig, "198.19.0.1"), &test_isis);
    assert_installed(rig, TARGET, 200, VIA_1);

    struct rib_candidate candidates[3];
    struct ip_prefix prefix = prefix_of(TARGET);
    assert_int_equal(rib_candidates(rig->table, &prefix, candidates, 3), 2);
    assert_true(candidates[0].selected && candidates[0].route.source == &test_isis);
    assert_true(candidates[1].in_sink && !candidates[1].selected);
    assert_int_equal(rib_table_route_count(rig->table), 2);

    rig_withdraw(rig, TARGET, ISIS);
    assert_redistributed(rig, TARGET, CONFIG_SOURCE_STATIC);
    rig_close(rig);
}

TEST(at_equal_distance_a_static_beats_isis)
{
    struct rig *rig = rig_open(false);
    struct route_path room[2 * ROUTE_MAX_PATHS];
    struct route route = route_of(TARGET, ISIS, VIA_1, room);
    rib_offer(rig->table, &route);
    route.source = &test_static;
    rib_offer(rig->table, &route);
    assert_ptr_equal(selected(rig, "198.19.0.1"), &test_static);
    rig_close(rig);
}

TEST(an_attached_subnet_wins_whatever_its_kernel_metric)
{
    struct rig *rig = rig_open(false);
    rig_offer(rig, TARGET, ISIS, VIA_1);
    rig_offer(rig, TARGET, 250, VIA_2);
    rig_interface(rig, 3, true, "198.19.0.1/24");
    rig_host_route(rig, TARGET, &source_connected, 0, 425, "%3");
    assert_installed(rig, TARGET, ISIS, "none");
    assert_installed(rig, TARGET, 250, "none");
    assert_ptr_equal(selected(rig, "198.19.0.9"), &source_connected);

    rig_host_route(rig, TARGET, &source_connected, 0, 200, "%3");
    assert_installed(rig, TARGET, ISIS, "none");
    assert_installed(rig, TARGET, 250, VIA_2);

    rig_interface(rig, 3, false, "198.19.0.1/24");
    rig_host_route(rig, TARGET, NULL, 0, 0, NULL);
    assert_installed(rig, TARGET, ISIS, VIA_1);
    rig_close(rig);
}

TEST(the_hosts_default_keeps_its_way)
{
    struct rig *rig = rig_open(false);
    rig_host_route(rig, "0.0.0.0/0", &source_kernel, 0, 1024, VIA_1);
    rig_offer(rig, "0.0.0.0/0", ISIS, VIA_2);
    assert_installed(rig, "0.0.0.0/0", ISIS, "none");
    assert_int_equal(rig->sink.calls.route_changed, 0);
    assert_redistributed(rig, "0.0.0.0/0", CONFIG_SOURCE_KERNEL);
    rig_host_route(rig, "0.0.0.0/0", NULL, 0, 0, NULL);
    assert_installed(rig, "0.0.0.0/0", ISIS, VIA_2);
    assert_redistributed(rig, "0.0.0.0/0", CONFIG_SOURCES);
    rig_close(rig);
}

TEST(the_sink_hears_only_of_what_matters_to_it)
{
    struct rig *rig = rig_open(false);
    rig_offer(rig, TARGET, ISIS, VIA_1 " " VIA_2);
    rig_offer(rig, "198.19.1.0/24", ISIS, VIA_2 " " VIA_1 " " VIA_2);
    assert_int_equal(rig->sink.calls.route_changed, 2);
    assert_int_equal(rig->sink.calls.nexthop_changed, 1);
    rig_settle(rig);

    rig->sink.calls = (struct sink_calls){0};
    struct route_path room[2 * ROUTE_MAX_PATHS];
    struct route route = route_of(TARGET, ISIS, VIA_1 " " VIA_2, room);
    route.metric = 77;
    rib_offer(rig->table, &route);
    assert_false(rib_run(rig->rib));
    assert_int_equal(rig->sink.calls.route_changed + rig->sink.calls.commit, 0);

    rig_withdraw(rig, "192.0.2.0/24", ISIS);
    assert_int_equal(rig->sink.calls.route_changed, 1);
    rig_close(rig);
}

TEST(a_host_route_that_nothing_depends_on_costs_no_work)
{
    struct rig *rig = rig_open(false);
    rib_want(rig->subscription, IP_V4, 1U << CONFIG_SOURCE_STATIC);
    rig_interface(rig, 1, true, "198.18.1.1/24");
    rig_offer(rig, TARGET, 1, "198.18.1.2");
    rig_settle(rig);
    rig->host_reads = 0;
    rig_host_route(rig, "10.0.0.0/8", &source_bgp, 20, 20, VIA_1);
    rig_host_route(rig, "198.18.0.0/16", &source_bgp, 20, 20, VIA_1);
    assert_false(rib_busy(rig->rib));
    assert_int_equal(rig->host_reads, 0);
    rig_close(rig);
}

TEST(tables_are_independent)
{
    struct rig *rig = rig_open(false);
    rig_interface(rig, 1, true, "198.18.1.1/24");
    rig_offer(rig, TARGET, 1, "198.18.1.2");
    rig->table = rib_table(rig->rib, 7);
    rig_interface(rig, 2, true, "198.18.1.1/24");
    rig_offer(rig, TARGET, 1, "198.18.1.2");
    assert_installed(rig, TARGET, 1, VIA_1);
    struct ip_prefix prefix = prefix_of(TARGET);
    assert_string_equal(test_sink_route(&rig->sink, 7, &prefix, 1).text, "198.18.1.2%2");
    rig_close(rig);
}

TEST(a_subscriber_hears_of_what_it_wants)
{
    struct rig *rig = rig_open(false);
    rig_interface(rig, 1, true, "198.18.1.1/24 198.18.1.9/24 192.0.2.1/32 169.254.0.1/16");
    rig_host_route(rig, TARGET, &source_kernel, 0, 0, VIA_1);
    rig_host_route(rig, "2001:db8::/32", &source_bgp, 20, 20, "fe80::2%1");
    rig_settle(rig);
    assert_int_equal(rig->redistribution_calls, 0);

    rib_want(rig->subscription, IP_V4, ALL_SOURCES);
    assert_redistributed(rig, "192.0.2.1/32", CONFIG_SOURCE_CONNECTED);
    assert_redistributed(rig, TARGET, CONFIG_SOURCE_KERNEL);
    assert_int_equal(rig->redistribution_calls, 3);
    rig_interface(rig, 1, true, "198.18.1.9/24 192.0.2.1/32");
    rig_settle(rig);
    assert_int_equal(rig->redistribution_calls, 3);

    rib_want(rig->subscription, IP_V4, 0);
    rig_settle(rig);
    assert_int_equal(rig->redistributed.count, 0);
    rig_close(rig);
}

TEST(a_new_tag_is_told_and_a_new_gateway_is_not)
{
    struct rig *rig = rig_open(false);
    rib_want(rig->subscription, IP_V4, ALL_SOURCES & ~(1U << CONFIG_SOURCE_CONNECTED));
    rig_interface(rig, 1, true, "198.18.1.1/24");
    rig_offer(rig, TARGET, 1, "198.18.1.2");
    rig_settle(rig);
    rig_offer(rig, TARGET, 1, "198.18.1.3");
    assert_installed(rig, TARGET, 1, "198.18.1.3%1");
    assert_int_equal(rig->redistribution_calls, 1);
    assert_int_equal(rig->sink.calls.route_changed, 2);

    struct route_path room[2 * ROUTE_MAX_PATHS];
    struct route route = route_of(TARGET, 1, "198.18.1.3", room);
    route.tag = 7;
    rib_offer(rig->table, &route);
    assert_int_equal(rig_redistributed(rig, TARGET).tag, 7);
    rig_close(rig);
}

TEST(a_subscriber_is_synchronized_only_once_it_has_everything)
{
    struct rig *rig = rig_open(true);
    rib_want(rig->subscription, IP_V6, 1U << CONFIG_SOURCE_STATIC);
    rig_interface(rig, 1, true, "2001:db8:1::1/64");
    for (unsigned i = 0; i < 3000; i++) {
        char *prefix = xasprintf("2001:db8:2:%x::/64", i);
        rig_offer(rig, prefix, 1, "2001:db8:1::2");
        free(prefix);
    }
    rig_settle(rig);
    assert_int_equal(rig->subscriber_synchronized, 0);
    rib_host_routes_complete(rig->table);
    while (!rig->subscriber_synchronized)
        assert_true(rib_run(rig->rib) || rig->subscriber_synchronized);
    assert_int_equal(rig->redistributed.count, 3000);
    rig_settle(rig);
    assert_int_equal(rig->subscriber_synchronized, 1);
    rig_close(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_floating_static_is_installed_and_yields_to_isis),
        cmocka_unit_test(at_equal_distance_a_static_beats_isis),
        cmocka_unit_test(an_attached_subnet_wins_whatever_its_kernel_metric),
        cmocka_unit_test(the_hosts_default_keeps_its_way),
        cmocka_unit_test(the_sink_hears_only_of_what_matters_to_it),
        cmocka_unit_test(a_host_route_that_nothing_depends_on_costs_no_work),
        cmocka_unit_test(tables_are_independent),
        cmocka_unit_test(a_subscriber_hears_of_what_it_wants),
        cmocka_unit_test(a_new_tag_is_told_and_a_new_gateway_is_not),
        cmocka_unit_test(a_subscriber_is_synchronized_only_once_it_has_everything),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
