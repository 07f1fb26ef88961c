/* Allows a burst, and then one event in each interval. Starts as zero. */
#pragma once

#include "shared/base/clock.h"

struct pace {
    usec_t interval;
    uint32_t burst; /* at least 1 */
};

struct pacer {
    usec_t rested_at; /* when a whole burst is allowed again */
};

static inline usec_t later(usec_t a, usec_t b)
{
    return a > b ? a : b;
}

static inline usec_t pacer_ready_at(const struct pacer *pacer, struct pace pace)
{
    return pacer->rested_at - pace.interval * (pace.burst - 1);
}

static inline void pacer_spend(struct pacer *pacer, struct pace pace, usec_t now)
{
    pacer->rested_at = later(pacer->rested_at, now) + pace.interval;
}
