/* The routes of a table that the router did not compute: other programs', the kernel's own, and
 * those that an earlier process left for a source that has yet to synchronize. They may be a
 * million, so the RIB reads them in place. No call does I/O or calls back into the router. */
#pragma once

#include "control/router/types/route.h"

struct host_route {
    /* Its paths work, and each has an interface. One without paths that is ROUTE_UNICAST leads
     * where we cannot follow (a tunnel, a local address), and resolves nothing. */
    struct route route;
    /* The distance that the host's own order gives it, which may be worse than route.distance. A
     * route of ours that should lose to it, but there would not, is kept from the sink. */
    uint32_t rank;
};

struct host_routes {
    void *context;
    /* The one that the host would use, were it not for ours. Good until the next call. */
    bool (*find)(void *context, const struct ip_prefix *prefix, struct host_route *route);
    /* The longest prefix that holds the address, is no longer than max_length, and may have one. */
    bool (*longest)(void *context, const struct ip_address *address, unsigned max_length,
                    struct ip_prefix *prefix);
    /* The first such prefix after this one, or with NULL the first of all. */
    bool (*next)(void *context, const struct ip_prefix *after, struct ip_prefix *prefix);
};
