/* The FIB follows what others do to Linux. */
#include <event2/event.h>

#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

#include "control/linux/netlink/sysctl.h"
#include "control/linux/sync/state.h"
#include "shared/nexthop/layout.h"
#include "tests/unit/kernel/lab.h"

static void every_kind_of_route_is_forwarded_or_left_to_linux(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("route add 198.19.0.0/16 via 198.18.0.2\n"
       "route add 198.19.1.0/24 via 198.18.1.2 metric 20\n"
       "route add 198.19.1.0/24 via 198.18.2.2 metric 10\n"
       "route add 198.19.2.0/24 nexthop via 198.18.0.2 nexthop via 198.18.1.2\n"
       "route add 198.19.3.0/24 via inet6 fe80::2 dev e1\n"
       "route add 198.19.4.0/24 via 198.19.255.1 dev e2 onlink\n"
       "route add 198.19.5.0/24 via 198.18.3.2\n"
       "route add 198.19.6.0/24 nexthop via 198.18.0.2 nexthop via 198.18.3.2\n"
       "route add 198.19.7.0/24 encap ip id 1 dst 198.18.0.9 via 198.18.0.2\n"
       "route add 198.19.8.0/24 tos 0x10 via 198.18.1.2\n"
       "route add blackhole 198.19.9.0/24\nroute add unreachable 198.19.10.0/24\n"
       "route add prohibit 198.19.11.0/24\nroute add throw 198.19.12.0/24\n"
       "route add 198.19.13.0/24 via 198.18.0.2 mtu 1300\n"
       "route add 198.19.14.0/24 via 198.18.1.2 table 7\n"
       "nexthop add id 1 via 198.18.1.3 dev e1\nnexthop add id 2 via fe80::3 dev e2\n"
       "nexthop add id 3 group 1/2\nroute add 198.19.15.0/24 nhid 3");
    ip("route add 2001:db8:100::/40 via fe80::2 dev e0\n"
       "route add 2001:db8:101::/48 via fe80::2 dev e1\n"
       "route add 2001:db8:102::/48 from 2001:db8:1::/64 via fe80::2 dev e2\n"
       "route add 2001:db8:103::/48 via fe80::2 dev e2 expires 100\n"
       "route add local 2001:db8:200::/40 dev lo\n"
       "route add 2001:db8:201::/48 via fe80::2 dev e2");
    lab_settle(lab);

    const char *const answers[][2] = {
        {"198.19.0.1", "198.18.0.2%e0"},
        {"198.19.1.1", "198.18.2.2%e2"},
        {"198.19.2.1", "198.18.0.2%e0 198.18.1.2%e1"},
        {"198.19.3.1", "fe80::2%e1"},
        {"198.19.4.1", "198.19.255.1%e2?"},
        {"198.19.5.1", "linux"},
        {"198.19.6.1", "linux"},
        {"198.19.7.1", "linux"},
        {"198.19.8.1", "linux"},
        {"198.19.9.1", "blackhole"},
        {"198.19.10.1", "unreachable"},
        {"198.19.11.1", "prohibit"},
        {"198.19.12.1", "linux"},
        {"198.19.14.1", "198.18.0.2%e0"},
        {"198.19.15.1", "198.18.1.3%e1 fe80::3%e2"},
        {"198.18.0.1", "local"},
        {"198.18.0.255", "local"},
        {"198.18.0.3", "198.18.0.3%e0"},
        {"198.18.0.9", "connected"},
        {"198.18.3.2", "linux"},
        {"198.18.9.9", "none"},
        {"2001:db8:100::1", "fe80::2%e0"},
        {"2001:db8:101::1", "fe80::2%e1"},
        {"2001:db8:102::1", "linux"},
        {"2001:db8:103::1", "linux"},
        {"2001:db8:200::1", "local"},
        {"2001:db8:201::1", "linux"},
        {"2001:db8:1::", "local"},
        {"2001:db8:1::4", "2001:db8:1::4%e1"},
    };
    for (size_t i = 0; i < COUNT_OF(answers); i++)
        assert_leads(lab, answers[i][0], answers[i][1]);
    assert_int_equal(lab_group(lab, "198.19.13.1").mtu, 1300);
}

