/* Keeps the FIB in step with the cache of Linux's tables, whoever wrote the routes in them.
 * Whatever the fast path cannot do exactly as Linux would is diverted: left to Linux.
 *
 * It listens to the cache. A failure rewrites a few ECMP groups within the event that tells of it,
 * and touches no prefix. With engine kernel there is no FIB, and it only explains routes.
 *
 * The event base's thread calls everything here. */
#pragma once

#include <jansson.h>

#include "shared/base/clock.h"
#include "shared/base/error.h"
#include "shared/config/config.h"

struct cache;
struct event_base;
struct fib;
struct sync;

struct sync_callbacks {
    void *context;
    /* sync_work() has something to do. */
    void (*wake)(void *context);
    /* The FIB began to refuse routes, or holds them all again. */
    void (*fib_full)(void *context, bool full);
};

/* Creates the FIB or takes over the live one. Call it before the cache reads anything, and before
 * any other listener is added, so that the fast path is the first to hear of a failure.
 * The configuration is not copied: it must last until it is replaced. */
struct sync *sync_open(struct cache *cache, const struct config *config, const char *run_dir,
                       const struct sync_callbacks *callbacks, struct error *error);
/* Once the cache has links and rules: surveys Linux's filters, and only then sets the ports up. */
bool sync_start(struct sync *sync, struct event_base *base, struct error *error);
void sync_reconfigure(struct sync *sync, const struct config *config);
/* For stopping for good: has the fast path hand everything to Linux. */
void sync_withdraw(struct sync *sync);
/* Leaves the FIB as it is, forwarding, for the next process. Call it before the cache is closed. */
void sync_close(struct sync *sync);

/* Does a slice. Gives the time at which there is more to do, which may be past, or NEVER. */
usec_t sync_work(struct sync *sync, usec_t deadline);
/* Once a second, followed by sync_work(). */
void sync_tick(struct sync *sync);
/* Whether the FIB still waits for something that is already known. */
bool sync_busy(const struct sync *sync);
/* Has the filters and sysctls read afresh. The sync is busy until the ports obey that reading. */
void sync_resurvey(struct sync *sync);

/* NULL with engine kernel. */
struct fib *sync_fib(const struct sync *sync);
/* The interface's number in the next-hop table, or 0 if it is not on the fast path. */
unsigned sync_port_number(const struct sync *sync, uint32_t ifindex);

/* Named as in KERNEL_STATISTICS. */
struct sync_statistics {
    uint64_t fib_groups, fib_refused, fib_hosts_left_out, fib_sets_left_out, group_switches;
};
struct sync_statistics sync_statistics(const struct sync *sync);

/* The rows of control/linux/kernel.h, which are the caller's. The first two may give NULL. */
json_t *sync_fib_row(const struct sync *sync, const struct ip_prefix *prefix);
json_t *sync_explain(const struct sync *sync, const struct ip_address *address);
json_t *sync_interface_rows(const struct sync *sync);
json_t *sync_diversion_rows(const struct sync *sync);

/* How the FIB differs for one prefix from what the cache calls for, or NULL. `checked_group` saves
 * checking one group twice in a row: start each slice with 0. */
const char *sync_check(const struct sync *sync, const struct ip_prefix *prefix,
                       uint16_t *checked_group);
