/* What the configuration asks of Linux besides routes: sysctls, addresses, MTUs and link states.
 * Each is applied when it is first configured or its interface appears, and is the operator's to
 * change with "ip" from then on. A failure is logged, and the rest is still applied. */
#pragma once

#include "control/linux/cache/links.h"

struct rib;
struct config;

/* Applies what differs from the old configuration, or everything if that is NULL. */
void rib_settings_apply(struct rib *rib, const struct config *old);
void rib_settings_link_changed(struct rib *rib, const struct link *link,
                               const struct interface *before);
void rib_settings_address_added(struct rib *rib, const struct link *link,
                                const struct interface_address *address);
/* After lost notifications: puts back what a flap or a return that we never saw has taken. */
void rib_settings_restore(struct rib *rib);
/* Whether Linux spells out the next hops of a route that names a nexthop object. */
void rib_settings_show_next_hops(struct rib *rib, bool show);
