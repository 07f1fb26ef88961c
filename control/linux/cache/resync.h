/* Reads Linux's routes afresh: at the start, after notifications were lost, and after events on
 * which Linux deletes routes without a word. It runs in slices, and but for lost notifications
 * takes at most half the time. Then stale routes leave the table, and the listeners reconcile. */
#pragma once

#include "control/linux/cache/notifications.h"
#include "control/linux/netlink/route_listing.h"

enum resync_stage {
    RESYNC_IDLE,
    RESYNC_DUMPING,
    RESYNC_REMOVING_STALE,
    RESYNC_RECONCILING
};

struct resync {
    struct cache *cache;
    struct notifications *notifications;
    struct route_listing *listing;
    enum resync_stage stage;
    enum dump_scope scope, next_scope; /* of this dump, and of the one that waits */
    usec_t not_before;
    usec_t began;
    struct table_walk walk;
    size_t reconciled; /* listeners */
    unsigned retries;  /* of dumps with gaps, in a row */
    uint64_t count;
};

bool resync_is_busy(const struct resync *resync);
void resync_step(struct resync *resync, usec_t deadline);
/* The time at which there is more to do, or NEVER. */
usec_t resync_next_step(struct resync *resync);
