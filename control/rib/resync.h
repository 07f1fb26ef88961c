/* Reads the kernel's routes afresh: at the start, after notifications were lost, and after events
 * on which Linux deletes routes without a word. It runs in slices, and but for lost notifications
 * takes at most half the time. Then it sweeps the mirror, and has our own routes repaired or, if
 * stale, removed. */
#pragma once

#include "control/linux/netlink/route_listing.h"
#include "control/rib/disturbance.h"
#include "control/rib/publish.h"

enum resync_stage {
    RESYNC_IDLE,
    RESYNC_DUMPING,
    RESYNC_SWEEPING,
    RESYNC_REPAIRING
};

struct resync {
    struct route_listing *listing;
    enum resync_stage stage;
    bool wanted;
    bool wants_local, reads_local; /* the local table too: the next reading, and this one */
    bool overrun; /* since the last reading began: the FIB is wrong, so the next does not wait */
    usec_t not_before;
    usec_t began;
    struct walk walk;

    struct disturbance disturbance;
    unsigned retries; /* of disturbed dumps, in a row */
    bool complete;    /* once: the mirror has had every route since */

    bool isis_synchronised;
    bool swept_isis, swept_statics;
    struct walk stale_walk;
};

void resync_request(struct rib *rib);
/* For when the local table cannot have changed. To list that, Linux walks the whole IPv4 trie,
 * which beside a full table takes a fifth of a second. */
void resync_request_main(struct rib *rib);
void resync_note_deletion(struct rib *rib, const struct ip_prefix *prefix);
void resync_note_overrun(struct rib *rib);
void resync_sweep_isis(struct rib *rib);
bool resync_busy(const struct rib *rib);
/* Gives the time at which there is more to do, or NEVER. */
usec_t resync_work(struct rib *rib, usec_t deadline);
/* Deletes every route that bears our protocols but not one of our nexthop objects. */
void resync_withdraw(struct rib *rib);
