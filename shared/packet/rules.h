/* The rules of RFC 1812 and RFC 8200 that need no route: the first half of packet_decide()
 * (shared/nexthop/decide.h). Whatever is in doubt is punted unchanged; docs/forwarding.md lists the
 * few drops that Linux would not make. No function reads at or past `end`. Any thread; compiles to
 * eBPF. */
#pragma once

#include "shared/packet/protocols.h"

struct packet {
    uint32_t length;   /* of the IP packet; what follows it in the frame is padding */
    uint8_t is_ipv6;   /* equals enum ip_family */
    uint8_t exception; /* the reason to punt it, unless the route gives another */
};

PACKET_INLINE bool packet_ipv4_checksum_is_good(const uint8_t *frame)
{
    const uint8_t *header = frame + ETHERNET_END;
    uint64_t sum = (uint64_t)packet_load32(header) + packet_load32(header + 4) +
                   packet_load32(header + 8) + packet_load32(header + 12) +
                   packet_load32(header + 16);
    sum = (sum & 0xffff) + (sum >> 16);
    sum = (sum & 0xffff) + (sum >> 16);
    return sum == 0xffff;
}

/* 0/8 and 240/4 (RFC 1812 5.3.7), which Linux routes or not according to its version. */
PACKET_INLINE bool packet_ipv4_is_reserved(uint32_t address)
{
    return address >> 24 == 0 || address >> 28 == 0xf;
}

/* Most addresses are cleared by their first byte. */
PACKET_INLINE bool packet_ipv4_may_be_special(uint32_t first_byte)
{
    return first_byte - 1 >= 223 || first_byte == 127 || first_byte == 169;
}

PACKET_INLINE enum packet_reason packet_check_ipv4_addresses(const uint8_t *frame,
                                                             struct packet *packet)
{
    uint32_t source = packet_read32(frame + IPV4_SOURCE);
    uint32_t destination = packet_read32(frame + IPV4_DESTINATION);

    /* First, because DHCP broadcasts from 0.0.0.0. */
    if (destination >> 28 == 0xe || destination == UINT32_MAX)
        return REASON_MULTICAST;
    /* RFC 1812 5.3.7 */
    if (source == 0 || source >> 24 == 127 || source >> 28 == 0xe || source == UINT32_MAX)
        return REASON_MARTIAN_SOURCE;
    if (destination == 0 || destination >> 24 == 127)
        return REASON_MARTIAN_DESTINATION;
    if (packet_ipv4_is_reserved(source) || packet_ipv4_is_reserved(destination))
        packet->exception = REASON_RESERVED;
    /* RFC 3927 7 */
    if (source >> 16 == 0xa9fe || destination >> 16 == 0xa9fe)
        packet->exception = REASON_LINK_LOCAL;
    return REASON_NONE;
}

PACKET_INLINE enum packet_reason packet_check_ipv4(const uint8_t *frame, const uint8_t *end,
                                                   uint32_t length, struct packet *packet)
{
    /* RFC 1812 5.2.2 */
    if (frame + IPV4_END > end)
        return REASON_RUNT;
    uint32_t header_length = (frame[ETHERNET_END] & 0xf) * 4;
    if (frame[ETHERNET_END] >> 4 != 4 || header_length < IPV4_END - ETHERNET_END)
        return REASON_BAD_HEADER;
    bool has_options = header_length > IPV4_END - ETHERNET_END;
    if (!has_options && !packet_ipv4_checksum_is_good(frame))
        return REASON_BAD_CHECKSUM;
    packet->length = packet_read16(frame + IPV4_TOTAL_LENGTH);
    if (packet->length < header_length || ETHERNET_END + packet->length > length)
        return REASON_BAD_LENGTH;
    /* RFC 1812 5.3.13: options can change the route, so Linux sees them whatever ours says. */
    if (has_options) {
        packet->exception = REASON_OPTIONS;
        return REASON_NONE;
    }
    /* RFC 2131 4.1: an offer is sent to an address that is not ours yet, and the client takes it
     * from a packet socket. */
    if (frame + IPV4_END + 4 <= end && packet_read16(frame + IPV4_END + 2) == DHCP_CLIENT_PORT &&
        packet_udp_port(frame, end, false))
        return REASON_DHCP_REPLY;
    /* RFC 1812 5.3.1 */
    if (frame[IPV4_TTL] <= 1)
        packet->exception = REASON_TTL_EXPIRED;
    if (packet_ipv4_may_be_special(frame[IPV4_SOURCE]) ||
        packet_ipv4_may_be_special(frame[IPV4_DESTINATION]))
        return packet_check_ipv4_addresses(frame, packet);
    return REASON_NONE;
}

/* RFC 4291 2.5.2 and 2.5.3: :: and ::1. */
PACKET_INLINE bool packet_ipv6_is_martian(const uint8_t *address)
{
    return packet_load64(address) == 0 && __builtin_bswap64(packet_load64(address + 8)) <= 1;
}

PACKET_INLINE bool packet_ipv6_may_be_special(uint32_t first_byte)
{
    return first_byte - 1 >= 0xfd;
}

