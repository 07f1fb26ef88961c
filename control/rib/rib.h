/* The RIB: all that stands between the routing protocol, Linux and the FIB.
 *
 * Routes flow one way. IS-IS and static routes are written to the kernel, through nexthop objects;
 * the kernel's tables, whoever wrote them, are mirrored into the FIB. So the fast path never knows
 * a route that Linux does not, and any packet may be handed to Linux.
 *
 * One thread calls everything here: the one that runs the event base. Long work is cut into slices
 * of about a millisecond. The RIB's events have the base's default priority. */
#pragma once

#include <jansson.h>

#include "control/router/types/interface.h"
#include "control/router/types/route.h"
#include "shared/base/error.h"
#include "shared/config/config.h"

struct event_base;
struct fib;
struct rib;

/* Called from the event loop, rib_start() and rib_reconfigure(). They may call the functions
 * below that take routes and failures. Pointers are good for the call only. */
struct rib_callbacks {
    void *context;
    /* An interface appeared, or its name, state, MTU, MAC or addresses changed. On loss of
     * carrier the groups have been switched already. */
    void (*interface_changed)(void *context, const struct interface *interface);
    void (*interface_removed)(void *context, const struct interface *interface);
    /* A source gained or lost a prefix. Kernel and BGP routes are told only for a family that the
     * configuration redistributes them in, except the default route, which is always told. */
    void (*redistribute)(void *context, enum config_source source, const struct ip_prefix *prefix,
                         bool present);
    /* The FIB began to refuse routes, or holds them all again. */
    void (*fib_full)(void *context, bool full);
};

/* Opens netlink and, unless the engine is "kernel", creates the FIB or takes over the live one.
 * The RIB keeps its own copy of the configuration. */
struct rib *rib_create(struct event_base *base, const struct config *config, const char *run_dir,
                       const struct rib_callbacks *callbacks, struct error *error);
/* Reports every interface before it returns, applies the configured addresses and sysctls, and
 * begins to read the kernel's routes. */
bool rib_start(struct rib *rib, struct error *error);
/* Applies what differs: addresses, forwarding, static routes, ports, redistribution. */
void rib_reconfigure(struct rib *rib, const struct config *config);
/* For stopping for good: removes our routes and nexthop objects from the kernel, and leaves the
 * fast path handing everything to Linux. Blocks until done; only rib_destroy() may follow. */
void rib_withdraw(struct rib *rib);
/* Leaves the kernel and the FIB as they are, forwarding, for the next process to take over. */
void rib_destroy(struct rib *rib);

/* NULL with engine kernel. */
struct fib *rib_fib(const struct rib *rib);
/* The interface's number in the next-hop table, or 0 if it is not on the fast path. It is up to
 * date when interface_changed is called. */
unsigned rib_port_number(const struct rib *rib, uint32_t ifindex);
const struct host_report *rib_host_report(const struct rib *rib);

/* ---- From the routing protocol ---- */

void rib_route_changed(struct rib *rib, const struct route *route);
/* Ends a batch of changes. The first slice of it is in the kernel when this returns. */
void rib_commit(struct rib *rib);
/* IS-IS has resynchronised after a start: the routes of an earlier process that it has not
 * announced again are stale, and go. Until this is called they stay. */
void rib_sweep(struct rib *rib);

/* A neighbor is gone (BFD, hold timer). Call it for each of its addresses, before SPF runs: every
 * group moves to its surviving paths or its backups. The mark lapses by itself after SPF has had
 * time to run; call rib_nexthop_restored() whenever an adjacency comes up. */
void rib_nexthop_failed(struct rib *rib, uint32_t ifindex, const struct ip_address *gateway);
/* The same for many at once, at the cost of one. */
struct rib_gateway {
    uint32_t ifindex;
    struct ip_address address;
};
void rib_nexthops_failed(struct rib *rib, const struct rib_gateway *gateways, size_t count);
void rib_nexthop_restored(struct rib *rib, uint32_t ifindex, const struct ip_address *gateway);

/* ---- Looking. Pointers are good until the event loop runs again; JSON is the caller's. ---- */

const struct interface *rib_interface(const struct rib *rib, uint32_t ifindex);
const struct interface *rib_interface_named(const struct rib *rib, const char *name);
/* In order of ifindex, starting from 0; NULL at the end. */
const struct interface *rib_interface_after(const struct rib *rib, uint32_t ifindex);

/* An array of {name, ifindex, state: "up"|"no-carrier"|"down", mtu, mac, fast_path: bool,
 * addresses: [text], diversions: [as below]}. */
json_t *rib_interface_rows(const struct rib *rib);
/* Why Linux forwards for any of the ports: an array of the rows of control/linux/survey/cause.h. */
json_t *rib_diversion_rows(const struct rib *rib);

/* A place in a listing. Start from zero, with the filter if one is wanted. It holds no pointer, so
 * it survives any change to the table and needs no freeing. */
struct rib_cursor {
    bool filtered;
    struct ip_prefix within; /* only this prefix and those inside it */
    bool started;
    struct ip_prefix last;
};

/* Each appends the rows of the next hundred or so prefixes, and returns false after the last.
 * Routes: {prefix, protocol, type, metric, level (IS-IS only), selected: bool, installed: bool,
 *          next_hops: [{gateway (absent on a connected route), interface, weight, active: bool}],
 *          backups: [the same]}.
 * FIB:    {prefix, origin, group, action: "forward"|"local"|"linux"|"drop", reason (with "linux"),
 *          next_hops: [{gateway, interface, weight, active, mac (absent while unresolved)}],
 *          backups: [the same]}. */
bool rib_route_rows(const struct rib *rib, struct rib_cursor *cursor, json_t *rows);
bool rib_fib_rows(const struct rib *rib, struct rib_cursor *cursor, json_t *rows);
/* The routing table's rows for the longest prefix that holds the address; maybe none. */
json_t *rib_best_route_rows(const struct rib *rib, const struct ip_address *address);
/* The FIB row of the longest prefix that holds the address, or NULL if there is no route. */
json_t *rib_explain(const struct rib *rib, const struct ip_address *address);

/* X(name, is a counter rather than a gauge, help) */
#define RIB_STATISTICS(X)                                                                \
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

struct rib_statistics {
#define X(name, counter, help) uint64_t name;
    RIB_STATISTICS(X)
#undef X
};

struct rib_statistics rib_statistics(const struct rib *rib);

/* Compares our routes, a fresh reading of the kernel's, and the FIB. Each step does one slice,
 * appends any differences as {prefix, problem}, and returns false after the last. End every
 * verification, finished or not, before the RIB is destroyed. */
struct rib_verify;
struct rib_verify *rib_verify_begin(struct rib *rib, struct error *error);
bool rib_verify_step(struct rib_verify *verify, json_t *differences);
size_t rib_verify_checked(const struct rib_verify *verify); /* prefixes so far */
void rib_verify_end(struct rib_verify *verify);
