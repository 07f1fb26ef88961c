/* The next hops that static routes name, each kept once: whether it can be used, by which
 * interface, and its BFD session. */
#pragma once

#include <bsd/sys/tree.h>

#include "control/router/core/protocol.h"
#include "shared/base/ring.h"
#include "shared/base/table.h"

/* In all but the first, the path is used: a session that is shut down on purpose says nothing about
 * it (RFC 5882 section 3.2). */
enum static_bfd_state {
    STATIC_BFD_DOWN,
    STATIC_BFD_UP,
    STATIC_BFD_SHUT_DOWN,     /* by its profile */
    STATIC_BFD_ENABLING,      /* no longer so, and it has a while to come up */
    STATIC_BFD_PEER_SHUT_DOWN /* until it is next up, since such a peer may fall silent */
};

struct static_nexthop {
    RB_ENTRY(static_nexthop) tree;
    /* It has no padding. Those of one interface sort together, and of them those with BFD. */
    struct static_nexthop_key {
        char interface[CONFIG_INTERFACE_SIZE];
        bool bfd;
        bool onlink;
        struct ip_address gateway; /* zero if there is none */
        struct ip_address bfd_source;
        char bfd_profile[CONFIG_NAME_SIZE];
    } key;
    struct ring queue;
    struct ring users; /* for the routes to fill */
    bool usable;
    uint32_t ifindex; /* 0 if it is recursive, or no interface reaches it */

    struct bfd_registration *session;
    enum static_bfd_state bfd_state;
    usec_t held_until; /* with STATIC_BFD_ENABLING */
};

struct static_nexthops {
    struct client *client;
    const struct config *config;
    RB_HEAD(static_nexthop_tree, static_nexthop) tree;
    struct ring stale;
    struct ring held;             /* in order of held_until */
    struct table interface_names; /* to know of a renaming */
};

void static_nexthops_init(struct static_nexthops *nexthops, struct client *client);
/* Leaves the BFD sessions to the core. */
void static_nexthops_free(struct static_nexthops *nexthops);

/* A new one is stale. */
struct static_nexthop *static_nexthop_obtain(struct static_nexthops *nexthops,
                                             const struct config_route *line);
void static_nexthops_remove_unused(struct static_nexthops *nexthops);
/* Gives the sessions their profiles' present settings. */
void static_nexthops_configure(struct static_nexthops *nexthops, const struct config *config);

/* These only make next hops stale. */
void static_nexthops_interface_changed(struct static_nexthops *nexthops,
                                       const struct interface *interface, bool removed);
void static_nexthop_invalidate(struct static_nexthops *nexthops, struct static_nexthop *nexthop);

/* Updates stale next hops until one changes, and gives that one; NULL when none is left. */
struct static_nexthop *static_nexthops_update(struct static_nexthops *nexthops, usec_t now);
usec_t static_nexthops_deadline(const struct static_nexthops *nexthops);
