/* How many packets of a class may go to Linux: a token bucket, kept as the time at which it will
 * be full again. One thread or CPU owns each bucket. Compiles to eBPF. */
#pragma once

#include "shared/packet/reason.h"

struct punt_budget {
    uint64_t cost;  /* nanoseconds that one packet takes from the bucket; 0 for no limit */
    uint64_t depth; /* nanoseconds that the bucket holds */
};

/* A rate of 0 gives the class's default. A burst never exceeds one second's worth. */
PACKET_INLINE struct punt_budget punt_budget_make(enum punt_class class, uint32_t rate)
{
    uint64_t packets = 1;
    if (class == PUNT_TRANSIT)
        return (struct punt_budget){0};
#define X(id, name, default_rate, burst)           \
    if (class == PUNT_##id) {                      \
        rate = rate ? rate : (default_rate);       \
        packets = (burst) < rate ? (burst) : rate; \
    }
    PUNT_CLASSES(X)
#undef X
    uint64_t cost = rate ? 1000000000 / rate : 0;
    return (struct punt_budget){.cost = cost, .depth = cost * packets};
}

/* *full_at starts as zero; now is in nanoseconds. */
PACKET_INLINE bool punt_budget_take(const struct punt_budget *budget, uint64_t *full_at,
                                    uint64_t now)
{
    if (!budget->cost)
        return true;
    uint64_t next = (*full_at > now ? *full_at : now) + budget->cost;
    if (next - now > budget->depth)
        return false;
    *full_at = next;
    return true;
}
