/* Recognises the protocols that a router must keep hearing while it is flooded with anything else.
 * No function reads at or past `end`. Any thread; compiles to eBPF. */
#pragma once

#include "shared/packet/reason.h"

#define LLC_ISO 0xfefe
#define LLC_SPANNING_TREE 0x4242
#define ISIS_DISCRIMINATOR 0x83
#define CISCO_CONTROL_GROUP 0x01000ccc /* the start of the addresses of PVST+, UDLD and CDP */
#define VLAN_TAG_BYTES 4

enum udp_port {
    DHCP_SERVER_PORT = 67,
    DHCP_CLIENT_PORT = 68,
    RIP_PORT = 520,
    RIPNG_PORT = 521,
    DHCPV6_SERVER_PORT = 547,
    LDP_PORT = 646,
    HSRP_PORT = 1985,
    HSRP_IPV6_PORT = 2029,
    GLBP_PORT = 3222,
    BFD_PORT = 3784,
    BABEL_PORT = 6696,
    MICRO_BFD_PORT = 6784
};

/* The destination port, or 0 unless a UDP header follows the fixed IP header. */
PACKET_INLINE uint16_t packet_udp_port(const uint8_t *frame, const uint8_t *end, bool is_ipv6)
{
    if (is_ipv6)
        return frame + IPV6_END + 4 <= end && frame[IPV6_NEXT_HEADER] == PROTOCOL_UDP
                   ? packet_read16(frame + IPV6_END + 2)
                   : 0;
    return frame + IPV4_END + 4 <= end && frame[IPV4_PROTOCOL] == PROTOCOL_UDP &&
                   frame[ETHERNET_END] == 0x45 &&
                   !(packet_read16(frame + IPV4_FRAGMENT) & IPV4_FRAGMENT_OFFSET)
               ? packet_read16(frame + IPV4_END + 2)
               : 0;
}

/* Hellos too large for an 802.3 length come with their own EtherType. */
PACKET_INLINE bool packet_is_isis(const uint8_t *frame, const uint8_t *end, uint16_t type)
{
    return (type <= TYPE_LAST_LENGTH || type == TYPE_JUMBO_LLC) &&
           frame + ETHERNET_END + 4 <= end && packet_load16(frame + ETHERNET_END) == LLC_ISO &&
           frame[ETHERNET_END + 3] == ISIS_DISCRIMINATOR;
}

PACKET_INLINE bool packet_is_link_control(const uint8_t *frame, const uint8_t *end, uint16_t type)
{
    if (type <= TYPE_LAST_LENGTH)
        return frame + ETHERNET_END + 2 <= end &&
               (packet_load16(frame + ETHERNET_END) == LLC_SPANNING_TREE ||
                packet_read32(frame) == CISCO_CONTROL_GROUP);
    return type == TYPE_SLOW_PROTOCOLS || type == TYPE_LLDP || type == TYPE_EAPOL ||
           type == TYPE_CFM || type == TYPE_PTP;
}

/* RFC 4861 4: router and neighbor solicitations and advertisements, and redirects. */
PACKET_INLINE bool packet_has_discovery_type(const uint8_t *frame, const uint8_t *end)
{
    return frame + IPV6_END + 1 <= end && frame[IPV6_NEXT_HEADER] == PROTOCOL_ICMPV6 &&
           frame[IPV6_END] >= 133 && frame[IPV6_END] <= 137;
}

PACKET_INLINE bool packet_is_discovery(const uint8_t *frame, const uint8_t *end)
{
    return packet_has_discovery_type(frame, end) && frame[IPV6_HOP_LIMIT] == 255;
}

PACKET_INLINE bool packet_ipv6_is_link_local(const uint8_t *address)
{
    return (packet_read16(address) & 0xffc0) == 0xfe80;
}

/* What tells a neighbor's control packet from one that has crossed a router. */
struct packet_reach {
    uint8_t protocol, ttl;
    bool to_link_group; /* 224.0.0.0/24 or ff02::/16 */
    bool to_link;       /* that, or fe80::/10 */
};

PACKET_INLINE struct packet_reach packet_reach(const uint8_t *frame, const uint8_t *end,
                                               bool is_ipv6)
{
    if (is_ipv6 && frame + IPV6_END <= end) {
        bool to_group = packet_read16(frame + IPV6_DESTINATION) == 0xff02;
        return (struct packet_reach){frame[IPV6_NEXT_HEADER], frame[IPV6_HOP_LIMIT], to_group,
                                     to_group ||
                                         packet_ipv6_is_link_local(frame + IPV6_DESTINATION)};
    }
    if (!is_ipv6 && frame + IPV4_END <= end) {
        bool to_group = packet_read32(frame + IPV4_DESTINATION) >> 8 == 0xe00000;
        return (struct packet_reach){frame[IPV4_PROTOCOL], frame[IPV4_TTL], to_group, to_group};
    }
    return (struct packet_reach){0};
}

