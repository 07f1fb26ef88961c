#include "dataplane/forwarder/worker/scalar.h"

#include "dataplane/forwarder/worker/punt.h"
#include "shared/nexthop/resolve.h"

void scalar_follow(struct worker *worker, struct burst *burst, size_t index,
                   const struct packet *packet, uint16_t group)
{
    struct rewrite_cache *cache = &worker->cache;
    struct rte_mbuf *mbuf = burst->mbufs[index];
    uint8_t *frame = rte_pktmbuf_mtod(mbuf, uint8_t *);
    struct nexthop_choice choice;
    enum packet_reason reason =
        nexthop_resolve(worker->nexthops, group, frame, frame + mbuf->data_len, packet, &choice);
    uint64_t egress = cache->egress[packet->is_ipv6][choice.port];

    /* The forwarder knows of its ports' links and MTUs before spated does. */
    if (reason == REASON_NONE && packet->length > egress >> NEXTHOP_ABOVE_MAC)
        reason = egress >> NEXTHOP_ABOVE_MAC ? REASON_TOO_BIG : REASON_LINK_DOWN;
    if (reason != REASON_NONE) {
        punt_or_drop(worker, burst->port, mbuf, reason);
        return;
    }
    packet_rewrite(frame, packet->is_ipv6, choice.destination_mac, egress);
    burst->tx_ports[index] = cache->ours[choice.port];
    burst->lengths[index] = ETHERNET_END + packet->length;
    burst->padded |= 1ULL << index;
    nexthop_mark_used(worker->usage, choice.adjacency);
    rewrite_cache_learn(cache, worker->nexthops, packet->is_ipv6, group, choice.adjacency);
}

/* Some devices strip a tag without being asked. */
static bool make_whole(struct rte_mbuf *mbuf)
{
    return mbuf->pkt_len == mbuf->data_len &&
           (!(mbuf->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) || rte_vlan_insert(&mbuf) == 0);
}

void scalar_examine(struct worker *worker, struct burst *burst, size_t index)
{
    const struct port_state *state = &worker->thread.settings.ports[burst->port->index];
    struct rte_mbuf *mbuf = burst->mbufs[index];
    struct packet packet;

    if (!state->enabled || !make_whole(mbuf)) {
        punt_or_drop(worker, burst->port, mbuf,
                     state->enabled ? REASON_OVERSIZE : REASON_PORT_DOWN);
        return;
    }
    const uint8_t *frame = rte_pktmbuf_mtod(mbuf, const uint8_t *);
    enum packet_reason reason = packet_classify(
        frame, frame + mbuf->data_len, mbuf->data_len, packet_load_mac(state->mac.bytes),
        worker->cache.families[burst->port->index], &packet);
    if (reason != REASON_NONE) {
        punt_or_drop(worker, burst->port, mbuf, reason);
        return;
    }
    struct ip_address destination = ip_address_from_bytes(
        packet.is_ipv6, frame + (packet.is_ipv6 ? IPV6_DESTINATION : IPV4_DESTINATION));
    scalar_follow(worker, burst, index, &packet, fib_lookup(worker->fib, &destination));
}
