/* What DPDK's drivers need and do not declare. Read from their source, in 22.11 and 24.11. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct driver_quirks {
    const char *name; /* as in rte_eth_dev_info */

    uint16_t most_queues; /* where it claims more than work; 0 to believe it */
    bool pairs_queues;    /* it turns on as many of each as the larger number, all to be polled */
    bool host_spreads;    /* even without RSS, frames arrive on every queue */
    bool needs_power_of_two_queues;

    bool needs_power_of_two_rings;
    bool has_two_rx_rings; /* for each queue, and fills both */
    bool needs_power_of_two_buffers;
    uint8_t shortest_frame; /* a shorter one is lost, or stops the queue */

    /* Where this is not known, an idle worker naps, which is always safe. */
    bool has_sound_rx_interrupts;
    bool has_unsound_link_interrupt;
    bool needs_link_interrupt_for_jumbo; /* even so: its handler sets the largest frame */
    bool has_slow_counters;

    /* A virtual function that is not trusted is told that it is promiscuous, and is not. */
    bool needs_address_lists;
    bool has_no_filter;

    bool restarts_to_set_mtu; /* and has no other way to learn of it */
    bool keeps_old_buffers;   /* in its rings, from a stop to the next start */
    bool strands_buffers;     /* after a reset, until its queues are set up again */
    bool is_probed_once;      /* as DPDK starts, and can be configured only once */
    bool keeps_linux_device;  /* which gets the frames whenever DPDK does not */
    bool needs_timers;        /* its watchdog runs on rte_timer */
};

/* `pci_device` is the PCI device ID, or 0. An unknown driver has no quirks. */
struct driver_quirks driver_quirks(const char *name, uint16_t pci_device);
