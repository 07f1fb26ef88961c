#include <string.h>

#include "tests/unit/rib/rig.h"

#define TARGET "198.19.0.0/24"
#define VIA_1 "198.18.1.2%1"
#define VIA_2 "198.18.2.2%2"
#define VIA_3 "198.18.3.2%3"

static struct rig *open_router(bool loading)
{
    struct rig *rig = rig_open(loading);
    rig_interface(rig, 1, true, "198.18.1.1/24 2001:db8:1::1/64 fe80::1/64");
    rig_interface(rig, 2, true, "198.18.2.1/24");
    rig_interface(rig, 3, true, "198.18.3.1/24");
    return rig;
}

static void assert_inactive(struct rig *rig, const char *prefix, const char *because)
{
    assert_installed(rig, prefix, 1, "none");
    struct rib_candidate candidate;
    struct ip_prefix parsed = prefix_of(prefix);
    assert_int_equal(rib_candidates(rig->table, &parsed, &candidate, 1), 1);
    assert_false(candidate.selected);
    if (!strstr(candidate.inactive_because, because))
        fail_msg("%s", candidate.inactive_because);
}

TEST(the_longest_connected_subnet_carries_a_gateway)
{
    struct rig *rig = rig_open(false);
    rig_interface(rig, 1, true, "198.18.0.1/22");
    rig_interface(rig, 2, true, "198.18.2.1/24");
    rig_offer(rig, TARGET, 1, "198.18.2.2");
    assert_installed(rig, TARGET, 1, "198.18.2.2%2");
    rig_interface(rig, 2, false, "198.18.2.1/24");
    assert_installed(rig, TARGET, 1, "198.18.2.2%1");
    rib_interface_removed(rig->table, 1);
    assert_inactive(rig, TARGET, "no route to its gateway");
    rig_close(rig);
}

TEST(a_default_through_a_far_address_survives_the_loss_of_one_path)
{
    struct rig *rig = open_router(false);
    rig_offer(rig, "0.0.0.0/0", 1, "203.0.113.1");
    rig_offer(rig, "203.0.113.1/32", 1, "198.18.1.2 198.18.2.2");
    assert_installed(rig, "0.0.0.0/0", 1, VIA_1 " " VIA_2);
    rig->sink.calls = (struct sink_calls){0};
    rig_interface(rig, 1, false, "198.18.1.1/24");
    assert_installed(rig, "0.0.0.0/0", 1, VIA_2);
    assert_int_equal(rig->sink.calls.route_changed, 0);
    rig_interface(rig, 1, true, "198.18.1.1/24");
    assert_installed(rig, "0.0.0.0/0", 1, VIA_1 " " VIA_2);
    rig_close(rig);
}

TEST(a_restart_withdraws_nothing_and_takes_no_wrong_way)
{
    struct rig *rig = open_router(true);
    rig_host_route(rig, TARGET, &test_static, 1, 1, VIA_1);
    rig_offer(rig, TARGET, 1, "203.0.113.1");
    rig_offer(rig, "203.0.113.0/24", 1, "192.0.2.1");
    rig_offer(rig, "192.0.0.0/16", 1, "198.18.3.2");
    rib_synchronized(rig->rib, &test_static);
    rig_settle(rig);
    assert_int_equal(rig->sink.calls.route_changed + rig->sink.calls.synchronized, 0);

    rig_host_route(rig, "192.0.2.0/24", &test_isis, ISIS, ISIS, VIA_1);
    rib_host_routes_complete(rig->table);
    assert_installed(rig, TARGET, 1, VIA_1);
    assert_int_equal(rig->sink.calls.route_changed, 3);
    assert_int_equal(rig->sink.calls.synchronized, 1);

    rig->sink.calls = (struct sink_calls){0};
    rig_offer(rig, "192.0.2.0/24", ISIS, VIA_1);
    rig_host_route(rig, "192.0.2.0/24", NULL, 0, 0, NULL);
    rib_synchronized(rig->rib, &test_static);
    assert_installed(rig, TARGET, 1, VIA_1);
    assert_int_equal(rig->sink.calls.route_changed, 1);
    assert_int_equal(rig->sink.calls.synchronized, 0);
    rig_close(rig);
}

