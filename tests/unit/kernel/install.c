/* Our own routes and settings reach Linux, survive failures and restarts, and leave cleanly. */
#include <stdio.h>
#include <string.h>

#include "tests/unit/kernel/lab.h"

static bool shows(const char *arguments, const char *words)
{
    return strstr(ip_output(arguments).text, words);
}

static bool shows_nothing(const char *arguments)
{
    return ip_output(arguments).text[0] == '\0';
}

static void announce_many(struct lab *lab, unsigned count, const char *next_hops,
                          const char *backups)
{
    for (unsigned i = 0; i < count; i++) {
        char prefix[32];
        snprintf(prefix, sizeof prefix, "198.19.%u.%u/32", i / 256, i % 256);
        lab_announce(lab, prefix, next_hops, backups);
    }
    lab_commit(lab);
}

static void prefixes_share_one_object_and_one_group(void **state)
{
    struct lab *lab = lab_open(state, "");
    uint64_t groups = kernel_statistics(lab->kernel).fib_groups;
    lab_synchronize(lab);
    announce_many(lab, 1000, VIA_0 " " VIA_1, "");
    lab_settle(lab);
    assert_string_equal(ip_output("nexthop | wc -l").text, "3\n");
    assert_true(shows("route show 198.19.3.0 proto isis", "nexthop via 198.18.1.2 dev e1"));
    assert_int_equal(kernel_statistics(lab->kernel).fib_groups, groups + 1);
    assert_leads(lab, "198.19.3.0", VIA_0 " " VIA_1);

    uint64_t writes = kernel_statistics(lab->kernel).kernel_writes;
    announce_many(lab, 1000, VIA_1 " " VIA_0, "");
    assert_int_equal(kernel_statistics(lab->kernel).kernel_writes, writes);

    announce_many(lab, 1000, "", "");
    lab_settle(lab);
    assert_leads(lab, "198.19.3.0", "none");
    lab_run_until(lab, shows_nothing("nexthop"));
}

static void loss_of_carrier_switches_to_backups_before_any_route_is_written(void **state)
{
    struct lab *lab = lab_open(state, "");
    announce_many(lab, 1000, VIA_0, VIA_1);
    lab_announce(lab, "2001:db8:100::/48", "fe80::2%e0", "fe80::2%e1");
    lab_announce(lab, "198.19.100.0/24", VIA_0 " " VIA_2, VIA_1);
    lab_announce(lab, "198.19.101.0/24", VIA_0, "");
    lab_settle(lab);

    uint64_t writes = kernel_statistics(lab->kernel).kernel_writes;
    set_carrier(0, false);
    reader_read_routes(lab->kernel->reader, NEVER);
    assert_true(kernel_statistics(lab->kernel).kernel_writes - writes < 10);
    assert_leads(lab, "198.19.3.0", VIA_1);
    assert_leads(lab, "2001:db8:100::1", "fe80::2%e1");
    assert_leads(lab, "198.19.100.1", VIA_2);
    assert_leads(lab, "198.19.101.1", "linux");

    lab_settle(lab);
    assert_true(shows("route get 198.19.3.0", "via 198.18.1.2"));
    assert_true(shows("route get 2001:db8:100::1", "dev e1"));
    set_carrier(0, true);
    lab_settle(lab);
    assert_leads(lab, "198.19.3.0", VIA_0);
    assert_true(shows("route get 198.19.101.1", "via 198.18.0.2"));
}

