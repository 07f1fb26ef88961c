/* Writes our routes and nexthop objects to Linux, and keeps them there. It is the router's sink.
 *
 * The kernel metric stands for the administrative distance, so Linux itself chooses among our
 * routes and everyone else's, and a change of a protocol's own metric writes nothing. A next-hop
 * object of the RIB is one nexthop group, whose members change under its routes.
 *
 * It listens to the cache, to repair what Linux loses and what others change. What an earlier
 * process left is adopted where it is still wanted, and removed once its source has synchronized.
 * One thread. */
#pragma once

#include "control/router/types/sink.h"
#include "shared/base/error.h"

struct cache;
struct prefix_node;
struct transport;
struct writer;

struct writer_options {
    void *context;
    /* Asks for a call of writer_work(), once the event loop has looked at its sockets. */
    void (*wake)(void *context);
    bool has_fast_path;                /* a FIB forwards while Linux is busy with a large table */
    const struct transport *transport; /* NULL for netlink */
};

/* The cache must outlast it. Open the FIB's sync first, so that it hears of a failure first. */
struct writer *writer_open(struct cache *cache, const struct writer_options *options,
                           struct error *error);
/* Leaves Linux as it is, for the next process to take over. Takes NULL. */
void writer_close(struct writer *writer);

/* Before any route is told, for every source that writes routes, whether configured or not. The
 * distance is that of a learned source's routes: others at that distance get the metric below. */
void writer_add_source(struct writer *writer, const struct route_source *source, uint8_t distance);
struct route_sink writer_sink(struct writer *writer);

/* Writes, repairs and reconciles until the deadline. Returns whether more can be done at once. */
bool writer_work(struct writer *writer, usec_t deadline);
/* Once a second, for retries and upkeep; call writer_work() afterwards. Unless the cache has read
 * all its notifications, nothing is judged by it. */
void writer_tick(struct writer *writer, bool cache_is_current);
/* Whether Linux still waits for something that is already known. */
bool writer_pending(const struct writer *writer);
/* Removes every route and object of ours or an earlier process's. Have the cache read its
 * notifications first. Blocks until done; only writer_close() may follow. */
void writer_withdraw(struct writer *writer);

/* ---- Looking ---- */

struct writer_statistics {
    uint64_t routes;
    uint64_t pending_routes; /* changed, and not yet written */
    uint64_t writes;         /* of routes and nexthop objects */
    uint64_t errors;         /* writes that Linux refused */
};

struct writer_statistics writer_statistics(const struct writer *writer);

uint32_t writer_kernel_metric(const struct writer *writer, const struct route *route);
/* The distance that Linux's order of metrics gives any route, among ours. */
uint32_t writer_distance_of_metric(const struct ip_prefix *prefix, uint32_t kernel_metric);

struct writer_route_state {
    bool installed; /* Linux has it as wanted, at writer_kernel_metric() */
    /* A bit for each path of its resolved_nexthop that carries traffic. */
    uint64_t active_paths, active_backups;
};

/* Of the route with that prefix, source and distance; all zeros if the sink does not have it. */
struct writer_route_state writer_route_state(const struct writer *writer, uint32_t table,
                                             const struct route *route);
/* Whether a route in Linux is in the place of one that we have been told, and bears its protocol.
 * If not, it is someone else's, or an earlier process's. */
bool writer_owns(const struct writer *writer, uint32_t table, const struct ip_prefix *prefix,
                 uint32_t kernel_metric, uint8_t protocol);
/* Whether the source has synchronized, and what an earlier process left of it has been removed. */
bool writer_is_reconciled(const struct writer *writer, const struct route_source *source);

/* Compares our routes for a prefix with a fresh reading of Linux's, which is NULL if that has none.
 * Gives the problem for the operator, or NULL. */
const char *writer_verify(const struct writer *writer, uint32_t table,
                          const struct ip_prefix *prefix, const struct prefix_node *reading);
