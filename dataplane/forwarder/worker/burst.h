/* Frames on their way through the pipeline. A burst is what one receive queue gave; a batch is a
 * few bursts, which go through each stage together, so that their cache misses overlap, and
 * share one send on each port.
 */
#pragma once

#include "dataplane/forwarder/port/port.h"
#include "shared/fib/search.h"

#define BATCH_BURSTS (PORT_MAX_SEND / PORT_BURST)
#define MAX_VECTOR_WIDTH 16 /* frames, in the widest vector */
#define BURST_HEAD 64       /* bytes that may be read from any frame's buffer */
#define NO_PORT 0xff

struct burst {
    /* Up to a multiple of MAX_VECTOR_WIDTH, the arrays go on with frames of length 0. The spare
     * entry at PORT_BURST is always zero. */
    _Alignas(64) struct rte_mbuf *mbufs[PORT_BURST + 1];
    _Alignas(64) uint8_t *frames[PORT_BURST];
    uint32_t lengths[PORT_BURST + 1];          /* as it would leave, once a frame is routable */
    _Alignas(64) uint8_t tx_ports[PORT_BURST]; /* the port to leave by, or NO_PORT */
    struct port *port;
    unsigned count;

    /* A bit for each frame of which only the route remains to be decided. */
    uint64_t routable[IP_FAMILIES];
    uint64_t padded;
    uint32_t bytes; /* as received */

    /* If any frame is routable IPv4, all are looked up; spare entries may hold old keys. */
    _Alignas(64) uint32_t ipv4[PORT_BURST];
    struct fib_search search;
};

_Static_assert(MAX_VECTOR_WIDTH % FIB_SEARCH_MULTIPLE == 0, "whole vectors can be searched for");

/* Up to whole vectors. */
static inline unsigned burst_rounded_count(const struct burst *burst)
{
    return RTE_ALIGN_CEIL(burst->count, MAX_VECTOR_WIDTH);
}

/* A bit for each frame. A burst is never empty. */
static inline uint64_t burst_everything(const struct burst *burst)
{
    return UINT64_MAX >> (PORT_BURST - burst->count);
}

struct batch {
    unsigned burst_count;
    unsigned ipv6_count; /* of keys, which only routable frames have */
    struct burst bursts[BATCH_BURSTS];
    uint8_t ipv6[PORT_MAX_SEND][16];
    uint16_t ipv6_groups[PORT_MAX_SEND];
};

/* What a batch sends on one port. */
struct tx_buffer {
    uint32_t count;
    uint32_t bytes;
    struct rte_mbuf *mbufs[PORT_MAX_SEND + MAX_VECTOR_WIDTH]; /* whole vectors are stored */
};

#define BIT_FOREACH(index, bits)                                                       \
    for (uint64_t rest_ = (bits), index; rest_ && (index = __builtin_ctzll(rest_), 1); \
         rest_ &= rest_ - 1)
