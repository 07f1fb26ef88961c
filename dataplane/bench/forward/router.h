/* The real forwarder on in-memory DPDK ports, with no TAPs and no threads: the caller fills the
 * receive rings, calls worker_round() and empties the transmit rings. It reads the FIB in the run
 * directory. DPDK must be started, and there is room for one such router at a time. */
#pragma once

#include "dataplane/forwarder/forwarder.h"
#include "dataplane/forwarder/worker/worker.h"
#include "shared/nexthop/writer.h"

#define ROUTER_PORTS 4
#define ROUTER_MAX_WORKERS 2
#define ROUTER_RING_SLOTS 512

struct memory_router {
    struct forwarder *forwarder;
    struct status *status;
    struct rte_ring *in[ROUTER_PORTS][ROUTER_MAX_WORKERS];      /* by port and worker */
    struct rte_ring *out[ROUTER_PORTS][ROUTER_MAX_WORKERS + 1]; /* the last is the slow path's */
};

static inline uint32_t router_ifindex(unsigned port)
{
    return 10 + port;
}

static inline struct mac_address router_mac(unsigned port)
{
    return (struct mac_address){{2, 0, 0, 0, 0, (uint8_t)(1 + port)}};
}

/* Puts the router's ports into the next-hop table, up and forwarding. */
void router_set_ports(struct nexthop_writer *writer, uint32_t mtu);

/* Close it after a failure too. */
bool router_open(struct memory_router *router, const char *run_dir, unsigned workers, uint32_t mtu,
                 struct error *error);
void router_close(struct memory_router *router);
