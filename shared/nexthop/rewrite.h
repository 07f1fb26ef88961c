/* The one rewrite of a forwarded frame, which XDP and DPDK's scalar path share. Compiles to eBPF.
 */
#pragma once

#include "shared/nexthop/layout.h"
#include "shared/packet/rules.h"

#define REWRITE_MAX_GROWTH (NEXTHOP_REWRITE_BYTES - ETHERNET_END)

/* How many bytes longer the frame gets. It is in range even for what a stale reader finds. */
PACKET_INLINE uint32_t rewrite_growth(const struct nexthop_rewrite *rewrite)
{
    uint32_t growth = rewrite->length - ETHERNET_END;
    return growth <= REWRITE_MAX_GROWTH ? growth : 0;
}

/* Lowers the TTL, and puts the rewrite's bytes in place of the Ethernet header. The caller has put
 * `growth` bytes in front of the frame, which now starts with them. Afterwards it cuts off the
 * padding: what follows growth + ETHERNET_END + packet.length. */
PACKET_INLINE void packet_rewrite(uint8_t *frame, const uint8_t *end, bool is_ipv6,
                                  const struct nexthop_rewrite *rewrite, uint32_t growth)
{
    packet_lower_ttl(frame + growth, is_ipv6);
    *(unaligned64 *)frame = packet_load64(rewrite->bytes);
    *(unaligned32 *)(frame + 8) = packet_load32(rewrite->bytes + 8);
    if (!growth)
        return;

    uint32_t written = growth + (rewrite->shim_length ? ETHERNET_END : ETHERNET_TYPE);
#pragma GCC unroll 32
    for (uint32_t i = ETHERNET_TYPE; i < NEXTHOP_REWRITE_BYTES; i += 2) {
        /* The eBPF verifier cannot tell the second from the first. */
        if (i >= written || frame + i + 2 > end)
            break;
        *(unaligned16 *)(frame + i) = packet_load16(rewrite->bytes + i);
    }
}

/* Gives a rewrite that no other thread can see the source address and the MTUs of its interface. */
PACKET_INLINE void rewrite_bind(struct nexthop_rewrite *rewrite,
                                const struct nexthop_interface *interface)
{
    __builtin_memcpy(rewrite->bytes + ETHERNET_SOURCE, &interface->macs[0], ETHERNET_SOURCE);
    for (uint32_t family = 0; family < 2; family++) {
        uint16_t mtu = interface->mtu[family];
        rewrite->mtu[family] = mtu > rewrite->shim_length ? mtu - rewrite->shim_length : mtu != 0;
    }
}
