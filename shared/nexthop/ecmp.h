/* Shares a bucket table among weighted paths by rendezvous hashing: every path bids for every
 * bucket, and the best bid wins. A bid depends on nothing but the path, so adding or removing one
 * never moves a bucket between two others. */
#pragma once

#include "shared/nexthop/writer.h"

struct ecmp_quantiles {
    float by_rank[NEXTHOP_BUCKETS];
};

void ecmp_quantiles_init(struct ecmp_quantiles *quantiles);

/* The paths are distinct, and no weight is 0. */
void ecmp_fill_buckets(const struct ecmp_quantiles *quantiles, const struct nexthop_path *paths,
                       unsigned count, uint16_t buckets[NEXTHOP_BUCKETS]);
