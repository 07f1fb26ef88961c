/* A writer between a test and a fake Linux. A path is written GATEWAY%IFINDEX or with *WEIGHT after
 * that, and a list of them with spaces. */
#pragma once

#include "control/linux/writer/writer.h"
#include "tests/unit/unit.h"
#include "tests/unit/writer/fake_linux.h"

#define VIA_2 "198.18.2.2%2"
#define VIA_3 "198.18.3.2%3"
#define VIA_4 "198.18.4.2%4"

/* The first offers its routes at distance 115. */
extern const struct route_source learned, configured;

struct fixture {
    struct fake_linux fake;
    struct cache cache;
    struct writer *writer;
    struct route_sink sink;
};

struct description {
    char text[256];
};

/* For cmocka. The cache is complete, and no source has synchronized. */
int fixture_setup(void **state);
int fixture_teardown(void **state);
#define fixture_test(name) cmocka_unit_test_setup_teardown(name, fixture_setup, fixture_teardown)

/* A new process, which has yet to read the routes. */
void restart(struct fixture *fixture);
void synchronize(struct fixture *fixture);
/* Commits, and runs until nothing is left that needs no tick. */
void settle(struct fixture *fixture);
void pass_seconds(struct fixture *fixture, unsigned seconds);

struct ip_prefix prefix_of(const char *text);
struct route_path path_of(const char *text);
/* The paths may be "drop". */
void tell_nexthop(struct fixture *fixture, uint32_t id, enum ip_family family, const char *paths,
                  const char *backups);
/* In the main table. Next-hop object 0 withdraws it. */
void tell_route(struct fixture *fixture, const char *prefix, const struct route_source *source,
                uint8_t distance, uint32_t nexthop_id);

const struct kernel_route *route_at(const struct fixture *fixture, const char *prefix,
                                    uint32_t metric);
/* Where Linux's route leads: paths, "drop", or "none" if there is no such route. */
struct description leads(const struct fixture *fixture, const char *prefix, uint32_t metric);
#define assert_leads(fixture, prefix, metric, expected) \
    assert_string_equal(leads(fixture, prefix, metric).text, expected)
/* What writer_verify() says of the prefix, or "". */
const char *verify(const struct fixture *fixture, const char *prefix);
