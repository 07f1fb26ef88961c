/* Lists the kernel's main table, and perhaps its local one, a part at a time. One thread calls it.
 *
 * IPv4 keeps both tables in one trie, so to list the few local routes Linux walks all the others
 * within one system call. Beside a large table, a thread of the listing's own makes those calls. */
#pragma once

#include "control/linux/netlink/netlink.h"
#include "shared/base/clock.h"

struct route_listing;

struct route_listing *route_listing_open(struct error *error);
/* Waits for a part that is being fetched. */
void route_listing_close(struct route_listing *listing);

/* The last listing must have ended. */
void route_listing_begin(struct route_listing *listing, bool with_local);
/* Handles the next part, unless it is still being fetched at the deadline. Anything but
 * NETLINK_MORE ends the listing. */
enum netlink_status route_listing_next(struct route_listing *listing, usec_t deadline,
                                       netlink_handler *handler, void *context);
/* Whether the last call left a part being fetched. */
bool route_listing_is_fetching(const struct route_listing *listing);
/* Whether closing would not wait, now or by the deadline. Nothing else may follow. */
bool route_listing_abandon(struct route_listing *listing, usec_t deadline);
