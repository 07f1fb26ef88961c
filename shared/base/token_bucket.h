/* Allows a burst, and then one event in each interval. Starts as zero, which is full. */
#pragma once

#include "shared/base/clock.h"

struct rate {
    usec_t interval;
    uint32_t burst; /* at least 1 */
};

struct token_bucket {
    usec_t full_at;
};

static inline usec_t token_bucket_ready_at(const struct token_bucket *bucket, struct rate rate)
{
    return bucket->full_at - rate.interval * (rate.burst - 1);
}

static inline void token_bucket_take(struct token_bucket *bucket, struct rate rate, usec_t now)
{
    bucket->full_at = later(bucket->full_at, now) + rate.interval;
}
