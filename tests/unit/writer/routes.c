/* What the sink is told reaches Linux, with as few writes as can be, and across a restart. */
#include <stdio.h>

#include "tests/unit/writer/fixture.h"

#define P4 "198.19.0.0/24"
#define Q4 "198.19.1.0/24"
#define P6 "2001:db8:100::/48"

static void tell_many(struct fixture *fixture, unsigned count, uint32_t nexthop_id)
{
    for (unsigned i = 0; i < count; i++) {
        char prefix[32];
        snprintf(prefix, sizeof prefix, "198.19.%u.%u/32", i / 256, i % 256);
        tell_route(fixture, prefix, &configured, 1, nexthop_id);
    }
}

static void a_change_of_paths_rewrites_no_route(void **state)
{
    struct fixture *fixture = *state;
    tell_nexthop(fixture, 1, IP_V4, VIA_2, "");
    tell_many(fixture, 2000, 1);
    settle(fixture);
    assert_int_equal(fixture->fake.route_requests, 2000);
    assert_int_equal(fixture->fake.objects.count, 2);
    uint32_t id = route_at(fixture, "198.19.7.7/32", 1)->nexthop_id;

    const char *const ways[] = {VIA_3, (VIA_3 "*256 " VIA_4 "*3"), "drop", "fe80::2%2 %3", VIA_2};
    for (size_t i = 0; i < 5; i++) {
        size_t before = fixture->fake.object_requests;
        tell_nexthop(fixture, 1, IP_V4, ways[i], "");
        settle(fixture);
        assert_leads(fixture, "198.19.7.7/32", 1, ways[i]);
        assert_string_equal(verify(fixture, "198.19.7.7/32"), "");
        assert_in_range(fixture->fake.object_requests - before, 1, 3);
    }
    assert_int_equal(fixture->fake.route_requests, 2000);
    assert_int_equal(route_at(fixture, "198.19.7.7/32", 1)->nexthop_id, id);

    tell_many(fixture, 2000, 0);
    fixture->sink.nexthop_removed(fixture->writer, 1);
    pass_seconds(fixture, 20);
    assert_int_equal(fixture->fake.route_count + fixture->fake.objects.count, 0);
}

static void ipv6_routes_get_ipv6_objects(void **state)
{
    struct fixture *fixture = *state;
    tell_nexthop(fixture, 1, IP_V6, "%2", "");
    tell_route(fixture, P6, &configured, 1, 1);
    settle(fixture);
    assert_leads(fixture, P6, 1025, "%2");
    tell_nexthop(fixture, 1, IP_V6, "drop", "");
    settle(fixture);
    assert_leads(fixture, P6, 1025, "drop");
    assert_int_equal(writer_statistics(fixture->writer).errors, 0);
}

static void it_drops_even_without_blackhole_objects(void **state)
{
    struct fixture *fixture = *state;
    fake_set_carrier(&fixture->fake, 1, false);
    tell_nexthop(fixture, 1, IP_V4, VIA_2, "");
    tell_route(fixture, P4, &configured, 1, 1);
    settle(fixture);
    tell_nexthop(fixture, 1, IP_V4, "drop", "");
    pass_seconds(fixture, 3);
    assert_leads(fixture, P4, 1, "drop");
    assert_string_equal(verify(fixture, P4), "");
    tell_nexthop(fixture, 1, IP_V4, VIA_3, "");
    settle(fixture);
    assert_leads(fixture, P4, 1, VIA_3);
}

static void a_group_that_linux_will_not_change_is_succeeded_by_another(void **state)
{
    struct fixture *fixture = *state;
    tell_nexthop(fixture, 1, IP_V4, "fe80::2%2", "");
    tell_route(fixture, P4, &configured, 1, 1);
    settle(fixture);
    struct kernel_route foreign = *route_at(fixture, P4, 1);
    foreign.prefix = prefix_of(P6);
    foreign.protocol = RTPROT_BOOT;
    assert_int_equal(fake_replace_route(&fixture->fake, &foreign), 0);

    tell_nexthop(fixture, 1, IP_V4, VIA_3, "");
    settle(fixture);
    assert_leads(fixture, P4, 1, VIA_3);
    assert_int_equal(fixture->fake.route_requests, 2);
}

