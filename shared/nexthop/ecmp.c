#include "shared/nexthop/ecmp.h"

#include "shared/base/random.h"

#include <math.h>

/* Quantiles of the exponential distribution: the least of such bids, each divided by its path's
 * weight, falls to a path in proportion to that weight. */
void ecmp_quantiles_init(struct ecmp_quantiles *quantiles)
{
    for (unsigned rank = 0; rank < NEXTHOP_BUCKETS; rank++)
        quantiles->by_rank[rank] = -log1pf(-((float)rank + 0.5F) / NEXTHOP_BUCKETS);
}

/* A keyed permutation of the buckets. Unlike independent draws it gives every path its share of
 * good bids, so that none of 64 paths is left without a bucket. */
static uint16_t rank_of(uint16_t bucket, uint64_t key)
{
    uint16_t rank = bucket;
#pragma GCC unroll 3
    for (unsigned round = 0; round < 3; round++, key >>= 18) {
        rank = (uint16_t)(rank * (uint16_t)(key | 1) + (uint16_t)(key >> 9)) % NEXTHOP_BUCKETS;
        rank ^= rank >> 4;
    }
    return rank;
}

void ecmp_fill_buckets(const struct ecmp_quantiles *quantiles, const struct nexthop_path *paths,
                       unsigned count, uint16_t buckets[NEXTHOP_BUCKETS])
{
    /* A positive float orders as its bits do; the adjacency below them settles a tie. */
    uint64_t best[NEXTHOP_BUCKETS];
    uint16_t ranks[NEXTHOP_BUCKETS];

    for (unsigned bucket = 0; bucket < NEXTHOP_BUCKETS; bucket++)
        best[bucket] = UINT64_MAX;
    for (const struct nexthop_path *path = paths; path < paths + count; path++) {
        uint64_t key = random_next(&(struct random){path->adjacency});
        float scale = 1.0F / (float)path->weight;
        for (unsigned bucket = 0; bucket < NEXTHOP_BUCKETS; bucket++)
            ranks[bucket] = rank_of((uint16_t)bucket, key);
        for (unsigned bucket = 0; bucket < NEXTHOP_BUCKETS; bucket++) {
            union {
                float value;
                uint32_t bits;
            } price = {quantiles->by_rank[ranks[bucket]] * scale};
            /* Ties go one way in even buckets and the other way in odd ones. */
            uint16_t tie = bucket & 1 ? (uint16_t)~path->adjacency : path->adjacency;
            uint64_t bid = (uint64_t)price.bits << 32 | (uint32_t)tie << 16 | path->adjacency;
            best[bucket] = bid < best[bucket] ? bid : best[bucket];
        }
    }
    for (unsigned bucket = 0; bucket < NEXTHOP_BUCKETS; bucket++)
        NEXTHOP_STORE(buckets[bucket], (uint16_t)best[bucket]);
}
