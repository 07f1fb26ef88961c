/* What spate-fwd publishes in the run directory: a file that it maps and that others read.
 * Each field has one writing thread and is stored whole. Counters start at zero with each
 * forwarder, and only rise. The file names its reasons and punt classes, so those lists may change
 * without a new version. */
#pragma once

#include "shared/base/clock.h"
#include "shared/packet/reason.h"

#define STATUS_VERSION 2
#define STATUS_MAX_PORTS 32
#define STATUS_MAX_WORKERS 16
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
};

struct status_port {
    char name[16];   /* of its TAP */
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

struct status {
    uint64_t magic;
    uint32_t version;
    uint32_t worker_count;
    uint32_t port_count;
    uint32_t has_fib; /* without one, every packet goes to Linux */
    uint32_t has_hugepages;
    usec_t started;
    char reason_names[STATUS_MAX_REASONS][STATUS_NAME_SIZE];
    char class_names[STATUS_MAX_CLASSES][STATUS_NAME_SIZE];
    struct status_port ports[STATUS_MAX_PORTS];
    struct status_thread slow_path;
    struct status_thread workers[STATUS_MAX_WORKERS];
};