static void distances_that_share_a_metric_do_not_collide(void **state)
{
    struct fixture *fixture = *state;
    tell_nexthop(fixture, 2, IP_V4, VIA_2, "");
    tell_nexthop(fixture, 3, IP_V4, VIA_3, "");
    tell_nexthop(fixture, 4, IP_V4, VIA_4, "");
    tell_route(fixture, P4, &configured, 114, 2);
    tell_route(fixture, P4, &configured, 115, 3);
    tell_route(fixture, P4, &learned, 115, 4);
    settle(fixture);
    assert_leads(fixture, P4, 114, VIA_2);
    assert_leads(fixture, P4, 115, VIA_4);
    struct route second = {.prefix = prefix_of(P4), .source = &configured, .distance = 115};
    assert_false(writer_route_state(fixture->writer, ROUTE_TABLE_MAIN, &second).installed);

    tell_route(fixture, P4, &configured, 114, 0);
    settle(fixture);
    assert_leads(fixture, P4, 114, VIA_3);
    assert_true(writer_route_state(fixture->writer, ROUTE_TABLE_MAIN, &second).installed);
    tell_route(fixture, P4, &configured, 114, 2);
    tell_route(fixture, P4, &configured, 115, 0);
    settle(fixture);
    assert_leads(fixture, P4, 114, VIA_2);
}

static void tables_are_apart(void **state)
{
    struct fixture *fixture = *state;
    struct route_update update = {1000, prefix_of(P4), &configured, 1, true, ROUTE_UNREACHABLE, 0};
    fixture->sink.route_changed(fixture->writer, &update);
    tell_route(fixture, P4, &configured, 1, 0);
    settle(fixture);
    assert_leads(fixture, P4, 1, "none");
    struct kernel_route route = *fake_route(&fixture->fake, 1000, &update.prefix, 1);
    assert_int_equal(route.type, RTN_UNREACHABLE);
    fake_delete_route(&fixture->fake, &route);
    settle(fixture);
    assert_int_equal(fixture->fake.route_count, 1);
}

static void a_failure_switches_the_group_at_once(void **state)
{
    struct fixture *fixture = *state;
    struct route_gateway gateway = {2, path_of(VIA_2).gateway};
    tell_nexthop(fixture, 1, IP_V4, VIA_2, VIA_3);
    tell_route(fixture, P4, &learned, 115, 1);
    settle(fixture);
    fixture->sink.gateways_failed(fixture->writer, &gateway, 1, 1000 * SECOND);
    assert_leads(fixture, P4, 115, VIA_3);
    fixture->sink.gateway_restored(fixture->writer, &gateway);
    assert_leads(fixture, P4, 115, VIA_2);
    assert_int_equal(fixture->fake.route_requests, 1);
}

static void refusals_spare_the_rest_and_are_tried_again(void **state)
{
    struct fixture *fixture = *state;
    fixture->fake.refused_gateway = path_of(VIA_3).gateway;
    fixture->fake.refuses_routes = true;
    tell_nexthop(fixture, 1, IP_V4, VIA_2 " " VIA_3, "");
    tell_route(fixture, P4, &learned, 115, 1);
    settle(fixture);
    assert_string_equal(verify(fixture, P4), "our route is not installed in the kernel");
    fixture->fake.refuses_routes = false;
    pass_seconds(fixture, 1);
    assert_leads(fixture, P4, 115, VIA_2);

    tell_nexthop(fixture, 1, IP_V4, VIA_3, "");
    settle(fixture);
    assert_leads(fixture, P4, 115, "none");
    fixture->fake.refused_gateway = (struct ip_address){0};
    pass_seconds(fixture, 1);
    assert_leads(fixture, P4, 115, VIA_3);
}

