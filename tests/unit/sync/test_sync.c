/* What the FIB holds for given routes, neighbors, links and filters. */
#include <stdio.h>
#include <string.h>

#include "shared/base/memory.h"
#include "shared/fib/writer.h"
#include "tests/unit/sync/rig.h"

#define GROUP_ID 50

static struct sync_statistics statistics(const struct rig *rig)
{
    return sync_statistics(rig->sync);
}

static struct text numbered(const char *format, unsigned number)
{
    struct text text;
    const char *mark = strchr(format, '#');
    snprintf(text.text, sizeof text.text, "%.*s%u%s", (int)(mark - format), format, number,
             mark + 1);
    return text;
}

/* For what waits on a grace period. */
#define tick_until(rig, condition)                                 \
    for (usec_t end_ = clock_now() + 20 * SECOND; !(condition);) { \
        assert_true(clock_now() < end_);                           \
        rig_tick(rig);                                             \
    }

TEST(routes_with_the_same_paths_share_a_group)
{
    struct rig *rig = rig_open(state, "");
    uint64_t before = statistics(rig).fib_groups;
    rig_add(rig, "10.1.0.0/16", 0, VIA_0);
    rig_add(rig, "10.2.0.0/16", 5, VIA_0);
    assert_leads(rig, "10.1.0.1", VIA_0);
    assert_int_equal(rig_group(rig, "10.1.0.1"), rig_group(rig, "10.2.0.1"));
    assert_int_equal(statistics(rig).fib_groups, before + 1);

    rig_delete(rig, "10.1.0.0/16", 0, VIA_0);
    assert_leads(rig, "10.1.0.1", "no route");
    assert_leads(rig, "10.2.0.1", VIA_0);
    rig_delete(rig, "10.2.0.0/16", 5, VIA_0);
    assert_int_equal(statistics(rig).fib_groups, before);
    rig_settle(rig);
}

TEST(ecmp_buckets_follow_the_weights)
{
    struct rig *rig = rig_open(state, "");
    struct kernel_route route = route_of("10.1.0.0/16", 0, VIA_0 " " VIA_1);
    route.paths[1].weight = 3;
    feed_route(&rig->cache, route);

    const struct nexthop_table *table = rig_table(rig);
    union nexthop_group group = {.word = table->groups[rig_group(rig, "10.1.0.1")]};
    unsigned heavy = 0;
    for (size_t i = 0; i < NEXTHOP_BUCKETS; i++)
        heavy += table->neighbors[table->buckets[group.bucket_table][i]].ifindex == RIG_IFINDEX(1);
    assert_in_range(heavy, NEXTHOP_BUCKETS * 65 / 100, NEXTHOP_BUCKETS * 85 / 100);
}

TEST(a_lost_link_rewrites_the_group_within_its_event)
{
    struct rig *rig = rig_open(state, "");
    rig_add(rig, "10.1.0.0/16", 0, VIA_0 " " VIA_1);
    uint16_t group = rig_group(rig, "10.1.0.1");
    rig_set_carrier(rig, 0, false);
    assert_leads(rig, "10.1.0.1", VIA_1);
    assert_int_equal(statistics(rig).group_switches, 1);
    rig_set_carrier(rig, 1, false);
    assert_diverted(rig, "10.1.0.1", "no next hop is usable");
    rig_set_carrier(rig, 0, true);
    rig_set_carrier(rig, 1, true);
    assert_leads(rig, "10.1.0.1", VIA_0 " " VIA_1);
    assert_int_equal(rig_group(rig, "10.1.0.1"), group);
    rig_settle(rig);
}

