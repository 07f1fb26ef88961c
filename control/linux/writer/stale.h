/* Removes the routes that an earlier process left. Those of a source forward until it has
 * synchronized (graceful restart), and are stale if it has not told them again by then. */
#pragma once

#include "control/linux/writer/routes.h"

enum source_stage {
    SOURCE_STARTING,
    SOURCE_SYNCHRONIZED,
    SOURCE_RECONCILING,
    SOURCE_RECONCILED
};

struct own_source {
    const struct route_source *source;
    enum source_stage stage;
};

struct stale {
    struct routes *routes;
    struct own_source *sources;
    size_t source_count, source_capacity;
    struct table_walk walk;
};

void stale_add_source(struct stale *stale, const struct route_source *source);
void stale_free(struct stale *stale);
/* NULL for a protocol that is not ours. */
struct own_source *stale_source_of(const struct stale *stale, uint8_t protocol);
void stale_note_synchronized(struct stale *stale, const struct route_source *source);
/* Whether a route of the main table is. */
bool stale_includes(const struct stale *stale, const struct ip_prefix *prefix,
                    const struct cached_route *route);

/* Whether a source has synchronized and is not yet reconciled. */
bool stale_pending(const struct stale *stale);
/* The cache must be complete. */
void stale_work(struct stale *stale, usec_t deadline);
/* Deletes every route that bears our protocols but not one of our nexthop objects. */
void stale_withdraw(struct stale *stale);