static void weights_share_the_buckets(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("route add 198.19.0.0/24 nexthop via 198.18.0.2 weight 1 nexthop via 198.18.1.2 weight 3");
    lab_settle(lab);
    const struct nexthop_table *table = nexthop_table(lab->kernel->sync->nexthops);
    const uint16_t *buckets = table->buckets[lab_group(lab, "198.19.0.1").bucket_table];
    uint32_t lighter = if_nametoindex("e0");
    size_t share = 0;
    for (size_t i = 0; i < NEXTHOP_BUCKETS; i++)
        share += table->neighbors[buckets[i]].ifindex == lighter;
    assert_in_range(share, NEXTHOP_BUCKETS / 6, NEXTHOP_BUCKETS / 3);
}

static bool port_forwards(const struct lab *lab, const char *name, enum ip_family family)
{
    const struct nexthop_records *records = nexthop_view(lab->kernel->sync->nexthops).records;
    uint32_t port = nexthop_find_port(records, if_nametoindex(name));
    return nexthop_input_families(&records->interfaces[port]) >> family & 1;
}

static void rules_and_sysctls_keep_traffic_off_the_fast_path(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("route add 198.19.0.0/16 via 198.18.0.2\nroute add 198.19.1.128/25 via 198.18.1.2\n"
       "rule add to 198.19.1.0/24 table 7\nrule add iif lo table 8\n"
       "rule add from 198.18.0.0/24 table 9 priority 40000");
    lab_settle(lab);
    assert_leads(lab, "198.19.0.1", "198.18.0.2%e0");
    assert_leads(lab, "198.19.1.1", "linux");
    assert_leads(lab, "198.19.1.129", "linux");
    assert_true(port_forwards(lab, "e0", IP_V4));

    ip("rule del to 198.19.1.0/24 table 7\nrule add fwmark 1 table 7");
    lab_settle(lab);
    assert_leads(lab, "198.19.1.1", "198.18.0.2%e0");
    assert_leads(lab, "198.19.1.129", "198.18.1.2%e1");
    assert_false(port_forwards(lab, "e0", IP_V4));
    assert_true(port_forwards(lab, "e0", IP_V6));

    struct error error;
    ip("rule del fwmark 1 table 7\nlink add bridge0 type bridge\nlink set e2 master bridge0");
    assert_true(sysctl_set("ipv4/conf/e1/forwarding", 0, &error));
    assert_true(sysctl_set("ipv6/conf/all/forwarding", 0, &error));
    lab_settle(lab);
    assert_true(port_forwards(lab, "e0", IP_V4));
    assert_false(port_forwards(lab, "e1", IP_V4));
    assert_false(port_forwards(lab, "e2", IP_V4));
    assert_false(port_forwards(lab, "e0", IP_V6));
}

static void traffic_that_ipsec_protects_is_left_to_linux(void **state)
{
    struct lab *lab = lab_open(state, "");
    if (!lab->kernel->reader->queries.ipsec_dumper) {
        print_message("skipped: this kernel has no IPsec\n");
        skip();
    }
    ip("route add 198.19.0.0/16 via 198.18.0.2\nxfrm policy add dst 198.19.2.0/24 dir out\n"
       "xfrm policy add dst 198.19.1.0/24 dir out "
       "tmpl src 198.18.0.1 dst 198.18.0.2 proto esp mode tunnel");
    lab_run_until(lab, strcmp(lab_lookup(lab, "198.19.1.1").text, "linux") == 0);
    lab_settle(lab);
    assert_leads(lab, "198.19.2.1", "198.18.0.2%e0");
    ip("xfrm policy flush");
    lab_run_until(lab, strcmp(lab_lookup(lab, "198.19.1.1").text, "198.18.0.2%e0") == 0);
}

