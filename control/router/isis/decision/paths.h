/* The next hops and alternates of a route. Each combination is stored once, so that equal ones are
 * equal pointers, and lives while someone holds it. One thread owns a store. */
#pragma once

#include "control/router/types/route.h"
#include "shared/base/table.h"

/* Ordered by interface and gateway, with zeroed padding. */
struct nexthop_list {
    size_t count;
    struct route_path items[ROUTE_MAX_PATHS];
};

struct paths {
    struct paths *same_hash;
    uint64_t hash;
    uint32_t holders;
    uint8_t nexthop_count, backup_count;
    struct route_path nexthops[]; /* and then the backups */
};

struct path_store {
    struct table by_hash;
};

/* Keeps the first `limit` in order, so that the choice does not depend on the order of adding. */
void nexthop_list_add(struct nexthop_list *list, const struct route_path *nexthop, size_t limit);

struct path_store path_store_start(void);
/* Everything must have been released. */
void path_store_end(struct path_store *store);
/* Backups may be NULL for none. */
struct paths *paths_hold(struct path_store *store, const struct nexthop_list *nexthops,
                         const struct nexthop_list *backups);
/* NULL is allowed in these two. */
void paths_release(struct path_store *store, struct paths *paths);
bool paths_have_nexthops(const struct paths *paths, const struct nexthop_list *nexthops);
