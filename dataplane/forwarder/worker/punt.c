#include "dataplane/forwarder/worker/punt.h"

#include <sys/eventfd.h>

void punt_init(struct punt_queues *punts, uint32_t rate)
{
    /* Now, so that the first flood meets no page faults. */
    memset(punts, 0, sizeof(*punts));
    for (unsigned i = 0; i < PUNT_CLASS_COUNT; i++)
        punts->policers[i] = policer_make(i, rate);
}

static void punt(struct worker *worker, const struct port *port, const struct rte_mbuf *mbuf,
                 enum punt_class kind)
{
    struct punt_queues *punts = &worker->punts;
    struct status_thread *status = worker->thread.status;
    const uint8_t *frame = rte_pktmbuf_mtod(mbuf, const uint8_t *), *end = frame + mbuf->data_len;
    uint32_t subnet = subnet_of_punt(&worker->forwarder->subnets, frame, end, kind,
                                     worker->thread.settings.ports[port->index].tap_ifindex);
    struct punt_record record = {mbuf->data_len, (uint16_t)port->index,
                                 (uint16_t)punt_share(subnet, port->index)};
    bool is_ordinary =
        kind == PUNT_TRANSIT ||
        packet_is_diverted(frame, end,
                           nexthop_input_families(&worker->cache.interfaces[port->index]));

    /* Ordinary traffic is never dropped by a policer, but a hello in it need not queue behind the
     * rest. */
    if (kind == PUNT_TRANSIT)
        kind = packet_inner_class(frame, end);
    if (!policer_admit(&punts->policers[kind], &punts->buckets.ports[record.port].full_at[kind],
                       &punts->buckets.shares[record.share].full_at[kind], worker->now)) {
        if (!is_ordinary) {
            status->reasons[REASON_OVER_BUDGET]++;
            status->over_budget[kind]++;
            return;
        }
        kind = PUNT_TRANSIT;
    }
    if (punt_queue_push(&punts->queues[kind], &record, frame))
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
