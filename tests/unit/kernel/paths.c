/* The FIB chooses among a route's paths as Linux does. "ip route get" is the reference. */
#include <stdio.h>
#include <string.h>

#include "control/linux/netlink/sysctl.h"
#include "control/linux/sync/state.h"
#include "tests/unit/kernel/lab.h"

#define BOTH VIA_0 " " VIA_1
#define BOTH_V6 "fe80::2%e0 fe80::2%e1"
#define SETS 4200

/* The next hops that Linux gives to 99 addresses, as lab_lookup() writes them. */
static struct text linux_lookup(const char *stem)
{
    struct text answer = {""};
    char *command =
        xasprintf("seq -f 'route get %s%%g' 99 | ip -o -batch - | sed -E "
                  "'s/.* via (inet6 )?([^ ]+) dev ([^ ]+).*/\\2%%\\3/' | sort -u | xargs",
                  stem);
    FILE *stream = popen(command, "r");
    assert_non_null(fgets(answer.text, sizeof answer.text, stream));
    answer.text[strcspn(answer.text, "\n")] = '\0';
    pclose(stream);
    free(command);
    return answer;
}

/* The stem is an address without its last number. */
static void assert_both_lead(const struct lab *lab, const char *stem, const char *hops)
{
    char address[64];
    snprintf(address, sizeof address, "%s1", stem);
    struct text ours = lab_lookup(lab, address);
    for (char *mark; (mark = strchr(ours.text, '?'));)
        memmove(mark, mark + 1, strlen(mark));
    assert_string_equal(linux_lookup(stem).text, hops);
    assert_string_equal(ours.text, hops);
}

static void silence(unsigned link)
{
    ip("neigh replace 198.18.%1$u.2 dev e%1$u nud failed\n"
       "neigh replace fe80::2 dev e%1$u nud failed",
       link);
}

static void use_neighbors(struct lab *lab, bool on)
{
    struct error error;
    assert_true(sysctl_set("ipv4/fib_multipath_use_neigh", on, &error));
    lab_run_until(lab, lab->kernel->sync->groups.inputs.multipath_use_neigh == on);
    lab_settle(lab);
}

static void add_every_kind_of_ecmp(struct lab *lab)
{
    ip("nexthop add id 1 via 198.18.0.2 dev e0\nnexthop add id 2 via 198.18.1.2 dev e1\n"
       "nexthop add id 3 via fe80::2 dev e0\nnexthop add id 4 via fe80::2 dev e1\n"
       "nexthop add id 5 group 1/2\nnexthop add id 6 group 3/4\n"
       "route add 198.19.1.0/24 nhid 5\nroute add 198.19.2.0/24 nhid 6\n"
       "route add 2001:db8:101::/48 nhid 6\n"
       "route add 198.19.3.0/24 nexthop via 198.18.0.2 nexthop via 198.18.1.2\n"
       "route add 198.19.4.0/24 nexthop via inet6 fe80::2 dev e0 nexthop via inet6 fe80::2 dev e1\n"
       "route add 2001:db8:103::/48 nexthop via fe80::2 dev e0 nexthop via fe80::2 dev e1");
    lab_announce(lab, "198.19.5.0/24", BOTH, VIA_2);
    lab_commit(lab);
    lab_settle(lab);
}

static void assert_the_first_gateway_is_skipped(const struct lab *lab, bool by_inline_ipv4)
{
    assert_both_lead(lab, "198.19.1.", VIA_1);
    assert_both_lead(lab, "198.19.2.", "fe80::2%e1");
    assert_both_lead(lab, "2001:db8:101::", "fe80::2%e1");
    assert_both_lead(lab, "198.19.3.", by_inline_ipv4 ? VIA_1 : BOTH);
    assert_both_lead(lab, "198.19.4.", by_inline_ipv4 ? "fe80::2%e1" : BOTH_V6);
    assert_both_lead(lab, "2001:db8:103::", BOTH_V6);
    assert_both_lead(lab, "198.19.5.", VIA_1);
}

static void a_silent_gateway_is_skipped_where_linux_skips_it(void **state)
{
    struct lab *lab = lab_open(state, "");
    use_neighbors(lab, false);
    add_every_kind_of_ecmp(lab);
    silence(0);
    lab_settle(lab);
    assert_the_first_gateway_is_skipped(lab, false);
    use_neighbors(lab, true);
    assert_the_first_gateway_is_skipped(lab, true);

    struct ip_address address = address_of("198.19.1.1");
    json_t *row = kernel_explain(lab->kernel, &address);
    int active[2];
    assert_int_equal(
        json_unpack(row, "{s[{sb}{sb}]}", "next_hops", "active", &active[0], "active", &active[1]),
        0);
    assert_true(!active[0] && active[1]);
    json_decref(row);

    lab_restart(lab, "");
    lab_settle(lab);
    assert_the_first_gateway_is_skipped(lab, true);
    use_neighbors(lab, false);
    assert_the_first_gateway_is_skipped(lab, false);

    silence(1);
    lab_settle(lab);
    assert_leads(lab, "198.19.1.1", VIA_0 "? " VIA_1 "?");
    add_neighbors(0);
    lab_settle(lab);
    assert_both_lead(lab, "198.19.1.", VIA_0);
    add_neighbors(1);
    lab_settle(lab);
    assert_both_lead(lab, "198.19.1.", BOTH);
    assert_both_lead(lab, "2001:db8:101::", BOTH_V6);
}

