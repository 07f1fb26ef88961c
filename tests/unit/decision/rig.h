/* A decision process with hand-made LSPs going in, and its output kept for inspection.
 *
 * Routers are small numbers, and the one under test is router 1. LSPs are written as words:
 *
 *     "2=10 3.1=5 mt:4=7 narrow:5=9 10.0.0.0/8=1 down:ext:10.1.0.0/16=2 overload attached"
 *
 * lists router 2, router 3's pseudonode 1, and so on, each with a metric. Other words are area2,
 * only4, only6, topologies, mt-overload, mt-attached, inner (it runs level 1 alone) and spate (it
 * prefers the backbone's default), and the prefix ext-metric:. */
#pragma once

#include "control/router/isis/decision/report.h"
#include "shared/base/table.h"

struct rig_route {
    struct ip_prefix prefix;
    uint32_t metric;
    uint8_t level, nexthop_count, backup_count;
    struct route_path nexthops[16], backups[16];
};

struct rig {
    struct config *config;
    struct decision *decision;
    enum isis_level level; /* of the LSPs and adjacencies that follow; level 2 at first */
    usec_t now;
    struct table routes, leaks;
    size_t announcements, batches;
    bool attached[2]; /* in the standard topology, and in the IPv6 one */
};

/* A router of both levels, with interfaces if1 to if15. Both fit cmocka's setup and teardown. */
int rig_start(void **state);
int rig_end(void **state);
void rig_configure(struct rig *rig);

/* "2" is a router, "2.1" a pseudonode and "2-1" a fragment. */
isis_id rig_id(const char *name);
void rig_lsp(struct rig *rig, const char *name, const char *words);
void rig_remove_lsp(struct rig *rig, const char *name);
/* Router N's gateways are 198.18.IFINDEX.N and fe80::N. */
struct decision_adjacency rig_adjacency(const struct rig *rig, uint32_t ifindex, unsigned router,
                                        uint32_t metric);
void rig_connect(struct rig *rig, uint32_t ifindex, unsigned router, uint32_t metric);
void rig_connect_lan(struct rig *rig, uint32_t ifindex, unsigned router, uint32_t metric,
                     const char *lan);
void rig_disconnect(struct rig *rig, uint32_t ifindex, unsigned router);

/* Runs until there is nothing left to do, and then lets a second pass. */
void rig_settle(struct rig *rig);
/* Settles, and describes a route as "METRIC ROUTER@IFINDEX... [else ROUTER@IFINDEX...]" or "none".
 * The text lasts until the next call. */
const char *rig_route(struct rig *rig, const char *prefix);
const struct rig_route *rig_find(const struct rig *rig, const char *prefix);
/* Settles; NULL if the prefix is not leaked. */
const struct decision_leak *rig_leak(struct rig *rig, const char *prefix);
unsigned rig_router_of(const struct route_path *nexthop);

#define RIG_TEST(name)                        \
    static void name##_body(struct rig *rig); \
    static void name(void **state)            \
    {                                         \
        name##_body(*state);                  \
    }                                         \
    static void name##_body(struct rig *rig)

#define rig_test(name) cmocka_unit_test_setup_teardown(name, rig_start, rig_end)
#define assert_route(rig, prefix, text) assert_string_equal(rig_route(rig, prefix), text)