static void a_failed_neighbor_costs_the_same_with_any_number_of_prefixes(void **state)
{
    struct lab *lab = lab_open(state, "");
    struct ip_address gateway = address_of("198.18.0.2");
    announce_many(lab, 25000, VIA_0, VIA_1);
    ip("route add 198.19.200.0/24 nexthop via 198.18.0.2 nexthop via 198.18.2.2\n"
       "route add 198.19.201.0/24 via 198.18.0.2");
    lab_settle(lab);

    uint64_t writes = kernel_statistics(lab->kernel).kernel_writes;
    lab_gateway_failed(lab, if_nametoindex("e0"), &gateway);
    assert_leads(lab, "198.19.90.0", VIA_1);
    assert_leads(lab, "198.19.200.1", VIA_2);
    assert_leads(lab, "198.19.201.1", VIA_0);
    assert_true(shows("route show 198.19.90.0", "via 198.18.1.2"));
    lab_settle(lab);
    assert_int_equal(kernel_statistics(lab->kernel).kernel_writes - writes, 2);

    lab_gateway_restored(lab, if_nametoindex("e0"), &gateway);
    assert_leads(lab, "198.19.90.0", VIA_0);
    assert_leads(lab, "198.19.200.1", VIA_0 " " VIA_2);
}

static void a_failed_backup_is_the_last_resort_of_linux_and_the_fib_alike(void **state)
{
    struct lab *lab = lab_open(state, "");
    struct ip_address gateway = address_of("198.18.1.2");
    lab_announce(lab, "198.19.0.0/24", VIA_0, VIA_1);
    set_carrier(0, false);
    lab_settle(lab);
    lab_gateway_failed(lab, if_nametoindex("e1"), &gateway);
    lab_settle(lab);
    assert_leads(lab, "198.19.0.1", VIA_1);
    assert_true(shows("route get 198.19.0.1", "via 198.18.1.2"));
}

static void what_others_delete_is_put_back(void **state)
{
    struct lab *lab = lab_open(state, "");
    announce_many(lab, 10, VIA_0, "");
    lab_announce(lab, "2001:db8:100::/48", "fe80::2%e0", "");
    const char *const vandals[] = {"route del 198.19.0.1", "route del 2001:db8:100::/48",
                                   "nexthop flush"};
    for (size_t i = 0; i < COUNT_OF(vandals); i++) {
        lab_settle(lab);
        ip("%s", vandals[i]);
        lab_settle(lab);
        assert_true(shows("route get 198.19.0.1", "via 198.18.0.2"));
        assert_true(shows("route get 2001:db8:100::1", "via fe80::2"));
    }
}

static void a_refused_next_hop_spares_the_others_and_is_tried_again(void **state)
{
    struct lab *lab = lab_open(state, "");
    lab_announce(lab, "198.19.0.0/24", VIA_0 " 198.18.50.2%e1", "");
    lab_settle(lab);
    assert_leads(lab, "198.19.0.1", VIA_0);
    ip("address add 198.18.50.1/24 dev e1\n"
       "neigh replace 198.18.50.2 dev e1 lladdr 02:00:00:00:50:02");
    lab_settle(lab);
    assert_leads(lab, "198.19.0.1", VIA_0 " 198.18.50.2%e1");
}

static void a_restart_adopts_and_removes_stale_routes_only_when_told(void **state)
{
    struct lab *lab = lab_open(state, "ip route 198.19.8.0/24 198.18.0.2\n"
                                      "ip route 198.19.9.0/24 blackhole");
    lab_announce(lab, "198.19.0.0/24", VIA_0, "");
    lab_announce(lab, "198.19.1.0/24", VIA_1, "");
    ip("route add 198.19.2.0/24 via 198.18.2.2 proto static");
    lab_settle(lab);
    struct text kept = ip_output("route show 198.19.0.0/24");

    lab_restart(lab, "ip route 198.19.8.0/24 198.18.0.2");
    assert_leads(lab, "198.19.0.1", VIA_0);
    lab_settle(lab);
    assert_leads(lab, "198.19.1.1", VIA_1);
    assert_leads(lab, "198.19.8.1", VIA_0);
    assert_leads(lab, "198.19.9.1", "none");

    lab_announce(lab, "198.19.0.0/24", VIA_0, "");
    lab_synchronize(lab);
    lab_settle(lab);
    assert_string_equal(ip_output("route show 198.19.0.0/24").text, kept.text);
    assert_leads(lab, "198.19.1.1", "none");
    assert_leads(lab, "198.19.2.1", VIA_2);
    lab_run_until(lab, !shows("nexthop", "198.18.1.2"));
    assert_leads(lab, "198.19.0.1", VIA_0);
}

