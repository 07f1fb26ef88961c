/* Linux, as the daemon sees it. This joins the layers below, and gives each its turn:
 *
 *     router -> writer -> Linux -> cache -> sync -> FIB
 *                                    `----> router
 *
 * The FIB is built from what Linux holds, whoever wrote it. So the fast path never knows a route
 * that Linux does not, and any packet may be handed to Linux.
 *
 * The event base's thread calls everything here. Long work is cut into slices of a millisecond. */
#pragma once

#include <jansson.h>

#include "control/router/rib/rib.h"
#include "shared/base/error.h"
#include "shared/config/config.h"

struct event_base;
struct fib;
struct host_report;
struct kernel;

/* Called from the event loop, kernel_start() and kernel_reconfigure(). Pointers are good for the
 * call only. The first two may use the sink; the others only take note. */
struct kernel_callbacks {
    void *context;
    /* An interface appeared, or its name, state, MTU, MAC or addresses changed. On loss of
     * carrier the groups have been switched already. */
    void (*interface_changed)(void *context, const struct interface *interface);
    void (*interface_removed)(void *context, const struct interface *interface);
    /* As their namesakes in rib.h, for the main table. With NULL, any prefix may have changed. */
    void (*host_route_changed)(void *context, const struct ip_prefix *prefix);
    void (*host_routes_complete)(void *context);
    /* The FIB began to refuse routes, or holds them all again. */
    void (*fib_full)(void *context, bool full);
    /* As in struct host_hooks. Either may be NULL. */
    bool (*before_mtu)(void *context, uint32_t ifindex, uint32_t mtu, bool refused);
    void (*before_up)(void *context, uint32_t ifindex);
};

/* Opens netlink and, unless the engine is "kernel", creates the FIB or takes over the live one.
 * It keeps its own copy of the configuration. */
struct kernel *kernel_open(struct event_base *base, const struct config *config,
                           const char *run_dir, const struct kernel_callbacks *callbacks,
                           struct error *error);
struct route_sink kernel_route_sink(struct kernel *kernel);
struct host_routes kernel_host_routes(struct kernel *kernel);
/* Before kernel_start(), for each source that writes routes: the distance at which an earlier
 * process's count among the host's routes until it synchronizes, or 0 if they do not. */
void kernel_add_source(struct kernel *kernel, const struct route_source *source, uint8_t distance);
/* Reports every interface before it returns, applies the configured addresses and sysctls, and
 * reads the kernel's routes: a small table at once. `table` is only read, for listings. */
bool kernel_start(struct kernel *kernel, const struct rib_table *table, struct error *error);
/* Applies what differs: addresses, forwarding, ports. */
void kernel_reconfigure(struct kernel *kernel, const struct config *config);
/* Sets the host up again, with the interfaces that there are by now. Its report begins anew. */
void kernel_reapply(struct kernel *kernel);
/* What has come of the last start or reconfiguration; see host/host.h. */
const struct host_report *kernel_host_report(const struct kernel *kernel);
/* Whether some link has yet to get what the configuration asks for. */
bool kernel_is_configuring(const struct kernel *kernel);
/* For stopping for good: removes our routes and nexthop objects from Linux, and leaves the fast
 * path handing everything to it. Blocks until done; only kernel_close() may follow. */
void kernel_withdraw(struct kernel *kernel);
/* Leaves Linux and the FIB as they are, forwarding, for the next process to take over. */
void kernel_close(struct kernel *kernel);

/* NULL with engine kernel. */
struct fib *kernel_fib(const struct kernel *kernel);
/* The interface's number in the next-hop table, or 0 if it is not on the fast path. It is up to
 * date when interface_changed is called. */
unsigned kernel_port_number(const struct kernel *kernel, uint32_t ifindex);

/* ---- Looking. Pointers are good until the event loop runs again; JSON is the caller's. ---- */

