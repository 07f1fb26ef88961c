/* What carries a BFD instance's packets and runs its timers: sockets and threads, or the simulator.
 * It owns the instance, and tells whoever runs the router core when events are waiting. */
#pragma once

#include "control/router/bfd/bfd.h"
#include "control/router/types/interface.h"

/* Linux's reverse-path filter, by the values of its sysctl. */
enum rp_filter {
    RP_FILTER_OFF,
    RP_FILTER_STRICT,
    RP_FILTER_LOOSE
};

struct bfd_transport {
    void *context;
    /* The instance may be used only between these two, and the rest only outside them. Unlocking
     * sees to it that bfd_run() is called in time. */
    struct bfd *(*lock)(void *context);
    void (*unlock)(void *context);

    /* Before a session starts, and when our address for it changes; zero leaves the choice to the
     * transport. Logs why if it fails. */
    bool (*open)(void *context, const struct bfd_peer *peer, const struct ip_address *source);
    /* After the session has ended. */
    void (*close)(void *context, const struct bfd_peer *peer);
    /* The address that an open session sends from, which the peer may have chosen. */
    struct ip_address (*source)(void *context, const struct bfd_peer *peer);

    /* False while the family's port could not be had when it was last wanted. */
    bool (*can_listen)(void *context, enum ip_family family);
    /* The mode that is set for an interface. */
    enum rp_filter (*rp_filter)(void *context, const struct interface *interface);
};
