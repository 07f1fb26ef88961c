/* Which paths can carry packets, and so what each path list comes to.
 *
 * Some failures are known here before Linux acts on them, and some Linux never learns of: a
 * gateway that BFD declared dead, or a TAP whose device has lost carrier. */
#pragma once

#include "control/linux/cache/path_list.h"
#include "shared/base/clock.h"
#include "shared/base/table.h"

struct cache;

struct path_state {
    struct table failures;   /* gateways declared dead, whose link still works */
    struct table refusals;   /* paths that Linux will not have in a nexthop object */
    struct table protected;  /* groups, by object ID */
    bool other_link_changed; /* so the next refresh is of every link */
};

struct path_array {
    size_t count;
    uint64_t active; /* a bit for each path that carries traffic */
    struct route_path paths[ROUTE_MAX_PATHS];
};

struct path_choice {
    struct path_array primary, backup; /* only one of them is active */
    enum route_feature feature;
};

/* What a nexthop group is meant to hold: its primary paths while any works, else its backups. */
struct protected_group {
    const struct route_path *primary, *backup;
    uint8_t primary_count, backup_count;
};

void paths_init(struct cache *cache);
void paths_free(struct cache *cache);

/* Whether frames can leave by an interface. */
bool paths_link_works(const struct cache *cache, uint32_t ifindex);
/* The device beneath the link has no carrier. Takes effect at the next paths_refresh(), which
 * follows by itself after a link_updated event. */
void paths_set_lower_down(struct cache *cache, uint32_t ifindex, bool down);
/* Whether the reader polls the link's carrier, while the table is large. */
void paths_poll_carrier(struct cache *cache, uint32_t ifindex, bool polled);
/* What such a poll found. A stop changes path lists alone, with no paths_changed event, since
 * Linux is busy and would make any request wait; the notification does the rest. */
void paths_set_stopped(struct cache *cache, uint32_t ifindex, bool stopped);

/* Both refresh the paths if anything is new. A failure must lapse, because other programs' routes
 * may go on using a neighbor that never forms an adjacency again. Of two for one gateway, the later
 * time holds. */
void paths_gateways_failed(struct cache *cache, const struct route_gateway *gateways, size_t count,
                           usec_t until);
/* Also has the gateway resolved at once. */
void paths_gateway_restored(struct cache *cache, const struct route_gateway *gateway);
void paths_expire_failures(struct cache *cache, usec_t now);

/* A refused path is left out of protected groups. Its weight is ignored. Neither refreshes. */
void paths_refuse(struct cache *cache, const struct route_path *path);
/* Returns whether there were any. */
bool paths_clear_refusals(struct cache *cache);

/* From now on the path lists that name the object follow this, before and regardless of Linux,
 * and outlive the object's deletion. Copies the group. Call it again for a change, or with NULL
 * to end it; the lists are evaluated at once. */
void paths_protect(struct cache *cache, uint32_t id, const struct protected_group *group);
bool paths_is_protected(const struct cache *cache, uint32_t id);
/* The healthy primary paths; without any, the healthy backups; without those, any primary path
 * that still has a link, or else any such backup. */
void paths_choose(const struct cache *cache, const struct protected_group *group,
                  struct path_choice *choice);

/* The list's paths, with nexthop objects flattened; none if it is retired or not RTN_UNICAST. */
void path_list_flatten(const struct cache *cache, const struct path_list *list,
                       struct path_choice *choice);
/* Sets usable and passed_over, and tells the listeners. */
void path_list_evaluate(struct cache *cache, struct path_list *list);
/* The same for each list that may use the link, or with 0 for all. */
void path_lists_evaluate(struct cache *cache, uint32_t ifindex);
/* After any change to which paths work: that, and then the paths_changed event. */
void paths_refresh(struct cache *cache, uint32_t ifindex);

static inline const struct path_array *path_choice_active(const struct path_choice *choice)
{
    return choice->backup.active ? &choice->backup : &choice->primary;
}
