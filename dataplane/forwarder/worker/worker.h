/* A worker: one thread that polls its receive queues and takes each burst through the pipeline.
 * Everything here belongs to that thread, but for the far end of the punt queues. */
#pragma once

#include "dataplane/forwarder/worker/punt_queue.h"
#include "dataplane/forwarder/worker/rewrite_cache.h"
#include "dataplane/forwarder/worker/threads.h"
#include "dataplane/forwarder/worker/vectors.h"
#include "shared/nexthop/reader.h"

#define WORKER_MAX_QUEUES (STATUS_MAX_PORTS * STATUS_MAX_QUEUES)

struct receive_queue {
    struct port *port;
    unsigned queue;
    uint64_t *packets; /* its counter in the status */
    bool interrupts;   /* it is in the worker's epoll set */
};

struct punt_queues {
    struct policer policers[PUNT_CLASS_COUNT];
    struct punt_buckets {
        struct token_buckets ports[STATUS_MAX_PORTS], shares[PUNT_SHARES];
    } buckets;
    bool unannounced;
    struct punt_queue queues[PUNT_CLASS_COUNT];
};

struct worker {
    struct forwarding_thread thread;
    struct forwarder *forwarder;
    unsigned index;

    uint64_t now; /* nanoseconds, as of the end of the last round */
    double nanoseconds_per_cycle;
    uint64_t next_housekeeping, next_link_alarm;

    struct fib_reader *fib;
    struct nexthop_reader nexthops; /* its view has no table while there is no FIB */

    uint32_t port_serials[STATUS_MAX_PORTS]; /* of the ports whose punt buckets it has */
    unsigned queue_count;
    struct receive_queue queues[WORKER_MAX_QUEUES];
    int interrupt_fd;

    const struct vector_steps *steps;
    struct batch batch;
    struct tx_buffer tx_buffers[STATUS_MAX_PORTS];
    struct rewrite_cache cache;
    struct punt_queues punts;
};

struct worker *worker_create(struct forwarder *forwarder, unsigned index);
void worker_destroy(struct worker *worker);
/* A worker starts on the widest vectors that the CPU has. Choosing any that it lacks fails. */
bool worker_set_path(struct worker *worker, enum fib_path path);

/* The thread's body: rounds, and sleep when they find nothing, until the forwarder stops. */
void *worker_run(void *context);
/* Serves each receive queue once. Gives the number of frames. */
unsigned worker_round(struct worker *worker);
/* Attaches to the FIB, or notices that it was replaced. Rounds do so ten times a second. */
void worker_refresh_fib(struct worker *worker);
