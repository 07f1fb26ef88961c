/* Which routes follow from which LSPs and adjacencies. */
#include "tests/unit/decision/rig.h"
#include "tests/unit/unit.h"

#define NET "10.0.0.0/8"
#define NET6 "2001:db8::/32"

/* 1 - 2 - 4 and 1 - 3 - 4, every link at 10. */
static void square(struct rig *rig)
{
    rig_connect(rig, 1, 2, 10);
    rig_connect(rig, 2, 3, 10);
    rig_lsp(rig, "2", "1=10 4=10");
    rig_lsp(rig, "3", "1=10 4=10");
    rig_lsp(rig, "4", "2=10 3=10 " NET "=5 " NET6 "=5");
}

RIG_TEST(equal_paths_are_all_used_in_both_families)
{
    square(rig);
    assert_route(rig, NET, "25 2@1 3@2");
    assert_route(rig, NET6, "25 2@1 3@2");
    assert_int_equal(rig_find(rig, NET6)->nexthops[0].gateway.family, IP_V6);
    rig->config->isis.maximum_paths = 1;
    rig_configure(rig);
    assert_route(rig, NET, "25 2@1");
}

RIG_TEST(a_link_needs_both_ends)
{
    square(rig);
    rig_lsp(rig, "4", "3=10 " NET "=5");
    assert_route(rig, NET, "25 3@2");
    rig_lsp(rig, "3", "4=10");
    assert_route(rig, NET, "none");
}

RIG_TEST(next_hops_are_per_link)
{
    rig_lsp(rig, "2", "1=10 1=10 1=20 3=1");
    rig_lsp(rig, "3", "2=1 " NET "=0");
    rig_connect(rig, 1, 2, 10);
    rig_connect(rig, 2, 2, 10);
    rig_connect(rig, 3, 2, 20);
    assert_route(rig, NET, "11 2@1 2@2");
    rig_disconnect(rig, 1, 2);
    assert_route(rig, NET, "11 2@2");
    rig_disconnect(rig, 2, 2);
    assert_route(rig, NET, "21 2@3");
}

RIG_TEST(equal_advertisers_merge)
{
    square(rig);
    rig_lsp(rig, "2", "1=10 10.1.0.0/16=3");
    rig_lsp(rig, "3", "1=10 10.1.0.0/16=3");
    assert_route(rig, "10.1.0.0/16", "13 2@1 3@2");
    rig_lsp(rig, "2", "1=10 10.1.0.0/16=4");
    assert_route(rig, "10.1.0.0/16", "13 3@2");
}

RIG_TEST(next_hops_follow_addresses)
{
    square(rig);
    rig_settle(rig);
    struct decision_adjacency adjacency = rig_adjacency(rig, 1, 2, 10);
    adjacency.gateways[IP_V4].bytes[3] = 99;
    adjacency.onlink = true;
    decision_set_adjacency(rig->decision, &adjacency, rig->now);
    assert_route(rig, NET, "25 99@1 3@2");
    assert_true(rig_find(rig, NET)->nexthops[0].onlink);
    assert_false(rig_find(rig, NET6)->nexthops[0].onlink);

    adjacency.gateways[IP_V4] = (struct ip_address){0};
    decision_set_adjacency(rig->decision, &adjacency, rig->now);
    assert_route(rig, NET, "25 2@1 3@2");
    assert_int_equal(rig_find(rig, NET)->nexthops[0].gateway.family, IP_V6);

    adjacency = rig_adjacency(rig, 1, 2, 1);
    adjacency.gateways[IP_V6] = (struct ip_address){0};
    decision_set_adjacency(rig->decision, &adjacency, rig->now);
    assert_route(rig, NET, "16 2@1");
    assert_route(rig, NET6, "25 3@2");
}

RIG_TEST(a_family_avoids_routers_that_lack_it)
{
    square(rig);
    rig_lsp(rig, "2", "1=10 4=10 only4");
    rig_lsp(rig, "3", "1=10 4=50 only6");
    assert_route(rig, NET, "25 2@1");
    assert_route(rig, NET6, "65 3@2");
}

