/* Netlink messages as plain values. The decoders are pure. Each returns false for a message
 * that is malformed or about something we do not follow, such as another address family. */
#pragma once

#include <linux/rtnetlink.h>

#include "control/router/types/interface.h"
#include "control/router/types/route.h"

/* RTA_VIA: an IPv6 gateway of an IPv4 route. */
struct route_via {
    uint16_t family;
    uint8_t bytes[16];
};

struct kernel_route {
    struct ip_prefix prefix;
    struct ip_prefix source; /* of length 0, but for IPv6 "from" routes */
    struct ip_address preferred_source;
    uint32_t table;
    uint32_t metric;
    uint32_t mtu;
    uint32_t nexthop_id; /* when set, the paths are only a rendering of that object */
    uint32_t detail;     /* a hash of whatever else tells two IPv4 routes apart */
    uint8_t protocol;    /* RTPROT_ */
    uint8_t type;        /* RTN_ */
    uint8_t tos;
    bool encapsulated;
    bool expires;
    bool too_many_paths;
    uint8_t path_count;
    uint64_t dead_paths; /* a bit for each path that Linux has stopped using */
    struct route_path paths[ROUTE_MAX_PATHS];
};

struct kernel_member {
    uint32_t id;
    uint16_t weight;
};

/* A nexthop object: a group if it has members, and otherwise one path or a blackhole. */
struct kernel_nexthop {
    uint32_t id;
    uint8_t protocol;
    enum ip_family family;
    bool blackhole;
    bool encapsulated;
    bool too_many_paths;
    bool resilient; /* a group that keeps each flow's member, whether or not that answers */
    struct route_path path;
    uint8_t member_count;
    struct kernel_member members[ROUTE_MAX_PATHS];
};

struct kernel_link {
    struct interface interface; /* without addresses */
    uint32_t master;            /* the bridge, bond or VRF that it belongs to, or 0 */
};

struct kernel_address {
    uint32_t ifindex;
    bool usable; /* not waiting for, or failed by, duplicate address detection */
    struct interface_address address;
};

struct kernel_neighbor {
    uint32_t ifindex;
    struct ip_address address;
    uint16_t state; /* NUD_ */
    bool resolved;  /* Linux would send to mac */
    bool unaging;   /* static, or kept by someone else: never to be probed */
    struct mac_address mac;
};

/* A notification holds only the setting that changed; the others are negative. */
struct kernel_settings {
    int32_t ifindex; /* or NETCONFA_IFINDEX_ALL, or NETCONFA_IFINDEX_DEFAULT */
    enum ip_family family;
    int32_t forwarding;
    int32_t ignore_linkdown;
};

struct kernel_rule {
    struct ip_prefix destination;
    uint32_t priority;
    uint32_t table;   /* 0 unless the action is a lookup */
    bool conditional; /* it selects by more than the destination, or suppresses answers */
    bool inverted;
    bool harmless; /* it does nothing, or only to local traffic or inside a VRF */
};

bool decode_route(const struct nlmsghdr *message, struct kernel_route *route);
/* The answer to request_route_lookup(), which decode_route() passes over as a cached route. */
bool decode_route_lookup(const struct nlmsghdr *message, struct kernel_route *route);
bool decode_nexthop(const struct nlmsghdr *message, struct kernel_nexthop *nexthop);
bool decode_link(const struct nlmsghdr *message, struct kernel_link *link);
bool decode_address(const struct nlmsghdr *message, struct kernel_address *address);
bool decode_neighbor(const struct nlmsghdr *message, struct kernel_neighbor *neighbor);
bool decode_settings(const struct nlmsghdr *message, struct kernel_settings *settings);
bool decode_rule(const struct nlmsghdr *message, struct kernel_rule *rule);
/* True only for a policy that encrypts or blocks forwarded packets, and gives where they go. */
bool decode_ipsec_policy(const struct nlmsghdr *message, struct ip_prefix *destination);
