#include "dataplane/forwarder/worker/vectors.h"

#include "shared/packet/rules.h"

bool portable_gather(struct burst *burst)
{
    typedef uint64_t __attribute__((vector_size(16), may_alias)) words;
    union {
        struct rte_mbuf mbuf;
        words parts[2];
    } any;
    words marks = {0};

    _Static_assert(offsetof(struct rte_mbuf, nb_segs) / sizeof(words) == 1 &&
                       offsetof(struct rte_mbuf, ol_flags) / sizeof(words) == 1,
                   "one load takes both");
    for (size_t first = 0, count = burst->count; first < count; first += MAX_VECTOR_WIDTH) {
#pragma GCC unroll 16
        for (size_t i = first; i < first + MAX_VECTOR_WIDTH; i++) {
            const struct rte_mbuf *mbuf = burst->mbufs[i];
            uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
            marks |= ((const words *)mbuf)[1];
            burst->lengths[i] = mbuf->data_len;
            burst->frames[i] = frame;
        }
    }
    any.parts[1] = marks;
    return any.mbuf.nb_segs == 1 && !(any.mbuf.ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED);
}

static void classify(struct burst *burst, uint64_t mac, const void *table)
{
    burst->routable[IP_V4] = burst->routable[IP_V6] = burst->padded = 0;
    burst->bytes = 0;
    for (unsigned i = 0; i < burst->count; i++) {
        const uint8_t *frame = burst->frames[i];
        uint32_t length = burst->lengths[i];
        struct packet packet;

        burst->bytes += length;
        burst->ipv4[i] = 0;
        if (packet_classify(frame, frame + length, length, mac, UINT32_MAX, &packet) !=
                REASON_NONE ||
            packet.exception)
            continue;
        burst->routable[packet.is_ipv6] |= 1ULL << i;
        burst->lengths[i] = ETHERNET_END + packet.length;
        burst->padded |= (uint64_t)(burst->lengths[i] != length) << i;
        if (!packet.is_ipv6) {
            burst->ipv4[i] = packet_read32(frame + IPV4_DESTINATION);
            fib_prefetch_root(table, burst->ipv4[i]);
        }
    }
}

static void sort(const struct burst *burst, struct tx_buffer *tx_buffers)
{
    for (unsigned i = 0; i < burst->count; i++) {
        if (burst->tx_ports[i] == NO_PORT)
            continue;
        struct tx_buffer *tx_buffer = &tx_buffers[burst->tx_ports[i]];
        tx_buffer->mbufs[tx_buffer->count++] = burst->mbufs[i];
        tx_buffer->bytes += burst->lengths[i];
    }
}

const struct vector_steps portable_steps = {portable_gather, classify, NULL, sort};