static void a_resilient_group_keeps_a_silent_member(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("nexthop add id 1 via 198.18.0.2 dev e0\nnexthop add id 2 via 198.18.1.2 dev e1\n"
       "nexthop add id 5 group 1/2 type resilient buckets 32\nroute add 198.19.1.0/24 nhid 5");
    silence(0);
    lab_settle(lab);
    assert_both_lead(lab, "198.19.1.", BOTH);
}

static void a_gateway_that_answers_again_gets_its_own_flows_back(void **state)
{
    struct lab *lab = lab_open(state, "");
    lab_announce(lab, "198.19.1.0/24", BOTH " " VIA_2, "");
    lab_commit(lab);
    lab_settle(lab);
    const struct nexthop_table *table = nexthop_table(lab->kernel->sync->nexthops);
    const uint16_t *buckets = table->buckets[lab_group(lab, "198.19.1.1").bucket_table];
    uint16_t before[NEXTHOP_BUCKETS];
    memcpy(before, buckets, sizeof before);

    silence(1);
    lab_settle(lab);
    assert_leads(lab, "198.19.1.1", VIA_0 " " VIA_2);
    const uint32_t *rewrites = nexthop_view(lab->kernel->sync->nexthops).records->adjacencies;
    for (size_t i = 0; i < NEXTHOP_BUCKETS; i++)
        assert_int_equal(buckets[i] == before[i], rewrites[before[i]] != 0);
    add_neighbors(1);
    lab_settle(lab);
    assert_memory_equal(buckets, before, sizeof before);
}

static void a_gateway_that_needs_no_arp_is_not_silent(void **state)
{
    struct lab *lab = lab_open(state, "");
    ip("link set e1 arp off\nnexthop add id 1 via 198.18.0.2 dev e0\n"
       "nexthop add id 2 via 198.18.1.9 dev e1\nnexthop add id 3 via 198.18.3.9 dev e3\n"
       "nexthop add id 5 group 1/2\nroute add 198.19.1.0/24 nhid 5\n"
       "nexthop add id 6 group 1/3\nroute add 198.19.2.0/24 nhid 6");
    lab_run_until(lab, strcmp(lab_lookup(lab, "198.19.1.1").text, VIA_0 " 198.18.1.9%e1") == 0);
    lab_settle(lab);
    assert_both_lead(lab, "198.19.1.", VIA_0 " 198.18.1.9%e1");
    /* Off the fast path nobody probes it, so only Linux can tell. */
    assert_leads(lab, "198.19.2.1", "linux");
}

static size_t groups_left_to_linux(const struct lab *lab)
{
    size_t count = 0;
    for (unsigned i = 0; i < SETS; i++) {
        char text[32];
        snprintf(text, sizeof text, "198.19.%u.%u", i / 256, i % 256);
        if (lab_group(lab, text).action != NEXTHOP_LINUX)
            continue;
        struct ip_address address = address_of(text);
        json_t *row = kernel_explain(lab->kernel, &address);
        assert_string_equal(json_string_value(json_object_get(row, "reason")),
                            "the FIB has no room for another set of paths");
        json_decref(row);
        count++;
    }
    return count;
}

static void excess_ecmp_groups_go_to_linux_without_overload(void **state)
{
    struct lab *lab = lab_open(state, "");
    FILE *commands = popen("exec ip -batch -", "w");
    for (unsigned i = 0; i < SETS; i++)
        fprintf(commands,
                "route add 198.19.%u.%u nexthop via 198.18.0.2 weight %u "
                "nexthop via 198.18.1.2 weight %u\n",
                i / 256, i % 256, 1 + i / 100, 1 + i % 100);
    assert_int_equal(pclose(commands), 0);
    for (int restarts = 0; restarts < 2; restarts++) {
        if (restarts)
            lab_restart(lab, "");
        lab_settle(lab);
        assert_false(lab->fib_full);
        assert_int_equal(groups_left_to_linux(lab), SETS - (NEXTHOP_BUCKET_TABLES - 1));
    }
    ip("route flush root 198.19.0.0/24");
    lab_run_until(lab, groups_left_to_linux(lab) == 0);
    lab_settle(lab);
    assert_leads(lab, "198.19.16.103", BOTH);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        lab_test(a_silent_gateway_is_skipped_where_linux_skips_it),
        lab_test(a_resilient_group_keeps_a_silent_member),
        lab_test(a_gateway_that_answers_again_gets_its_own_flows_back),
        lab_test(a_gateway_that_needs_no_arp_is_not_silent),
        lab_test(excess_ecmp_groups_go_to_linux_without_overload),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
