/* IPv4 routes of the main table whose gateway is, or was, one of the router's own addresses.
 *
 * Linux ignores a gateway that was local when the route was added, and treats the route as
 * attached for the rest of its life. It lists such a route like any other, so we ask it for a
 * lookup: once for each path list, and for each prefix of a list that is in doubt. */
#pragma once

#include "control/linux/cache/route_table.h"
#include "shared/base/table.h"

struct cache;

enum gateway_use {
    GATEWAY_USED,
    GATEWAY_IGNORED,
    GATEWAY_UNKNOWN /* no lookup reaches the path */
};

struct own_gateway {
    struct ip_prefix prefix;
    uint8_t use; /* never GATEWAY_USED */
};

struct own_gateways {
    struct table by_prefix;
    size_t retry_cursor;
};

/* Of the prefix's best route. */
enum gateway_use own_gateways_find(const struct own_gateways *gateways,
                                   const struct ip_prefix *prefix);

/* Whether every route of the list is known to use its gateways, whatever else the table holds. */
bool own_gateways_ruled_out(const struct path_list *list);

/* Takes a prefix that has just entered the local table. */
void own_gateways_add_local(struct cache *cache, const struct ip_prefix *prefix);
/* Call whenever the best route may have changed, and once its path list is evaluated. */
void own_gateways_update(struct cache *cache, const struct prefix_node *node);
/* Asks again about some of the unknown ones, and hands over each that Linux now answers for. */
void own_gateways_retry(struct cache *cache, void (*answered)(struct cache *, struct route_table *,
                                                              struct prefix_node *));