TEST(a_failed_gateway_moves_every_prefix_to_the_backup)
{
    struct rig *rig = rig_open(state, "");
    struct route_path primary = path_of(VIA_0);
    struct route_path backup = path_of(VIA_1);
    paths_protect(&rig->cache, GROUP_ID, &(struct protected_group){&primary, &backup, 1, 1});
    for (unsigned i = 0; i < 100; i++)
        feed_route(&rig->cache, route_through(numbered("10.#.0.0/16", i).text, GROUP_ID));
    assert_leads(rig, "10.99.0.1", VIA_0);

    struct route_gateway gateway = {primary.ifindex, primary.gateway};
    paths_gateways_failed(&rig->cache, &gateway, 1, NEVER);
    assert_false(prefixes_busy(&rig->cache.main));
    for (unsigned i = 0; i < 100; i++)
        assert_leads(rig, numbered("10.#.0.1", i).text, VIA_1);
    assert_int_equal(statistics(rig).group_switches, 1);
    paths_gateway_restored(&rig->cache, &gateway);
    assert_leads(rig, "10.99.0.1", VIA_0);
    rig_settle(rig);
}

TEST(a_nexthop_group_skips_gateways_that_do_not_answer)
{
    struct rig *rig = rig_open(state, "");
    objects_added(&rig->cache, &(struct kernel_nexthop){.id = 1, .path = path_of(VIA_0)});
    objects_added(&rig->cache, &(struct kernel_nexthop){.id = 2, .path = path_of(VIA_1)});
    struct kernel_nexthop group = {.id = GROUP_ID, .member_count = 2, .members = {{1, 1}, {2, 1}}};
    objects_added(&rig->cache, &group);
    feed_route(&rig->cache, route_through("10.1.0.0/16", GROUP_ID));

    rig_set_neighbor(rig, VIA_0, false);
    rig_settle(rig);
    assert_leads(rig, "10.1.0.1", VIA_1);
    rig_set_neighbor(rig, VIA_1, false);
    rig_settle(rig);
    assert_leads(rig, "10.1.0.1", VIA_0 " " VIA_1);
    rig_set_neighbor(rig, VIA_0, true);
    rig_settle(rig);
    assert_leads(rig, "10.1.0.1", VIA_0);

    group.resilient = true;
    objects_added(&rig->cache, &group);
    assert_leads(rig, "10.1.0.1", VIA_0 " " VIA_1);
}

TEST(a_host_has_an_entry_while_its_subnet_is_the_longest_match)
{
    struct rig *rig = rig_open(state, "");
    assert_leads(rig, "198.18.0.9", "connected");
    rig_set_neighbor(rig, "198.18.0.9%e1", true);
    assert_leads(rig, "198.18.0.9", "connected");
    rig_set_neighbor(rig, "198.18.0.9%e0", true);
    assert_leads(rig, "198.18.0.9", "198.18.0.9%e0");

    rig_add(rig, "198.18.0.8/30", 0, VIA_2);
    assert_leads(rig, "198.18.0.9", VIA_2);
    rig_delete(rig, "198.18.0.8/30", 0, VIA_2);
    assert_leads(rig, "198.18.0.9", "198.18.0.9%e0");

    size_t nodes = rig->cache.main.count[IP_V4];
    rig_set_neighbor(rig, "198.18.0.9%e0", false);
    assert_leads(rig, "198.18.0.9", "connected");
    assert_int_equal(rig->cache.main.count[IP_V4], nodes - 1);
    rig_settle(rig);
}

TEST(hosts_follow_a_subnet_whose_nexthop_object_moves)
{
    struct rig *rig = rig_open(state, "");
    feed_object(&rig->cache, 1, RIG_IFINDEX(0), "0.0.0.0");
    feed_route(&rig->cache, route_through("10.1.0.0/16", 1));
    rig_set_neighbor(rig, "10.1.0.9%e0", true);
    rig_set_neighbor(rig, "10.1.0.9%e1", true);
    rig_settle(rig);
    assert_leads(rig, "10.1.0.9", "10.1.0.9%e0");
    feed_object(&rig->cache, 1, RIG_IFINDEX(1), "0.0.0.0");
    rig_settle(rig);
    assert_leads(rig, "10.1.0.9", "10.1.0.9%e1");
}

