#include "dataplane/forwarder/worker/worker.h"

#include "dataplane/forwarder/linux/pages.h"
#include "dataplane/forwarder/worker/idle.h"
#include "dataplane/forwarder/worker/pipeline.h"
#include "dataplane/forwarder/worker/punt.h"

#include <sys/epoll.h>
#include <sys/prctl.h>
#include <unistd.h>

bool worker_set_path(struct worker *worker, enum fib_path path)
{
    const struct vector_steps *steps[FIB_PATHS] = {[FIB_PATH_PORTABLE] = &portable_steps,
                                                   [FIB_PATH_AVX2] = avx2_steps(),
                                                   [FIB_PATH_AVX512] = avx512_steps()};

    if (!steps[path] || !fib_reader_set_path(worker->fib, path))
        return false;
    worker->steps = steps[path];
    return true;
}

struct worker *worker_create(struct forwarder *forwarder, unsigned index)
{
    struct worker *worker = allocate_pages(sizeof(*worker));

    thread_init(&worker->thread, &forwarder->status->workers[index]);
    worker->forwarder = forwarder;
    worker->index = index;
    worker->fib = fib_reader_create(forwarder->run_dir, NEXTHOP_OLDEST_VERSION);
    worker->interrupt_fd = epoll_create1(EPOLL_CLOEXEC);
    for (enum fib_path path = 0; path < FIB_PATHS; path++)
        worker_set_path(worker, path);
    punt_init(&worker->punts, forwarder->config.punt_rate);
    return worker;
}

void worker_destroy(struct worker *worker)
{
    nexthop_reader_close(&worker->nexthops);
    fib_reader_destroy(worker->fib);
    close(worker->interrupt_fd);
    close(worker->thread.wake_fd);
    free_pages(worker, sizeof(*worker));
}

static void take_queues(struct worker *worker, struct port *port)
{
    struct status_queue *counters = worker->forwarder->status->devices[port->index].queues;

    for (unsigned queue = 0; queue < port->rx_queues; queue++)
        if (port_queue_worker(port, queue) == worker->index)
            worker->queues[worker->queue_count++] = (struct receive_queue){
                .port = port, .queue = queue, .packets = &counters[queue].packets};
}

/* A new port does not pay for the punts of the last one in its slot. */
static void renew_buckets(struct worker *worker, unsigned port)
{
    struct punt_buckets *buckets = &worker->punts.buckets;

    if (worker->port_serials[port] == worker->thread.settings.port_serials[port])
        return;
    worker->port_serials[port] = worker->thread.settings.port_serials[port];
    buckets->ports[port] = (struct token_buckets){0};
    buckets->shares[punt_share(SUBNET_NONE, port)] = (struct token_buckets){0};
}

static void renew_settings(struct worker *worker)
{
    struct forwarder *forwarder = worker->forwarder;
    uint32_t generation = thread_copy_settings(&worker->thread, forwarder);

    idle_forget_queues(worker);
    worker->queue_count = 0;
    for (unsigned i = 0; i < worker->thread.settings.port_count; i++) {
        renew_buckets(worker, i);
        if (worker->thread.settings.ports[i].started)
            take_queues(worker, &forwarder->ports[i]);
    }
    idle_watch_queues(worker);
    worker->cache.is_current = false;
    worker->nanoseconds_per_cycle = 1e9 / (double)rte_get_tsc_hz();
    thread_acknowledge(&worker->thread, generation);
}

void worker_refresh_fib(struct worker *worker)
{
    struct error cause;
    bool has_fib = fib_reader_refresh(worker->fib, &cause);
    bool has_changed =
        has_fib != (worker->nexthops.view.table != NULL) || worker->next_housekeeping == 0;

    nexthop_reader_attach(&worker->nexthops, has_fib ? worker->fib : NULL);
    worker->cache.is_current = false;
    if (worker->index != 0)
        return;
    worker->forwarder->status->has_fib = has_fib;
    if (has_changed && has_fib)
        log_info("forwarding from the FIB");
    else if (has_changed)
        log_info("handing every packet to Linux: %s", cause.text);
}

static void read_clock(struct worker *worker)
{
    worker->now = (uint64_t)(int64_t)((double)(int64_t)rte_rdtsc() * worker->nanoseconds_per_cycle);
}

static void do_housekeeping(struct worker *worker)
{
    worker_refresh_fib(worker);
    __atomic_store_n(&worker->thread.status->heartbeat, clock_now(), __ATOMIC_RELAXED);
    read_clock(worker);
    worker->next_housekeeping = worker->now + STATUS_HEARTBEAT * 1000;
}

/* A burst from each queue. Sets *is_busy if one of them was full. */
static unsigned receive(struct worker *worker, bool *is_busy)
{
    struct batch *batch = &worker->batch;
    unsigned total = 0;

    *is_busy = false;
    for (unsigned i = 0; i < worker->queue_count; i++) {
        const struct receive_queue *queue = &worker->queues[i];
        struct burst *burst = &batch->bursts[batch->burst_count];

        burst->port = queue->port;
        burst->count = port_receive(queue->port, queue->queue, burst->mbufs);
        if (!burst->count)
            continue;
        total += burst->count;
        *queue->packets += burst->count;
        *is_busy |= burst->count == PORT_BURST;
        if (++batch->burst_count == BATCH_BURSTS)
            pipeline_run(worker);
    }
    return total;
}

unsigned worker_round(struct worker *worker)
{
    unsigned total = 0;
    bool is_busy;

    if (unlikely(thread_is_outdated(&worker->thread, worker->forwarder)))
        renew_settings(worker);
    if (unlikely(worker->now >= worker->next_housekeeping))
        do_housekeeping(worker);
    /* Busy queues are asked again, to fill the batch. */
    for (unsigned pass = 0; pass < BATCH_BURSTS; pass++) {
        total += receive(worker, &is_busy);
        if (!is_busy || !worker->batch.burst_count)
            break;
    }
    if (worker->batch.burst_count)
        pipeline_run(worker);
    uint64_t began = worker->now;
    read_clock(worker);
    if (total) {
        worker->thread.status->busy_nanoseconds += worker->now - began;
        worker->thread.status->rx_packets += total;
    }
    return total;
}

void *worker_run(void *context)
{
    struct worker *worker = context;
    uint64_t last_busy = 0;

    rte_thread_register();
    /* The default slack of 50 microseconds is longer than a fast ring can wait. */
    prctl(PR_SET_TIMERSLACK, 1000);
    while (!worker->thread.settings.stopping) {
        if (worker_round(worker)) {
            last_busy = worker->now;
        } else if (!worker->forwarder->config.always_poll && !worker->thread.settings.stopping) {
            idle_wait(worker, worker->now - last_busy);
            read_clock(worker);
        }
    }
    idle_forget_queues(worker);
    rte_thread_unregister();
    return NULL;
}