static void silent_deletions_stop_forwarding_at_once_and_are_then_removed(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("address add 198.18.0.77/24 dev e0\nroute add 198.19.0.0/16 via 198.18.0.2\n"
       "route add 198.19.1.0/24 via 198.18.1.2\nroute add 198.19.2.0/24 via 198.18.2.2\n"
       "route add 198.19.3.0/24 via 198.18.0.3 src 198.18.0.77\n"
       "nexthop add id 1 via 198.18.0.4 dev e0\nroute add 198.19.4.0/24 nhid 1");
    lab_settle(lab);
    ip("link set e1 down\nlink set e1 up\naddress del 198.18.2.1/24 dev e2\n"
       "address del 198.18.0.77/24 dev e0\nnexthop del id 1");
    reader_read_routes(lab->kernel->reader, NEVER);
    const char *const lost[] = {"198.19.1.1", "198.19.2.1", "198.19.3.1", "198.19.4.1"};
    for (size_t i = 0; i < COUNT_OF(lost); i++) {
        /* Newer kernels do tell of some. */
        if (strcmp(lab_lookup(lab, lost[i]).text, "198.18.0.2%e0") != 0)
            assert_leads(lab, lost[i], "linux");
    }
    lab_settle(lab);
    for (size_t i = 0; i < COUNT_OF(lost); i++)
        assert_leads(lab, lost[i], "198.18.0.2%e0");
}

static void an_ipv6_route_follows_the_mtu_of_its_link(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("route add 2001:db8:100::/48 via fe80::2 dev e0 mtu 1500");
    lab_settle(lab);
    ip("link set p0 mtu 9000\nlink set e0 mtu 9000");
    lab_settle(lab);
    assert_int_equal(lab_group(lab, "2001:db8:100::1").mtu, 9000);
}

static void a_path_without_carrier_leaves_its_group_at_once(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("route add 198.19.0.0/24 nexthop via 198.18.0.2 nexthop via 198.18.1.2\n"
       "route add 198.19.1.0/24 via 198.18.0.2\nroute add 198.19.1.0/24 via 198.18.2.2 metric 9");
    lab_settle(lab);
    set_carrier(0, false);
    reader_read_links(lab->kernel->reader, NEVER);
    assert_leads(lab, "198.19.0.1", "198.18.1.2%e1");
    assert_leads(lab, "198.19.1.1", "linux");
    lab_settle(lab);
    assert_leads(lab, "198.19.1.1", "198.18.2.2%e2");

    set_carrier(0, true);
    lab_settle(lab);
    assert_leads(lab, "198.19.0.1", "198.18.0.2%e0 198.18.1.2%e1");
    assert_leads(lab, "198.19.1.1", "198.18.0.2%e0");
}

static void beside_a_large_table_no_notification_is_awaited(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("route add 198.19.0.0/24 nexthop via 198.18.0.2 nexthop via 198.18.1.2");
    lab_settle(lab);
    lab->kernel->cache.main.count[IP_V4] += CACHE_LARGE_TABLE;
    set_carrier(0, false);
    reader_poll_carrier(lab->kernel->reader);
    assert_leads(lab, "198.19.0.1", "198.18.1.2%e1");
    set_carrier(0, true);
    reader_poll_carrier(lab->kernel->reader);
    assert_leads(lab, "198.19.0.1", "198.18.0.2%e0 198.18.1.2%e1");
    lab->kernel->cache.main.count[IP_V4] -= CACHE_LARGE_TABLE;
    lab_settle(lab);
}

static void wake(evutil_socket_t descriptor, short what, void *lab)
{
    (void)descriptor, (void)what;
    lab_wake(lab);
}

static void a_socket_that_is_always_ready_does_not_starve_the_work(void **state)
{
    struct lab *lab = lab_open(state, "");
    lab_settle(lab);
    struct event *busy =
        event_new(lab->base, netlink_descriptor(lab->kernel->reader->queries.dumper),
                  EV_WRITE | EV_PERSIST, wake, lab);
    event_add(busy, NULL);
    cache_request_dump(&lab->kernel->cache, DUMP_ALL);
    for (usec_t end = clock_now() + 20 * SECOND;
         resync_is_busy(&lab->kernel->reader->resync) && clock_now() < end;)
        event_base_loop(lab->base, EVLOOP_ONCE);
    event_free(busy);
    assert_false(resync_is_busy(&lab->kernel->reader->resync));
}