const struct interface *kernel_interface(const struct kernel *kernel, uint32_t ifindex);
const struct interface *kernel_interface_named(const struct kernel *kernel, const char *name);
/* In order of ifindex, starting from 0; NULL at the end. */
const struct interface *kernel_interface_after(const struct kernel *kernel, uint32_t ifindex);

/* An array of {name, ifindex, state: "up"|"no-carrier"|"down", mtu, mac, fast_path: bool,
 * addresses: [text], diversions: [as below]}. */
json_t *kernel_interface_rows(const struct kernel *kernel);
/* Why Linux forwards for any of the ports: an array of the rows of control/linux/survey/cause.h. */
json_t *kernel_diversion_rows(const struct kernel *kernel);

/* A place in a listing. Start from zero, with the filter if one is wanted. It holds no pointer, so
 * it survives any change to the table and needs no freeing. */
struct kernel_cursor {
    bool filtered;
    struct ip_prefix within; /* only this prefix and those inside it */
    bool started;
    struct ip_prefix last;
};

/* Each appends the rows of the next hundred or so prefixes, and returns false after the last.
 * Routes: {prefix, protocol, type, metric, selected: bool, installed: bool,
 *          next_hops: [{gateway (absent on a connected route), interface, weight, active: bool}],
 *          backups: [the same]}. Ours add distance, and level, tag and reason (why it is not
 *          installed) where they have one; others' may add from and tos.
 * FIB:    {prefix, origin, group, action: "forward"|"local"|"linux"|"drop", reason (with "linux"),
 *          next_hops: [{gateway, interface, weight, active, mac (absent while unresolved)}],
 *          backups: [the same]}. */
bool kernel_route_rows(const struct kernel *kernel, struct kernel_cursor *cursor, json_t *rows);
bool kernel_fib_rows(const struct kernel *kernel, struct kernel_cursor *cursor, json_t *rows);
/* The routing table's rows for the longest prefix that holds the address; maybe none. */
json_t *kernel_best_route_rows(const struct kernel *kernel, const struct ip_address *address);
/* The FIB row of the longest prefix that holds the address, or NULL if there is no route. */
json_t *kernel_explain(const struct kernel *kernel, const struct ip_address *address);

/* X(name, is a counter rather than a gauge, help) */
#define KERNEL_STATISTICS(X)                                                             \
    X(ipv4_prefixes, false, "IPv4 prefixes known from Linux")                            \
    X(ipv6_prefixes, false, "IPv6 prefixes known from Linux")                            \
    X(own_routes, false, "IS-IS and static routes")                                      \
    X(pending_routes, false, "IS-IS and static routes waiting to be written to Linux")   \
    X(fib_groups, false, "Next-hop groups in the FIB")                                   \
    X(fib_refused, false, "Prefixes that the FIB has no room for, which Linux forwards") \
    X(fib_hosts_left_out, false, "Resolved hosts that have given way in the FIB")        \
    X(fib_sets_left_out, false, "Sets of ECMP paths that the FIB has no room for")       \
    X(kernel_writes, true, "Routes and nexthop objects written to Linux")                \
    X(kernel_errors, true, "Writes that Linux refused")                                  \
    X(netlink_overruns, true, "Times that Linux dropped notifications")                  \
    X(resyncs, true, "Complete readings of the kernel's routes")                         \
    X(group_switches, true, "Groups moved to surviving or backup paths")

struct kernel_statistics {
#define X(name, counter, help) uint64_t name;
    KERNEL_STATISTICS(X)
#undef X
};

struct kernel_statistics kernel_statistics(const struct kernel *kernel);

/* Compares our routes, a fresh reading of the kernel's, and the FIB. Each step does one slice,
 * appends any differences as {prefix, problem}, and returns false after the last. End every
 * verification, finished or not, before kernel_close(). */
struct kernel_verify;
struct kernel_verify *kernel_verify_begin(struct kernel *kernel, struct error *error);
bool kernel_verify_step(struct kernel_verify *verify, json_t *differences);
size_t kernel_verify_checked(const struct kernel_verify *verify); /* prefixes so far */
void kernel_verify_end(struct kernel_verify *verify);
