/* Hosts are a cache, and give way to routes. */
#include <stdio.h>
#include <string.h>

#include "shared/nexthop/decide.h"
#include "tests/unit/kernel/lab.h"

#define HOSTS 1500
#define FEW_GROUPS "dataplane\n fib groups 1000"
#define FEW_PREFIXES "dataplane\n fib ipv4-prefixes 1000\n fib ipv6-prefixes 1000"
#define SUBNETS "route add 198.19.0.0/17 dev e1\nroute add 2001:db8:77::/64 dev e1"

static struct text host(enum ip_family family, unsigned number)
{
    struct text address;
    snprintf(address.text, sizeof address.text,
             family == IP_V4 ? "198.19.%u.%u" : "2001:db8:77::%x:%x", 1 + number / 256,
             number % 256);
    return address;
}

/* Static entries do not count towards Linux's limit, which all namespaces share. */
static void change_hosts(const char *verb, enum ip_family family, unsigned count)
{
    FILE *commands = popen("exec ip -batch -", "w");
    for (unsigned i = 0; i < count; i++)
        fprintf(commands, "neigh %s %s dev e1 lladdr 02:00:00:00:77:77\n", verb,
                host(family, i).text);
    assert_int_equal(pclose(commands), 0);
}

/* Each has a group of its own. */
static void change_routes(const char *verb, enum ip_family family, unsigned count)
{
    FILE *commands = popen("exec ip -batch -", "w");
    for (unsigned i = 0; i < count; i++)
        fprintf(commands,
                family == IP_V4 ? "route %s 198.19.%u.%u via 198.18.0.2 mtu %u\n"
                                : "route %s 2001:db8:88::%u:%u via fe80::2 dev e0 mtu %u\n",
                verb, 200 + i / 256, i % 256, 1300 + i);
    assert_int_equal(pclose(commands), 0);
}

static bool is_cached(const struct lab *lab, enum ip_family family, unsigned number)
{
    return lab_group(lab, host(family, number).text).action == NEXTHOP_FORWARD;
}

/* The others must go to Linux as transit traffic, and not as requests to resolve. */
static size_t count_cached(const struct lab *lab, enum ip_family family)
{
    size_t count = 0;
    for (unsigned i = 0; i < HOSTS; i++) {
        struct text address = host(family, i);
        char *hop = xasprintf("%s%%e1", address.text);
        assert_leads(lab, address.text, is_cached(lab, family, i) ? hop : "linux");
        count += is_cached(lab, family, i);
        free(hop);
    }
    return count;
}

static void give_way(void **state, const char *lines, enum ip_family family)
{
    struct lab *lab = lab_open(state, lines);
    ip(SUBNETS);
    change_hosts("add", family, HOSTS);
    lab_settle(lab);
    assert_false(lab->fib_full);
    assert_in_range(count_cached(lab, family), 900, 1000);

    change_routes("add", family, 600);
    for (int restarts = 0; restarts < 2; restarts++) {
        if (restarts)
            lab_restart(lab, lines);
        lab_settle(lab);
        assert_false(lab->fib_full);
        assert_int_equal(kernel_statistics(lab->kernel).fib_refused, 0);
        assert_leads(lab, family == IP_V4 ? "198.19.202.87" : "2001:db8:88::202:87",
                     family == IP_V4 ? VIA_0 : "fe80::2%e0");
        size_t cached = count_cached(lab, family);
        assert_in_range(cached, 300, 400);
        assert_in_range(kernel_statistics(lab->kernel).fib_hosts_left_out, HOSTS - cached,
                        HOSTS - cached + 30);
    }

    change_routes("del", family, 600);
    lab_run_until(lab, kernel_statistics(lab->kernel).fib_hosts_left_out < 600);
    change_hosts("del", family, 1000);
    lab_run_until(lab, kernel_statistics(lab->kernel).fib_hosts_left_out == 0);
    lab_settle(lab);
    assert_true(is_cached(lab, family, HOSTS - 1));
    assert_leads(lab, host(family, 0).text, "connected");
}