static void paths_that_flap_make_no_new_objects(void **state)
{
    struct fixture *fixture = *state;
    for (uint32_t id = 1; id <= 100; id++) {
        tell_nexthop(fixture, id, IP_V4, id % 2 ? VIA_2 : VIA_3, "");
        tell_route(fixture, P4, &learned, 115, id);
        if (id > 1)
            fixture->sink.nexthop_removed(fixture->writer, id - 1);
        settle(fixture);
    }
    assert_int_equal(fixture->fake.object_requests, 4);
}

/* The two groups have the same members, and only their routes tell them apart. */
static void tell_twins(struct fixture *fixture, const struct route_source *source, bool reversed)
{
    tell_nexthop(fixture, 1, IP_V4, VIA_2 "*2 " VIA_3, "");
    tell_nexthop(fixture, 2, IP_V4, VIA_2 "*2 " VIA_3, VIA_4);
    tell_nexthop(fixture, 3, IP_V6, "drop", "");
    tell_route(fixture, reversed ? Q4 : P4, source, 1, reversed ? 2 : 1);
    tell_route(fixture, reversed ? P4 : Q4, source, 1, reversed ? 1 : 2);
    tell_route(fixture, P6, &configured, 1, 3);
    synchronize(fixture);
    pass_seconds(fixture, 3);
}

static void restart_with_twins(struct fixture *fixture, const struct route_source *source)
{
    tell_twins(fixture, source, false);
    for (int reversed = 0; reversed < 2; reversed++) {
        restart(fixture);
        tell_twins(fixture, source, reversed);
        assert_int_equal(writer_statistics(fixture->writer).writes, 0);
        assert_leads(fixture, Q4, 1, VIA_2 "*2 " VIA_3);
    }
}

static void a_restart_writes_nothing(void **state)
{
    restart_with_twins(*state, &configured);
}

/* They are written before the table has been read. */
static void a_restart_writes_no_learned_route(void **state)
{
    restart_with_twins(*state, &learned);
}

static void a_new_route_leaves_an_equal_group_to_those_that_use_it(void **state)
{
    struct fixture *fixture = *state;
    tell_nexthop(fixture, 1, IP_V4, VIA_2, "");
    tell_route(fixture, P4, &learned, 115, 1);
    settle(fixture);
    restart(fixture);
    tell_nexthop(fixture, 1, IP_V4, VIA_2, "");
    tell_route(fixture, Q4, &configured, 1, 1);
    settle(fixture);
    tell_nexthop(fixture, 1, IP_V4, VIA_3, "");
    settle(fixture);
    assert_leads(fixture, Q4, 1, VIA_3);
    assert_leads(fixture, P4, 115, VIA_2);
}

static void each_source_is_reconciled_when_it_synchronizes(void **state)
{
    struct fixture *fixture = *state;
    tell_nexthop(fixture, 1, IP_V4, VIA_2, "");
    tell_route(fixture, P4, &configured, 1, 1);
    tell_route(fixture, P4, &learned, 115, 1);
    settle(fixture);
    restart(fixture);
    pass_seconds(fixture, 3);
    assert_int_equal(fixture->fake.route_count, 2);

    fixture->sink.synchronized(fixture->writer, &configured);
    pass_seconds(fixture, 3);
    assert_leads(fixture, P4, 1, "none");
    assert_leads(fixture, P4, 115, VIA_2);
    assert_true(writer_is_reconciled(fixture->writer, &configured));
    assert_false(writer_is_reconciled(fixture->writer, &learned));
    fixture->sink.synchronized(fixture->writer, &learned);
    pass_seconds(fixture, 10);
    assert_int_equal(fixture->fake.route_count + fixture->fake.objects.count, 0);
}

