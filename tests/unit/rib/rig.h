/* A RIB with a recording sink, a pretended host and one subscriber. */
#pragma once

#include "control/router/rib/rib.h"
#include "control/router/types/sources.h"
#include "shared/base/memory.h"
#include "shared/config/config.h"
#include "tests/unit/rib/sink.h"
#include "tests/unit/unit.h"

#define ISIS 115

extern const struct route_source test_static, test_isis;

struct rig {
    struct rib *rib;
    struct rib_table *table;
    struct test_sink sink;
    struct table host;
    size_t host_reads;
    struct rib_subscription *subscription;
    struct table redistributed; /* of struct rib_redistributed, by prefix and source */
    size_t redistribution_calls, subscriber_synchronized;
};

/* The host's routes are complete, unless `loading`. */
struct rig *rig_open(bool loading);
void rig_close(struct rig *rig);
/* Gives the number of runs that it took. */
size_t rig_settle(struct rig *rig);

/* Addresses are separated by spaces. */
void rig_interface(struct rig *rig, uint32_t ifindex, bool running, const char *addresses);

/* Paths are written as by nexthop_text(), a recursive one without an ifindex. The words "blackhole"
 * and "unreachable" give the type. Distance ISIS is test_isis's; any other is test_static's. */
struct route route_of(const char *prefix, uint8_t distance, const char *paths,
                      struct route_path room[static 2 * ROUTE_MAX_PATHS]);
void rig_offer(struct rig *rig, const char *prefix, uint8_t distance, const char *paths);
void rig_withdraw(struct rig *rig, const char *prefix, uint8_t distance);
/* With NULL for the paths, removes it. */
void rig_host_route(struct rig *rig, const char *prefix, const struct route_source *source,
                    uint8_t distance, uint32_t rank, const char *paths);
/* Gives one as many other paths, and does not tell the RIB. */
void rig_host_paths(struct rig *rig, const char *prefix, const char *paths);

/* These two settle the rig first. The second gives CONFIG_SOURCES for none. */
struct test_text rig_installed(struct rig *rig, const char *prefix, uint8_t distance);
struct rib_redistributed rig_redistributed(struct rig *rig, const char *prefix);

#define assert_installed(rig, prefix, distance, paths) \
    assert_string_equal(rig_installed(rig, prefix, distance).text, paths)
#define assert_redistributed(rig, prefix, as) \
    assert_int_equal(rig_redistributed(rig, prefix).source, as)
