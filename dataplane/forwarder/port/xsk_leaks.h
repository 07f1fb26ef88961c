/* What DPDK 22.11 and libxdp 1.3 open for an AF_XDP device and do not close with it: sockets, the
 * mappings of their rings, BPF maps and the program. A socket that is left keeps its queue busy and
 * its buffers pinned. Neither library gives these out, so they are found in /proc. For the control
 * thread. */
#pragma once

#include <stdint.h>

/* Call these before and after the device is started, whether or not that works. */
struct xsk_leaks *xsk_leaks_begin(void);
void xsk_leaks_collect(struct xsk_leaks *leaks);
/* The socket of a queue, or -1. */
int xsk_leaks_socket(const struct xsk_leaks *leaks, unsigned queue);
/* Once the device is closed: lets go of whatever is left, and frees `leaks`. `program` is the ID of
 * the one that it had. */
void xsk_leaks_release(struct xsk_leaks *leaks, uint32_t program);
