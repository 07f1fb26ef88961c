/* Linux's nexthop objects, whoever made them. */
#pragma once

#include "control/linux/netlink/decode.h"
#include "shared/base/table.h"

struct cache;

struct objects {
    struct table by_id; /* of struct kernel_nexthop */
    /* The last dump was interrupted. Older kernels resume one by counting, and so may skip. */
    bool may_lack_some;
};

static inline const struct kernel_nexthop *objects_get(const struct objects *objects, uint32_t id)
{
    return table_find(&objects->by_id, &id);
}

/* Also true of a group whose one member is a blackhole. */
bool objects_drops(const struct objects *objects, uint32_t id);
/* Asks Linux, and leaves the copy alone. Gives 0 or an errno: ENOENT if there is no such object. */
int objects_query(struct cache *cache, uint32_t id, struct kernel_nexthop *object);
/* Fetches an object that is about to matter, if a dump may have skipped it. The ID may be 0. */
void objects_fetch(struct cache *cache, uint32_t id);

/* Each evaluates the path lists that use the objects concerned. */
void objects_added(struct cache *cache, const struct kernel_nexthop *object);
void objects_deleted(struct cache *cache, uint32_t id);
/* When a link loses carrier, Linux silently deletes its objects, then the groups left empty, then
 * their routes. */
void objects_carrier_lost(struct cache *cache, uint32_t ifindex);
/* Takes over a dump, a table like by_id. Gives 0, or an errno if it must be done again. */
int objects_replace(struct cache *cache, struct table *dumped, bool interrupted);