RIG_TEST(paths_cross_a_lan_straight_to_the_neighbor)
{
    rig_connect_lan(rig, 1, 2, 10, "2.1");
    rig_connect_lan(rig, 1, 3, 10, "2.1");
    rig_connect(rig, 2, 3, 10);
    rig_lsp(rig, "2.1", "1=0 2=0 3=0 10.9.0.0/16=1 overload");
    rig_lsp(rig, "2", "2.1=10");
    rig_lsp(rig, "3", "2.1=10 1=10 4=1");
    rig_lsp(rig, "4", "3=1 " NET "=0");
    assert_route(rig, NET, "11 3@1 3@2");
    assert_route(rig, "10.9.0.0/16", "none");

    rig_connect(rig, 2, 3, 50);
    assert_route(rig, NET, "11 3@1");
    rig_disconnect(rig, 1, 3); /* the pseudonode still lists it */
    assert_route(rig, NET, "51 3@2");
}

RIG_TEST(a_lan_id_that_names_no_pseudonode_is_not_used)
{
    rig_connect_lan(rig, 1, 2, 10, "3");
    rig_lsp(rig, "2", "3=10 " NET "=0");
    rig_lsp(rig, "3", "1=0 2=0");
    assert_route(rig, NET, "none");
}

RIG_TEST(fragments_count_only_beside_fragment_zero)
{
    rig_connect(rig, 1, 2, 10);
    rig_lsp(rig, "2-2", NET "=1 overload");
    rig_lsp(rig, "2-1", "1=10 3=10");
    rig_lsp(rig, "3", "2=10 10.3.0.0/16=0");
    assert_route(rig, NET, "none");
    rig_lsp(rig, "2", "");
    assert_route(rig, NET, "11 2@1");
    assert_route(rig, "10.3.0.0/16", "20 2@1");

    size_t announcements = rig->announcements;
    rig_lsp(rig, "2-3", NET "=1");
    rig_remove_lsp(rig, "2-2");
    rig_settle(rig);
    assert_int_equal(rig->announcements, announcements);
    rig_remove_lsp(rig, "2");
    assert_route(rig, NET, "none");
}

RIG_TEST(an_overloaded_router_is_reached_but_not_crossed)
{
    square(rig);
    rig_lsp(rig, "2", "1=10 4=10 10.2.0.0/16=0 overload");
    assert_route(rig, NET, "25 3@2");
    assert_route(rig, "10.2.0.0/16", "10 2@1");
    rig_lsp(rig, "2", "1=10 4=10");
    assert_route(rig, NET, "25 2@1 3@2");
}

RIG_TEST(maximum_metrics_take_links_and_prefixes_out)
{
    rig_connect(rig, 1, 2, 1);
    rig_lsp(rig, "2",
            "1=1 3=0xfffffe 10.1.0.0/16=0xfdffffff 10.2.0.0/16=0xfe000000 "
            "10.3.0.0/16=0xffffffff");
    rig_lsp(rig, "3", "2=1 " NET "=0");
    assert_route(rig, NET, "16777215 2@1");
    assert_route(rig, "10.1.0.0/16", "4261412864 2@1");
    assert_route(rig, "10.2.0.0/16", "none");
    assert_route(rig, "10.3.0.0/16", "none");
    rig_lsp(rig, "2", "1=1 3=0xffffff 10.1.0.0/16=1");
    assert_route(rig, NET, "none");
    rig_connect(rig, 1, 2, 0xffffff);
    assert_route(rig, "10.1.0.0/16", "none");
}

RIG_TEST(the_maximum_metric_closes_one_direction_only)
{
    square(rig);
    rig_lsp(rig, "2", "1=0xffffff 4=10");
    assert_route(rig, NET, "25 2@1 3@2");
    rig_lsp(rig, "4", "2=0xffffff 3=10 " NET "=5");
    assert_route(rig, NET, "25 2@1 3@2");
    rig_lsp(rig, "3", "1=10 4=0xffffff");
    assert_route(rig, NET, "25 2@1");

    rig_connect_lan(rig, 3, 5, 1, "5.1");
    rig_lsp(rig, "5.1", "1=0 5=0");
    rig_lsp(rig, "5", "5.1=0xffffff " NET "=0");
    assert_route(rig, NET, "1 5@3");
}

