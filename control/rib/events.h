/* Listens to Linux, and hands each notification to the module that follows it.
 *
 * Routes and nexthop objects have a socket of their own, so that a loss of carrier never waits
 * behind a million routes. */
#pragma once

#include "control/linux/cache/links.h"
#include "shared/base/clock.h"

struct rib;
struct event_base;

struct listener {
    struct netlink *socket;
    struct event *event;
};

struct events {
    struct listener links, routes;
    struct listener ipsec; /* closed on a kernel without IPsec */
    bool links_lost;
    int links_error; /* of the last reading of the links */
    usec_t links_read_at;
    bool rules_changed;
    bool settings_changed;
};

bool events_open(struct rib *rib, struct event_base *base, struct error *error);
void events_close(struct rib *rib);
/* Reads links, addresses, rules, neighbors and nexthop objects, applies the configuration to
 * Linux, and starts to listen. */
bool events_start(struct rib *rib, struct error *error);

/* Each returns whether it read all that was waiting. */
bool events_read_links(struct rib *rib, usec_t deadline);
bool events_read_routes(struct rib *rib, usec_t deadline);

/* After any change to which paths work: switches the FIB's groups, and then the kernel's. The
 * ifindex is 0 when the change may concern any link. */
void events_paths_changed(struct rib *rib, uint32_t ifindex);
