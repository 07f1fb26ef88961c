/* Applies changes of routes to their table, and tells the listeners of each prefix. */
#pragma once

#include "control/linux/cache/policy.h"
#include "control/linux/cache/route_table.h"

struct cache;

void prefixes_route_added(struct cache *cache, const struct kernel_route *route,
                          uint16_t netlink_flags);
void prefixes_route_deleted(struct cache *cache, const struct kernel_route *route);
void prefixes_route_dumped(struct cache *cache, const struct kernel_route *route);
/* Linux turns out to have deleted the route silently, so no notification will come. */
void prefixes_forget_route(struct cache *cache, const struct kernel_route *route);

/* After a dump, for each node: removes the routes that it has disproved, and tells of any change.
 * Returns whether only another dump can settle the prefix. */
bool prefix_remove_stale(struct cache *cache, struct route_table *table, struct prefix_node *node,
                         bool local_table_was_dumped);

/* As policy_set_prefix(), for a node of the main table; has the prefixes inside it revisited. */
void prefix_set_policy(struct cache *cache, const struct prefix_node *node,
                       enum policy_origin origin, bool present);
/* Brings up to date what follows from the node's routes, and tells the listeners. May free the
 * node. Takes NULL. */
void prefix_notify(struct cache *cache, struct route_table *table, struct prefix_node *node);

static inline bool prefixes_busy(const struct route_table *table)
{
    return table->revisit_due || table->revisit.active;
}

/* Returns whether more is left. */
bool prefixes_work(struct cache *cache, struct route_table *table, usec_t deadline);
