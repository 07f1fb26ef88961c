/* A route, as a source offers it to the RIB. Plain data: the receiver copies what it keeps. */
#pragma once

#include "shared/base/address.h"

#define ROUTE_MAX_PATHS 64
#define ROUTE_TABLE_MAIN 254

/* Has no padding, so that paths compare as bytes. */
struct route_path {
    uint32_t ifindex;          /* 0 makes it recursive: it follows the route to its gateway */
    uint16_t weight;           /* in an offer, 0 counts as 1 */
    struct ip_address gateway; /* zero when the destination is on the link; may be IPv6 for IPv4 */
    bool onlink;               /* the gateway is in none of the interface's subnets */
};

/* Where routes come from. Each source defines one, which lasts as long as the program. */
struct route_source {
    const char *name;
    uint8_t kernel_protocol;  /* marks its routes in Linux; 0 if they are not ours to write */
    uint8_t redistributed_as; /* enum config_source, or CONFIG_SOURCES for none */
    bool learned;             /* from neighbors; at equal distance it loses to any other */
};

enum route_type {
    ROUTE_UNICAST,
    ROUTE_BLACKHOLE,
    ROUTE_UNREACHABLE
};

/* A table has one route for each prefix, source and distance. */
struct route {
    struct ip_prefix prefix;
    const struct route_source *source;
    uint32_t metric;
    uint32_t tag;
    uint8_t distance; /* administrative: the lowest is selected */
    uint8_t type;     /* enum route_type; a path that resolves beats the other two */
    uint8_t level;    /* in the source's own hierarchy, for the operator; 0 if it has none */
    uint8_t nexthop_count;
    uint8_t backup_count; /* loop-free alternates, for when every next hop has failed */
    const struct route_path *nexthops;
    const struct route_path *backups;
};

/* A neighbor that routes lead to. */
struct route_gateway {
    uint32_t ifindex;
    struct ip_address address;
};
