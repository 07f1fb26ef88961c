/* Sorted lists of weighted paths, and how they combine. */
#pragma once

#include "control/router/types/sink.h"

#define PATH_MAX_WEIGHT 256 /* Linux's */

/* Of more than ROUTE_MAX_PATHS it keeps the lowest, whatever the order in which they came. */
struct path_sum {
    size_t count;
    bool merged; /* some path was added twice */
    struct route_path paths[ROUTE_MAX_PATHS];
    uint64_t weights[ROUTE_MAX_PATHS]; /* in place of the paths' own, which are too narrow */
};

/* Where a route leads, while that is being worked out. */
struct path_builder {
    bool drops;
    struct path_sum primary, backup;
};

void path_sum_init(struct path_sum *sum);
/* Adds the path with its weight multiplied. A path that is there already gains the weight. */
void path_sum_add(struct path_sum *sum, const struct route_path *path, unsigned factor);

void path_builder_init(struct path_builder *builder);
void path_builder_add(struct path_builder *builder, const struct resolved_nexthop *nexthop,
                      unsigned factor);
/* Stores the result in a block that `result` owns, and returns whether that changed it. Weights
 * that fit are kept as they are, unless `lowest_terms`. */
bool path_builder_finish(struct path_builder *builder, bool lowest_terms,
                         struct resolved_nexthop *result);
void resolved_nexthop_free(struct resolved_nexthop *nexthop);

static inline bool path_builder_resolves(const struct path_builder *builder)
{
    return builder->primary.count || builder->drops;
}

static inline bool nexthop_resolves(const struct resolved_nexthop *nexthop)
{
    return nexthop->path_count || nexthop->drops;
}
