/* Carries each Linux interface to the router core and the XDP engine, and knows which of them stand
 * for DPDK ports. The context of a callback is the daemon. */
#pragma once

#include "control/daemon/daemon.h"

/* Before the first interface is reported, and after each change of configuration. */
void interfaces_configure(struct daemon *daemon);
/* Puts a slice of the interfaces on XDP or takes them off, and sets the timer for the rest. */
void interfaces_review_xdp(struct daemon *daemon);

/* For struct kernel_callbacks. */
void interfaces_changed(void *context, const struct interface *interface);
void interfaces_removed(void *context, const struct interface *interface);
bool interfaces_before_mtu(void *context, uint32_t ifindex, uint32_t mtu, bool refused);
void interfaces_before_up(void *context, uint32_t ifindex);

/* For the packet sockets, and from struct core_host. */
void interfaces_receive(void *context, uint32_t ifindex, const uint8_t *frame, size_t length);
void interfaces_send(void *context, uint32_t ifindex, const uint8_t *frame, size_t length);
