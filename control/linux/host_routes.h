/* Shows the RIB the routes in Linux that are not ours, and gives each an administrative distance.
 * It reads the cache in place, and keeps nothing of it. */
#pragma once

#include "control/linux/cache/cache.h"
#include "control/linux/writer/writer.h"
#include "control/router/types/host_routes.h"

struct host_route_view {
    const struct cache *cache;
    const struct writer *writer;
    /* By Linux's protocol number. */
    struct own_protocol {
        const struct route_source *source;
        uint8_t inherited_distance; /* as kernel_add_source() takes it */
    } own[UINT8_MAX + 1];
    struct path_choice paths; /* of the last route found */
};

struct host_routes host_routes_of(struct host_route_view *view);
uint8_t host_route_distance(const struct host_route_view *view, const struct ip_prefix *prefix,
                            const struct cached_route *route);
