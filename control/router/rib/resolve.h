/* Recursive resolution: a gateway takes the paths of the best usable route of its longest match.
 *
 * That route may be recursive too, and the gateway then waits for the route's gateways, one at a
 * time and in their sorted order. When the waiting goes round in a circle, every gateway in the
 * circle does without the one that it waits for, and carries on: to the route's other paths, a
 * worse route, or a shorter prefix. Each waits for only one, so circles never overlap, and the
 * outcome does not depend on which gateway was asked first or on the order in which routes came. */
#pragma once

#include "control/router/rib/routes.h"
#include "shared/base/table.h"

struct local_address {
    struct ip_address address;
    uint32_t count; /* of interfaces that have it */
};

struct resolver {
    const struct rib_routes *routes;
    bool via_default[IP_FAMILIES];
    struct table local_addresses;
};

/* Brings a recursive object up to date, and returns whether that changed it. */
bool resolve_nexthop(const struct resolver *resolver, struct rib_nexthop *nexthop);
/* Why it does not resolve, for the operator. */
const char *resolve_failure(const struct rib_nexthop *nexthop);
