/* Why a packet leaves the fast path. Both engines, their counters and the commands that show them
 * derive from these two lists. Other versions know an entry by its name. Compiles to eBPF. */
#pragma once

#include "shared/packet/bytes.h"

/* X(ID, name, packets a second, burst). Each class has its own policer for each port on each
 * worker, and the forwarder hands them to Linux in this order, so that a flood of one starves no
 * other. Transit is what Linux carries in our stead, and is not policed. */
#define PUNT_CLASSES(X)                  \
    X(BFD, "bfd", 50000, 1024)           \
    X(ISIS, "isis", 200000, 16384)       \
    X(CONTROL, "control", 50000, 4096)   \
    X(NEIGHBOR, "neighbor", 10000, 512)  \
    X(DISCOVERY, "discovery", 5000, 512) \
    X(HOST, "host", 10000, 1024)         \
    X(LOCAL, "local", 500000, 4096)      \
    X(RESOLVE, "resolve", 10000, 1024)   \
    X(ERROR, "error", 2000, 256)         \
    X(OTHER, "other", 10000, 512)        \
    X(TRANSIT, "transit", 0, 0)

enum punt_class {
#define X(id, name, rate, burst) PUNT_##id,
    PUNT_CLASSES(X)
#undef X
    PUNT_CLASS_COUNT,
    PUNT_NEVER = PUNT_CLASS_COUNT /* the packet is dropped */
};

/* X(ID, name, punt class or NEVER, meaning) */
#define PACKET_REASONS(X)                                                                        \
    X(RUNT, "runt", NEVER, "the frame ends inside its Ethernet or IP header")                    \
    X(BAD_HEADER, "bad-header", NEVER, "the IP version or header length is wrong")               \
    X(BAD_CHECKSUM, "bad-checksum", NEVER, "the IPv4 header checksum is wrong")                  \
    X(BAD_LENGTH, "bad-length", NEVER, "the IP length does not fit the header or the frame")     \
    X(MARTIAN_SOURCE, "martian-source", NEVER, "no host may send from this address")             \
    X(MARTIAN_DESTINATION, "martian-destination", NEVER, "no packet may carry this destination") \
    X(BLACKHOLE, "blackhole", NEVER, "the route is a blackhole")                                 \
    X(OVERSIZE, "oversize", NEVER, "the frame is larger than the port's buffers")                \
    X(PORT_DOWN, "port-down", NEVER, "the interface is down")                                    \
    X(OVER_BUDGET, "over-budget", NEVER, "its class has used up its budget of punts")            \
    X(PUNT_FULL, "punt-queue-full", NEVER, "Linux is not taking packets fast enough")            \
    X(TX_FULL, "transmit-full", NEVER, "the outgoing port did not take it")                      \
    X(STALE, "stale-lookup", NEVER, "the worker stood still for a second in mid-lookup")         \
    X(REDIRECT_FAILED, "redirect-failed", NEVER, "a driver refused or discarded XDP's redirect") \
    X(ISIS, "isis", ISIS, "an IS-IS PDU")                                                        \
    X(BFD, "bfd", BFD, "a BFD packet from a neighbour")                                          \
    X(NEIGHBOR, "neighbor", NEIGHBOR, "ARP or neighbour discovery sent to this station")         \
    X(DISCOVERY, "discovery", DISCOVERY, "ARP or neighbour discovery sent to many stations")     \
    X(LOCAL, "local", LOCAL, "it is addressed to this router")                                   \
    X(OTHER_STATION, "other-station", TRANSIT, "the frame is addressed to another station")      \
    X(LINK_BROADCAST, "link-broadcast", OTHER, "the frame is a link broadcast or multicast")     \
    X(MULTICAST, "multicast", OTHER, "the destination is multicast or broadcast")                \
    X(NOT_IP, "not-ip", OTHER, "the frame is neither IPv4 nor IPv6")                             \
    X(LINK_LOCAL, "link-local", OTHER, "the source or destination is link-local")                \
    X(RESERVED, "reserved-address", TRANSIT, "the source or destination is in a reserved range") \
    X(OPTIONS, "options", OTHER, "it has IPv4 options or a hop-by-hop header")                   \
    X(TTL_EXPIRED, "ttl-expired", ERROR, "its TTL or hop limit has run out")                     \
    X(NO_ROUTE, "no-route", ERROR, "no route matches")                                           \
    X(UNREACHABLE, "unreachable", ERROR, "the route is of type unreachable")                     \
    X(PROHIBIT, "prohibit", ERROR, "the route is of type prohibit")                              \
    X(UNRESOLVED, "unresolved", RESOLVE, "the next hop's MAC address is not known")              \
    X(LINK_DOWN, "link-down", RESOLVE, "the outgoing interface is down")                         \
    X(VLAN, "vlan", TRANSIT, "the frame has a VLAN tag")                                         \
    X(TOO_BIG, "too-big", TRANSIT, "it exceeds the MTU of the route or the outgoing interface")  \
    X(LINUX_ROUTE, "linux-route", TRANSIT, "only Linux can follow the route")                    \
    X(NOT_FORWARDING, "not-forwarding", TRANSIT,                                                 \
      "the fast path is off for the incoming interface")                                         \
    X(NO_REDIRECT, "no-redirect", TRANSIT, "the outgoing device does not take XDP frames")       \
    X(CONTROL, "control", CONTROL, "a link-local control protocol, such as VRRP, OSPF or LACP")  \
    X(MEMBERSHIP, "membership", HOST, "IGMP or MLD")                                             \
    X(DHCP, "dhcp", HOST, "DHCP sent to many stations")                                          \
    X(DHCP_REPLY, "dhcp-reply", TRANSIT, "a DHCP client of ours may be waiting for it")          \
    X(STRAY_DISCOVERY, "stray-discovery", TRANSIT,                                               \
      "neighbour discovery that has crossed a router")                                           \
    X(ENCAPSULATED, "encapsulated", TRANSIT, "MPLS, PPPoE or MACsec, which Linux may unwrap")

enum packet_reason {
    REASON_NONE, /* the packet stays on the fast path */
#define X(id, name, class, meaning) REASON_##id,
    PACKET_REASONS(X)
#undef X
    REASON_COUNT
};

PACKET_INLINE enum punt_class packet_reason_class(enum packet_reason reason)
{
#define X(id, name, class, meaning) reason == REASON_##id ? PUNT_##class:
    return PACKET_REASONS(X) PUNT_NEVER;
#undef X
}

const char *packet_reason_name(enum packet_reason reason);
const char *packet_reason_meaning(enum packet_reason reason);
const char *punt_class_name(enum punt_class class);
