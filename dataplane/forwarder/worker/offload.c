#include "dataplane/forwarder/worker/offload.h"

#include "shared/packet/hash.h"

#include <rte_ip.h>

#define TCP_CHECKSUM 16
#define UDP_CHECKSUM 6

struct segment {
    const uint8_t *addresses; /* the source, and then the destination */
    unsigned address_bytes;
    unsigned offset, length;
    uint8_t protocol;
};

static bool find_segment(const uint8_t *frame, unsigned length, struct segment *segment)
{
    if (length < IPV4_END)
        return false;
    uint16_t type = packet_read16(frame + ETHERNET_TYPE);
    if (type == TYPE_IPV4 && frame[ETHERNET_END] == 0x45 &&
        !(packet_read16(frame + IPV4_FRAGMENT) & IPV4_IS_FRAGMENT)) {
        uint16_t payload = packet_read16(frame + IPV4_TOTAL_LENGTH) - (IPV4_END - ETHERNET_END);
        *segment =
            (struct segment){frame + IPV4_SOURCE, 8, IPV4_END, payload, frame[IPV4_PROTOCOL]};
        return true;
    }
    *segment =
        (struct segment){frame + IPV6_SOURCE, 32, IPV6_END,
                         packet_read16(frame + IPV6_PAYLOAD_LENGTH), frame[IPV6_NEXT_HEADER]};
    return type == TYPE_IPV6;
}

static uint16_t add_sums(uint32_t a, uint32_t b)
{
    uint32_t sum = a + b;
    sum = (sum & 0xffff) + (sum >> 16);
    return (uint16_t)(sum + (sum >> 16));
}

/* Such a sender puts the sum of the pseudo-header in the field. One good checksum in 65,536 looks
 * the same, so the whole sum has the last word. */
static bool is_unfinished(const uint8_t *frame, unsigned length)
{
    struct segment segment;

    if (!find_segment(frame, length, &segment) ||
        (segment.protocol != PROTOCOL_TCP && segment.protocol != PROTOCOL_UDP))
        return false;
    unsigned field =
        segment.offset + (segment.protocol == PROTOCOL_TCP ? TCP_CHECKSUM : UDP_CHECKSUM);
    if (field + 2 > length)
        return false;
    uint16_t pseudo_header =
        add_sums(rte_raw_cksum(segment.addresses, segment.address_bytes),
                 (uint32_t)rte_cpu_to_be_16(segment.protocol) + rte_cpu_to_be_16(segment.length));
    if (packet_load16(frame + field) != pseudo_header)
        return false;
    return segment.offset + segment.length > length ||
           add_sums(pseudo_header, rte_raw_cksum(frame + segment.offset, segment.length)) != 0xffff;
}

unsigned count_unfinished_checksums(struct rte_mbuf *const *frames, unsigned count)
{
    unsigned found = 0;
    for (unsigned i = 0; i < count; i++)
        found += is_unfinished(rte_pktmbuf_mtod(frames[i], const uint8_t *), frames[i]->data_len);
    return found;
}