static void hosts_give_up_groups(void **state)
{
    give_way(state, FEW_GROUPS, IP_V4);
}

static void hosts_give_up_ipv4_prefixes(void **state)
{
    give_way(state, FEW_PREFIXES, IP_V4);
}

static void hosts_give_up_ipv6_prefixes(void **state)
{
    give_way(state, FEW_PREFIXES, IP_V6);
}

/* With the default limits, it is the 16-bit numbers that run out. */
static void hosts_leave_numbers_for_routes(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip(SUBNETS);
    change_hosts("add", IP_V6, 66000);
    for (unsigned restarts = 0; restarts < 2; restarts++) {
        if (restarts)
            lab_restart(lab, "");
        lab_settle(lab);
        change_routes("replace", IP_V4, 1000 << restarts);
        lab_settle(lab);
        assert_false(lab->fib_full);
        assert_in_range(kernel_statistics(lab->kernel).fib_groups, 61000, 62000);
        assert_leads(lab, restarts ? "198.19.207.207" : "198.19.203.231", VIA_0);
    }
}

static void routes_alone_still_fill_the_fib(void **state)
{
    struct lab *lab = lab_open(state, FEW_GROUPS);
    ip(SUBNETS);
    change_hosts("add", IP_V6, HOSTS);
    change_routes("add", IP_V4, 1010);
    json_decref(lab_differences(lab));
    assert_true(lab->fib_full);
    assert_int_equal(kernel_statistics(lab->kernel).fib_refused, 10);
    assert_int_equal(count_cached(lab, IP_V6), 0);

    change_routes("del", IP_V4, 10);
    lab_run_until(lab, !lab->fib_full);
    assert_leads(lab, "198.19.203.241", VIA_0);
}

/* As a forwarder does. Returns whether the host has an entry. */
static bool use(const struct lab *lab, unsigned number)
{
    uint16_t adjacency = lab_group(lab, host(IP_V4, number).text).adjacency;
    if (adjacency)
        nexthop_mark_used(fib_array(kernel_fib(lab->kernel), NEXTHOP_ARRAY_USAGE), adjacency);
    return adjacency;
}

static bool use_busy_hosts(const struct lab *lab)
{
    bool all_cached = true;
    for (unsigned i = 0; i < 100; i += 10)
        all_cached &= use(lab, i);
    return all_cached;
}

static void busy_hosts_win_the_places_and_keep_them(void **state)
{
    struct lab *lab = lab_open(state, "dataplane\n fib groups 60");
    ip(SUBNETS);
    change_hosts("add", IP_V4, 100);
    lab_settle(lab);
    assert_false(use_busy_hosts(lab));
    lab_run_until(lab, use_busy_hosts(lab));

    for (usec_t end = clock_now() + 5 * SECOND; clock_now() < end; lab_run_once(lab))
        assert_true(use_busy_hosts(lab));
    lab_settle(lab);
}

static void a_host_with_a_route_of_its_own_does_not_fall_to_a_shorter_one(void **state)
{
    struct lab *lab = lab_open(state, "dataplane\n fib groups 40");
    ip("route add 198.19.0.0/17 via 198.18.0.2\nroute add 198.19.1.0 dev e1");
    change_hosts("add", IP_V4, 1);
    lab_settle(lab);
    assert_leads(lab, "198.19.1.0", "198.19.1.0%e1");
    change_routes("add", IP_V4, 39);
    lab_settle(lab);
    assert_false(lab->fib_full);
    assert_leads(lab, "198.19.1.0", "linux");
    change_routes("del", IP_V4, 39);
    lab_run_until(lab, is_cached(lab, IP_V4, 0));
    lab_settle(lab);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        lab_test(hosts_give_up_groups),
        lab_test(hosts_give_up_ipv4_prefixes),
        lab_test(hosts_give_up_ipv6_prefixes),
        lab_test(hosts_leave_numbers_for_routes),
        lab_test(routes_alone_still_fill_the_fib),
        lab_test(busy_hosts_win_the_places_and_keep_them),
        lab_test(a_host_with_a_route_of_its_own_does_not_fall_to_a_shorter_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
