/* What a target does with packets, given the state of links and neighbors, and its group in the
 * FIB. Whatever the fast path cannot do exactly as Linux would is left to Linux. */
#pragma once

#include "control/rib/target.h"
#include "shared/base/clock.h"
#include "shared/base/table.h"
#include "shared/nexthop/layout.h"

struct rib;

struct path_list {
    size_t count;
    uint64_t active; /* a bit for each path that carries traffic */
    struct route_path paths[ROUTE_MAX_PATHS];
};

struct forwarding {
    enum nexthop_action verdict;
    enum obstacle obstacle; /* with NEXTHOP_LINUX */
    bool usable;
    bool passed_over;
    struct path_list primary, backup; /* only one of them is active */
    uint64_t silent; /* active paths that Linux skips, since their gateways do not answer */
};

struct failure {
    struct failure_key {
        uint32_t ifindex;
        struct ip_address gateway;
        uint8_t zero[3];
    } key;
    usec_t lapses;
};

struct groups {
    struct table failures; /* neighbors declared dead, whose link still works */
    size_t count;
    size_t cramped, unspread;
    bool uses_neighbors;   /* fib_multipath_use_neigh */
    bool gateways_changed; /* one was resolved or lost since forwarding_work() */
};

void forwarding_evaluate(const struct rib *rib, const struct target *target,
                         struct forwarding *forwarding);
/* Evaluates a target again, and rewrites its group in place. */
void forwarding_refresh(struct rib *rib, struct target *target);
/* The same for each target that may use the link, or with 0 for all. */
void forwarding_refresh_link(struct rib *rib, uint32_t ifindex);
/* The group for the target's prefixes to name, which may be a fixed one; 0 if there is no room. */
uint16_t forwarding_group(struct rib *rib, struct target *target);
/* For struct targets. */
void forwarding_target_freed(void *context, struct target *target);

/* Linux silently stops using the paths through a link that is set down, in both families, or that
 * loses its last IPv4 address; and deletes the routes whose preferred source is removed. */
void forwarding_kill_paths(struct rib *rib, uint32_t ifindex, enum ip_family family);
void forwarding_kill_source(struct rib *rib, const struct ip_address *source);
bool forwarding_has_dead_paths(const struct rib *rib);

/* Marks or clears a failure, and returns whether that is news. */
bool forwarding_set_failed(struct rib *rib, uint32_t ifindex, const struct ip_address *gateway,
                           bool failed);
/* Which of the paths have a working link; and which of those have not failed. */
uint64_t paths_linked(const struct rib *rib, const struct route_path *paths, size_t count);
uint64_t paths_healthy(const struct rib *rib, const struct route_path *paths, uint64_t among);

/* Moves traffic off the gateways that have fallen silent, and back to those that answer. */
void forwarding_work(struct rib *rib);
/* Reads the settings that Linux changes without a notification. */
void forwarding_read_settings(struct rib *rib);
/* Returns whether a failure has lapsed. */
bool forwarding_tick(struct rib *rib, usec_t now);

static inline const struct path_list *forwarding_active(const struct forwarding *forwarding)
{
    return forwarding->backup.active ? &forwarding->backup : &forwarding->primary;
}

/* Leaves active only the paths that the group sends to. */
static inline void forwarding_drop_silent(struct forwarding *forwarding)
{
    forwarding->primary.active &= ~forwarding->silent;
    forwarding->backup.active &= ~forwarding->silent;
}

#define FOR_EACH_BIT(index, bits)                                                         \
    for (uint64_t left_ = (bits), index; left_ && (index = __builtin_ctzll(left_), true); \
         left_ &= left_ - 1)
