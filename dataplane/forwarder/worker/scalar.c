#include "dataplane/forwarder/worker/scalar.h"

#include "dataplane/forwarder/worker/punt.h"
#include "shared/nexthop/rewrite.h"

/* Gives a reason, and leaves the frame alone, if our own port cannot send what was decided. */
static enum packet_reason rewrite_frame(struct worker *worker, struct burst *burst, size_t index,
                                        const struct packet_decision *decision)
{
    struct rewrite_cache *cache = &worker->cache;
    struct rte_mbuf *mbuf = burst->mbufs[index];
    struct nexthop_rewrite rewrite = *decision->rewrite;
    uint8_t port = cache->our_ports[rewrite.port % NEXTHOP_PORTS];

    if (port == NO_PORT)
        return REASON_LINK_DOWN;
    rewrite_bind(&rewrite, &cache->interfaces[port]);
    enum packet_reason reason = nexthop_mtu_reason(&rewrite, &decision->packet);
    if (reason != REASON_NONE)
        return reason;
    uint32_t growth = rewrite_growth(&rewrite);
    uint8_t *frame = (uint8_t *)rte_pktmbuf_prepend(mbuf, (uint16_t)growth);
    if (!frame)
        return REASON_LINUX_ROUTE;

    packet_rewrite(frame, frame + mbuf->data_len, decision->packet.is_ipv6, &rewrite, growth);
    burst->tx_ports[index] = port;
    burst->lengths[index] = growth + ETHERNET_END + decision->packet.length;
    burst->padded |= 1ULL << index;
    nexthop_mark_used(worker->nexthops.usage, decision->adjacency);
    rewrite_cache_learn(cache, decision, &rewrite, port);
    return REASON_NONE;
}

static void carry_out(struct worker *worker, struct burst *burst, size_t index,
                      enum packet_reason reason, const struct packet_decision *decision)
{
    if (reason == REASON_NONE)
        reason = rewrite_frame(worker, burst, index, decision);
    if (reason != REASON_NONE)
        punt_or_drop(worker, burst->port, burst->mbufs[index], reason);
}

void scalar_forward_routed(struct worker *worker, struct burst *burst, size_t index,
                           const struct packet *packet, uint16_t group)
{
    const uint8_t *frame = burst->frames[index];
    struct packet_decision decision = {.packet = *packet, .group_number = group};
    enum packet_reason reason = packet_decide_next_hop(
        &worker->nexthops.view, frame, frame + burst->mbufs[index]->data_len, &decision);

    carry_out(worker, burst, index, reason, &decision);
}

/* Some devices strip a tag without being asked. */
static bool make_whole(struct rte_mbuf *mbuf)
{
    return mbuf->pkt_len == mbuf->data_len &&
           (!(mbuf->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) || rte_vlan_insert(&mbuf) == 0);
}

void scalar_forward(struct worker *worker, struct burst *burst, size_t index)
{
    const struct port_state *state = &worker->thread.settings.ports[burst->port->index];
    struct rte_mbuf *mbuf = burst->mbufs[index];
    struct packet_decision decision;

    if (!state->enabled || !make_whole(mbuf)) {
        punt_or_drop(worker, burst->port, mbuf,
                     state->enabled ? REASON_OVERSIZE : REASON_PORT_DOWN);
        return;
    }
    const uint8_t *frame = rte_pktmbuf_mtod(mbuf, const uint8_t *);
    enum packet_reason reason = packet_decide(&worker->nexthops.view, nexthop_lookup, worker->fib,
                                              &worker->cache.interfaces[burst->port->index], frame,
                                              frame + mbuf->data_len, mbuf->data_len, &decision);
    carry_out(worker, burst, index, reason, &decision);
}
