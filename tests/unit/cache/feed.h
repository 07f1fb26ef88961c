/* Plays Linux to a cache, with no kernel. */
#pragma once

#include "control/linux/cache/cache.h"
#include "tests/unit/unit.h"

struct ip_prefix prefix_of(const char *text);
struct ip_address address_of(const char *text);
struct route_path path_via(uint32_t ifindex, const char *gateway);
/* Unicast, in the main table. */
struct kernel_route route_via(const char *prefix, uint32_t ifindex, const char *gateway);
struct kernel_route route_through(const char *prefix, uint32_t nexthop_id);

/* Makes a cache with working links 1 to 3. */
void feed_begin(struct cache *cache);
/* An Ethernet link named e<ifindex>. */
void feed_link(struct cache *cache, uint32_t ifindex, bool admin_up, bool carrier);
void feed_address(struct cache *cache, uint32_t ifindex, const char *prefix, bool present);
/* With a state such as NUD_REACHABLE. */
void feed_neighbor(struct cache *cache, uint32_t ifindex, const char *address, uint16_t state);
void feed_object(struct cache *cache, uint32_t id, uint32_t ifindex, const char *gateway);
void feed_group(struct cache *cache, uint32_t id, uint32_t member, uint32_t other_member);
/* Gives the route's path list. */
struct path_list *feed_route(struct cache *cache, struct kernel_route route);
/* A dump of these routes alone, to the removal of the stale ones. With `gaps`, it may have skipped
 * some. Returns whether another is needed. */
bool feed_dump(struct cache *cache, const struct kernel_route *routes, size_t count, bool gaps);

struct prefix_node *node_of(const struct cache *cache, const char *prefix);
