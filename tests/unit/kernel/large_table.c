/* With engine kernel beside a large table, no lost carrier may take a group of IPv4 routes along.
 * Linux would search the whole table for them. */
#include <stdio.h>
#include <string.h>

#include "control/linux/writer/parts.h"
#include "shared/base/random.h"
#include "tests/unit/kernel/lab.h"

#define STATICS                     \
    "ip route 198.18.104.0/24 e1\n" \
    "ip route 198.18.105.0/24 198.18.77.1 e2 onlink\n"
#define PREFIXES 6
#define LINKS 3

static void load_table(struct lab *lab)
{
    add_blackholes("198.19.0.0", CACHE_LARGE_TABLE + 1, "bgp");
    lab_run_until(lab, lab->kernel->writer->groups.inlines);
    lab_settle(lab);
}

static struct text route_to(const char *prefix)
{
    char arguments[64];
    snprintf(arguments, sizeof arguments, "-%c route show %.40s", strchr(prefix, ':') ? '6' : '4',
             prefix);
    return ip_output(arguments);
}

static void assert_route(const char *prefix, const char *words, bool through_object)
{
    struct text route = route_to(prefix);
    if (!strstr(route.text, words) || (strstr(route.text, "nhid") != NULL) != through_object)
        fail_msg("%s should have \"%s\", %s an object: %s", prefix, words,
                 through_object ? "through" : "without", route.text);
}

static void assert_lone_routes(bool through_object)
{
    assert_route("198.18.100.0/24", "via 198.18.0.2 dev e0", through_object);
    assert_route("198.18.101.0/24", "via inet6 fe80::2 dev e1", through_object);
    assert_route("198.18.104.0/24", "dev e1", through_object);
    assert_route("198.18.105.0/24", "via 198.18.77.1 dev e2", through_object);
}

static void routes_with_one_next_hop_name_it_while_the_table_is_large(void **state)
{
    struct lab *lab = lab_open(state, LAB_KERNEL_ENGINE STATICS);
    lab_announce(lab, "198.18.100.0/24", VIA_0, VIA_1);
    lab_announce(lab, "198.18.101.0/24", "fe80::2%e1", "");
    lab_announce(lab, "198.18.102.0/24", VIA_0 " " VIA_1, "");
    lab_announce(lab, "2001:db8:100::/48", "fe80::2%e0", "");
    lab_settle(lab);
    assert_lone_routes(true);

    load_table(lab);
    assert_lone_routes(false);
    assert_route("198.18.102.0/24", "nexthop via 198.18.1.2", true);
    assert_route("2001:db8:100::/48", "via fe80::2", true);

    ip("route flush proto bgp");
    lab_run_until(lab, !lab->kernel->writer->groups.inlines);
    lab_settle(lab);
    assert_lone_routes(true);
}

static void many_routes_of_our_own_keep_their_group(void **state)
{
    struct lab *lab = lab_open(state, LAB_KERNEL_ENGINE);
    load_table(lab);
    for (unsigned i = 0; i < 1000; i++) {
        char prefix[32];
        snprintf(prefix, sizeof prefix, "198.18.%u.%u/32", 100 + i / 256, i % 256);
        lab_announce(lab, prefix, VIA_0, "");
    }
    lab_run_until(lab, !lab->kernel->writer->groups.inlines);
    lab_settle(lab);
    assert_route("198.18.100.0/32", "via 198.18.0.2", true);
}

static void a_restart_removes_stale_ones_and_a_withdrawal_leaves_none(void **state)
{
    struct lab *lab = lab_open(state, LAB_KERNEL_ENGINE STATICS);
    lab_announce(lab, "198.18.100.0/24", VIA_0, "");
    lab_announce(lab, "198.18.101.0/24", VIA_1, "");
    load_table(lab);

    lab_restart(lab, LAB_KERNEL_ENGINE STATICS);
    lab_settle(lab);
    assert_route("198.18.101.0/24", "via 198.18.1.2", false);
    lab_announce(lab, "198.18.100.0/24", VIA_0, "");
    lab_synchronize(lab);
    lab_run_until(lab, lab->kernel->writer->groups.inlines);
    lab_settle(lab);
    assert_route("198.18.100.0/24", "via 198.18.0.2", false);
    assert_string_equal(route_to("198.18.101.0/24").text, "");

    kernel_withdraw(lab->kernel);
    assert_string_equal(ip_output("route show proto isis").text, "");
    assert_string_equal(ip_output("route show proto 196").text, "");
}

