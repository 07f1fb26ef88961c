/* Notices frames whose sender left the TCP or UDP checksum to hardware that a virtual link does not
 * have. Linux keeps a note of that beside the frame; a port gets only the bytes, and the receiver
 * then discards them. Ping still works, so the fault is hard to find without being told. */
#pragma once

#include <rte_mbuf.h>

unsigned count_unfinished_checksums(struct rte_mbuf *const *frames, unsigned count);
