#include "dataplane/forwarder/slow_path.h"

#include "dataplane/forwarder/worker/worker.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/uio.h>
#include <unistd.h>

/* Frames from one queue or TAP before the next has its turn. */
#define TURN 32
/* Every queue may have had its turn with frames that leave by one TAP. If that filled, it would
 * lose Linux's own hellos with the rest. */
#define TAP_TURNS 32

struct slow_path {
    struct forwarder *forwarder;
    struct forwarding_thread *thread;
    struct pollfd waits[STATUS_MAX_PORTS + 1]; /* each port's TAP, and then the wake-up */
};

static void renew_settings(struct slow_path *slow)
{
    uint32_t generation = thread_copy_settings(slow->thread, slow->forwarder);
    unsigned count = slow->thread->settings.port_count;

    for (unsigned i = 0; i < count; i++) {
        const struct port_state *state = &slow->thread->settings.ports[i];
        slow->waits[i] = (struct pollfd){state->started ? state->tap_fd : -1, POLLIN, 0};
    }
    slow->waits[count] = (struct pollfd){slow->thread->wake_fd, POLLIN, 0};
    thread_acknowledge(slow->thread, generation);
}

static bool deliver_from(struct slow_path *slow, struct punt_queue *queue)
{
    struct punt_record record;
    const uint8_t *frame;
    unsigned count = 0;

    for (; count < TURN && (frame = punt_queue_peek(queue, &record)); count++) {
        if (write(slow->thread->settings.ports[record.port].tap_fd, frame, record.length) < 0)
            slow->thread->status->reasons[errno == EIO ? REASON_PORT_DOWN : REASON_PUNT_FULL]++;
        punt_queue_pop(queue, &record);
    }
    return count > 0;
}

static bool deliver_punts(struct slow_path *slow)
{
    bool worked = false;

    for (unsigned kind = 0; kind < PUNT_CLASS_COUNT; kind++)
        for (unsigned i = 0; i < slow->forwarder->config.workers; i++)
            worked |= deliver_from(slow, &slow->forwarder->workers[i]->punts.queues[kind]);
    return worked;
}

/* Gives NULL once the TAP is empty. A frame that cannot be kept is still taken from it. */
static struct rte_mbuf *read_frame(struct slow_path *slow, struct port *port, int fd)
{
    struct rte_mbuf *frame = rte_pktmbuf_alloc(port->pool);
    uint8_t overflow;
    struct iovec parts[] = {{&overflow, 0}, {&overflow, 1}};

    if (frame)
        parts[0] = (struct iovec){rte_pktmbuf_mtod(frame, void *), rte_pktmbuf_tailroom(frame)};
    ssize_t length = readv(fd, parts, RTE_DIM(parts));
    if (frame && length > 0 && (size_t)length <= parts[0].iov_len) {
        frame->pkt_len = frame->data_len = (uint16_t)length;
        return frame;
    }
    if (length > 0)
        slow->thread->status->reasons[frame ? REASON_OVERSIZE : REASON_TX_FULL]++;
    rte_pktmbuf_free(frame);
    return NULL;
}

/* Gives whether the TAP may hold more. */
static bool send_from_linux(struct slow_path *slow, struct port *port)
{
    const struct port_state *state = &slow->thread->settings.ports[port->index];
    struct rte_mbuf *frames[TURN];
    unsigned count = 0;
    uint64_t bytes = 0;

    while (count < TURN && (frames[count] = read_frame(slow, port, state->tap_fd)))
        bytes += frames[count++]->data_len;
    if (count && state->carrier) {
        port_transmit(port, port->workers, frames, count, bytes, slow->thread->status);
    } else {
        slow->thread->status->reasons[REASON_PORT_DOWN] += count;
        rte_pktmbuf_free_bulk(frames, count);
    }
    return count == TURN;
}

static void drain_tap(struct slow_path *slow, struct port *port)
{
    for (unsigned turn = 0; turn < TAP_TURNS; turn++)
        if (!send_from_linux(slow, port))
            return;
}

static void serve_taps(struct slow_path *slow)
{
    struct forwarder *forwarder = slow->forwarder;
    unsigned count = slow->thread->settings.port_count;
    eventfd_t ignored;

    for (unsigned i = 0; i < count; i++) {
        if (slow->waits[i].revents & POLLIN)
            drain_tap(slow, &forwarder->ports[i]);
        else if (slow->waits[i].revents)
            slow->waits[i].fd = -1; /* it is down or gone, and new settings will follow */
    }
    if (slow->waits[count].revents)
        eventfd_read(slow->thread->wake_fd, &ignored);
}

/* Says that it is going to sleep and then looks once more; a worker queues and then looks at the
 * flag. So one of the two always notices the other. */
static bool may_sleep(struct slow_path *slow)
{
    __atomic_store_n(&slow->thread->sleeping, true, __ATOMIC_RELAXED);
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    return !deliver_punts(slow);
}

void *slow_path_run(void *context)
{
    struct forwarder *forwarder = context;
    struct slow_path slow = {.forwarder = forwarder, .thread = &forwarder->slow_path};
    struct status_thread *status = slow.thread->status;
    int64_t woke = clock_nanoseconds();

    rte_thread_register();
    for (renew_settings(&slow); !slow.thread->settings.stopping;) {
        bool sleeps = !deliver_punts(&slow) && may_sleep(&slow);
        status->busy_nanoseconds += (uint64_t)(clock_nanoseconds() - woke);
        status->sleeps += sleeps;
        poll(slow.waits, slow.thread->settings.port_count + 1,
             sleeps ? STATUS_HEARTBEAT / MILLISECOND : 0);
        __atomic_store_n(&slow.thread->sleeping, false, __ATOMIC_RELAXED);
        woke = clock_nanoseconds();
        __atomic_store_n(&status->heartbeat, woke / 1000, __ATOMIC_RELAXED);
        serve_taps(&slow);
        if (thread_is_outdated(slow.thread, forwarder))
            renew_settings(&slow);
    }
    rte_thread_unregister();
    return NULL;
}