PACKET_INLINE enum packet_reason
packet_check_ipv6_addresses(const uint8_t *frame, const uint8_t *end, struct packet *packet)
{
    const uint8_t *source = frame + IPV6_SOURCE;
    const uint8_t *destination = frame + IPV6_DESTINATION;

    if (destination[0] == 0xff)
        return REASON_MULTICAST;
    /* RFC 4291 2.7 */
    if (source[0] == 0xff || packet_ipv6_is_martian(source))
        return REASON_MARTIAN_SOURCE;
    if (packet_ipv6_is_martian(destination))
        return REASON_MARTIAN_DESTINATION;
    /* RFC 4291 2.5.6: such a destination means something only on this link. */
    if (packet_ipv6_is_link_local(destination))
        return packet_local_reason(frame, end, true, REASON_LOCAL);
    /* RFC 4291 2.5.5: addresses that embed an IPv4 address. */
    if (packet_load64(source) == 0 || packet_load64(destination) == 0)
        packet->exception = REASON_RESERVED;
    if (packet_ipv6_is_link_local(source))
        packet->exception = REASON_LINK_LOCAL;
    return REASON_NONE;
}

PACKET_INLINE enum packet_reason packet_check_ipv6(const uint8_t *frame, const uint8_t *end,
                                                   uint32_t length, struct packet *packet)
{
    if (frame + IPV6_END > end)
        return REASON_RUNT;
    if (frame[ETHERNET_END] >> 4 != 6)
        return REASON_BAD_HEADER;
    packet->length = IPV6_END - ETHERNET_END + packet_read16(frame + IPV6_PAYLOAD_LENGTH);
    if (ETHERNET_END + packet->length > length)
        return REASON_BAD_LENGTH;
    /* RFC 8200 4.3 */
    if (frame[IPV6_NEXT_HEADER] == PROTOCOL_HOP_BY_HOP) {
        packet->exception = REASON_OPTIONS;
        return REASON_NONE;
    }
    bool may_be_special = packet_ipv6_may_be_special(frame[IPV6_SOURCE]) ||
                          packet_ipv6_may_be_special(frame[IPV6_DESTINATION]);
    enum packet_reason reason =
        may_be_special ? packet_check_ipv6_addresses(frame, end, packet) : REASON_NONE;
    if (reason != REASON_NONE)
        return reason;
    /* RFC 4861 7.2.8: Linux takes it, whatever its hop limit, if it is the destination's proxy. */
    if (packet_has_discovery_type(frame, end))
        return frame[IPV6_HOP_LIMIT] == 255 ? REASON_NEIGHBOR : REASON_STRAY_DISCOVERY;
    /* RFC 8200 3 */
    if (frame[IPV6_HOP_LIMIT] <= 1 && !packet->exception)
        packet->exception = REASON_TTL_EXPIRED;
    return REASON_NONE;
}

/* Names a frame that is not IP addressed to this station. Linux may still want it: a macvlan or a
 * VLAN device can sit on the interface. */
PACKET_INLINE enum packet_reason packet_link_reason(const uint8_t *frame, const uint8_t *end,
                                                    uint16_t type, bool is_ours)
{
    bool is_group = frame[0] & 1;

    if (packet_is_tag(type))
        return REASON_VLAN;
    if (!is_ours && !is_group)
        return REASON_OTHER_STATION;
    return packet_is_ip(type) ? packet_group_reason(frame, end, type == TYPE_IPV6)
                              : packet_other_reason(frame, end, type, is_group);
}

/* Whether the frame is Linux's whatever it holds, so that neither a rule nor a policer may drop it:
 * a firewall can count, translate or redirect what a router would discard. An interface that
 * forwards no family may be in a bridge, and then this goes for all of its frames. */
PACKET_INLINE bool packet_is_diverted(const uint8_t *frame, const uint8_t *end, uint32_t families)
{
    if (frame + ETHERNET_END > end)
        return false;
    uint16_t type = packet_read16(frame + ETHERNET_TYPE);
    return !(families & (type == TYPE_IPV4 ? 1 : type == TYPE_IPV6 ? 2 : 3));
}

/* Gives REASON_NONE when the destination is to be looked up; the whole IP header then lies before
 * `end`. `length` is that of the whole frame, which may go on in further buffers. `mac` is the
 * incoming interface's, and bit N of `families` says whether it forwards enum ip_family N. */
PACKET_INLINE enum packet_reason packet_classify(const uint8_t *frame, const uint8_t *end,
                                                 uint32_t length, uint64_t mac, uint32_t families,
                                                 struct packet *packet)
{
    *packet = (struct packet){0};
    if (frame + ETHERNET_END > end)
        return REASON_RUNT;
    uint16_t type = packet_read16(frame + ETHERNET_TYPE);
    bool is_ours = packet_load_mac(frame) == mac;
    if (!is_ours || !packet_is_ip(type)) {
        enum packet_reason reason = packet_link_reason(frame, end, type, is_ours);
        return packet_reason_class(reason) == PUNT_OTHER && packet_is_diverted(frame, end, families)
                   ? REASON_NOT_FORWARDING
                   : reason;
    }

    packet->is_ipv6 = type == TYPE_IPV6;
    if (!(families >> packet->is_ipv6 & 1))
        return packet_local_reason(frame, end, packet->is_ipv6, REASON_NOT_FORWARDING);
    return packet->is_ipv6 ? packet_check_ipv6(frame, end, length, packet)
                           : packet_check_ipv4(frame, end, length, packet);
}

PACKET_INLINE void packet_lower_ttl(uint8_t *frame, bool is_ipv6)
{
    if (is_ipv6) {
        frame[IPV6_HOP_LIMIT]--;
        return;
    }
    /* RFC 1624 3: the TTL is the lowest byte of this word and the checksum its upper half. Of the
     * two forms of zero this picks 0x0000, as Linux does. */
    uint32_t word = packet_load32(frame + IPV4_TTL);
    *(unaligned32 *)(frame + IPV4_TTL) = word + (word >= 0xfffe0000 ? 0x20000 : 0x10000) - 1;
}
