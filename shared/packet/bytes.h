/* Unaligned access to a frame, for code that also compiles to eBPF and so has no libc.
 * Nothing here checks bounds: the caller has compared pointers with the frame's end. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the packet rules assume a little-endian machine"
#endif

#define PACKET_INLINE static inline __attribute__((always_inline))

/* The verifier allows unaligned access, but clang would split it into bytes if it knew. */
#ifdef __bpf__
#define UNALIGNED __attribute__((may_alias))
#else
#define UNALIGNED __attribute__((may_alias, aligned(1)))
#endif

/* Has clang keep a pointer that it would otherwise work out again for each use. */
#ifdef __bpf__
#define KEEP_POINTER(pointer) __asm__("" : "+r"(pointer))
#else
#define KEEP_POINTER(pointer) ((void)0)
#endif

typedef uint16_t UNALIGNED unaligned16;
typedef uint32_t UNALIGNED unaligned32;
typedef uint64_t UNALIGNED unaligned64;

/* Offsets from the start of an untagged Ethernet frame. */
enum frame_offset {
    ETHERNET_SOURCE = 6,
    ETHERNET_TYPE = 12,
    ETHERNET_END = 14,

    ARP_SENDER = 28,

    IPV4_TOTAL_LENGTH = 16,
    IPV4_FRAGMENT = 20,
    IPV4_TTL = 22,
    IPV4_PROTOCOL = 23,
    IPV4_CHECKSUM = 24,
    IPV4_SOURCE = 26,
    IPV4_DESTINATION = 30,
    IPV4_END = 34,

    IPV6_PAYLOAD_LENGTH = 18,
    IPV6_NEXT_HEADER = 20,
    IPV6_HOP_LIMIT = 21,
    IPV6_SOURCE = 22,
    IPV6_DESTINATION = 38,
    IPV6_END = 54
};

#define IPV4_FRAGMENT_OFFSET 0x1fff
#define IPV4_IS_FRAGMENT 0x3fff /* "more fragments" and the offset, but not "don't fragment" */

enum ethernet_type {
    TYPE_LAST_LENGTH = 0x05ff, /* up to here the field is an 802.3 length */
    TYPE_IPV4 = 0x0800,
    TYPE_ARP = 0x0806,
    TYPE_VLAN = 0x8100,
    TYPE_IPV6 = 0x86dd,
    TYPE_SLOW_PROTOCOLS = 0x8809, /* LACP and link OAM */
    TYPE_MPLS = 0x8847,
    TYPE_PPPOE_SESSION = 0x8864,
    TYPE_JUMBO_LLC = 0x8870,
    TYPE_EAPOL = 0x888e,
    TYPE_SERVICE_VLAN = 0x88a8,
    TYPE_LLDP = 0x88cc,
    TYPE_MACSEC = 0x88e5,
    TYPE_PTP = 0x88f7,
    TYPE_CFM = 0x8902
};

PACKET_INLINE bool packet_is_ip(uint16_t type)
{
    return type == TYPE_IPV4 || type == TYPE_IPV6;
}

PACKET_INLINE bool packet_is_tag(uint16_t type)
{
    return type == TYPE_VLAN || type == TYPE_SERVICE_VLAN;
}

enum ip_protocol {
    PROTOCOL_HOP_BY_HOP = 0,
    PROTOCOL_ICMP = 1,
    PROTOCOL_IGMP = 2,
    PROTOCOL_TCP = 6,
    PROTOCOL_UDP = 17,
    PROTOCOL_FRAGMENT = 44,
    PROTOCOL_ESP = 50,
    PROTOCOL_AH = 51,
    PROTOCOL_ICMPV6 = 58,
    PROTOCOL_EIGRP = 88,
    PROTOCOL_OSPF = 89,
    PROTOCOL_PIM = 103,
    PROTOCOL_VRRP = 112,
    PROTOCOL_SCTP = 132
};

/* The load functions keep the bytes in wire order; the read functions give numbers. */
PACKET_INLINE uint16_t packet_load16(const uint8_t *at)
{
    return *(const unaligned16 *)at;
}

PACKET_INLINE uint32_t packet_load32(const uint8_t *at)
{
    return *(const unaligned32 *)at;
}

PACKET_INLINE uint64_t packet_load64(const uint8_t *at)
{
    return *(const unaligned64 *)at;
}

PACKET_INLINE uint16_t packet_read16(const uint8_t *at)
{
    return __builtin_bswap16(packet_load16(at));
}

PACKET_INLINE uint32_t packet_read32(const uint8_t *at)
{
    return __builtin_bswap32(packet_load32(at));
}

/* A MAC address in the low 48 bits of a word, first byte lowest. */
#define MAC_MASK 0xffffffffffffULL

PACKET_INLINE uint64_t packet_load_mac(const uint8_t *at)
{
    return packet_load32(at) | (uint64_t)packet_load16(at + 4) << 32;
}
