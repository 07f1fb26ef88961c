/* What the XDP program shares with user space, besides the FIB. Compiles to eBPF.
 * A daemon reuses its predecessor's maps only if PROGRAM_VERSION and their sizes agree. */
#pragma once

#include "shared/nexthop/layout.h"
#include "shared/packet/policer.h"

#define PROGRAM_VERSION 3
#define PROGRAM_MAX_FILTER 4096
#define PROGRAM_MAX_CAPTURE 16384

/* What a port can do. With none of these, all that should leave by it goes through Linux. */
enum port_ability {
    PORT_RUNS_NATIVE = 1,
    PORT_RUNS_GENERIC = 2,    /* its frames have socket buffers, which any device can send */
    PORT_TAKES_REDIRECTS = 4, /* it can send the bare frames of native mode */
    PORT_TAKES_FRAGMENTS = 8  /* even those that span several buffers */
};

/* For a port that takes only some redirects. It lacks the two PORT_TAKES abilities and has them
 * here instead, so that the other ports' packets pay nothing for the checks. */
struct port_limits {
    uint16_t cpus;     /* those numbered lower may redirect to it */
    uint8_t shortest;  /* of the frames that it sends properly */
    uint8_t abilities; /* PORT_TAKES_REDIRECTS, PORT_TAKES_FRAGMENTS */
};

/* How a frame was lost after the program had redirected it. */
enum redirect_loss {
    LOSS_QUEUE_FULL,
    LOSS_LINK_DOWN,
    LOSS_REFUSED,   /* by the outgoing port, with any other error */
    LOSS_DISCARDED, /* by the incoming port's driver; only this one counts against that port */
    LOSS_KINDS
};

/* Of the redirects that a port has turned down since the daemon last cleared this. */
struct port_refusal {
    uint16_t error; /* the latest errno, or 0 */
    uint16_t lowest_cpu;
};

/* A classic BPF instruction, as libpcap compiles them. */
struct filter_instruction {
    uint16_t code;
    uint8_t if_true, if_false;
    uint32_t operand;
};

/* One element, mapped. The daemon writes it, except for the capture's part, which belongs to
 * whoever holds the capture lock. */
struct program_settings {
    uint64_t
        capture_until; /* monotonic nanoseconds; 0 when off. The program clears it on expiry. */
    uint64_t token;    /* tells these maps from others that were given the same ids */
    struct policer policers[PUNT_CLASS_COUNT];
    uint8_t port_abilities[NEXTHOP_PORTS];
    uint32_t port_owners[NEXTHOP_PORTS]; /* the ifindex that each port's counters belong to */
    uint64_t sent_by_past_owners;        /* packets, of the counters that have been reset */
    struct port_limits port_limits[NEXTHOP_PORTS];
    struct port_refusal port_refusals[NEXTHOP_PORTS];
    /* A frame counts as sent a moment before it counts as lost. These, the highest counts that
     * have been read, keep a counter from running backwards. */
    uint64_t most_sent[NEXTHOP_PORTS], most_forwarded;
    uint64_t namespace_cookie; /* SO_NETNS_COOKIE of the ports' namespace */
    struct subnet_table subnets;
    uint64_t capture_ifindex; /* 0 for all */
    struct filter_instruction capture_filter[PROGRAM_MAX_FILTER];
};

/* The kernel discards, after the program has returned, a frame that the device cannot take. */
PACKET_INLINE bool port_can_redirect(const struct program_settings *shared, uint32_t from,
                                     uint32_t to, bool fragmented)
{
    uint8_t needed = fragmented ? PORT_TAKES_FRAGMENTS : PORT_TAKES_REDIRECTS;
    return (shared->port_abilities[to % NEXTHOP_PORTS] & needed) ||
           (shared->port_abilities[from % NEXTHOP_PORTS] & PORT_RUNS_GENERIC);
}

/* Asked where port_can_redirect() says no. */
PACKET_INLINE bool port_is_within_limits(const struct program_settings *shared, uint32_t to,
                                         bool fragmented, uint32_t length, uint32_t cpu)
{
    const struct port_limits *limits = &shared->port_limits[to % NEXTHOP_PORTS];
    return (limits->abilities & (fragmented ? PORT_TAKES_FRAGMENTS : PORT_TAKES_REDIRECTS)) &&
           cpu < limits->cpus && length >= limits->shortest;
}

struct port_traffic {
    uint64_t rx_packets, rx_bytes, tx_packets, tx_bytes;
    uint64_t lost[LOSS_KINDS];
};

PACKET_INLINE uint64_t port_unsent(const struct port_traffic *traffic)
{
    return traffic->lost[LOSS_QUEUE_FULL] + traffic->lost[LOSS_LINK_DOWN] +
           traffic->lost[LOSS_REFUSED];
}

/* One element for each CPU. */
struct program_counters {
    uint64_t reasons[REASON_COUNT]; /* REASON_NONE is left to the ports' tx_packets */
    uint64_t over_budget[PUNT_CLASS_COUNT];
    uint64_t lost[LOSS_KINDS];
};

/* A captured frame follows this in a perf event. */
struct capture_header {
    uint64_t nanoseconds; /* monotonic */
    uint32_t wire_length;
    uint32_t length;
};
