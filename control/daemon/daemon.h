/* spated: joins the protocols, which do no I/O, to Linux and the FIB.
 *
 * One thread runs the event base and owns everything here; only BFD has a thread of its own.
 * Whoever gives IS-IS an event then calls daemon_wake_isis() or daemon_run_isis(). */
#pragma once

#include "control/linux/xdp/xdp.h"
#include "control/rib/rib.h"
#include "control/router/bfd/runner.h"
#include "control/router/isis/isis.h"
#include "shared/base/log.h"
#include "shared/base/table.h"
#include "shared/config/config.h"
#include "shared/status/status.h"

#include <event2/event.h>

enum daemon_exit {
    DAEMON_FAILED_START, /* touch nothing */
    DAEMON_RESTART,      /* leave everything forwarding, for the next process */
    DAEMON_STOP          /* withdraw from the network */
};

struct daemon {
    const char *config_path;
    const char *run_dir;
    struct config *config;
    usec_t started;
    struct event_base *base;

    struct rib *rib;
    struct isis *isis;
    struct bfd_runner *bfd;
    struct xdp_engine *xdp; /* NULL with other engines */
    struct isis_sockets *sockets;
    struct commands *commands;

    struct table links;              /* see links.h */
    struct table neighbors;          /* see neighbors.h */
    enum forwarder_health forwarder; /* always "running" with engines other than dpdk */
    usec_t forwarder_doubted;

    struct rib_gateway *lost; /* of neighbors whose loss the RIB has yet to hear of */
    size_t lost_count, lost_capacity;

    struct event *isis_timer;
    struct event *damping_timer;
    struct event *health_timer;
    struct event *bfd_retry_timer;
    struct event *key_timer;
    bool state_changed;
    struct log_limit log_limit;
};

/* Takes over the configuration. After a failure the daemon must still be closed. */
bool daemon_open(struct daemon *daemon, struct error *error);
void daemon_close(struct daemon *daemon, enum daemon_exit how);

/* Takes over the new configuration and applies what differs. The caller has made sure that nothing
 * in it needs a restart. */
void daemon_reconfigure(struct daemon *daemon, struct config *config);
/* Reads the file as the daemon understands it. As config_load(), and with the host's name filled
 * in where the file gives none. */
struct config *daemon_load_config(const char *path, FILE *errors);

/* Asks neighbors to route around this router, or no longer. It outlasts a restart.
 * isis_is_flooded() tells when they have heard. */
bool daemon_drain(struct daemon *daemon, bool drained, struct error *error);

void daemon_run_isis(struct daemon *daemon);
/* Runs IS-IS once the events now waiting have been handled. */
void daemon_wake_isis(struct daemon *daemon);

/* Sets a timer for a time on clock_now(), or stops it for NEVER. */
void timer_set(struct event *timer, usec_t deadline);
