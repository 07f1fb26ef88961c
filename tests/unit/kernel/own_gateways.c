/* Routes whose gateway is, or was, the router's own address. "ip route get" is the reference. */
#include <string.h>

#include "tests/unit/kernel/lab.h"

#define FLOATING "198.18.1.4" /* has a static neighbor entry, whoever holds it */

static void add_host(const char *address)
{
    ip("neigh replace %s dev e1 lladdr 02:00:00:00:77:77", address);
}

static bool linux_uses_gateway(const char *address)
{
    char *question = xasprintf("route get %s", address);
    struct text answer = ip_output(question);
    free(question);
    assert_non_null(strstr(answer.text, "dev e1"));
    return strstr(answer.text, " via ");
}

static void assert_attached(struct lab *lab, const char *address)
{
    add_host(address);
    lab_settle(lab);
    assert_false(linux_uses_gateway(address));
    char *hop = xasprintf("%s%%e1", address);
    assert_leads(lab, address, hop);
    free(hop);
}

static void assert_by_gateway(struct lab *lab, const char *address)
{
    add_host(address);
    lab_settle(lab);
    assert_true(linux_uses_gateway(address));
    assert_leads(lab, address, FLOATING "%e1");
}

static void every_way_to_name_an_own_gateway_makes_an_attached_route(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("route add 198.19.1.0/24 via 198.18.1.1 mtu 1300\n"
       "route add 198.19.1.0/25 via 198.18.0.2\n"
       "route add 198.19.2.9 via 198.18.1.1\n"
       "nexthop add id 1 via 198.18.1.1 dev e1\nroute add 198.19.3.0/24 nhid 1\n"
       "route add local 198.18.200.0/24 dev e1\nroute add 198.19.4.0/24 via 198.18.200.5\n"
       "route add 198.19.5.0/24 nexthop via 198.18.0.2 nexthop via 198.18.1.1\n"
       "route add 198.19.6.0/24 nexthop via 198.18.1.2 nexthop via 198.18.1.1\n"
       "route add default via 198.18.1.1");
    const char *const hosts[] = {"198.19.1.200", "198.19.2.9", "198.19.3.9", "198.19.4.9",
                                 "198.19.99.9"};
    for (int restarts = 0; restarts < 2; restarts++) {
        if (restarts)
            lab_restart(lab, "");
        for (size_t i = 0; i < COUNT_OF(hosts); i++)
            assert_attached(lab, hosts[i]);
        assert_int_equal(lab_group(lab, "198.19.1.200").mtu, 1300);
        assert_leads(lab, "198.19.1.201", "connected");
        assert_leads(lab, "198.19.1.1", VIA_0);
        assert_leads(lab, "198.19.5.1", "linux");
        assert_leads(lab, "198.19.6.1", "linux");
    }
    ip("route replace 198.19.1.0/24 via " FLOATING);
    assert_by_gateway(lab, "198.19.1.200");
    ip("route del 198.19.3.0/24 nhid 1\nroute flush proto boot");
    lab_settle(lab);
    assert_int_equal(lab->kernel->cache.own_gateways.by_prefix.count, 0);
}

/* As when VRRP moves an address. */
static void a_route_keeps_the_meaning_that_it_had_when_added(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("route add 198.19.1.0/24 via " FLOATING);
    assert_by_gateway(lab, "198.19.1.9");
    ip("address add " FLOATING "/24 dev e1\nroute add 198.19.2.0/24 via " FLOATING);
    assert_by_gateway(lab, "198.19.1.9");
    assert_attached(lab, "198.19.2.9");
    lab_restart(lab, "");
    assert_by_gateway(lab, "198.19.1.9");
    assert_attached(lab, "198.19.2.9");

    ip("address del " FLOATING "/24 dev e1\nroute add 198.19.3.0/24 via " FLOATING);
    assert_by_gateway(lab, "198.19.1.9");
    assert_attached(lab, "198.19.2.9");
    assert_by_gateway(lab, "198.19.3.9");

    ip("route del 198.19.1.0/24");
    lab_restart(lab, "");
    assert_attached(lab, "198.19.2.9");
    assert_by_gateway(lab, "198.19.3.9");
}

static void an_address_that_came_and_went_unseen_still_counts(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("route add 198.19.1.0/24 via " FLOATING);
    lab_settle(lab);
    ip("address add " FLOATING "/24 dev e1\nroute add 198.19.2.0/24 via " FLOATING "\n"
       "address del " FLOATING "/24 dev e1");
    assert_attached(lab, "198.19.2.9");
    assert_by_gateway(lab, "198.19.1.9");
}

static void a_route_that_no_lookup_reaches_is_left_to_linux_meanwhile(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("route add 198.19.0.0/16 dev e1 table 7\nrule add iif lo lookup 7\n"
       "route add 198.19.1.0/24 via 198.18.1.1");
    add_host("198.19.1.9");
    lab_settle(lab);
    assert_leads(lab, "198.19.1.9", "linux");
    ip("rule del iif lo lookup 7");
    lab_run_until(lab, strcmp(lab_lookup(lab, "198.19.1.9").text, "linux") != 0);
    assert_attached(lab, "198.19.1.9");
}

static void a_static_route_resolves_through_one(void **state)
{
    struct lab *lab = lab_open(state, "ip route 198.19.50.0/24 198.19.1.9");
    ip("route add 198.19.1.0/24 via 198.18.1.1");
    assert_attached(lab, "198.19.1.9");
    assert_leads(lab, "198.19.50.1", "198.19.1.9%e1");
    assert_non_null(strstr(ip_output("route get 198.19.50.1").text, "via 198.19.1.9 "));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        lab_test(every_way_to_name_an_own_gateway_makes_an_attached_route),
        lab_test(a_route_keeps_the_meaning_that_it_had_when_added),
        lab_test(an_address_that_came_and_went_unseen_still_counts),
        lab_test(a_route_that_no_lookup_reaches_is_left_to_linux_meanwhile),
        lab_test(a_static_route_resolves_through_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
