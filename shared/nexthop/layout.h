/* What a group number from the FIB leads to: group, then adjacency, then port.
 *
 * spated is the one writer. Readers in other processes and in eBPF take no lock: whatever they
 * need together lies in one aligned word, and a number is reused only after every reader has
 * passed. All zeros is a valid table that forwards nothing. Compiles to eBPF. */
#pragma once

#include "shared/packet/bytes.h"

#define NEXTHOP_VERSION 1 /* the FIB's array format */

#define NEXTHOP_GROUPS 65536
#define NEXTHOP_ADJACENCIES 65536  /* number 0 is never resolved */
#define NEXTHOP_PORTS 1024         /* number 0 is never up */
#define NEXTHOP_PORT_PROBES 8      /* a port lies within this many slots of its ifindex */
#define NEXTHOP_BUCKET_TABLES 4096 /* one for each group of several paths; number 0 means none */
#define NEXTHOP_BUCKETS 512
#define NEXTHOP_MAX_PATHS 64
#define NEXTHOP_NO_MTU 0xffff

/* What a group does. Each action before NEXTHOP_FORWARD is also the number of a fixed group that
 * has it, which a prefix may name directly. */
enum nexthop_action {
    NEXTHOP_NO_ROUTE,
    NEXTHOP_LINUX,
    NEXTHOP_LOCAL,     /* the router's own addresses, and its subnets' broadcast addresses */
    NEXTHOP_CONNECTED, /* a host on an attached subnet that Linux has yet to resolve */
    NEXTHOP_BLACKHOLE,
    NEXTHOP_UNREACHABLE,
    NEXTHOP_PROHIBIT,
    NEXTHOP_FORWARD
};

union nexthop_group {
    uint64_t word;
    struct {
        uint16_t adjacency;    /* of the only path, else 0 */
        uint16_t mtu;          /* the route's */
        uint16_t bucket_table; /* which bucket table shares flows among several paths, else 0 */
        uint16_t action;
    };
};

/* An adjacency is the neighbor's MAC address with its port above it, or 0 while unresolved.
 * A port's egress word is its MAC address with its MTU above it, or 0 while it is down. */
#define NEXTHOP_ABOVE_MAC 48

struct nexthop_port {
    uint64_t egress[2]; /* by enum ip_family */
    uint64_t ingress;   /* its MAC address, and above it a bit for each family that it forwards */
    uint64_t ifindex;   /* 0 for a free slot */
};

/* Whom an adjacency stands for. Forwarding never reads this. */
struct nexthop_neighbor {
    uint32_t ifindex; /* 0 for a free adjacency */
    uint32_t family;  /* enum ip_family; IP_FAMILIES once it is released */
    uint8_t address[16];
};

struct nexthop_table {
    uint64_t seed;         /* of the flow hash */
    uint64_t port_changes; /* rises after every change to ports[] */
    uint64_t path_changes; /* likewise for groups[] and adjacencies[] */
    uint64_t unused[5];
    struct nexthop_port ports[NEXTHOP_PORTS];
    uint64_t groups[NEXTHOP_GROUPS];
    uint64_t adjacencies[NEXTHOP_ADJACENCIES];
    uint16_t buckets[NEXTHOP_BUCKET_TABLES][NEXTHOP_BUCKETS]; /* adjacencies */

    /* What a new writer needs in order to take over. */
    struct nexthop_neighbor neighbors[NEXTHOP_ADJACENCIES];
    uint64_t signatures[NEXTHOP_GROUPS]; /* 0 for a free group */
    uint8_t bucket_table_taken[NEXTHOP_BUCKET_TABLES];
};

/* The only memory that readers write. Linux never sees fast-path traffic, so they mark the
 * adjacencies that they use, and the writer keeps those neighbors resolved. */
struct nexthop_usage {
    uint8_t used[NEXTHOP_ADJACENCIES];
};

/* The FIB stores each as an array of one element, so an eBPF program gets a plain pointer. */
enum nexthop_array {
    NEXTHOP_ARRAY_TABLE,
    NEXTHOP_ARRAY_USAGE,
    NEXTHOP_ARRAYS
};

#ifdef __bpf__
#define NEXTHOP_LOAD(place) (*(const volatile __typeof__(place) *)&(place))
#define NEXTHOP_STORE(place, value) (*(volatile __typeof__(place) *)&(place) = (value))
#else
#define NEXTHOP_LOAD(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)
#define NEXTHOP_STORE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELEASE)
#endif
