/* Stands in for the control thread while a driver keeps it, as probing a card does for seconds.
 *
 * A thread that lives only for that call follows the other ports' links, so that a failover does
 * not wait, and tells systemd that the forwarder is alive. The two never run the forwarder's own
 * code at the same time. A call that lasts too long is left to systemd's watchdog. */
#pragma once

#include "dataplane/forwarder/forwarder.h"

struct standby {
    struct port_owner owner;
    struct forwarder *forwarder;
    unsigned depth; /* of calls */
    bool is_running;
    int done_fd;
    pthread_t thread;
};

/* Becomes the owner of the ports that there are. */
void standby_init(struct standby *standby, struct forwarder *forwarder);
void standby_destroy(struct standby *standby);