RIG_TEST(like_frr_the_maximum_metric_is_only_dear)
{
    rig_connect(rig, 1, 2, 0xffffff);
    rig_lsp(rig, "2", "1=1 3=0xffffff");
    rig_lsp(rig, "3", "2=1 " NET "=0");
    assert_route(rig, NET, "none");
    rig->config->isis.frr_compatible_spf = true;
    rig_configure(rig);
    assert_route(rig, NET, "33554430 2@1");
    rig->config->isis.frr_compatible_spf = false;
    rig_configure(rig);
    assert_route(rig, NET, "none");
}

RIG_TEST(a_link_of_metric_zero_makes_no_loop)
{
    rig_connect(rig, 1, 2, 0);
    rig_connect(rig, 2, 3, 10);
    rig_lsp(rig, "2", "1=0 3=10 10.2.0.0/16=0");
    rig_lsp(rig, "3", "1=10 2=10 " NET "=0");
    assert_route(rig, NET, "10 3@2");
    assert_route(rig, "10.2.0.0/16", "0 2@1");
}

RIG_TEST(narrow_metrics_are_read_and_yield_to_wide_ones)
{
    rig_connect(rig, 1, 2, 10);
    rig_lsp(rig, "2", "narrow:1=10 narrow:3=63");
    rig_lsp(rig, "3", "narrow:2=10 narrow:" NET "=63");
    assert_route(rig, NET, "136 2@1");
    rig_lsp(rig, "2-1", "3=1000");
    rig_lsp(rig, "3-1", NET "=500");
    assert_route(rig, NET, "1510 2@1");
    rig->config->isis.metric_style = CONFIG_METRIC_NARROW;
    rig_configure(rig);
    assert_route(rig, NET, "none");
}

RIG_TEST(own_prefixes_get_no_route)
{
    square(rig);
    struct ip_prefix prefix;
    ip_prefix_parse(NET, &prefix);
    rig_settle(rig);
    decision_set_own_prefix(rig->decision, &prefix, true, rig->now);
    assert_route(rig, NET, "none");
    decision_set_own_prefix(rig->decision, &prefix, false, rig->now);
    assert_route(rig, NET, "25 2@1 3@2");
}

RIG_TEST(preference_comes_before_metric)
{
    static const struct {
        enum isis_level level;
        const char *words;
        bool leaks;
    } best_first[] = {
        {ISIS_L1, "1=10 " NET "=60", true},
        {ISIS_L2, "1=10 down:" NET "=50", false},
        {ISIS_L1, "1=10 down:" NET "=40", false},
        {ISIS_L1, "1=10 narrow:ext:ext-metric:" NET "=30", true},
        {ISIS_L2, "1=10 narrow:ext:ext-metric:" NET "=20", false},
        {ISIS_L1, "1=10 narrow:down:ext:ext-metric:" NET "=10", false},
    };
    char text[32];
    for (unsigned i = 6; i-- > 0;) {
        rig->level = best_first[i].level;
        rig_connect(rig, i + 1, i + 2, 10);
        snprintf(text, sizeof(text), "%u", i + 2);
        rig_lsp(rig, text, best_first[i].words);
        snprintf(text, sizeof(text), "%u %u@%u", 70 - 10 * i, i + 2, i + 1);
        assert_route(rig, NET, text);
        assert_int_equal(rig_find(rig, NET)->level, rig->level + 1);
        assert_int_equal(rig_leak(rig, NET) != NULL, best_first[i].leaks);
    }
}

RIG_TEST(external_metrics_outweigh_the_distance)
{
    rig_connect(rig, 1, 2, 1);
    rig_connect(rig, 2, 3, 40);
    rig_lsp(rig, "2", "1=1 narrow:ext:ext-metric:" NET "=6");
    rig_lsp(rig, "3", "1=1 narrow:ext:ext-metric:" NET "=5");
    assert_route(rig, NET, "45 3@2");
}

RIG_TEST(level_1_routes_are_carried_into_level_2)
{
    rig->level = ISIS_L1;
    square(rig);
    assert_int_equal(rig_leak(rig, NET)->metric, 25);
    rig_lsp(rig, "4", "2=10 " NET "=7 ext:" NET6 "=1");
    assert_int_equal(rig_leak(rig, NET)->metric, 27);
    assert_true(rig_leak(rig, NET6)->external);
    rig_remove_lsp(rig, "4");
    assert_null(rig_leak(rig, NET));

    square(rig);
    rig->config->isis.is_type = CONFIG_LEVEL_1_ONLY;
    rig_configure(rig);
    assert_null(rig_leak(rig, NET));
}