PACKET_INLINE bool packet_is_control(struct packet_reach reach, uint16_t port)
{
    switch (reach.protocol) {
    case PROTOCOL_OSPF: /* RFC 2328 A.1: its unicasts may leave with a TTL of 1 */
    case PROTOCOL_EIGRP:
        return reach.to_link || reach.ttl == 255 || reach.ttl == 1;
    case PROTOCOL_VRRP: /* RFC 5798 5.1.1.3 */
        return reach.to_link || reach.ttl == 255;
    case PROTOCOL_PIM:
        return reach.to_link;
    case PROTOCOL_AH: /* RFC 4552 wraps OSPFv3 in these, and RFC 2338 wrapped VRRP */
    case PROTOCOL_ESP:
        return reach.to_link_group;
    default:
        if (port == MICRO_BFD_PORT) /* RFC 7130 */
            return reach.ttl == 255;
        return reach.to_link &&
               (port == RIP_PORT || port == RIPNG_PORT || port == LDP_PORT || port == HSRP_PORT ||
                port == HSRP_IPV6_PORT || port == GLBP_PORT || port == BABEL_PORT);
    }
}

/* Picks out, from packets that are or may be local, those that keep sessions alive.
 * RFC 5881 4 and 5: a packet that has crossed a router cannot use BFD's policer. */
PACKET_INLINE enum packet_reason packet_local_reason(const uint8_t *frame, const uint8_t *end,
                                                     bool is_ipv6, enum packet_reason otherwise)
{
    struct packet_reach reach = packet_reach(frame, end, is_ipv6);
    uint16_t port = packet_udp_port(frame, end, is_ipv6);

    if (port == BFD_PORT && reach.ttl == 255 && !reach.to_link_group)
        return REASON_BFD;
    if (is_ipv6 && packet_is_discovery(frame, end))
        return REASON_NEIGHBOR;
    return packet_is_control(reach, port) ? REASON_CONTROL : otherwise;
}

/* IGMP, and MLD behind the 8 bytes of its router alert (RFC 3810 5). */
PACKET_INLINE bool packet_is_membership(const uint8_t *frame, const uint8_t *end, bool is_ipv6)
{
    if (!is_ipv6)
        return frame + IPV4_END <= end && frame[IPV4_PROTOCOL] == PROTOCOL_IGMP;
    if (frame + IPV6_END + 9 > end || frame[IPV6_NEXT_HEADER] != PROTOCOL_HOP_BY_HOP ||
        frame[IPV6_END] != PROTOCOL_ICMPV6)
        return false;
    uint8_t type = frame[IPV6_END + 8];
    return (type >= 130 && type <= 132) || type == 143;
}

/* For an IP packet in a link broadcast or multicast, which is never routed (RFC 1812 5.3.4). */
PACKET_INLINE enum packet_reason packet_group_reason(const uint8_t *frame, const uint8_t *end,
                                                     bool is_ipv6)
{
    uint16_t port = packet_udp_port(frame, end, is_ipv6);

    if (is_ipv6 && packet_is_discovery(frame, end))
        return REASON_DISCOVERY;
    if (packet_is_control(packet_reach(frame, end, is_ipv6), port))
        return REASON_CONTROL;
    if (packet_is_membership(frame, end, is_ipv6))
        return REASON_MEMBERSHIP;
    if (is_ipv6 ? port == DHCPV6_SERVER_PORT : port == DHCP_SERVER_PORT || port == DHCP_CLIENT_PORT)
        return REASON_DHCP;
    return REASON_LINK_BROADCAST;
}

/* For a frame of any type but IP, or a VLAN's. */
PACKET_INLINE enum packet_reason packet_other_reason(const uint8_t *frame, const uint8_t *end,
                                                     uint16_t type, bool is_group)
{
    if (packet_is_isis(frame, end, type))
        return REASON_ISIS;
    if (type == TYPE_ARP)
        return is_group ? REASON_DISCOVERY : REASON_NEIGHBOR;
    if (packet_is_link_control(frame, end, type))
        return REASON_CONTROL;
    if (!is_group && (type == TYPE_MPLS || type == TYPE_PPPOE_SESSION || type == TYPE_MACSEC))
        return REASON_ENCAPSULATED;
    return REASON_NOT_IP;
}

/* The class that a frame for a VLAN, a macvlan or a bridge would have if it were ours and local;
 * PUNT_TRANSIT for all that keeps no session or lease alive. */
PACKET_INLINE enum punt_class packet_inner_class(const uint8_t *frame, const uint8_t *end)
{
    if (frame + ETHERNET_END > end)
        return PUNT_TRANSIT;
    bool is_group = frame[0] & 1;
    uint16_t type = packet_read16(frame + ETHERNET_TYPE);
    for (unsigned tags = 0;
         tags < 2 && packet_is_tag(type) && frame + ETHERNET_END + VLAN_TAG_BYTES <= end; tags++) {
        frame += VLAN_TAG_BYTES;
        type = packet_read16(frame + ETHERNET_TYPE);
    }
    enum packet_reason reason;
    if (!packet_is_ip(type))
        reason = packet_other_reason(frame, end, type, is_group);
    else if (is_group)
        reason = packet_group_reason(frame, end, type == TYPE_IPV6);
    else
        reason = packet_local_reason(frame, end, type == TYPE_IPV6, REASON_NOT_FORWARDING);
    return packet_reason_class(reason) == PUNT_OTHER ? PUNT_TRANSIT : packet_reason_class(reason);
}