static void routes_and_neighbors_come_in_any_order(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("route add 198.19.0.0/24 via 198.18.0.9");
    lab_settle(lab);
    assert_leads(lab, "198.19.0.1", "198.18.0.9%e0?");
    for (int round = 0; round < 2; round++) {
        ip("neigh replace 198.18.0.9 dev e0 lladdr 02:00:00:00:00:1%d", round);
        lab_settle(lab);
        assert_leads(lab, "198.19.0.1", "198.18.0.9%e0");
        assert_leads(lab, "198.18.0.9", "198.18.0.9%e0");
        ip("neigh del 198.18.0.9 dev e0");
        lab_settle(lab);
        assert_leads(lab, "198.19.0.1", "198.18.0.9%e0?");
        assert_leads(lab, "198.18.0.9", "connected");
    }
    /* A neighbor's own entry must not outrank a route that covers it. */
    ip("route add 198.18.0.2/31 via 198.18.1.2");
    lab_settle(lab);
    assert_leads(lab, "198.18.0.3", "198.18.1.2%e1");
    ip("route del 198.18.0.2/31");
    lab_settle(lab);
    assert_leads(lab, "198.18.0.3", "198.18.0.3%e0");
}

static void a_static_neighbor_that_is_not_yet_heard_of_stays_static(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("neigh add 198.18.0.9 dev e0 lladdr 02:00:00:00:00:09");
    lab_announce(lab, "198.19.0.0/24", "198.18.0.9%e0", "");
    lab_settle(lab);
    assert_non_null(strstr(ip_output("neigh show 198.18.0.9").text, "PERMANENT"));
}

static void change_many(const char *verb, unsigned count, const char *gateway)
{
    char *lines;
    size_t size;
    FILE *stream = open_memstream(&lines, &size);
    for (unsigned i = 0; i < count; i++)
        fprintf(stream, "route %s 198.19.%u.%u/32 via %s\n", verb, i / 256, i % 256, gateway);
    fclose(stream);
    ip_regardless(lines);
    free(lines);
}

static void lost_notifications_are_made_good(void **state)
{
    struct lab *lab = lab_open(state, "");
    change_many("add", 3000, "198.18.0.2");
    lab_settle(lab);
    int tiny = 4096;
    struct netlink *sockets[] = {lab->kernel->reader->notifications.links.socket,
                                 lab->kernel->reader->notifications.routes.socket};
    for (size_t i = 0; i < COUNT_OF(sockets); i++)
        setsockopt(netlink_descriptor(sockets[i]), SOL_SOCKET, SO_RCVBUF, &tiny, sizeof tiny);

    change_many("replace", 2000, "198.18.1.2");
    change_many("del", 1000, "198.18.1.2");
    for (unsigned i = 10; i < 30; i++)
        ip("address add 198.18.2.%u/24 dev e2", i);
    ip("link del e3\naddress del 198.18.2.10/24 dev e2\nneigh del 198.18.0.3 dev e0\n"
       "rule add to 198.18.1.4 table 7");
    lab_settle(lab);

    assert_true(kernel_statistics(lab->kernel).netlink_overruns >= 2);
    assert_leads(lab, "198.19.3.0", "none");
    assert_leads(lab, "198.19.7.0", "198.18.1.2%e1");
    assert_leads(lab, "198.19.11.0", "198.18.0.2%e0");
    assert_leads(lab, "198.18.0.3", "connected");
    assert_leads(lab, "198.18.1.4", "linux");
    assert_null(kernel_interface_named(lab->kernel, "e3"));
    assert_true(lab_offers(lab, CONFIG_SOURCE_CONNECTED, "198.18.2.0/24"));
    assert_false(lab_offers(lab, CONFIG_SOURCE_CONNECTED, "198.18.3.0/24"));
}