TEST(what_only_linux_can_do_is_diverted_with_its_reason)
{
    struct rig *rig = rig_open(state, "");
    rig_add(rig, "10.0.0.0/8", 0, VIA_0);
    rig_add(rig, "10.1.0.0/16", 0, VIA_0 " " VIA_3);
    assert_diverted(rig, "10.1.0.1", "an outgoing interface is not on the fast path");
    rig_add(rig, "10.2.0.0/16", 0, VIA_0 " %e1");
    assert_diverted(rig, "10.2.0.1", "one of several paths has no gateway");

    struct kernel_route route = route_of("10.3.0.0/16", 0, VIA_0);
    route.encapsulated = true;
    feed_route(&rig->cache, route);
    assert_diverted(rig, "10.3.0.1", "the route has an encapsulation");

    route = route_of("10.4.0.0/16", 0, VIA_1);
    route.tos = 8;
    feed_route(&rig->cache, route);
    rig_add(rig, "10.4.1.0/24", 0, VIA_2);
    assert_diverted(rig, "10.4.0.1", "a route for this prefix depends on source or TOS");
    assert_leads(rig, "10.4.1.1", VIA_2);

    rig_add(rig, "10.5.1.0/24", 0, VIA_1);
    rig_add(rig, "10.5.0.0/16", 0, "local");
    rig_settle(rig);
    assert_leads(rig, "10.5.0.1", "local");
    assert_diverted(rig, "10.5.1.1", "a policy rule, IPsec or the local table covers it");
}

TEST(a_rule_for_a_whole_family_diverts_it_at_the_ports)
{
    struct rig *rig = rig_open(state, "");
    rig_add(rig, "10.1.0.0/16", 0, VIA_0);
    rig_set_rule(rig, "0.0.0.0/0");
    assert_string_equal(rig_reason(rig, "10.1.0.1").text,
                        "a policy rule, IPsec or a filter covers the whole family");
    assert_string_equal(rig_reason(rig, "2001:db8:0::2").text, "");
    json_t *rows = sync_diversion_rows(rig->sync);
    assert_int_equal(json_array_size(rows), 3);
    assert_string_equal(cause_row_sentence(rows, 0),
                        "e0: forwarded by Linux, because of policy rule 7 (IPv4)");
    json_decref(rows);
    rig_set_rule(rig, NULL);
    assert_string_equal(rig_reason(rig, "10.1.0.1").text, "");
}

TEST(an_outgoing_filter_diverts_routes_unless_bypassed)
{
    struct rig *rig = rig_open(state, "");
    rig_add(rig, "10.1.0.0/16", 0, VIA_0 " " VIA_1);
    rig_add(rig, "10.2.0.0/16", 0, VIA_2);
    rig_set_filter(1, DIRECTION_OUT, true);
    assert_diverted(rig, "10.1.0.1", "Linux filters or shapes an outgoing interface");
    assert_leads(rig, "198.18.1.2", "linux");
    assert_leads(rig, "10.2.0.1", VIA_2);

    rig_reconfigure(rig, " bypass-linux-filters");
    rig_settle(rig);
    assert_leads(rig, "10.1.0.1", VIA_0 " " VIA_1);
    assert_leads(rig, "198.18.1.2", VIA_1);
}

static const struct nexthop_interface *interface_record(const struct rig *rig, unsigned link)
{
    const struct nexthop_records *records = fib_array(sync_fib(rig->sync), NEXTHOP_ARRAY_RECORDS);
    return &records->interfaces[sync_port_number(rig->sync, RIG_IFINDEX(link))];
}

TEST(a_port_follows_its_sysctls_filters_and_carrier)
{
    struct rig *rig = rig_open(state, "");
    const struct nexthop_interface *port = interface_record(rig, 1);
    assert_int_equal(port->input.families, 0);
    links_update_settings(&rig->cache.links,
                          &(struct kernel_settings){RIG_IFINDEX(1), IP_V4, 1, 0});
    cache_end_batch(&rig->cache);
    assert_int_equal(port->input.families, 1u << IP_V4);

    rig_set_filter(1, DIRECTION_IN, true);
    assert_int_equal(port->input.families, 0);
    assert_int_equal(port->mtu[IP_V4], 1500);
    rig_set_filter(1, DIRECTION_IN, false);
    rig_set_filter(1, DIRECTION_OUT, true);
    assert_int_equal(port->input.families, 1u << IP_V4);
    assert_int_equal(port->mtu[IP_V4], 1);
    rig_set_carrier(rig, 1, false);
    assert_int_equal(port->mtu[IP_V4], 0);
}

