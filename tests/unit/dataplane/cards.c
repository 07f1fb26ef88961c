#include "tests/unit/dataplane/cards.h"

#define ADDRESSES (RTE_ETH_RSS_IPV4 | RTE_ETH_RSS_IPV6)
#define TCP (RTE_ETH_RSS_NONFRAG_IPV4_TCP | RTE_ETH_RSS_NONFRAG_IPV6_TCP)
#define UDP (RTE_ETH_RSS_NONFRAG_IPV4_UDP | RTE_ETH_RSS_NONFRAG_IPV6_UDP)
#define I40E_TYPES                                                                                \
    (TCP | UDP | RTE_ETH_RSS_FRAG_IPV4 | RTE_ETH_RSS_FRAG_IPV6 | RTE_ETH_RSS_NONFRAG_IPV4_OTHER | \
     RTE_ETH_RSS_NONFRAG_IPV6_OTHER | RTE_ETH_RSS_NONFRAG_IPV4_SCTP |                             \
     RTE_ETH_RSS_NONFRAG_IPV6_SCTP)
#define IXGBE_TYPES                                                          \
    (ADDRESSES | TCP | UDP | RTE_ETH_RSS_IPV6_EX | RTE_ETH_RSS_IPV6_TCP_EX | \
     RTE_ETH_RSS_IPV6_UDP_EX)
#define MLX5_TYPES                                                                 \
    (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_ESP |        \
     RTE_ETH_RSS_L3_SRC_ONLY | RTE_ETH_RSS_L3_DST_ONLY | RTE_ETH_RSS_L4_SRC_ONLY | \
     RTE_ETH_RSS_L4_DST_ONLY)
#define LSC RTE_ETH_DEV_INTR_LSC
#define RMV RTE_ETH_DEV_INTR_RMV

#define RULE(name)                                 \
    static bool name(const struct port_plan *plan, \
                     const struct port_request *request __attribute__((unused)))

static bool spreads_tcp_and_udp(const struct port_plan *plan)
{
    return plan->rx_queues == 1 || (plan->rss & (TCP | UDP)) == (TCP | UDP);
}

static bool has_power_of_two_rings(const struct port_plan *plan)
{
    return rte_is_power_of_2(plan->rx_descriptors) && rte_is_power_of_2(plan->tx_descriptors);
}

/* The default tx_rs_thresh must divide the ring, and rx_free_thresh too. */
RULE(intel)
{
    return plan->tx_descriptors % 32 == 0 && plan->rx_descriptors % 32 == 0;
}

RULE(i40e)
{
    return intel(plan, request) && spreads_tcp_and_udp(plan) && !plan->rx_interrupts;
}

RULE(iavf)
{
    return i40e(plan, request) && plan->rx_queues == plan->tx_queues && plan->tx_queues <= 16;
}

RULE(ixgbe)
{
    return intel(plan, request) && !plan->rx_interrupts && !plan->link_interrupt;
}

RULE(ixgbevf)
{
    return ixgbe(plan, request) && rte_is_power_of_2(plan->rx_queues);
}

/* It rounds its buffers down to a power of two. */
RULE(em)
{
    return intel(plan, request) && plan->rx_queues == 1 && plan->tx_queues == 1 &&
           rte_align32prevpow2(plan->buffer_size - RTE_PKTMBUF_HEADROOM) >= request->mtu + 22;
}

/* A source-only flag would take the destination out of the hash. */
RULE(mlx5)
{
    return plan->buffers_per_queue >= rte_align32pow2(plan->rx_descriptors) &&
           !(plan->rss & (RTE_ETH_RSS_L3_SRC_ONLY | RTE_ETH_RSS_L4_SRC_ONLY));
}

RULE(bnxt)
{
    return plan->buffers_per_queue >= rte_align32pow2(plan->rx_descriptors) &&
           !(plan->rss & RTE_ETH_RSS_LEVEL_MASK) && !plan->rx_interrupts && !plan->link_interrupt;
}

RULE(ena)
{
    return has_power_of_two_rings(plan) && spreads_tcp_and_udp(plan);
}

RULE(vmxnet3)
{
    return rte_is_power_of_2(plan->rx_queues) && plan->rx_descriptors % 32 == 0 &&
           plan->buffers_per_queue >= 2U * plan->rx_descriptors;
}

/* The host may use as many receive queues as there are of either kind. */
RULE(pairs)
{
    return plan->rx_queues >= plan->tx_queues;
}

const struct card cards[] = {
    {"net_i40e", 320, 320, 64, 4096, 4096, 32, 68, 9702, I40E_TYPES | RTE_ETH_RSS_L2_PAYLOAD, LSC,
     26, i40e},
    {"net_ice", 256, 256, 64, 4096, 4096, 32, 68, 9702,
     I40E_TYPES | ADDRESSES | RTE_ETH_RSS_L2_PAYLOAD, LSC, 26, intel},
    {"net_iavf", 256, 256, 64, 4096, 4096, 32, 68, 9702, I40E_TYPES | ADDRESSES, LSC, 26, iavf},
    {"net_ixgbe", 128, 64, 64, 4096, 4096, 8, 68, 15854, IXGBE_TYPES, LSC, 26, ixgbe},
    {"net_ixgbe_vf", 4, 4, 64, 4096, 4096, 8, 68, 9710, IXGBE_TYPES, 0, 26, ixgbevf},
    {"net_e1000_igb", 8, 8, 32, 4096, 4096, 8, 68, 16361, IXGBE_TYPES, LSC, 30, intel},
    {"net_e1000_em", 2, 2, 32, 4096, 4096, 8, 68, 9216, 0, LSC, 22, em},
    {"mlx5_pci", 1024, 1024, 0, 32768, 32768, 1, 68, 9978, MLX5_TYPES, LSC | RMV, 22, mlx5},
    {"net_bnxt", 64, 64, 16, 8192, 4096, 1, 68, 9574,
     ADDRESSES | TCP | UDP | RTE_ETH_RSS_LEVEL_MASK, LSC | RMV, 26, bnxt},
    {"net_ena", 8, 8, 128, 16384, 1024, 1, 128, 9216, TCP | UDP, LSC, 18, ena},
    {"net_vmxnet3", 16, 8, 512, 4096, 4096, 1, 60, 9000, ADDRESSES | TCP, LSC, 22, vmxnet3},
    {"net_virtio", 4, 4, 32, 32768, 32768, 1, 68, 9698, 0, LSC, 30, pairs},
    {"net_netvsc", 64, 64, 1, 65535, 4096, 1, 68, 65535, ADDRESSES | TCP, LSC, 18, pairs},
    {0},
};

struct rte_eth_dev_info card_offer(const struct card *card)
{
    return (struct rte_eth_dev_info){
        .driver_name = card->driver,
        .dev_flags = &card->flags,
        .min_mtu = card->least_mtu,
        .max_mtu = strcmp(card->driver, "net_e1000_em") == 0 ? UINT16_MAX : card->mtu,
        .max_rx_pktlen = card->mtu + 18U,
        .max_rx_queues = card->rx_queues,
        .max_tx_queues = card->tx_queues,
        .flow_type_rss_offloads = card->rss,
        .rx_desc_lim = {.nb_min = card->least_ring,
                        .nb_max = card->rx_ring,
                        .nb_align = card->ring_align},
        .tx_desc_lim = {
            .nb_min = card->least_ring, .nb_max = card->tx_ring, .nb_align = card->ring_align}};
}
