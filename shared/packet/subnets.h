/* The subnets that the router is attached to, so that each can have a share of a punt rate.
 *
 * Forwarding never depends on it: a reader that meets it half written, or a subnet that found no
 * room, only spends its port's share. All zeros is an empty table. Compiles to eBPF. */
#pragma once

#include "shared/packet/hash.h"

#define SUBNET_SLOTS 2048
#define SUBNET_NONE SUBNET_SLOTS
#define SUBNET_PROBES 8
#define SUBNET_LENGTHS 32

struct subnet_table {
    uint8_t lengths[2][SUBNET_LENGTHS]; /* those in use by each family: longest first, then 0 */
    uint64_t slots[SUBNET_SLOTS];       /* the upper half of a hash, and below it an ifindex */
};

/* As a number. An IPv4 address is the highest 32 bits. */
struct subnet_address {
    uint64_t high, low;
};

PACKET_INLINE struct subnet_address subnet_address(const uint8_t *bytes, bool is_ipv6)
{
    if (!is_ipv6)
        return (struct subnet_address){(uint64_t)packet_read32(bytes) << 32, 0};
    return (struct subnet_address){__builtin_bswap64(packet_load64(bytes)),
                                   __builtin_bswap64(packet_load64(bytes + 8))};
}

/* The length is from 1 to 128. */
PACKET_INLINE uint64_t subnet_hash(struct subnet_address address, bool is_ipv6, uint32_t length)
{
    uint64_t hash = flow_mix(length << 1 | is_ipv6, 0);

    if (length <= 64)
        return flow_mix(flow_mix(hash, address.high >> (64 - length)), 0);
    return flow_mix(flow_mix(hash, address.high), address.low >> ((128 - length) % 64));
}

/* The slot of the smallest subnet that holds the address, on that interface or with 0 on any. */
PACKET_INLINE uint32_t subnet_find(const struct subnet_table *table, struct subnet_address address,
                                   bool is_ipv6, uint32_t ifindex)
{
    uint64_t compared = ifindex ? UINT64_MAX : UINT64_MAX << 32;

    for (uint32_t i = 0; i < SUBNET_LENGTHS; i++) {
        uint32_t length = *(const volatile uint8_t *)&table->lengths[is_ipv6 & 1][i];
        if (!length)
            break;
        uint64_t hash = subnet_hash(address, is_ipv6, length);
        uint64_t wanted = hash >> 32 << 32 | ifindex;
        for (uint32_t probe = 0; probe < SUBNET_PROBES; probe++) {
            uint32_t slot = (hash + probe) % SUBNET_SLOTS;
            uint64_t word = *(const volatile uint64_t *)&table->slots[slot];
            if (!word)
                break;
            if (!((word ^ wanted) & compared))
                return slot;
        }
    }
    return SUBNET_NONE;
}

/* The subnet that answers for a punt. It is the sender's, if that is on the incoming interface; but
 * what waits for resolution is charged to where it is going, since a scan from afar causes it. */
PACKET_INLINE uint32_t subnet_of_punt(const struct subnet_table *table, const uint8_t *frame,
                                      const uint8_t *end, enum punt_class class, uint32_t ifindex)
{
    if (frame + IPV4_END > end)
        return SUBNET_NONE;
    uint16_t type = packet_read16(frame + ETHERNET_TYPE);
    bool by_destination = class == PUNT_RESOLVE;
    struct subnet_address address;

    if (type == TYPE_IPV6 && frame + IPV6_END <= end)
        address = subnet_address(frame + (by_destination ? IPV6_DESTINATION : IPV6_SOURCE), true);
    else if (type == TYPE_IPV4)
        address = subnet_address(frame + (by_destination ? IPV4_DESTINATION : IPV4_SOURCE), false);
    else if (type == TYPE_ARP)
        address = subnet_address(frame + ARP_SENDER, false);
    else
        return SUBNET_NONE;
    return subnet_find(table, address, type == TYPE_IPV6, by_destination ? 0 : ifindex);
}
