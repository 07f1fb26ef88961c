/* The test behind loop-free alternates (RFC 5286). A pure function of costs. */
#pragma once

#include "control/router/spf/graph.h"

/* Whether every shortest path from a neighbor to a destination avoids some other node. With the
 * root as that node this is inequality 1 of the RFC; with the primary neighbor, inequality 3. */
static inline bool spf_path_avoids(spf_cost_t neighbor_to_destination, spf_cost_t neighbor_to_other,
                                   spf_cost_t other_to_destination)
{
    return neighbor_to_destination < SPF_INFINITY &&
           neighbor_to_destination < neighbor_to_other + other_to_destination;
}
