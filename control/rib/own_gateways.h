/* IPv4 routes whose gateway is, or was, one of the router's own addresses.
 *
 * Linux ignores a gateway that was local when the route was added, and treats the route as
 * attached for the rest of its life. It lists such a route like any other, so we ask it for a
 * lookup: once for each target, and for each prefix of a target that is in doubt. */
#pragma once

#include "control/rib/mirror.h"

struct rib;

enum gateway_use {
    GATEWAY_USED,
    GATEWAY_IGNORED,
    GATEWAY_UNKNOWN /* no lookup reaches the path */
};

struct own_gateway {
    struct ip_prefix prefix;
    uint8_t use; /* of the prefix's best route; never GATEWAY_USED */
};

/* Takes a prefix that has just entered the local table. */
void own_gateways_note_local(struct rib *rib, const struct ip_prefix *prefix);
/* Call whenever the best route may have changed, and once its target is evaluated. */
void own_gateways_examine(struct rib *rib, const struct prefix_node *node);
enum gateway_use own_gateways_use(const struct rib *rib, const struct prefix_node *node);
void own_gateways_tick(struct rib *rib);