static void withdrawal_leaves_only_the_routes_of_others(void **state)
{
    struct lab *lab = lab_open(state, "ipv6 route 2001:db8:9::/48 blackhole\n"
                                      "ip route 198.19.8.0/24 e1");
    announce_many(lab, 10, VIA_0, VIA_1);
    lab_announce(lab, "2001:db8:100::/48", "fe80::2%e0", "");
    ip("nexthop add id 1 via 198.18.2.2 dev e2\nroute add 198.19.2.0/24 nhid 1");
    lab_settle(lab);
    kernel_withdraw(lab->kernel);
    assert_true(shows_nothing("route show table all proto isis"));
    assert_true(shows_nothing("route show table all proto 196"));
    assert_string_equal(ip_output("nexthop | wc -l").text, "1\n");
    assert_true(shows("route show 198.19.2.0/24", "nhid 1"));
}

static void static_routes_follow_distance_links_and_other_routes(void **state)
{
    struct lab *lab = lab_open(state, "ip route 198.19.0.0/24 198.18.0.2\n"
                                      "ip route 198.19.0.0/24 198.18.1.2\n"
                                      "ip route 198.19.1.0/24 198.18.0.2 200\n"
                                      "ip route 198.19.2.0/24 198.19.100.1\n"
                                      "ip route 198.19.3.0/24 reject\n"
                                      "ip route 198.19.4.0/24 e1\n"
                                      "ip route 198.19.5.0/24 198.18.0.2 255\n"
                                      "ip route 198.19.6.0/24 198.19.77.1 e2 onlink\n"
                                      "ipv6 route 2001:db8:100::/48 fe80::2 e1");
    assert_leads(lab, "198.19.0.1", VIA_0 " " VIA_1);
    assert_leads(lab, "198.19.1.1", VIA_0);
    assert_leads(lab, "198.19.2.1", "none");
    json_t *rows = json_array();
    kernel_route_rows(
        lab->kernel,
        &(struct kernel_cursor){.filtered = true, .within = prefix_of("198.19.2.0/24")}, rows);
    assert_true(json_is_false(json_object_get(json_array_get(rows, 0), "installed")));
    json_decref(rows);
    assert_leads(lab, "198.19.3.1", "unreachable");
    assert_leads(lab, "198.19.4.1", "connected");
    assert_leads(lab, "198.19.5.1", "none");
    assert_leads(lab, "198.19.6.1", "198.19.77.1%e2?");
    assert_leads(lab, "2001:db8:100::1", "fe80::2%e1");

    lab_announce(lab, "198.19.0.0/24", VIA_2, "");
    lab_announce(lab, "198.19.1.0/24", VIA_2, "");
    lab_announce(lab, "198.19.100.0/24", VIA_2, "");
    lab_announce(lab, "2001:db8:1::/64", "fe80::2%e2", "");
    lab_settle(lab);
    assert_leads(lab, "198.19.0.1", VIA_0 " " VIA_1);
    assert_leads(lab, "198.19.1.1", VIA_2);
    assert_leads(lab, "198.19.2.1", VIA_2);
    assert_leads(lab, "2001:db8:1::99", "connected");
    assert_true(lab_offers(lab, CONFIG_SOURCE_STATIC, "198.19.0.0/24"));
    assert_false(lab_offers(lab, CONFIG_SOURCE_STATIC, "198.19.1.0/24"));

    set_carrier(1, false);
    lab_announce(lab, "198.19.100.0/24", VIA_0, "");
    lab_settle(lab);
    assert_leads(lab, "198.19.0.1", VIA_0);
    assert_leads(lab, "198.19.2.1", VIA_0);
    assert_leads(lab, "2001:db8:100::1", "none");
    assert_false(lab_offers(lab, CONFIG_SOURCE_STATIC, "198.19.4.0/24"));
}

