/* A sink that keeps what it is told, and fails the test if the order of sink.h is broken. */
#pragma once

#include "control/router/types/sink.h"
#include "shared/base/table.h"

struct sink_calls {
    size_t nexthop_changed, nexthop_removed, route_changed, commit, synchronized, gateways_failed;
};

struct test_sink {
    struct table nexthops, routes;
    struct sink_calls calls;
    size_t fewest_routes; /* after any withdrawal since the test set it */
};

struct test_text {
    char text[1024];
};

struct route_sink test_sink_open(struct test_sink *sink);
void test_sink_close(struct test_sink *sink);

/* As "GATEWAY%IFINDEX", with "!" if it is onlink and "*WEIGHT" unless that is 1. Backups follow a
 * "/". Otherwise "drops". */
struct test_text nexthop_text(const struct resolved_nexthop *nexthop);
/* That, "blackhole", "unreachable" or "none". */
struct test_text test_sink_route(const struct test_sink *sink, uint32_t table,
                                 const struct ip_prefix *prefix, uint8_t distance);

struct ip_prefix prefix_of(const char *text);
struct ip_address address_of(const char *text);
