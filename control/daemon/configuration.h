/* Which configuration the router runs, and how it came to.
 *
 *     file -> accepted -> running
 *
 * The accepted configuration is the file as of the last start or reload that took it. The running
 * one, which is the daemon's, is that with each fixed setting as its daemon started with it: their
 * difference is the pending restart. A start, a reload and a new spate-fwd all derive the running
 * configuration in the same way. Ports are fixed too, unless spate-fwd can change them. For the
 * daemon's thread. */
#pragma once

#include "control/daemon/daemon.h"
#include "control/daemon/port_change.h"
#include "shared/base/service.h"
#include "shared/status/startup.h"

#include <jansson.h>

struct configuration {
    struct service_arguments arguments;
    struct daemon *daemon; /* NULL until configuration_start() */
    struct config *accepted;
    struct forwarder_startup forwarder; /* the last one seen; without a config if none was */
    bool has_forwarder;                 /* it was there at the last look */
    struct port_change ports;
    bool is_last_accepted; /* a daemon started on it, for want of a good file; until a reload */
    json_t *errors;        /* why the last start or reload failed, in whole or in part */

    bool is_applying; /* Linux or spate-fwd has yet to follow */
    usec_t mtu_deadline;
    struct event *timer;
};

/* Gives the configuration to start on, or NULL once it has said why there is none. */
struct config *configuration_load(struct configuration *configuration,
                                  const struct service_arguments *arguments);
/* Once the daemon runs. Stop it before the daemon is closed. */
void configuration_start(struct configuration *configuration, struct daemon *daemon);
void configuration_stop(struct configuration *configuration);
void configuration_free(struct configuration *configuration);

/* Takes up the ports and settings of a spate-fwd that has been restarted, or its answer. It is done
 * ten times a second anyway. */
void configuration_follow_forwarder(struct configuration *configuration);

/* Reads the file again, and changes nothing. Appends its errors and warnings. */
struct config *configuration_read(const struct configuration *configuration, json_t *messages);
/* What would run if this were accepted. The caller frees it. */
struct config *configuration_to_run(const struct configuration *configuration,
                                    const struct config *accepted);
/* Takes over both, the second from configuration_to_run(), and begins to apply it. Appends any
 * warning. */
void configuration_accept(struct configuration *configuration, struct config *accepted,
                          struct config *running, json_t *messages);
void configuration_refuse(struct configuration *configuration, json_t *messages);

/* Whether a port is down that only a new spate-fwd can open. */
bool configuration_has_port_for_restart(const struct configuration *configuration);
/* Adds the members that `show status` has about all this. */
void configuration_describe(const struct configuration *configuration, json_t *status);
/* A row of `reload`, and of the pending changes. */
struct config_change;
json_t *configuration_change_row(const struct config_change *change);
