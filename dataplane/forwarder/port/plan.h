/* How to set up a DPDK device: a pure function of what it offers and what is asked of it. */
#pragma once

#include "dataplane/forwarder/port/quirks.h"
#include "shared/base/error.h"

#include <rte_ethdev.h>

#define PLAN_DEFAULT_DESCRIPTORS 1024
#define PLAN_MAX_RX_QUEUES 16

struct port_request {
    const char *device; /* for messages */
    unsigned workers;
    uint32_t mtu;
    unsigned queues, rx_descriptors, tx_descriptors; /* 0 leaves the choice to the plan */
    unsigned queue_limit;                            /* on what the plan chooses; 0 for none */
    bool is_virtual;                                 /* a vdev, and not a card */
    bool can_interrupt; /* there is an interrupt for each queue to be had */
};

struct port_plan {
    uint16_t rx_queues, tx_queues;
    uint16_t rx_descriptors, tx_descriptors;
    unsigned buffers_per_queue; /* the most that a receive queue holds */
    unsigned buffer_size;       /* with its headroom; a frame always fits one */
    uint64_t rss;               /* RTE_ETH_RSS_ flags, or 0 for no RSS */
    bool host_spreads;
    bool link_interrupt, removal_interrupt, rx_interrupts;
};

bool plan_port(const struct rte_eth_dev_info *offer, const struct driver_quirks *quirks,
               const struct port_request *request, struct port_plan *plan, struct error *error);

bool plan_check_mtu(const struct rte_eth_dev_info *offer, const char *device, uint32_t mtu,
                    struct error *error);

/* A driver does not say beforehand whether it has interrupts to spare, nor a virtual function how
 * many queues it will be granted. Makes a request smaller after its plan has failed, if it can. */
bool plan_ask_for_less(struct port_request *request, const struct port_plan *failed,
                       bool was_configured);

/* For a device of which nothing is known. */
unsigned plan_buffer_size(uint32_t mtu);
/* In words, such as "ip tcp udp". Empty if nothing spreads frames over the queues. */
void plan_describe_spread(const struct port_plan *plan, char *text, size_t size);