static void offer_chain(struct rig *rig, unsigned length, const char *end)
{
    for (unsigned i = 0; i < length; i++) {
        char *prefix = xasprintf("10.%u.%u.1/32", i / 256, i % 256);
        char *gateway = xasprintf("10.%u.%u.1", (i + 1) / 256, (i + 1) % 256);
        rig_offer(rig, prefix, 1, i + 1 < length ? gateway : end);
        free(prefix);
        free(gateway);
    }
}

TEST(recursion_goes_to_a_bounded_depth)
{
    struct rig *rig = open_router(false);
    offer_chain(rig, RIB_MAX_RECURSION, "198.18.1.2");
    assert_installed(rig, "10.0.0.1/32", 1, VIA_1);
    offer_chain(rig, RIB_MAX_RECURSION + 1, "198.18.1.2");
    assert_inactive(rig, "10.0.0.1/32", "too many recursive routes");
    assert_installed(rig, "10.0.1.1/32", 1, VIA_1);

    offer_chain(rig, 50000, "10.0.0.1");
    rig_settle(rig);
    assert_int_equal(rig->sink.routes.count, 0);
    rig_close(rig);
}

TEST(the_default_carries_a_gateway_only_when_allowed)
{
    struct rig *rig = open_router(false);
    rig_offer(rig, "0.0.0.0/0", 1, "198.18.1.2");
    rig_offer(rig, TARGET, 1, "203.0.113.1");
    rib_resolve_via_default(rig->table, IP_V6, true);
    assert_inactive(rig, TARGET, "resolve-via-default");
    rib_resolve_via_default(rig->table, IP_V4, true);
    assert_installed(rig, TARGET, 1, VIA_1);
    rib_resolve_via_default(rig->table, IP_V4, false);
    assert_installed(rig, TARGET, 1, "none");
    rig_close(rig);
}

TEST(a_blackhole_is_inherited_unless_another_path_works)
{
    struct rig *rig = open_router(false);
    rib_resolve_via_default(rig->table, IP_V4, true);
    rig_offer(rig, "0.0.0.0/0", 1, "198.18.1.2");
    rig_offer(rig, "203.0.113.0/24", 1, "blackhole");
    rig_offer(rig, TARGET, 1, "203.0.113.1");
    rig_offer(rig, "192.0.2.0/24", 1, "198.19.0.1");
    assert_installed(rig, TARGET, 1, "drops");
    assert_installed(rig, "192.0.2.0/24", 1, "drops");
    struct route route;
    struct ip_address address = address_of("192.0.2.9");
    assert_true(rib_lookup(rig->table, &address, &route));
    assert_int_equal(route.type, ROUTE_BLACKHOLE);

    rig_offer(rig, TARGET, 1, "203.0.113.1 198.18.2.2");
    assert_installed(rig, "192.0.2.0/24", 1, VIA_2);
    rig_close(rig);
}

TEST(a_loop_resolves_nothing_even_if_it_once_did)
{
    struct rig *rig = open_router(false);
    rig_offer(rig, TARGET, 1, "203.0.113.1");
    rig_offer(rig, "203.0.113.0/24", 1, "198.19.0.1 198.18.1.2");
    assert_installed(rig, TARGET, 1, VIA_1);
    assert_installed(rig, "203.0.113.0/24", 1, VIA_1);
    rig_interface(rig, 1, false, "198.18.1.1/24");
    assert_inactive(rig, TARGET, "through the route itself");
    assert_installed(rig, "203.0.113.0/24", 1, "none");
    rig_close(rig);
}

