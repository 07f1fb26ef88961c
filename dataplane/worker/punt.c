#include "dataplane/worker/punt.h"

#include "shared/packet/rules.h"

#include <sys/eventfd.h>

void punt_init(struct punt_queues *punts, uint32_t rate)
{
    for (unsigned i = 0; i < PUNT_CLASS_COUNT; i++)
        punts->budgets[i] = punt_budget_make(i, rate);
}

static void punt(struct worker *worker, const struct port *port, const struct rte_mbuf *frame,
                 enum punt_class kind)
{
    struct punt_queues *punts = &worker->punts;
    struct status_thread *status = worker->thread.status;
    struct frame_record record = {.length = frame->data_len, .port = (uint16_t)port->index};
    const uint8_t *bytes = rte_pktmbuf_mtod(frame, const uint8_t *);

    if (!punt_budget_take(&punts->budgets[kind], &punts->full_at[kind], worker->now)) {
        if (!packet_is_diverted(bytes, bytes + frame->data_len,
                                worker->routes.families[port->index])) {
            status->reasons[REASON_OVER_BUDGET]++;
            status->over_budget[kind]++;
            return;
        }
        /* It loses only its place in the class's queue. */
        kind = PUNT_TRANSIT;
    }
    if (frame_ring_push(&punts->rings[kind], &record, bytes))
        punts->unannounced = true;
    else
        status->reasons[REASON_PUNT_FULL]++;
}

void punt_or_drop(struct worker *worker, const struct port *port, struct rte_mbuf *frame,
                  enum packet_reason reason)
{
    enum punt_class kind = packet_reason_class(reason);

    worker->thread.status->reasons[reason]++;
    if (kind != PUNT_NEVER)
        punt(worker, port, frame, kind);
    rte_pktmbuf_free(frame);
}

void punt_announce(struct worker *worker)
{
    struct forwarding_thread *slow_path = &worker->forwarder->slow_path;

    worker->punts.unannounced = false;
    if (__atomic_exchange_n(&slow_path->sleeping, false, __ATOMIC_SEQ_CST))
        eventfd_write(slow_path->wake_fd, 1);
}