/* Each is a bit for every link. */
struct network {
    unsigned linked, failed;
    unsigned primary[PREFIXES], backup[PREFIXES];
};

static struct text numbered(const char *format, unsigned number)
{
    struct text text;
    snprintf(text.text, sizeof text.text, format, number);
    return text;
}

static struct text next_hops(unsigned links)
{
    struct text text = {""};
    FOR_EACH_BIT(link, links)
        sprintf(strchr(text.text, '\0'), " 198.18.%u.2%%e%u", (unsigned)link, (unsigned)link);
    return text;
}

/* A failure lapses unless it is reported again. */
static void report_neighbors(struct lab *lab, const struct network *network)
{
    for (unsigned link = 0; link < LINKS; link++) {
        struct ip_address gateway = address_of(numbered("198.18.%u.2", link).text);
        uint32_t ifindex = if_nametoindex(numbered("e%u", link).text);
        if (network->failed >> link & 1)
            lab_gateway_failed(lab, ifindex, &gateway);
        else
            lab_gateway_restored(lab, ifindex, &gateway);
    }
}

static void change_something(struct lab *lab, struct network *network, struct random *random)
{
    unsigned link = random_below(random, LINKS);
    unsigned number = random_below(random, PREFIXES);
    struct text prefix = numbered("198.18.10%u.0/24", number);
    switch (random_below(random, 8)) {
    case 0:
    case 1:
        network->linked ^= 1u << link;
        set_carrier(link, network->linked >> link & 1);
        break;
    case 2:
        network->failed ^= 1u << link;
        break;
    case 3:
        ip("link set e%1$u down\nlink set e%1$u up\nlink show e%1$u", link);
        break;
    case 4:
        ip_regardless(random_percent(random, 50)
                          ? "nexthop flush"
                          : numbered("route del 198.18.10%u.0/24", number).text);
        break;
    default:
        network->primary[number] = random_below(random, 1 << LINKS);
        network->backup[number] =
            network->primary[number] ? 1u << link & ~network->primary[number] : 0;
        lab_announce(lab, prefix.text, next_hops(network->primary[number]).text,
                     next_hops(network->backup[number]).text);
        lab_commit(lab);
    }
    report_neighbors(lab, network);
}

static void check_route(const struct network *network, unsigned number, unsigned round)
{
    unsigned healthy = network->linked & ~network->failed;
    unsigned wanted = network->primary[number] & healthy;
    wanted = wanted ? wanted : network->backup[number] & healthy;
    wanted = wanted ? wanted : network->primary[number] & network->linked;
    wanted = wanted ? wanted : network->backup[number] & network->linked;

    struct text route = route_to(numbered("198.18.10%u.0/24", number).text);
    unsigned found = 0;
    for (unsigned link = 0; link < LINKS; link++)
        found |= strstr(route.text, numbered("dev e%u", link).text) ? 1u << link : 0;
    if (found != wanted || (strstr(route.text, "nhid") != NULL) != (__builtin_popcount(wanted) > 1))
        fail_msg("round %u: prefix %u should lead to%s: %s", round, number, next_hops(wanted).text,
                 route.text);
}

static void they_follow_failures_as_their_group_would(void **state)
{
    struct lab *lab = lab_open(state, LAB_KERNEL_ENGINE);
    struct network network = {.linked = (1 << LINKS) - 1};
    struct random random = {test_setting("SPATE_SEED", 1)};
    load_table(lab);
    for (unsigned round = 0; round < test_setting("SPATE_ROUNDS", 30); round++) {
        for (unsigned changes = 1 + random_below(&random, 4); changes > 0; changes--)
            change_something(lab, &network, &random);
        lab_settle(lab);
        for (unsigned number = 0; number < PREFIXES; number++)
            check_route(&network, number, round);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        lab_test(routes_with_one_next_hop_name_it_while_the_table_is_large),
        lab_test(many_routes_of_our_own_keep_their_group),
        lab_test(a_restart_removes_stale_ones_and_a_withdrawal_leaves_none),
        lab_test(they_follow_failures_as_their_group_would),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
