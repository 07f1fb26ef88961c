/* A DPDK device's filter of destination addresses, which follows the TAP's. IS-IS and neighbor
 * discovery need multicast, and a bridge or a macvlan on the TAP needs other stations' frames.
 * Whatever gets through besides, the workers and Linux filter. For the control thread. */
#pragma once

#include "dataplane/forwarder/linux/tap.h"

struct port;

/* What the device was last given. */
struct port_filter {
    bool is_set;
    bool is_promiscuous;
    bool lists_groups, lists_stations;
    struct mac_address own;
    struct tap_addresses groups, stations;
};

/* Changes what differs. A filter whose is_set is false is set whole. */
void filter_follow(struct port *port);
/* Before the device is stopped: one that stays with its Linux driver would keep all of it. */
void filter_withdraw(struct port *port);