RIG_TEST(the_attached_bit_gives_a_default_route)
{
    rig->level = ISIS_L1;
    square(rig);
    rig_lsp(rig, "4", "2=10 3=10 attached");
    assert_route(rig, "0.0.0.0/0", "20 2@1 3@2");
    rig_lsp(rig, "3", "1=10 4=10 attached");
    assert_route(rig, "::/0", "10 3@2");
    assert_null(rig_leak(rig, "::/0"));
    rig_lsp(rig, "3", "1=10 4=10 attached overload");
    assert_route(rig, "::/0", "20 2@1");
    rig_lsp(rig, "2", "1=10 4=10 0.0.0.0/0=500");
    assert_route(rig, "0.0.0.0/0", "510 2@1");
    rig->config->isis.attached_receive_ignore = true;
    rig_configure(rig);
    assert_route(rig, "::/0", "none");
}

RIG_TEST(reaching_another_area_makes_us_attached)
{
    rig->level = ISIS_L1;
    rig_connect(rig, 3, 5, 10);
    rig_lsp(rig, "5", "1=10 attached");
    rig->level = ISIS_L2;
    square(rig);
    assert_route(rig, "0.0.0.0/0", "10 5@3");
    assert_false(rig->attached[0]);
    rig_lsp(rig, "4", "2=10 area2");
    assert_route(rig, "0.0.0.0/0", "none");
    assert_true(rig->attached[0]);
    rig_disconnect(rig, 1, 2);
    assert_route(rig, "0.0.0.0/0", "10 5@3");
    assert_false(rig->attached[0]);
}

RIG_TEST(ipv6_may_have_its_own_topology)
{
    rig_connect(rig, 1, 2, 10);
    rig_connect(rig, 2, 3, 10);
    rig_lsp(rig, "2", "topologies 1=10 4=10 mt:1=10 mt:4=90");
    rig_lsp(rig, "3", "topologies 1=10 4=20 mt:1=10 mt:3.1=30");
    rig_lsp(rig, "3.1", "3=0 4=0");
    rig_lsp(rig, "4", "topologies 2=1 3=1 mt:2=1 mt:3.1=1 " NET "=0 mt:" NET6 "=0");
    assert_route(rig, NET6, "none");
    rig->config->isis.ipv6_topology = true;
    rig_configure(rig);
    assert_route(rig, NET, "20 2@1");
    assert_route(rig, NET6, "40 3@2");
    rig_lsp(rig, "3", "topologies 1=10 4=5 mt:1=10 mt:3.1=30 mt-overload");
    assert_route(rig, NET, "15 3@2");
    assert_route(rig, NET6, "100 2@1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(equal_paths_are_all_used_in_both_families),
        rig_test(a_link_needs_both_ends),
        rig_test(next_hops_are_per_link),
        rig_test(equal_advertisers_merge),
        rig_test(next_hops_follow_addresses),
        rig_test(a_family_avoids_routers_that_lack_it),
        rig_test(paths_cross_a_lan_straight_to_the_neighbor),
        rig_test(a_lan_id_that_names_no_pseudonode_is_not_used),
        rig_test(fragments_count_only_beside_fragment_zero),
        rig_test(an_overloaded_router_is_reached_but_not_crossed),
        rig_test(maximum_metrics_take_links_and_prefixes_out),
        rig_test(the_maximum_metric_closes_one_direction_only),
        rig_test(like_frr_the_maximum_metric_is_only_dear),
        rig_test(a_link_of_metric_zero_makes_no_loop),
        rig_test(narrow_metrics_are_read_and_yield_to_wide_ones),
        rig_test(own_prefixes_get_no_route),
        rig_test(preference_comes_before_metric),
        rig_test(external_metrics_outweigh_the_distance),
        rig_test(level_1_routes_are_carried_into_level_2),
        rig_test(the_attached_bit_gives_a_default_route),
        rig_test(reaching_another_area_makes_us_attached),
        rig_test(ipv6_may_have_its_own_topology),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