static void withdrawal_leaves_only_what_is_others(void **state)
{
    struct fixture *fixture = *state;
    struct kernel_nexthop object = {.id = 1, .path = path_of(VIA_4)};
    struct kernel_route route = {prefix_of(P4), .table = RT_TABLE_MAIN, .nexthop_id = 1};
    fake_replace_object(&fixture->fake, &object);
    fake_replace_route(&fixture->fake, &route);
    struct route_update update = {254, prefix_of(P6), &configured, 1, true, ROUTE_BLACKHOLE, 0};
    fixture->sink.route_changed(fixture->writer, &update);
    tell_nexthop(fixture, 1, IP_V4, VIA_2, "");
    tell_route(fixture, P4, &learned, 115, 1);
    settle(fixture);
    restart(fixture);
    tell_nexthop(fixture, 1, IP_V4, VIA_3, "");
    tell_route(fixture, Q4, &learned, 115, 1);
    settle(fixture);
    assert_int_equal(fixture->fake.route_count, 4);

    writer_withdraw(fixture->writer);
    assert_int_equal(fixture->fake.route_count, 1);
    assert_int_equal(fixture->fake.objects.count, 1);
    assert_non_null(route_at(fixture, P4, 0));
}

/* To the cache alone. */
static void add_large_table(struct fixture *fixture)
{
    struct kernel_route other = {prefix_of("100.64.0.0/32"), .table = RT_TABLE_MAIN,
                                 .type = RTN_BLACKHOLE};
    for (unsigned i = 0; i <= CACHE_LARGE_TABLE; i++) {
        other.prefix.address.bytes[2] = i >> 8;
        other.prefix.address.bytes[3] = i & 0xff;
        prefixes_route_added(&fixture->cache, &other, 0);
    }
}

static void beside_a_large_table_a_lone_path_is_named_directly(void **state)
{
    struct fixture *fixture = *state;
    tell_nexthop(fixture, 1, IP_V4, VIA_2, "");
    tell_route(fixture, P4, &learned, 115, 1);
    add_large_table(fixture);
    pass_seconds(fixture, 1);
    assert_int_equal(route_at(fixture, P4, 115)->nexthop_id, 0);
    tell_nexthop(fixture, 1, IP_V4, VIA_3, "");
    settle(fixture);
    assert_leads(fixture, P4, 115, VIA_3);
    tell_nexthop(fixture, 1, IP_V4, VIA_3 " " VIA_4, "");
    settle(fixture);
    assert_leads(fixture, P4, 115, VIA_3 " " VIA_4);
    assert_int_equal(fixture->fake.unannounced_requests, 2);
}

static void tell_lone_paths(struct fixture *fixture)
{
    tell_nexthop(fixture, 1, IP_V4, VIA_2, "");
    tell_nexthop(fixture, 2, IP_V4, VIA_3, "");
    tell_route(fixture, P4, &learned, 115, 1);
    tell_route(fixture, Q4, &configured, 1, 2);
    fixture->sink.commit(fixture->writer);
}

static void a_restart_leaves_a_lone_path_named_directly(void **state)
{
    struct fixture *fixture = *state;
    tell_lone_paths(fixture);
    add_large_table(fixture);
    pass_seconds(fixture, 1);

    restart(fixture);
    tell_lone_paths(fixture);
    writer_tick(fixture->writer, true);
    writer_work(fixture->writer, NEVER);
    settle(fixture);
    add_large_table(fixture);
    pass_seconds(fixture, 1);
    assert_int_equal(route_at(fixture, P4, 115)->nexthop_id, 0);
    assert_int_equal(writer_statistics(fixture->writer).writes, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        fixture_test(a_change_of_paths_rewrites_no_route),
        fixture_test(ipv6_routes_get_ipv6_objects),
        fixture_test(it_drops_even_without_blackhole_objects),
        fixture_test(a_group_that_linux_will_not_change_is_succeeded_by_another),
        fixture_test(distances_that_share_a_metric_do_not_collide),
        fixture_test(tables_are_apart),
        fixture_test(a_failure_switches_the_group_at_once),
        fixture_test(refusals_spare_the_rest_and_are_tried_again),
        fixture_test(paths_that_flap_make_no_new_objects),
        fixture_test(a_restart_writes_nothing),
        fixture_test(a_restart_writes_no_learned_route),
        fixture_test(a_new_route_leaves_an_equal_group_to_those_that_use_it),
        fixture_test(each_source_is_reconciled_when_it_synchronizes),
        fixture_test(withdrawal_leaves_only_what_is_others),
        fixture_test(beside_a_large_table_a_lone_path_is_named_directly),
        fixture_test(a_restart_leaves_a_lone_path_named_directly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
