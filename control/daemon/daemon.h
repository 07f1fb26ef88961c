/* spated: runs the router core, which does no I/O, on Linux.
 *
 * One thread runs the event base and owns everything here. Whoever gives the core an event then
 * runs or wakes it, as schedule.h says. The other threads belong to control/linux and
 * never call into this folder: two run BFD, one watches the survey's sources, and others come and
 * go, to fetch a dump of routes or to enter another namespace for XDP. */
#pragma once

#include "control/linux/kernel.h"
#include "control/linux/xdp/xdp.h"
#include "control/router/core/core.h"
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

    struct kernel *kernel;
    struct core *core;
    bool core_started;
    struct bfd_runner *bfd;
    struct xdp_engine *xdp; /* NULL with other engines */
    struct packet_sockets *sockets;
    struct commands *commands;

    struct table port_devices;       /* the names of the Linux devices beneath DPDK ports */
    uint32_t xdp_reviewed;           /* since a reload: the interfaces up to this index */
    enum forwarder_health forwarder; /* always "running" with engines other than dpdk */
    usec_t forwarder_doubted;
    int64_t next_key_change; /* as config_select_keys() last gave it */

    struct event *core_timer;
    struct event *xdp_timer;
    struct event *health_timer;
    struct event *key_timer;
    struct log_limit log_limit;
};

/* Takes over the configuration. After a failure the daemon must still be closed. */
bool daemon_open(struct daemon *daemon, struct error *error);
void daemon_close(struct daemon *daemon, enum daemon_exit how);

/* Takes over the new configuration and applies what differs. The caller has made sure that nothing
 * in it needs a restart. */
void daemon_reconfigure(struct daemon *daemon, struct config *config);
