/* The routing tables that benchmarks run on, and the reference that checks their answers. */
#pragma once

#include "dataplane/bench/bench.h"
#include "dataplane/bench/tables/route.h"
#include "shared/base/error.h"

#include <jansson.h>

/* One family's routes: distinct, without host bits, in the order of ip_prefix_compare(). */
struct bench_routes {
    enum ip_family family;
    struct bench_route *routes;
    size_t count, capacity;
    uint32_t *parents; /* for the reference: each route's closest cover, or UINT32_MAX */
    uint32_t *starts;  /* likewise: how many routes come before each /16, and before the end */
};

/* Reads the files of the options, or makes synthetic tables if there are none. A family that is
 * absent or not wanted has no routes. What was read and skipped goes to stderr and into the
 * report. A failure is bad input. */
bool bench_routes_load(const struct bench_options *options, struct bench_routes tables[IP_FAMILIES],
                       json_t *report, struct error *error);
void bench_routes_free(struct bench_routes tables[IP_FAMILIES]);

/* Appends distinct prefixes, in any order. */
void bench_synthesize(struct bench_routes *table, double scale, uint64_t seed);

/* The longest match's next hop, by a binary search that shares nothing with any engine. */
uint8_t bench_routes_lookup(const struct bench_routes *table, const struct ip_address *address);