TEST(a_port_fails_with_the_device_beneath_it)
{
    struct rig *rig = rig_open(state, "interface e1\n port af_packet e3");
    rig_add(rig, "10.1.0.0/16", 0, VIA_0 " " VIA_1);
    rig_set_carrier(rig, 3, false);
    assert_leads(rig, "10.1.0.1", VIA_0);
    assert_int_equal(interface_record(rig, 1)->mtu[IP_V4], 0);
    rig_set_carrier(rig, 3, true);
    assert_leads(rig, "10.1.0.1", VIA_0 " " VIA_1);
}

TEST(a_new_port_is_diverted_until_it_has_been_surveyed)
{
    struct rig *rig = rig_open(state, "");
    rig_add(rig, "10.1.0.0/16", 0, VIA_3);
    assert_int_equal(sync_port_number(rig->sync, RIG_IFINDEX(3)), 0);
    rig_reconfigure(rig, "interface e3\n port vdev net_null3");
    assert_int_not_equal(sync_port_number(rig->sync, RIG_IFINDEX(3)), 0);
    assert_true(sync_busy(rig->sync));
    assert_diverted(rig, "10.1.0.1", "Linux filters or shapes an outgoing interface");
    rig_settle(rig);
    assert_leads(rig, "10.1.0.1", VIA_3);
}

TEST(hosts_give_way_to_routes_and_return)
{
    struct rig *rig = rig_open(state, " fib ipv4-prefixes 16");
    for (unsigned i = 0; i < 12; i++)
        rig_add(rig, numbered("10.#.0.0/16", i).text, 0, VIA_0);
    rig_settle(rig);
    assert_false(rig->fib_full);
    assert_int_equal(statistics(rig).fib_hosts_left_out, 3);
    assert_leads(rig, "10.11.0.1", VIA_0);
    assert_diverted(rig, "198.18.1.2", "on an attached subnet with more hosts than fit the FIB");

    for (unsigned i = 0; i < 3; i++)
        rig_delete(rig, numbered("10.#.0.0/16", i).text, 0, VIA_0);
    tick_until(rig, statistics(rig).fib_hosts_left_out == 0);
    assert_leads(rig, "198.18.1.2", VIA_1);
    assert_leads(rig, "198.18.1.9", "connected");
    rig_settle(rig);
}

TEST(a_route_without_room_goes_to_linux_and_not_by_a_shorter_prefix)
{
    struct rig *rig = rig_open(state, " fib ipv4-prefixes 16");
    rig_add(rig, "10.0.0.0/8", 0, VIA_1);
    for (unsigned i = 1; i <= 12; i++)
        rig_add(rig, numbered("10.#.0.0/16", i).text, 0, VIA_0);
    rig_work(rig);
    assert_true(rig->fib_full);
    assert_int_equal(statistics(rig).fib_refused, 1);
    assert_diverted(rig, "10.12.0.0", "the FIB is full");

    rig_reconfigure(rig, " fib ipv4-prefixes 64");
    tick_until(rig, !rig->fib_full);
    assert_leads(rig, "10.12.0.0", VIA_0);
    rig_settle(rig);
}

TEST(a_route_without_a_group_gets_the_next_that_is_freed)
{
    struct rig *rig = rig_open(state, " fib groups 16");
    for (unsigned i = 0; i <= 16; i++)
        rig_add(rig, numbered("10.#.0.0/16", i).text, 0, numbered("198.18.0.#%e0", 100 + i).text);
    rig_work(rig);
    assert_true(rig->fib_full);
    assert_leads(rig, "10.15.0.1", "198.18.0.115%e0");
    assert_diverted(rig, "10.16.0.1", "the FIB is full");

    rig_delete(rig, "10.0.0.0/16", 0, "198.18.0.100%e0");
    tick_until(rig, !rig->fib_full);
    assert_leads(rig, "10.16.0.1", "198.18.0.116%e0");
    rig_settle(rig);
}