/* Routes to one address share a leaf of Linux's trie, within which a dump resumes by counting. */
static void a_route_that_a_dump_skips_is_kept(void **state)
{
    struct lab *lab = lab_open(state, "");
    for (unsigned batch = 0; batch < 20; batch++) {
        char lines[8000];
        size_t length = 0;
        for (unsigned metric = 100 * batch; metric < 100 * batch + 100; metric++)
            length += sprintf(lines + length, "route add 192.0.2.0/24 via 198.18.0.2 metric %u\n",
                              metric);
        ip("%s", lines);
    }
    ip("route add 192.0.2.0/25 via 198.18.0.2");
    lab_settle(lab);
    cache_request_dump(&lab->kernel->cache, DUMP_ALL);
    while (!lab->kernel->cache.main.dumping)
        resync_step(&lab->kernel->reader->resync, 0);
    ip("route del 192.0.2.0/25");
    lab_settle(lab);
}

static void churn_returns_every_group_and_adjacency(void **state)
{
    struct lab *lab = lab_open(state, "");
    struct nexthop_counts before = nexthop_in_use(lab->kernel->sync->nexthops);
    size_t prefixes = kernel_statistics(lab->kernel).ipv4_prefixes;
    for (unsigned i = 10; i < 30; i++)
        ip("route add 198.19.%1$u.0/24 nexthop via 198.18.0.%1$u nexthop via 198.18.1.%1$u", i);
    lab_settle(lab);
    assert_int_equal(nexthop_in_use(lab->kernel->sync->nexthops).groups, before.groups + 20);
    ip("route flush proto boot");
    lab_settle(lab);
    struct nexthop_counts after = nexthop_in_use(lab->kernel->sync->nexthops);
    assert_memory_equal(&before, &after, sizeof before);
    assert_int_equal(kernel_statistics(lab->kernel).ipv4_prefixes, prefixes);
}

static size_t count_leading(const struct lab *lab, unsigned count, const char *answer)
{
    size_t found = 0;
    for (unsigned i = 0; i < count; i++) {
        char address[32];
        snprintf(address, sizeof address, "198.19.%u.%u", i / 256, i % 256);
        found += strcmp(lab_lookup(lab, address).text, answer) == 0;
    }
    return found;
}

static void a_full_fib_leaves_the_excess_to_linux_and_recovers(void **state)
{
    struct lab *lab = lab_open(state, "dataplane\n fib ipv4-prefixes 1000");
    ip("route add 198.19.0.0/16 via 198.18.0.2");
    change_many("add", 1200, "198.18.1.2");
    json_t *differences = lab_differences(lab);
    size_t refused = count_leading(lab, 1200, "linux");
    assert_true(lab->fib_full);
    assert_in_range(refused, 200, 300);
    assert_int_equal(count_leading(lab, 1200, "198.18.1.2%e1"), 1200 - refused);
    assert_int_equal(json_array_size(differences), refused);
    json_decref(differences);

    change_many("del", 400, "198.18.1.2");
    lab_run_until(lab, !lab->fib_full);
    lab_settle(lab);
    assert_int_equal(count_leading(lab, 1200, "198.18.1.2%e1"), 800);
}

static void running_out_of_groups_does_the_same(void **state)
{
    struct lab *lab = lab_open(state, "dataplane\n fib groups 300");
    ip("route add 198.19.0.0/16 via 198.18.0.2");
    for (unsigned batch = 0; batch < 4; batch++) {
        char lines[8000];
        size_t length = 0;
        for (unsigned i = 100 * batch; i < 100 * batch + 100; i++)
            length += sprintf(lines + length, "route add 198.19.%u.%u via 198.18.1.2 mtu %u\n",
                              i / 256, i % 256, 1000 + i);
        ip("%s", lines);
    }
    json_decref(lab_differences(lab));
    assert_true(lab->fib_full);
    assert_int_equal(count_leading(lab, 400, "linux"), kernel_statistics(lab->kernel).fib_refused);
    assert_int_equal(count_leading(lab, 400, "198.18.0.2%e0"), 0);
    ip("route flush root 198.19.0.0/24");
    lab_run_until(lab, !lab->fib_full);
    assert_int_equal(count_leading(lab, 400, "198.18.1.2%e1"), 400 - 256);
}

