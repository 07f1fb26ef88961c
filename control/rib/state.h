/* The whole of the RIB, for its own modules. Each module changes only its own member.
 *
 *   IS-IS, statics -> install -> sets -> Linux -> events, resync -> mirror -> publish -> FIB
 *
 * A failure takes the short way: events -> forwarding rewrites a few groups, and only then do
 * sets and install bring Linux into line. */
#pragma once

#include "control/linux/cache/links.h"
#include "control/linux/host/host.h"
#include "control/rib/carrier.h"
#include "control/rib/events.h"
#include "control/rib/fallback.h"
#include "control/rib/forwarding.h"
#include "control/rib/install.h"
#include "control/rib/mirror.h"
#include "control/rib/neighbors.h"
#include "control/rib/objects.h"
#include "control/rib/policy.h"
#include "control/rib/ports.h"
#include "control/rib/publish.h"
#include "control/rib/redistribute.h"
#include "control/rib/resync.h"
#include "control/rib/rib.h"
#include "control/rib/sets.h"
#include "control/rib/statics.h"
#include "control/rib/verify.h"
#include "shared/base/log.h"
#include "shared/base/memory.h"
#include "shared/config/config.h"
#include "shared/nexthop/writer.h"

#define RIB_SLICE MILLISECOND
#define RIB_LARGE_TABLE 20000

struct rib {
    struct config *config;
    struct rib_callbacks callbacks;
    bool started;
    struct event *work; /* due when any module has something left to do */
    bool work_is_due;
    struct event *tick; /* once a second, for retries and upkeep */
    struct event *carrier_timer;
    struct netlink *writer;
    struct netlink *dumper; /* for dumps that are read at once */
    struct rib_statistics statistics;
    struct log_limit complaints;

    /* Both NULL with engine kernel. */
    struct fib *fib;
    struct nexthop_writer *nexthops;

    struct links links;
    struct host *host;
    bool host_busy;
    struct mirror mirror;
    struct objects objects;
    struct neighbors neighbors;
    struct policy policy;
    struct ports ports;
    struct fallback fallback;
    struct groups groups;
    struct publisher publisher;
    struct events events;
    struct resync resync;
    struct installer installer;
    struct sets sets;
    struct statics statics;
    struct redistribution redistribution;
    struct verify_list verifications;
};

/* Does one slice of whatever is left to do, and arranges for the rest. */
void rib_work(struct rib *rib);
/* Has rib_work() called once the event loop has looked at its sockets. */
void rib_wake(struct rib *rib);
/* Whether Linux or the FIB still waits for something that is already known. */
bool rib_busy(const struct rib *rib);
/* Moves to the next prefix that is in the mirror or is one of our routes. False at the end. */
bool rib_advance(const struct rib *rib, struct rib_cursor *cursor);

/* Whether work that Linux does for every route takes long enough to matter. */
static inline bool rib_table_is_large(const struct rib *rib)
{
    return rib->mirror.count[IP_V4] + rib->mirror.count[IP_V6] > RIB_LARGE_TABLE;
}

#define rib_complain(rib, ...) \
    log_limited(&(rib)->complaints, clock_now(), LOG_LEVEL_WARNING, __VA_ARGS__)

/* For messages; an interface that has gone has no name. */
static inline const char *rib_link_name(const struct rib *rib, uint32_t ifindex)
{
    const struct link *link = links_find(&rib->links, ifindex);
    return link ? link->interface.name : "?";
}
