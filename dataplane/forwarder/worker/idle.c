#include "dataplane/forwarder/worker/idle.h"

#include <poll.h>
#include <rte_interrupts.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

/* All in nanoseconds. A device's next burst is often close behind the last, so polling goes on
 * for a while. A socket's sender may need this very CPU, so there it does not. */
#define SPIN 200000
#define LONGEST_NAP 1000000
#define LONGEST_INTERRUPT_WAIT 10000000
#define SMALLEST_FRAME_BITS 672 /* with its preamble and gap */

struct wait {
    uint64_t limit;
    unsigned count;
    struct pollfd fds[WORKER_MAX_QUEUES + 2];
};

static int change_interrupt(const struct worker *worker, const struct receive_queue *queue,
                            int change)
{
    return rte_eth_dev_rx_intr_ctl_q(queue->port->ethdev, (uint16_t)queue->queue,
                                     worker->interrupt_fd, change, NULL);
}

void idle_watch_queues(struct worker *worker)
{
    for (unsigned i = 0; i < worker->queue_count; i++) {
        struct receive_queue *queue = &worker->queues[i];
        queue->interrupts = queue->port->has_rx_interrupts &&
                            change_interrupt(worker, queue, RTE_INTR_EVENT_ADD) == 0;
    }
}

void idle_forget_queues(struct worker *worker)
{
    for (unsigned i = 0; i < worker->queue_count; i++)
        if (worker->queues[i].interrupts)
            change_interrupt(worker, &worker->queues[i], RTE_INTR_EVENT_DEL);
}

/* A virtual device has no line rate, whatever it reports; it is taken for gigabit. */
static uint64_t nap_length(const struct port *port, const struct port_state *state)
{
    uint64_t megabits = port->is_virtual ? 1000 : state->speed ?: 10000;
    uint64_t nap = (uint64_t)port->rx_descriptors / 2 * SMALLEST_FRAME_BITS * 1000 / megabits;
    return RTE_MIN(nap, (uint64_t)LONGEST_NAP);
}

/* A frame that came just before the interrupt was armed will raise none. */
static uint64_t arm_interrupt(const struct receive_queue *queue, uint64_t otherwise)
{
    uint16_t device = queue->port->ethdev, number = (uint16_t)queue->queue;

    if (rte_eth_dev_rx_intr_enable(device, number) != 0)
        return otherwise;
    int first = rte_eth_rx_descriptor_status(device, number, 0);
    if (first < 0)
        return LONGEST_NAP;
    return first == RTE_ETH_RX_DESC_DONE ? 0 : LONGEST_INTERRUPT_WAIT;
}

static void add_queue(struct wait *wait, const struct worker *worker,
                      const struct receive_queue *queue)
{
    const struct port_state *state = &worker->thread.settings.ports[queue->port->index];
    int fd = queue->port->rx_fds[queue->queue];

    if (fd >= 0) {
        wait->fds[wait->count++] = (struct pollfd){.fd = fd, .events = POLLIN};
    } else if (state->carrier) {
        uint64_t nap = nap_length(queue->port, state);
        uint64_t limit = queue->interrupts ? arm_interrupt(queue, nap) : nap;
        wait->limit = RTE_MIN(wait->limit, limit);
    }
}

static bool polls_a_device(const struct worker *worker)
{
    for (unsigned i = 0; i < worker->queue_count; i++)
        if (!port_has_device(worker->queues[i].port))
            return true;
    return false;
}

static void clear_events(struct worker *worker, const struct wait *wait)
{
    struct rte_epoll_event interrupts[16];
    eventfd_t wakes;
    int problem;

    if (wait->fds[0].revents)
        eventfd_read(worker->thread.wake_fd, &wakes);
    if (wait->fds[1].revents)
        rte_epoll_wait(worker->interrupt_fd, interrupts, RTE_DIM(interrupts), 0);
    /* A socket reports that its device went down until somebody asks. */
    for (unsigned i = 2; i < wait->count; i++)
        if (wait->fds[i].revents & POLLERR)
            getsockopt(wait->fds[i].fd, SOL_SOCKET, SO_ERROR, &problem, &(socklen_t){sizeof(int)});
    for (unsigned i = 0; i < worker->queue_count; i++) {
        const struct receive_queue *queue = &worker->queues[i];
        if (queue->interrupts)
            rte_eth_dev_rx_intr_disable(queue->port->ethdev, (uint16_t)queue->queue);
    }
}

void idle_wait(struct worker *worker, uint64_t idle_nanoseconds)
{
    struct wait wait;

    if (worker->now >= worker->next_housekeeping ||
        (idle_nanoseconds < SPIN && polls_a_device(worker)))
        return;
    wait.limit = worker->next_housekeeping - worker->now;
    wait.fds[0] = (struct pollfd){.fd = worker->thread.wake_fd, .events = POLLIN};
    wait.fds[1] = (struct pollfd){.fd = worker->interrupt_fd, .events = POLLIN};
    wait.count = 2;
    for (unsigned i = 0; i < worker->queue_count; i++)
        add_queue(&wait, worker, &worker->queues[i]);
    worker->thread.status->sleeps++;
    ppoll(wait.fds, wait.count, &(struct timespec){.tv_nsec = (long)wait.limit}, NULL);
    clear_events(worker, &wait);
}