TEST(a_route_does_not_resolve_through_its_own_prefix)
{
    struct rig *rig = open_router(false);
    rig_offer(rig, TARGET, 1, "198.19.0.1");
    rig_offer(rig, TARGET, ISIS, VIA_1);
    rig_offer(rig, "192.0.2.0/24", 1, "198.19.0.1");
    assert_inactive(rig, TARGET, "through the route itself");
    assert_installed(rig, "192.0.2.0/24", 1, VIA_1);
    rig_offer(rig, "198.19.0.0/16", ISIS, VIA_2);
    assert_installed(rig, TARGET, 1, VIA_2);
    rig_offer(rig, "198.19.0.1/32", ISIS, VIA_3);
    assert_installed(rig, TARGET, 1, VIA_3);
    assert_installed(rig, "192.0.2.0/24", 1, VIA_3);
    rig_close(rig);
}

TEST(our_own_address_is_no_gateway)
{
    struct rig *rig = open_router(false);
    rig_offer(rig, TARGET, 1, "198.18.1.2");
    rig_interface(rig, 4, true, "198.18.1.2/32");
    assert_inactive(rig, TARGET, "an address of this router");
    rib_interface_removed(rig->table, 4);
    assert_installed(rig, TARGET, 1, VIA_1);
    rig_close(rig);
}

TEST(weights_multiply_and_are_scaled_to_fit)
{
    struct rig *rig = open_router(false);
    rig_offer(rig, "203.0.113.0/24", 1, "198.18.1.2*10 198.18.2.2*30");
    rig_offer(rig, TARGET, 1, "203.0.113.1*5 198.18.3.2*2");
    assert_installed(rig, "203.0.113.0/24", 1, VIA_1 "*10 " VIA_2 "*30");
    assert_installed(rig, TARGET, 1, VIA_1 "*5 " VIA_2 "*15 " VIA_3 "*2");
    rig_offer(rig, TARGET, 1, "203.0.113.1 198.18.1.2*5");
    assert_installed(rig, TARGET, 1, VIA_1 "*2 " VIA_2);
    rig_offer(rig, TARGET, 1, VIA_1 "*1000 " VIA_2 "*3000");
    assert_installed(rig, TARGET, 1, VIA_1 " " VIA_2 "*3");
    rig_offer(rig, TARGET, 1, VIA_1 " " VIA_2 "*65535 " VIA_3 "*32768");
    assert_installed(rig, TARGET, 1, VIA_1 " " VIA_2 "*256 " VIA_3 "*128");
    rig_close(rig);
}

TEST(a_gateway_takes_backups_links_and_the_other_family)
{
    struct rig *rig = open_router(false);
    rig_offer(rig, TARGET, 1, "2001:db8:9::1");
    rig_offer(rig, "2001:db8:9::/48", ISIS, "fe80::2%1 / fe80::2%2");
    assert_installed(rig, TARGET, 1, "fe80::2%1 / fe80::2%2");
    rig_offer(rig, TARGET, 1, "2001:db8:9::1 fe80::2%2");
    assert_installed(rig, TARGET, 1, "fe80::2%1 fe80::2%2");
    rig_offer(rig, TARGET, 1, "2001:db8:1::2");
    assert_installed(rig, TARGET, 1, "2001:db8:1::2%1");
    rig_offer(rig, "203.0.113.0/24", 1, "%3");
    rig_offer(rig, TARGET, 1, "203.0.113.1");
    assert_installed(rig, TARGET, 1, "203.0.113.1%3!");
    rig_close(rig);
}

TEST(the_hosts_routes_carry_a_gateway)
{
    struct rig *rig = open_router(false);
    rig_offer(rig, TARGET, 1, "203.0.113.1");
    rig_offer(rig, "203.0.113.0/24", ISIS, VIA_1);
    rig_host_route(rig, "203.0.113.0/24", &source_bgp, 20, 20, VIA_2);
    assert_installed(rig, TARGET, 1, VIA_2);
    rig_host_route(rig, "203.0.113.0/25", &source_kernel, 0, 0, "");
    assert_inactive(rig, TARGET, "no next hop that it can share");
    rig_host_route(rig, "203.0.113.0/25", NULL, 0, 0, NULL);
    rig_host_route(rig, "203.0.113.0/24", &source_bgp, 200, 200, VIA_2);
    assert_installed(rig, TARGET, 1, VIA_1);
    rig_close(rig);
}

