/* DPDK's side of a comparison: its environment, and rte_fib and rte_fib6 at their best. */
#pragma once

#include <rte_fib.h>
#include <rte_fib6.h>
#include <rte_version.h>

#include "dataplane/bench/routes.h"

/* DPDK's type for an IPv6 address, and for an array of them. The 16 bytes are the same in both. */
#if RTE_VERSION >= RTE_VERSION_NUM(24, 11, 0, 0)
#define DPDK_IPV6(bytes) ((const struct rte_ipv6_addr *)(bytes))
#define DPDK_IPV6_ARRAY(array) ((struct rte_ipv6_addr *)(array))
#else
#define DPDK_IPV6(bytes) (bytes)
#define DPDK_IPV6_ARRAY(array) (array)
#endif

/* Starts DPDK, once, without devices or privileges, with AVX-512 allowed and with a heap of this
 * size on huge pages where the kernel has any to give. Pins the calling thread to one CPU.
 * Add bench_baseline_megabytes() for each table to what you need yourself. */
bool bench_dpdk_start(size_t megabytes, struct error *error);
size_t bench_baseline_megabytes(const struct bench_routes *table);
/* Call after filling a table. Where transparent huge pages are switched off, this gets them for
 * DPDK in the way that Spate gets its own. */
void bench_dpdk_use_huge_pages(void);

struct bench_baseline {
    struct rte_fib *ipv4; /* one of these two; they answer with the next hop, or 0 */
    struct rte_fib6 *ipv6;
    bool vector;             /* the AVX-512 lookup is selected */
    unsigned next_hop_bytes; /* the narrowest that holds the table */
    size_t bytes;            /* that lookups can touch */
    double load_seconds;
};

/* Loads the table, and selects the AVX-512 lookup if there is one. */
bool bench_baseline_create(struct bench_baseline *baseline, const struct bench_routes *table,
                           struct error *error);
/* Returns false if this CPU or this DPDK has no such lookup. Try both, and keep the faster. */
bool bench_baseline_select(struct bench_baseline *baseline, bool vector);
void bench_baseline_free(struct bench_baseline *baseline);

/* Adds or changes a route, or deletes it if the next hop is 0. Returns 0 or a negated errno. */
int bench_baseline_change(struct bench_baseline *baseline, const struct bench_route *route);
/* How many groups of 256 entries DPDK's tries need below their first 24 bits. */
size_t bench_groups_needed(const struct bench_routes *table);
