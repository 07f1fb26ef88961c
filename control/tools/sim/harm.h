/* What each single failure does to the routes. Any number of threads may add to one. */
#pragma once

#include "control/tools/sim/arcs.h"
#include "control/tools/sim/outage.h"

#include <stdatomic.h>

struct route_harm {
    atomic_size_t disconnected, lengthened; /* ordered pairs of routers */
    atomic_size_t routes, protected_routes; /* of the routers next to it */
};

/* Counts the pairs by following both levels of a network with areas, with every failure from
 * scratch. False, with nothing counted, if that would take too long. */
bool harm_by_level(const struct model *model, const struct outages *outages,
                   struct route_harm *harms);
