/* What stands in for Linux under a simulated router: the routes that it has been given, which
 * outlast a restart. Private to this folder. */
#pragma once

#include "control/router/types/host_routes.h"
#include "control/router/types/sink.h"
#include "shared/base/table.h"

struct forwarding;

struct forwarding_listener {
    void *context;
    /* Packets take another way: those of this prefix, or with NULL those of a next-hop object. */
    void (*changed)(void *context, const struct ip_prefix *prefix);
    bool (*has_carrier)(void *context, uint32_t ifindex);
};

/* `now` is the network's clock. */
struct forwarding *forwarding_create(const struct forwarding_listener *listener, const usec_t *now);
void forwarding_destroy(struct forwarding *forwarding);

struct route_sink forwarding_sink(struct forwarding *forwarding);
struct host_routes forwarding_host_routes(struct forwarding *forwarding);
/* The router has stopped, and its routes are now an earlier process's. */
void forwarding_mark_stale(struct forwarding *forwarding);
/* Takes a prefix whose host route has gone, if there is one. */
bool forwarding_take_host_change(struct forwarding *forwarding, struct ip_prefix *prefix);

/* The route of lowest distance, without its metric. */
bool forwarding_find(const struct forwarding *forwarding, const struct ip_prefix *prefix,
                     struct route *route);
size_t forwarding_prefix_count(const struct forwarding *forwarding);
bool forwarding_gateway_has_failed(const struct forwarding *forwarding,
                                   const struct route_gateway *gateway);
