/* How the writer's requests reach Linux. A test puts a Linux of its own in this place. */
#pragma once

#include "control/linux/netlink/netlink.h"

/* The first four are as their namesakes in netlink.h. */
struct transport {
    void *context;
    void (*on_refusal)(void *context, netlink_refusal *handler, void *handler_context);
    int (*send)(void *context, struct netlink_request *request, struct error *error);
    void (*queue)(void *context, const struct netlink_request *request);
    void (*flush)(void *context);
    /* As send, for a change of group whose routes are not to be announced again. */
    int (*send_unannounced)(void *context, struct netlink_request *request, struct error *error);
    void (*close)(void *context);
};

bool transport_open_netlink(struct transport *transport, struct error *error);
