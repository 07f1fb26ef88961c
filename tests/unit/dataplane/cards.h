/* What each of DPDK's drivers offers for a typical card, and the rules by which it refuses a set-up
 * or goes wrong under one. Both are from the drivers' source. */
#pragma once

#include "dataplane/forwarder/port/plan.h"

struct card {
    const char *driver;
    uint16_t rx_queues, tx_queues;
    uint16_t least_ring, rx_ring, tx_ring, ring_align;
    uint16_t least_mtu, mtu;
    uint64_t rss;
    uint32_t flags;
    unsigned frame_overhead; /* what it adds to the MTU, to see whether a frame fits a buffer */
    bool (*works)(const struct port_plan *plan, const struct port_request *request);
};

/* The last has no driver. */
extern const struct card cards[];

struct rte_eth_dev_info card_offer(const struct card *card);
