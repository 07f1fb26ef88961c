/* The XDP engine as the daemon sees it: one program, loaded on the FIB's arrays and attached to
 * each routed interface. Attachments belong to the interfaces, not to the process, so forwarding
 * goes on while the daemon is dead, and the next daemon swaps its program in atomically.
 * Another owner's program is never displaced: Linux forwards for that interface.
 * One thread makes all calls. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "shared/base/error.h"
#include "shared/packet/reason.h"

struct config_dataplane;
struct event_base;
struct fib;
struct xdp_engine;

enum xdp_mode {
    XDP_MODE_NONE, /* not attached; xdp_engine_problem() says why */
    XDP_MODE_NATIVE,
    XDP_MODE_GENERIC
};

const char *xdp_mode_name(enum xdp_mode mode); /* "none", "native" or "generic" */

/* Whether the configured MTUs and link states are still being set. An interface's first attachment
 * waits for them, since each in the wrong order may cost a reset of the card. */
struct xdp_host {
    void *context;
    bool (*is_busy)(void *context);
};

/* Loads the program on a FIB that is stored in BPF arrays, and carries on the counters of the
 * run directory's previous program. Attaches nothing yet. Returns NULL on failure. */
struct xdp_engine *xdp_engine_start(struct event_base *events, struct fib *fib,
                                    const struct config_dataplane *settings,
                                    const char *run_directory, struct xdp_host host,
                                    struct error *error);

/* A configured interface has appeared or changed in any way; cheap when nothing matters.
 * The program is attached from the event loop. A failure to attach is logged, not fatal. */
void xdp_engine_set_interface(struct xdp_engine *engine, unsigned ifindex);
/* The interface has gone, or has left the configuration: detaches our program from it, even in
 * another network namespace. */
void xdp_engine_remove_interface(struct xdp_engine *engine, unsigned ifindex);
/* Call once the interfaces present at start have been set: detaches what an earlier daemon left
 * on any other interface. */
void xdp_engine_reconcile(struct xdp_engine *engine);
/* Call before an interface is given an MTU, and again if that is `refused`. True if our program
 * was in the way and has come off; it returns from the event loop, in the mode that then suits. */
bool xdp_engine_make_way_for_mtu(struct xdp_engine *engine, unsigned ifindex, uint32_t mtu,
                                 bool refused);
/* Call before an interface is set up. May attach at once. */
void xdp_engine_prepare_for_up(struct xdp_engine *engine, unsigned ifindex);

enum xdp_mode xdp_engine_mode(const struct xdp_engine *engine, unsigned ifindex);
/* Why Linux forwards some or all of this interface's traffic, or why its mode is generic, as a
 * sentence; NULL if all is well. */
const char *xdp_engine_problem(const struct xdp_engine *engine, unsigned ifindex);

struct xdp_port_counters {
    uint64_t rx_packets, rx_bytes, tx_packets, tx_bytes;
};

struct xdp_totals {
    uint64_t reasons[REASON_COUNT];         /* REASON_NONE counts the packets forwarded */
    uint64_t over_budget[PUNT_CLASS_COUNT]; /* REASON_OVER_BUDGET, by class */
};

/* Without the kernel's tracing, what is lost after a redirect counts as forwarded. */
bool xdp_engine_counts_losses(const struct xdp_engine *engine);
/* Sums over all CPUs. */
struct xdp_totals xdp_engine_totals(const struct xdp_engine *engine);
struct xdp_port_counters xdp_engine_port_counters(const struct xdp_engine *engine,
                                                  unsigned ifindex);
/* Packets that were redirected to it, and not sent. Its tx_bytes still include them. */
uint64_t xdp_engine_port_unsent(const struct xdp_engine *engine, unsigned ifindex);

enum xdp_parting {
    XDP_LEAVE_ATTACHED, /* a restart: keep forwarding */
    XDP_DETACH          /* stopping for good */
};

void xdp_engine_stop(struct xdp_engine *engine, enum xdp_parting parting);

/* Detaches Spate's program, and no other, from every interface of this network namespace. A daemon
 * that starts with another engine calls it, so that a stale table never forwards. */
bool xdp_detach_all(unsigned *detached, struct error *error);
