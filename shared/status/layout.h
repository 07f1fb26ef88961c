/* What spate-fwd publishes in the run directory: a file that it maps and that others read.
 * Each field has one writing thread and is stored whole. Counters start at zero with each
 * forwarder, a port's with that port, and only rise. The file names its reasons and punt classes,
 * so those lists may change without a new version. */
#pragma once

#include "shared/base/clock.h"
#include "shared/packet/reason.h"

#define STATUS_VERSION 3
#define STATUS_MAX_PORTS 32
#define STATUS_MAX_WORKERS 16
#define STATUS_MAX_QUEUES 16 /* on which one port receives */
#define STATUS_MAX_REASONS 64
#define STATUS_MAX_CLASSES 16
#define STATUS_NAME_SIZE 32

_Static_assert(REASON_COUNT <= STATUS_MAX_REASONS && PUNT_CLASS_COUNT <= STATUS_MAX_CLASSES,
               "more reasons or punt classes need a new STATUS_VERSION");

/* Every thread shows a sign of life at least this often, even when idle. */
#define STATUS_HEARTBEAT (100 * MILLISECOND)

struct status_traffic {
    uint64_t rx_packets, rx_bytes;
    uint64_t tx_packets, tx_bytes;
    uint64_t tx_dropped;
    uint64_t unfinished_checksums; /* received from a sender that left them to the hardware */
};

/* A worker, or the thread that exchanges packets with Linux. */
struct status_thread {
    _Alignas(64) usec_t heartbeat;
    int64_t cpu;               /* -1 when not pinned */
    uint64_t busy_nanoseconds; /* spent on packets, not on polling empty queues */
    uint64_t sleeps;
    uint64_t reasons[STATUS_MAX_REASONS];     /* REASON_NONE counts the packets forwarded */
    uint64_t over_budget[STATUS_MAX_CLASSES]; /* REASON_OVER_BUDGET, by class */
    struct status_traffic ports[STATUS_MAX_PORTS];
    uint64_t rx_packets; /* on ports that have since been removed too */
};

struct status_port {
    char name[16];   /* of its TAP; empty in a slot whose port has been removed */
    char driver[32]; /* DPDK's name for it */
    uint32_t ifindex;
    uint32_t mtu;
    uint32_t queues;
    uint32_t link_up;
    uint32_t speed;   /* Mbit/s, 0 when unknown */
    uint32_t buffers; /* in its pool */
    uint32_t buffers_free;
    uint64_t rx_missed; /* lost by the device, for want of a descriptor or a buffer */
    uint64_t rx_errors;
    char down_reason[256]; /* empty while the port works; a reader may catch it half written */
};

struct status_queue {
    _Alignas(64) uint64_t packets; /* written by the worker that polls it */
};

/* What version 3 adds to a port. */
struct status_device {
    uint64_t rx_no_buffer; /* the part of rx_missed for which the pool was empty */
    uint64_t tx_errors;
    char rss_fields[64];
    uint32_t has_link_interrupt;
    uint32_t copies_frames; /* of other ports, whose pools have no room for its transmit rings */
    uint32_t needs_restart; /* it is down, and this process can never open it */
    uint8_t queue_workers[STATUS_MAX_QUEUES];
    struct status_queue queues[STATUS_MAX_QUEUES];
};

struct status {
    uint64_t magic;
    uint32_t version;
    uint32_t worker_count;
    uint32_t port_count; /* of slots, up to the last that is in use */
    uint32_t has_fib;    /* without one, every packet goes to Linux */
    uint32_t has_hugepages;
    usec_t started;
    char reason_names[STATUS_MAX_REASONS][STATUS_NAME_SIZE];
    char class_names[STATUS_MAX_CLASSES][STATUS_NAME_SIZE];
    struct status_port ports[STATUS_MAX_PORTS];
    struct status_thread slow_path;
    struct status_thread workers[STATUS_MAX_WORKERS];

    /* Version 2 ends here. */
    struct status_device devices[STATUS_MAX_PORTS];
    uint64_t memory_used; /* bytes of DPDK's heap */
    uint64_t takes_requests;
    uint64_t has_changed_ports; /* or has begun to */
    usec_t ports_answered;      /* the serial of the last such request: see request.h */
};
