/* The flow hash that chooses among equal-cost paths. It is always computed here and never taken
 * from a NIC, so that both engines and `spate trace` agree. Any thread; compiles to eBPF. */
#pragma once

#include "shared/packet/rules.h"

#define ICMP_HEADER_BYTES 8
#define FRAGMENT_HEADER_BYTES 8
/* Added to a field's offset, these give that of the same field in what an ICMP error quotes. */
#define IPV4_QUOTE (IPV4_END + ICMP_HEADER_BYTES - ETHERNET_END)
#define IPV6_QUOTE (IPV6_END + ICMP_HEADER_BYTES - ETHERNET_END)

PACKET_INLINE uint64_t flow_mix(uint64_t hash, uint64_t word)
{
    hash = (hash ^ word) * 0x9e3779b97f4a7c15ULL;
    return hash ^ hash >> 32;
}

PACKET_INLINE bool flow_has_ports(uint8_t protocol)
{
    return protocol == PROTOCOL_TCP || protocol == PROTOCOL_UDP || protocol == PROTOCOL_SCTP;
}

/* An error quotes a packet that went the other way, and must reach the server that sent it
 * (RFC 7690). So it is hashed as that packet's flow with the two ends exchanged. */
PACKET_INLINE uint32_t flow_exchange_ports(const uint8_t *ports)
{
    return packet_load32(ports) << 16 | packet_load32(ports) >> 16;
}

/* RFC 1122 3.2.2: unreachable, source quench, redirect, time exceeded and parameter problem. */
PACKET_INLINE bool flow_is_icmp_error(uint8_t type)
{
    return (type >= 3 && type <= 5) || type == 11 || type == 12;
}

/* Whether so many bytes lie both in the frame and, counted from its start, in the IP packet. */
PACKET_INLINE bool flow_holds(const uint8_t *frame, const uint8_t *end, uint32_t length,
                              uint32_t bytes)
{
    return bytes <= ETHERNET_END + length && frame + bytes <= end;
}

/* Only the first fragment has ports, so no fragment uses them. But when it is quoted they count,
 * since small requests draw large replies. */
PACKET_INLINE uint64_t flow_hash_ipv4(const uint8_t *frame, const uint8_t *end, uint32_t length,
                                      uint64_t seed)
{
    uint64_t addresses = packet_load64(frame + IPV4_SOURCE);
    uint64_t transport = frame[IPV4_PROTOCOL];
    bool is_whole = !(packet_read16(frame + IPV4_FRAGMENT) & IPV4_IS_FRAGMENT);

    if (__builtin_expect(flow_has_ports(transport), 1)) {
        if (is_whole && flow_holds(frame, end, length, IPV4_END + 4))
            transport |= (uint64_t)packet_load32(frame + IPV4_END) << 8;
    } else if (transport == PROTOCOL_ICMP && is_whole &&
               flow_holds(frame, end, length, IPV4_QUOTE + IPV4_END) &&
               flow_is_icmp_error(frame[IPV4_END])) {
        uint32_t ports = IPV4_QUOTE + ETHERNET_END + (frame[IPV4_QUOTE + ETHERNET_END] & 0xf) * 4;
        const uint8_t *at = frame + ports;

        addresses = packet_load64(frame + IPV4_QUOTE + IPV4_SOURCE);
        addresses = addresses << 32 | addresses >> 32;
        transport = frame[IPV4_QUOTE + IPV4_PROTOCOL];
        if (flow_has_ports(transport) &&
            !(packet_read16(frame + IPV4_QUOTE + IPV4_FRAGMENT) & IPV4_FRAGMENT_OFFSET) &&
            ports + 4 <= ETHERNET_END + length && at + 4 <= end)
            transport |= (uint64_t)flow_exchange_ports(at) << 8;
    }
    return flow_mix(flow_mix(seed, addresses), transport);
}

PACKET_INLINE uint64_t flow_mix_ipv6(uint64_t seed, const uint8_t *source,
                                     const uint8_t *destination, uint64_t transport)
{
    uint64_t hash = flow_mix(seed, packet_load64(source));
    hash = flow_mix(hash, packet_load64(source + 8));
    hash = flow_mix(hash, packet_load64(destination));
    hash = flow_mix(hash, packet_load64(destination + 8));
    return flow_mix(hash, transport);
}

PACKET_INLINE uint64_t flow_label(const uint8_t *frame)
{
    return (uint64_t)(packet_read32(frame + ETHERNET_END) & 0xfffff) << 40;
}

PACKET_INLINE uint64_t flow_quoted_transport(const uint8_t *frame, const uint8_t *end,
                                             uint32_t length)
{
    const uint32_t next = IPV6_QUOTE + IPV6_END;
    uint8_t protocol = frame[IPV6_QUOTE + IPV6_NEXT_HEADER];

    if (flow_has_ports(protocol) && flow_holds(frame, end, length, next + 4))
        return (uint64_t)flow_exchange_ports(frame + next) << 8 | protocol;
    if (protocol == PROTOCOL_FRAGMENT &&
        flow_holds(frame, end, length, next + FRAGMENT_HEADER_BYTES + 4) &&
        flow_has_ports(frame[next]) && packet_read16(frame + next + 2) >> 3 == 0)
        return (uint64_t)flow_exchange_ports(frame + next + FRAGMENT_HEADER_BYTES) << 8 |
               frame[next];
    return flow_label(frame + IPV6_QUOTE) | protocol;
}

/* Ports count when they follow the fixed header, and otherwise the flow label (RFC 6438 3). Never
 * both: each direction of a connection has a label of its own, so no error could name the flow. */
PACKET_INLINE uint64_t flow_hash_ipv6(const uint8_t *frame, const uint8_t *end, uint32_t length,
                                      uint64_t seed)
{
    uint64_t transport = frame[IPV6_NEXT_HEADER];

    if (__builtin_expect(flow_has_ports(transport) && flow_holds(frame, end, length, IPV6_END + 4),
                         1))
        transport |= (uint64_t)packet_load32(frame + IPV6_END) << 8;
    /* RFC 4443 2.1: the types below 128 are errors. */
    else if (transport == PROTOCOL_ICMPV6 &&
             flow_holds(frame, end, length, IPV6_QUOTE + IPV6_END) && frame[IPV6_END] < 128)
        return flow_mix_ipv6(seed, frame + IPV6_QUOTE + IPV6_DESTINATION,
                             frame + IPV6_QUOTE + IPV6_SOURCE,
                             flow_quoted_transport(frame, end, length));
    else
        transport |= flow_label(frame);
    return flow_mix_ipv6(seed, frame + IPV6_SOURCE, frame + IPV6_DESTINATION, transport);
}

/* For a packet that packet_classify() passed. Routers with different seeds split the same flows
 * differently, so that one after another they still use every path. */
PACKET_INLINE uint32_t flow_hash(const uint8_t *frame, const uint8_t *end,
                                 const struct packet *packet, uint64_t seed)
{
    uint64_t hash = 0;
    /* The eBPF verifier does not remember the earlier checks. */
    if (packet->is_ipv6 && frame + IPV6_END <= end)
        hash = flow_hash_ipv6(frame, end, packet->length, seed);
    else if (frame + IPV4_END <= end)
        hash = flow_hash_ipv4(frame, end, packet->length, seed);
    return (uint32_t)(flow_mix(hash, 0) >> 32);
}