static void assert_one_difference(struct lab *lab, const char *prefix, const char *words)
{
    json_t *differences = lab_differences(lab);
    json_t *first = json_array_get(differences, 0);
    if (json_array_size(differences) != 1)
        fail_msg("expected only %s: %s", prefix, json_dumps(differences, JSON_COMPACT));
    assert_string_equal(json_string_value(json_object_get(first, "prefix")), prefix);
    assert_non_null(strstr(json_string_value(json_object_get(first, "problem")), words));
    json_decref(differences);
}

static void ip_unheard(struct lab *lab, const char *command)
{
    ip("%s", command);
    lab_discard_notifications(lab);
}

static void verification_finds_planted_faults(void **state)
{
    struct lab *lab = lab_open(state, "");
    struct ip_prefix prefix = prefix_of("198.19.0.0/24");
    ip_unheard(lab, "route add 198.19.0.0/24 via 198.18.0.2");
    assert_one_difference(lab, "198.19.0.0/24", "the routing table lacks");
    cache_request_dump(&lab->kernel->cache, DUMP_ALL);
    lab_settle(lab);

    uint16_t group = entry_number(route_table_find(&lab->kernel->cache.main, &prefix));
    fib_set(kernel_fib(lab->kernel), &prefix, NEXTHOP_BLACKHOLE);
    assert_one_difference(lab, "198.19.0.0/24", "another group");
    fib_delete(kernel_fib(lab->kernel), &prefix);
    assert_one_difference(lab, "198.19.0.0/24", "the FIB lacks");
    fib_set(kernel_fib(lab->kernel), &prefix, group);
    struct nexthop_path other = {lab_group(lab, "198.18.1.2").adjacency, 1};
    nexthop_group_change(lab->kernel->sync->nexthops, group,
                         &(struct nexthop_group_settings){NEXTHOP_FORWARD, 0, 1, &other});
    assert_one_difference(lab, "198.19.0.0/24", "other next hops");
    ip_unheard(lab, "route del 198.19.0.0/24");
    assert_one_difference(lab, "198.19.0.0/24", "the kernel lacks");
}

static void listings_resume_and_filter(void **state)
{
    struct lab *lab = lab_open(state, "");
    change_many("add", 1000, "198.18.0.2");
    lab_settle(lab);
    struct kernel_cursor cursor = {.filtered = true, .within = prefix_of("198.19.0.0/23")};
    json_t *rows = json_array();
    assert_true(kernel_route_rows(lab->kernel, &cursor, rows));
    size_t first_slice = json_array_size(rows);
    change_many("del", 256, "198.18.0.2");
    lab_settle(lab);
    while (kernel_route_rows(lab->kernel, &cursor, rows))
        continue;
    assert_in_range(first_slice, 1, 255);
    assert_int_equal(json_array_size(rows), first_slice + 256);
    json_decref(rows);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        lab_test(every_kind_of_route_is_forwarded_or_left_to_linux),
        lab_test(weights_share_the_buckets),
        lab_test(rules_and_sysctls_keep_traffic_off_the_fast_path),
        lab_test(traffic_that_ipsec_protects_is_left_to_linux),
        lab_test(silent_deletions_stop_forwarding_at_once_and_are_then_removed),
        lab_test(an_ipv6_route_follows_the_mtu_of_its_link),
        lab_test(a_path_without_carrier_leaves_its_group_at_once),
        lab_test(beside_a_large_table_no_notification_is_awaited),
        lab_test(a_socket_that_is_always_ready_does_not_starve_the_work),
        lab_test(routes_and_neighbors_come_in_any_order),
        lab_test(a_static_neighbor_that_is_not_yet_heard_of_stays_static),
        lab_test(lost_notifications_are_made_good),
        lab_test(a_route_that_a_dump_skips_is_kept),
        lab_test(churn_returns_every_group_and_adjacency),
        lab_test(a_full_fib_leaves_the_excess_to_linux_and_recovers),
        lab_test(running_out_of_groups_does_the_same),
        lab_test(verification_finds_planted_faults),
        lab_test(listings_resume_and_filter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