TEST(a_restart_keeps_the_old_fib_until_the_table_is_complete)
{
    struct rig *rig = rig_open(state, "");
    rig_add(rig, "10.1.0.0/16", 0, VIA_0 " " VIA_1);
    rig_add(rig, "10.2.0.0/16", 0, VIA_2);
    uint16_t group = rig_group(rig, "10.1.0.1");

    rig_restart(rig);
    assert_leads(rig, "10.1.0.1", VIA_0 " " VIA_1);
    rig_add(rig, "10.1.0.0/16", 0, VIA_0 " " VIA_1);
    assert_leads(rig, "10.2.0.1", VIA_2);
    rig_complete_table(rig);
    assert_leads(rig, "10.2.0.1", "no route");
    assert_int_equal(rig_group(rig, "10.1.0.1"), group);
    rig_settle(rig);
}

static const char *problem_of(const struct rig *rig, const char *text)
{
    struct ip_prefix prefix = prefix_of(text);
    const char *problem = sync_check(rig->sync, &prefix, &(uint16_t){0});
    return problem ? problem : "";
}

TEST(the_check_finds_what_was_changed_behind_its_back)
{
    struct rig *rig = rig_open(state, "");
    struct fib *fib = sync_fib(rig->sync);
    struct ip_prefix prefix = prefix_of("10.1.0.0/16");
    fib_set(fib, &prefix, NEXTHOP_BLACKHOLE);
    assert_string_equal(problem_of(rig, "10.1.0.0/16"), "the FIB has a prefix with no route");

    rig_add(rig, "10.1.0.0/16", 0, VIA_0);
    assert_string_equal(problem_of(rig, "10.1.0.0/16"), "");
    uint64_t *groups = rig_table(rig)->groups;
    groups[rig_group(rig, "10.1.0.1")] = groups[rig_group(rig, "198.18.1.2")];
    assert_string_equal(problem_of(rig, "10.1.0.0/16"),
                        "the FIB's group has other next hops than the route");
    fib_set(fib, &prefix, NEXTHOP_BLACKHOLE);
    assert_string_equal(problem_of(rig, "10.1.0.0/16"), "the FIB answers with another group");
    fib_delete(fib, &prefix);
    assert_string_equal(problem_of(rig, "10.1.0.0/16"), "the FIB lacks the prefix");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(routes_with_the_same_paths_share_a_group),
        rig_test(ecmp_buckets_follow_the_weights),
        rig_test(a_lost_link_rewrites_the_group_within_its_event),
        rig_test(a_failed_gateway_moves_every_prefix_to_the_backup),
        rig_test(a_nexthop_group_skips_gateways_that_do_not_answer),
        rig_test(a_host_has_an_entry_while_its_subnet_is_the_longest_match),
        rig_test(hosts_follow_a_subnet_whose_nexthop_object_moves),
        rig_test(what_only_linux_can_do_is_diverted_with_its_reason),
        rig_test(a_rule_for_a_whole_family_diverts_it_at_the_ports),
        rig_test(an_outgoing_filter_diverts_routes_unless_bypassed),
        rig_test(a_port_follows_its_sysctls_filters_and_carrier),
        rig_test(a_port_fails_with_the_device_beneath_it),
        rig_test(a_new_port_is_diverted_until_it_has_been_surveyed),
        rig_test(hosts_give_way_to_routes_and_return),
        rig_test(a_route_without_room_goes_to_linux_and_not_by_a_shorter_prefix),
        rig_test(a_route_without_a_group_gets_the_next_that_is_freed),
        rig_test(a_restart_keeps_the_old_fib_until_the_table_is_complete),
        rig_test(the_check_finds_what_was_changed_behind_its_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
