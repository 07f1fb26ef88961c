/* What the fast path knows besides prefixes. A frame arrives on an interface; the FIB gives its
 * destination a group; the group, or one of its ECMP buckets, names an adjacency; and the adjacency
 * names the rewrite that sends the packet on.
 *
 * spated is the one writer. Readers in other processes and in eBPF take no lock: what changes in
 * place lies in one aligned word, a rewrite never changes, and a number is reused only after a
 * grace period. All zeros is valid, and forwards nothing. Compiles to eBPF. */
#pragma once

#include "shared/packet/bytes.h"

#define NEXTHOP_VERSION 2
/* The FIB's array format: the oldest version whose programs can share these arrays (version1.h). */
#define NEXTHOP_OLDEST_VERSION 1

#define NEXTHOP_GROUPS 65536
#define NEXTHOP_ADJACENCIES 65536  /* number 0 is never resolved */
#define NEXTHOP_PORTS 1024         /* number 0 is never up */
#define NEXTHOP_PORT_PROBES 8      /* a port lies within this many slots of its ifindex */
#define NEXTHOP_BUCKET_TABLES 4096 /* one for each group of several paths; number 0 means none */
#define NEXTHOP_BUCKETS 512
#define NEXTHOP_MAX_PATHS 64
#define NEXTHOP_NO_MTU 0xffff
#define NEXTHOP_REWRITES (2 * NEXTHOP_ADJACENCIES) /* so that all can be replaced at once */
#define NEXTHOP_REWRITE_BYTES 56 /* Ethernet with two VLAN tags and eight labels */
#define NEXTHOP_INTERFACE_MACS 6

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

/* How an interface treats what arrives. One that asks for a table or a stage that a reader lacks is
 * diverted to Linux; today's readers have only table 0, and no optional stage. */
union nexthop_input {
    uint32_t word;
    struct {
        uint8_t families; /* a bit for each enum ip_family that is not diverted */
        uint8_t stages;   /* a bit for each optional stage, such as a filter */
        uint16_t table;
    };
};

/* Its place in the array is its port number. */
struct nexthop_interface {
    uint32_t ifindex; /* 0 for a free slot */
    union nexthop_input input;
    uint16_t mtu[2]; /* by enum ip_family; 0 while nothing may leave by it */
    uint32_t unused;
    /* As packet_load_mac() gives them, and then zeros. It sends from the first. */
    uint64_t macs[NEXTHOP_INTERFACE_MACS];
};

/* What takes the place of a packet's Ethernet header. Number 0 stands for an unresolved neighbor.
 */
struct nexthop_rewrite {
    uint16_t port;
    uint16_t mtu[2]; /* of the IP packet, by enum ip_family; 0 while the port is down */
    uint8_t length;  /* even, and at least ETHERNET_END */
    /* How many of the bytes follow the EtherType, as labels do, and so count against the link's
     * MTU. With none, the last two stand for the packet's own EtherType, which stays. */
    uint8_t shim_length;
    uint8_t bytes[NEXTHOP_REWRITE_BYTES];
};

/* Since version 2. */
struct nexthop_records {
    uint64_t rewrite_count; /* no higher number has been used; 0 until the records are filled */
    uint64_t unused[7];
    struct nexthop_interface interfaces[NEXTHOP_PORTS];
    uint32_t adjacencies[NEXTHOP_ADJACENCIES]; /* the number of each one's rewrite */
    struct nexthop_rewrite rewrites[NEXTHOP_REWRITES];
};

/* Version 1's interfaces and rewrites, which only version1.c touches. */
struct nexthop_v1_port {
    uint64_t egress[2], ingress, ifindex;
};

/* Whom an adjacency stands for. Forwarding never reads this. */
struct nexthop_neighbor {
    uint32_t ifindex; /* 0 for a free adjacency */
    uint32_t family;  /* enum ip_family; IP_FAMILIES once it is released */
    uint8_t address[16];
};

struct nexthop_table {
    uint64_t seed;         /* of the flow hash */
    uint64_t port_changes; /* rises after every change to an interface */
    uint64_t path_changes; /* likewise for groups and adjacencies */
    uint64_t unused[5];
    struct nexthop_v1_port v1_ports[NEXTHOP_PORTS];
    uint64_t groups[NEXTHOP_GROUPS];
    uint64_t v1_adjacencies[NEXTHOP_ADJACENCIES];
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
    NEXTHOP_ARRAY_RECORDS, /* optional: a writer of version 1 does not make it */
    NEXTHOP_ARRAYS
};

/* What a reader decides by. */
struct nexthop_view {
    const struct nexthop_table *table;
    const struct nexthop_records *records;
};

#ifdef __bpf__
#define NEXTHOP_LOAD(place) (*(const volatile __typeof__(place) *)&(place))
#define NEXTHOP_STORE(place, value) (*(volatile __typeof__(place) *)&(place) = (value))
#else
#define NEXTHOP_LOAD(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)
#define NEXTHOP_STORE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELEASE)
#endif

/* Gives 0 for an interface that is not a port; port 0 forwards nothing. */
PACKET_INLINE uint32_t nexthop_find_port(const struct nexthop_records *records, uint32_t ifindex)
{
    for (uint32_t probe = 0; probe < NEXTHOP_PORT_PROBES; probe++) {
        uint32_t port = (ifindex + probe) % NEXTHOP_PORTS;
        if (NEXTHOP_LOAD(records->interfaces[port].ifindex) == ifindex)
            return port;
    }
    return 0;
}

/* A bit for each family whose packets the fast path may take from the interface. */
PACKET_INLINE uint32_t nexthop_input_families(const struct nexthop_interface *interface)
{
    uint32_t word = NEXTHOP_LOAD(interface->input.word);
    return word > UINT8_MAX ? 0 : word;
}
