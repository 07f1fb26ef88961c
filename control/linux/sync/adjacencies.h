/* Each neighbor that anyone holds in the cache has an adjacency in the FIB, which copies its MAC
 * address. So a backup's is ready before it is needed. */
#pragma once

#include "control/linux/cache/neighbors.h"
#include "shared/nexthop/writer.h"

/* 0 if it is not held, or there was no room. */
static inline uint16_t adjacency_of(const struct neighbor *neighbor)
{
    return (uint16_t)neighbor->user_number;
}

static inline void adjacency_update(struct nexthop_writer *nexthops,
                                    const struct neighbor *neighbor)
{
    if (adjacency_of(neighbor))
        nexthop_adjacency_resolve(nexthops, adjacency_of(neighbor),
                                  neighbor->kernel.resolved ? &neighbor->kernel.mac : NULL);
}

static inline void adjacency_acquire(struct nexthop_writer *nexthops, struct neighbor *neighbor)
{
    if (adjacency_of(neighbor))
        return;
    neighbor->user_number =
        nexthop_adjacency_acquire(nexthops, neighbor->kernel.ifindex, &neighbor->kernel.address);
    adjacency_update(nexthops, neighbor);
}

static inline void adjacency_release(struct nexthop_writer *nexthops, struct neighbor *neighbor)
{
    if (adjacency_of(neighbor))
        nexthop_adjacency_release(nexthops, adjacency_of(neighbor));
    neighbor->user_number = 0;
}
