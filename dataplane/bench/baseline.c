#include "dataplane/bench/baseline.h"

#include <rte_errno.h>
#include <rte_memory.h>

#include "dataplane/bench/measure.h"
#include "shared/base/clock.h"

#define ROOT_ENTRIES ((size_t)1 << 24)
#define GROUP_ENTRIES 256
#define NARROW_GROUPS 32704 /* what 15 bits can number, in DPDK's steps of 64 */
#define RIB_BYTES_PER_ROUTE 512

size_t bench_groups_needed(const struct bench_routes *table)
{
    struct ip_prefix last[16] = {0};
    size_t groups = 0;
    for (size_t i = 0; i < table->count; i++) {
        const struct ip_prefix *prefix = &table->routes[i].prefix;
        for (unsigned length = 24; length < prefix->length; length += 8) {
            struct ip_prefix *known = &last[length / 8];
            if (!known->length || !ip_prefix_contains(known, &prefix->address)) {
                *known = ip_prefix_network(&(struct ip_prefix){prefix->address, length});
                groups++;
            }
        }
    }
    return groups;
}

/* rte_fib6 reserves groups for each route as if it shared none, and uses only those it needs. */
static size_t groups_reserved(const struct bench_routes *table)
{
    size_t groups = 1024;
    if (table->family == IP_V4)
        return groups + bench_groups_needed(table);
    for (size_t i = 0; i < table->count; i++)
        if (table->routes[i].prefix.length > 24)
            groups += (table->routes[i].prefix.length - 17U) / 8;
    return groups;
}

size_t bench_baseline_megabytes(const struct bench_routes *table)
{
    size_t entries = ROOT_ENTRIES + groups_reserved(table) * (GROUP_ENTRIES + 1);
    return table->count ? 16 + ((4 * entries + RIB_BYTES_PER_ROUTE * table->count) >> 20) : 0;
}

/* One byte holds only 127 next hops, since a bit of each entry is taken. */
static bool create_empty(struct bench_baseline *baseline, const struct bench_routes *table)
{
    size_t groups = groups_reserved(table);
    bool narrow = groups <= NARROW_GROUPS;
    int routes = (int)table->count + 1024;
    baseline->next_hop_bytes = narrow ? 2 : 4;

    if (table->family == IP_V4) {
        struct rte_fib_conf conf = {
            .type = RTE_FIB_DIR24_8,
            .max_routes = routes,
            .dir24_8 = {narrow ? RTE_FIB_DIR24_8_2B : RTE_FIB_DIR24_8_4B, groups}};
        baseline->ipv4 = rte_fib_create("ipv4", SOCKET_ID_ANY, &conf);
    } else {
        struct rte_fib6_conf conf = {
            .type = RTE_FIB6_TRIE,
            .max_routes = routes,
            .trie = {narrow ? RTE_FIB6_TRIE_2B : RTE_FIB6_TRIE_4B, groups}};
        baseline->ipv6 = rte_fib6_create("ipv6", SOCKET_ID_ANY, &conf);
    }
    return baseline->ipv4 || baseline->ipv6;
}

int bench_baseline_change(struct bench_baseline *baseline, const struct bench_route *route)
{
    const struct ip_address *address = &route->prefix.address;
    uint8_t length = route->prefix.length;
    if (baseline->ipv4)
        return route->next_hop
                   ? rte_fib_add(baseline->ipv4, bench_ipv4(address), length, route->next_hop)
                   : rte_fib_delete(baseline->ipv4, bench_ipv4(address), length);
    return route->next_hop
               ? rte_fib6_add(baseline->ipv6, DPDK_IPV6(address->bytes), length, route->next_hop)
               : rte_fib6_delete(baseline->ipv6, DPDK_IPV6(address->bytes), length);
}

bool bench_baseline_create(struct bench_baseline *baseline, const struct bench_routes *table,
                           struct error *error)
{
    *baseline = (struct bench_baseline){0};
    bench_progress("loading %zu %s routes into rte_fib", table->count,
                   ip_family_name(table->family));
    if (!create_empty(baseline, table))
        return error_set(error, "cannot make an rte_fib for %zu routes: %s", table->count,
                         rte_strerror(rte_errno));

    int64_t start = clock_nanoseconds();
    for (size_t i = 0; i < table->count; i++) {
        int result = bench_baseline_change(baseline, &table->routes[i]);
        if (result < 0) {
            bench_baseline_free(baseline);
            return error_set(error, "rte_fib refused %s: %s",
                             ip_prefix_text(&table->routes[i].prefix).text, rte_strerror(-result));
        }
    }
    baseline->load_seconds = 1e-9 * (double)(clock_nanoseconds() - start);
    bench_dpdk_use_huge_pages();
    baseline->bytes =
        (ROOT_ENTRIES + bench_groups_needed(table) * GROUP_ENTRIES) * baseline->next_hop_bytes;
    bench_baseline_select(baseline, true);
    return true;
}

bool bench_baseline_select(struct bench_baseline *baseline, bool vector)
{
    int result;
    if (baseline->ipv4)
        result =
            rte_fib_select_lookup(baseline->ipv4, vector ? RTE_FIB_LOOKUP_DIR24_8_VECTOR_AVX512
                                                         : RTE_FIB_LOOKUP_DIR24_8_SCALAR_MACRO);
    else
        result = rte_fib6_select_lookup(baseline->ipv6, vector ? RTE_FIB6_LOOKUP_TRIE_VECTOR_AVX512
                                                               : RTE_FIB6_LOOKUP_TRIE_SCALAR);
    if (result == 0)
        baseline->vector = vector;
    return result == 0;
}

void bench_baseline_free(struct bench_baseline *baseline)
{
    rte_fib_free(baseline->ipv4);
    rte_fib6_free(baseline->ipv6);
    baseline->ipv4 = NULL;
    baseline->ipv6 = NULL;
}
