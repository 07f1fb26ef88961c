/* What DPDK 22.11 and libxdp 1.3 open for an AF_XDP device and do not close with it: sockets, the
 * mappings of their rings, and BPF maps. A socket that is left keeps its queue busy and its buffers
 * pinned. Neither library gives these out, so they are found in /proc. For the control thread. */
#pragma once

/* Call these before and after the device is started, whether or not that works. */
struct xsk_remains *xsk_remains_begin(void);
void xsk_remains_collect(struct xsk_remains *remains);
/* The socket of a queue, or -1. */
int xsk_remains_socket(const struct xsk_remains *remains, unsigned queue);
/* Once the device is closed: lets go of whatever is left, and frees `remains`. */
void xsk_remains_release(struct xsk_remains *remains);
