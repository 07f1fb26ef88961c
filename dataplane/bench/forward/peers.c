#include "dataplane/bench/forward/peers.h"

#include "shared/packet/rules.h"

struct outputs {
    unsigned counts[ROUTER_PORTS];
    struct rte_mbuf *mbufs[ROUTER_PORTS][LOAD_STEP];
};

void peer_init(struct peer *peer, const struct memory_router *router,
               struct bench_baseline *baseline)
{
    *peer = (struct peer){.burst = PORT_BURST, .baseline = baseline};
    for (unsigned port = 0; port < ROUTER_PORTS; port++)
        peer->ethdevs[port] = router->forwarder->ports[port].ethdev;
    for (unsigned i = 1; i <= BENCH_NEXT_HOPS; i++) {
        struct peer_next_hop *next_hop = &peer->next_hops[i];
        next_hop->port = next_hop_port(i);
        memcpy(next_hop->addresses, next_hop_mac(i).bytes, ETHERNET_SOURCE);
        memcpy(next_hop->addresses + ETHERNET_SOURCE, router_mac(next_hop->port).bytes,
               ETHERNET_SOURCE);
    }
}

static void send_all(uint16_t ethdev, struct rte_mbuf **mbufs, unsigned count)
{
    unsigned sent = count ? rte_eth_tx_burst(ethdev, 0, mbufs, (uint16_t)count) : 0;
    if (unlikely(sent < count))
        rte_pktmbuf_free_bulk(mbufs + sent, count - sent);
}

PACKET_INLINE void look_up(const struct peer *peer, uint8_t *const *frames, uint64_t *answers,
                           unsigned count, bool is_ipv6)
{
    uint32_t ipv4[LOAD_STEP];
    uint8_t ipv6[LOAD_STEP][16];

#pragma GCC unroll 4
    for (unsigned i = 0; i < count; i++) {
        if (is_ipv6)
            memcpy(ipv6[i], frames[i] + IPV6_DESTINATION, sizeof(ipv6[i]));
        else
            ipv4[i] = packet_read32(frames[i] + IPV4_DESTINATION);
    }
    if (is_ipv6)
        rte_fib6_lookup_bulk(peer->baseline->ipv6, DPDK_IPV6_ARRAY(ipv6), answers, (int)count);
    else
        rte_fib_lookup_bulk(peer->baseline->ipv4, ipv4, answers, (int)count);
}

PACKET_INLINE void route_burst(const struct peer *peer, struct rte_mbuf **mbufs, unsigned count,
                               bool is_ipv6)
{
    uint8_t *frames[LOAD_STEP];
    uint64_t answers[LOAD_STEP];
    struct outputs outputs;

#pragma GCC unroll 4
    for (unsigned i = 0; i < count; i++) {
        frames[i] = rte_pktmbuf_mtod(mbufs[i], uint8_t *);
        rte_prefetch0(frames[i]);
    }
    look_up(peer, frames, answers, count, is_ipv6);
    memset(outputs.counts, 0, sizeof(outputs.counts));
    for (unsigned i = 0; i < count; i++) {
        uint8_t *frame = frames[i];
        const struct peer_next_hop *next_hop = &peer->next_hops[answers[i]];
        if (unlikely(!answers[i] || frame[is_ipv6 ? IPV6_HOP_LIMIT : IPV4_TTL] <= 1 ||
                     packet_load16(frame + ETHERNET_TYPE) !=
                         rte_cpu_to_be_16(is_ipv6 ? TYPE_IPV6 : TYPE_IPV4))) {
            rte_pktmbuf_free(mbufs[i]);
            continue;
        }
        outputs.mbufs[next_hop->port][outputs.counts[next_hop->port]++] = mbufs[i];
        memcpy(frame, next_hop->addresses, sizeof(next_hop->addresses));
        packet_lower_ttl(frame, is_ipv6);
    }
    for (unsigned port = 0; port < ROUTER_PORTS; port++)
        send_all(peer->ethdevs[port], outputs.mbufs[port], outputs.counts[port]);
}

/* A burst larger than a port gives is put together from several. */
PACKET_INLINE void route(const struct peer *peer, bool is_ipv6)
{
    struct rte_mbuf *mbufs[LOAD_STEP];
    uint16_t portion = RTE_MIN(peer->burst, PORT_BURST);
    unsigned count = 0;

    for (unsigned taken = 0; taken < PORT_BURST; taken += portion) {
        for (unsigned port = 0; port < ROUTER_PORTS; port++) {
            count += rte_eth_rx_burst(peer->ethdevs[port], 0, mbufs + count, portion);
            if (count >= peer->burst || port == ROUTER_PORTS - 1) {
                route_burst(peer, mbufs, count, is_ipv6);
                count = 0;
            }
        }
    }
}

void peer_route_ipv4(void *context)
{
    route(context, false);
}

void peer_route_ipv6(void *context)
{
    route(context, true);
}

void peer_swap_macs(void *context)
{
    typedef uint8_t __attribute__((vector_size(16), aligned(1), may_alias)) header;
    const struct peer *peer = context;
    struct rte_mbuf *mbufs[PORT_BURST];

    for (unsigned port = 0; port < ROUTER_PORTS; port++) {
        unsigned count = rte_eth_rx_burst(peer->ethdevs[port], 0, mbufs, PORT_BURST);
#pragma GCC unroll 4
        for (unsigned i = 0; i < count; i++) {
            header *frame = rte_pktmbuf_mtod(mbufs[i], header *);
            *frame = __builtin_shufflevector(*frame, *frame, 6, 7, 8, 9, 10, 11, 0, 1, 2, 3, 4, 5,
                                             12, 13, 14, 15);
        }
        send_all(peer->ethdevs[port], mbufs, count);
    }
}