TEST(dependants_are_left_alone_when_the_way_to_their_gateway_changes)
{
    enum {
        DEPENDANTS = 20000
    };
    struct rig *rig = open_router(false);
    rig_offer(rig, "203.0.113.0/24", ISIS, VIA_1);
    for (unsigned i = 0; i < DEPENDANTS; i++) {
        char *prefix = xasprintf("10.%u.%u.0/24", i / 256, i % 256);
        rig_offer(rig, prefix, 1, "203.0.113.1");
        free(prefix);
    }
    assert_true(rig_settle(rig) > 10);
    assert_int_equal(rig->sink.nexthops.count, 2);

    rig->sink.calls = (struct sink_calls){0};
    rig->host_reads = 0;
    rig_offer(rig, "203.0.113.0/24", ISIS, VIA_2);
    assert_int_equal(rig_settle(rig), 1);
    assert_installed(rig, "10.7.7.0/24", 1, VIA_2);
    assert_int_equal(rig->sink.calls.route_changed, 1);
    assert_int_equal(rig->sink.calls.nexthop_changed, 2);
    assert_int_equal(rig->host_reads, 2);

    rig_withdraw(rig, "203.0.113.0/24", ISIS);
    rib_run(rig->rib);
    assert_in_range(rig->sink.routes.count, DEPENDANTS / 2, DEPENDANTS - 1);
    rig_offer(rig, "203.0.113.0/24", ISIS, VIA_3);
    assert_installed(rig, "10.0.0.0/24", 1, VIA_3);
    assert_int_equal(rig->sink.routes.count, DEPENDANTS + 1);
    rig_close(rig);
}

TEST(many_changes_of_the_hosts_paths_resolve_a_gateway_once)
{
    struct rig *rig = open_router(false);
    rig_host_route(rig, "203.0.113.0/24", &source_kernel, 0, 0, VIA_1);
    rig_offer(rig, TARGET, 1, "203.0.113.1");
    assert_installed(rig, TARGET, 1, VIA_1);

    rig_host_paths(rig, "203.0.113.0/24", VIA_2);
    rig->host_reads = 0;
    for (int i = 0; i < 1000; i++)
        rib_host_routes_changed(rig->table);
    assert_true(rib_busy(rig->rib));
    assert_installed(rig, TARGET, 1, VIA_2);
    assert_int_equal(rig->host_reads, 1);
    rig_close(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_longest_connected_subnet_carries_a_gateway),
        cmocka_unit_test(a_default_through_a_far_address_survives_the_loss_of_one_path),
        cmocka_unit_test(a_restart_withdraws_nothing_and_takes_no_wrong_way),
        cmocka_unit_test(recursion_goes_to_a_bounded_depth),
        cmocka_unit_test(the_default_carries_a_gateway_only_when_allowed),
        cmocka_unit_test(a_blackhole_is_inherited_unless_another_path_works),
        cmocka_unit_test(a_loop_resolves_nothing_even_if_it_once_did),
        cmocka_unit_test(a_route_does_not_resolve_through_its_own_prefix),
        cmocka_unit_test(our_own_address_is_no_gateway),
        cmocka_unit_test(weights_multiply_and_are_scaled_to_fit),
        cmocka_unit_test(a_gateway_takes_backups_links_and_the_other_family),
        cmocka_unit_test(the_hosts_routes_carry_a_gateway),
        cmocka_unit_test(dependants_are_left_alone_when_the_way_to_their_gateway_changes),
        cmocka_unit_test(many_changes_of_the_hosts_paths_resolve_a_gateway_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
