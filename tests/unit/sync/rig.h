/* A sync between a cache that is fed by hand and a real FIB, with no kernel. The rig also stands in
 * for the survey's watch.
 *
 * Links e0 to e3 have subnets 198.18.N.0/24 and 2001:db8:N::/64, in which .2 and ::2 are resolved.
 * All but e3 are ports. A path is written "GATEWAY%LINK", or "%LINK" if it has no gateway. */
#pragma once

#include "control/linux/survey/cause.h"
#include "control/linux/sync/sync.h"
#include "shared/nexthop/layout.h"
#include "tests/unit/cache/feed.h"

#define RIG_LINKS 4
#define RIG_IFINDEX(link) ((link) + 10u)
#define VIA_0 "198.18.0.2%e0"
#define VIA_1 "198.18.1.2%e1"
#define VIA_2 "198.18.2.2%e2"
#define VIA_3 "198.18.3.2%e3"

struct rig {
    struct cache cache;
    struct sync *sync;
    struct config *config;
    struct fib_reader *reader;
    char *run_dir;
    bool fib_full;
};

struct text {
    char text[256];
};

/* `lines` go into the configuration's dataplane block. */
struct rig *rig_open(void **state, const char *lines);
int rig_close(void **state);
#define rig_test(test) cmocka_unit_test_teardown(test, rig_close)
void rig_reconfigure(struct rig *rig, const char *lines);
/* Replaces the cache and the sync. The table has the subnets, and is not yet complete. */
void rig_restart(struct rig *rig);
void rig_complete_table(struct rig *rig);

/* None of these runs the background work. `via` is paths, or "blackhole" or "local". */
struct kernel_route route_of(const char *prefix, uint32_t metric, const char *via);
void rig_add(struct rig *rig, const char *prefix, uint32_t metric, const char *via);
void rig_delete(struct rig *rig, const char *prefix, uint32_t metric, const char *via);
void rig_set_neighbor(struct rig *rig, const char *path, bool resolved);
void rig_set_carrier(struct rig *rig, unsigned link, bool on);
/* Makes the only policy rule one for this destination; NULL leaves none. */
void rig_set_rule(struct rig *rig, const char *destination);
/* Has the survey find a firewall on a link, in both families, or cease to. */
void rig_set_filter(unsigned link, enum direction direction, bool on);

/* Runs the background work to its end. The second lets a second's upkeep go first. */
void rig_work(struct rig *rig);
void rig_tick(struct rig *rig);
/* The first, and then insists that the sync's own check finds nothing. */
void rig_settle(struct rig *rig);

/* What a reader finds in the FIB: an action such as "linux", or the paths in order of link. */
struct text rig_lookup(const struct rig *rig, const char *address);
uint16_t rig_group(const struct rig *rig, const char *address);
struct nexthop_table *rig_table(const struct rig *rig);
/* The "reason" of the address's row, or "". */
struct text rig_reason(const struct rig *rig, const char *address);
#define assert_leads(rig, address, answer) \
    assert_string_equal(rig_lookup(rig, address).text, answer)
#define assert_diverted(rig, address, reason)                       \
    do {                                                            \
        assert_leads(rig, address, "linux");                        \
        assert_string_equal(rig_reason(rig, address).text, reason); \
    } while (0)

struct route_path path_of(const char *text);