static void a_reload_changes_what_differs(void **state)
{
    struct lab *lab = lab_open(state, "ip route 198.19.0.0/24 198.18.0.2\ninterface e1\n"
                                      " ip address 198.18.60.1/24\n"
                                      " ipv6 address 2001:db8:60::1/64");
    ip("route add 198.19.7.0/24 via 198.18.2.2\nroute add default via 198.18.2.2\n"
       "address add 198.18.70.1/24 dev e1");
    lab_settle(lab);
    assert_true(lab_offers(lab, CONFIG_SOURCE_KERNEL, "0.0.0.0/0"));
    assert_false(lab_offers(lab, CONFIG_SOURCE_KERNEL, "198.19.7.0/24"));

    lab_reconfigure(lab, "ip route 198.19.1.0/24 198.18.1.2\ninterface e1\n mtu 1400\n"
                         " ipv6 address 2001:db8:60::1/56\ninterface e3\n shutdown\n"
                         "router isis T\n net 49.0001.0000.0000.0001.00\n"
                         " redistribute ipv4 kernel level-2");
    lab_settle(lab);
    assert_leads(lab, "198.19.0.1", VIA_2);
    assert_leads(lab, "198.19.1.1", VIA_1);
    assert_true(lab_offers(lab, CONFIG_SOURCE_KERNEL, "198.19.7.0/24"));
    assert_true(lab_offers(lab, CONFIG_SOURCE_CONNECTED, "198.18.70.0/24"));
    assert_false(lab_offers(lab, CONFIG_SOURCE_CONNECTED, "198.18.60.0/24"));
    assert_true(shows("address show e1", "2001:db8:60::1/56"));
    assert_int_equal(kernel_interface_named(lab->kernel, "e1")->mtu, 1400);
    assert_false(kernel_interface_named(lab->kernel, "e3")->admin_up);
}

static void interfaces_vanish_appear_and_are_renamed(void **state)
{
    struct lab *lab = lab_open(state, "ip route 198.19.0.0/24 198.18.0.2");
    ip("link del e0");
    lab_settle(lab);
    assert_leads(lab, "198.19.0.1", "none");

    ip("link add spare type veth peer name p0\nlink set p0 up");
    lab_settle(lab);
    ip("link set spare name e0");
    lab_run_until(lab, lab_offers(lab, CONFIG_SOURCE_STATIC, "198.19.0.0/24"));
    add_neighbors(0);
    lab_settle(lab);
    assert_leads(lab, "198.19.0.1", VIA_0);

    ip("link set e0 down\nlink set e0 up");
    lab_settle(lab);
    assert_true(shows("address show e0", "2001:db8::1/64"));

    ip("link set e0 down\nlink set e0 name spare");
    lab_settle(lab);
    assert_false(shows("address show spare", "198.18.0.1"));
    assert_int_equal(kernel_port_number(lab->kernel, if_nametoindex("spare")), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        lab_test(prefixes_share_one_object_and_one_group),
        lab_test(loss_of_carrier_switches_to_backups_before_any_route_is_written),
        lab_test(a_failed_neighbor_costs_the_same_with_any_number_of_prefixes),
        lab_test(a_failed_backup_is_the_last_resort_of_linux_and_the_fib_alike),
        lab_test(what_others_delete_is_put_back),
        lab_test(a_refused_next_hop_spares_the_others_and_is_tried_again),
        lab_test(a_restart_adopts_and_removes_stale_routes_only_when_told),
        lab_test(withdrawal_leaves_only_the_routes_of_others),
        lab_test(static_routes_follow_distance_links_and_other_routes),
        lab_test(a_reload_changes_what_differs),
        lab_test(interfaces_vanish_appear_and_are_renamed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
