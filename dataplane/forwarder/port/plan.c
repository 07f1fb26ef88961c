#include "dataplane/forwarder/port/plan.h"

/* i40e and ENA have no hash of addresses alone for TCP and UDP. Every card hashes fragments by
 * their addresses, so those of one datagram stay together. */
#define RSS_FIELDS (RTE_ETH_RSS_IP | RTE_ETH_RSS_TCP | RTE_ETH_RSS_UDP | RTE_ETH_RSS_SCTP)
/* The most that a driver adds to the MTU: headers, tags, the frame check and virtio's own. */
#define FRAME_OVERHEAD 32
/* Drivers refill and clean their rings in steps of this, and stage a step or two of buffers. */
#define RING_STEP 32

static unsigned limit_queues(unsigned offered, const struct driver_quirks *quirks)
{
    offered = RTE_MIN(offered, quirks->most_queues ?: offered);
    return quirks->needs_power_of_two_queues && offered ? rte_align32prevpow2(offered) : offered;
}

static unsigned choose_queues(unsigned wanted, unsigned most, const struct driver_quirks *quirks,
                              const struct port_request *request)
{
    wanted = RTE_MIN(wanted, request->queue_limit ?: wanted);
    return RTE_MIN(quirks->needs_power_of_two_queues ? rte_align32pow2(wanted) : wanted, most);
}

static bool plan_queues(const struct rte_eth_dev_info *offer, const struct driver_quirks *quirks,
                        const struct port_request *request, struct port_plan *plan,
                        struct error *error)
{
    unsigned most_rx = limit_queues(RTE_MIN(offer->max_rx_queues, PLAN_MAX_RX_QUEUES), quirks);
    unsigned most_tx = limit_queues(offer->max_tx_queues, quirks);
    bool can_spread =
        offer->flow_type_rss_offloads & RSS_FIELDS || quirks->host_spreads || request->is_virtual;
    /* Most virtual devices use both queues of a pair or neither. */
    bool in_pairs = quirks->pairs_queues ||
                    (request->is_virtual && offer->max_tx_queues <= offer->max_rx_queues);

    if (!most_rx || !most_tx)
        return error_set(error, "%s cannot both receive and send; check the port line",
                         request->device);
    if (request->queues > most_rx)
        return error_set(error, "%s has %u receive queue%s, not %u; lower \"port queues\"",
                         request->device, most_rx, most_rx == 1 ? "" : "s", request->queues);
    if (request->queues && quirks->needs_power_of_two_queues && !rte_is_power_of_2(request->queues))
        return error_set(error, "%s takes a power of two queues, not %u; change \"port queues\"",
                         request->device, request->queues);
    unsigned rx = request->queues
                      ?: choose_queues(can_spread ? request->workers : 1, most_rx, quirks, request);
    /* The slow path sends too. */
    unsigned tx = choose_queues(request->workers + 1, most_tx, quirks, request);

    plan->rx_queues = (uint16_t)rx;
    plan->tx_queues = (uint16_t)(in_pairs ? RTE_MIN(rx, most_tx) : tx);
    plan->rss = rx > 1 ? offer->flow_type_rss_offloads & RSS_FIELDS : 0;
    plan->host_spreads = rx > 1 && !plan->rss && quirks->host_spreads;
    return true;
}

static bool check_ring(const struct port_request *request, const char *line, unsigned wanted,
                       const struct rte_eth_desc_lim *limits, struct error *error)
{
    if (!wanted || (wanted >= limits->nb_min && wanted <= limits->nb_max))
        return true;
    return error_set(error, "%s takes %u to %u descriptors, not %u; change \"port %s\"",
                     request->device, limits->nb_min, limits->nb_max, wanted, line);
}

static uint16_t ring_size(const struct port_request *request, const struct driver_quirks *quirks,
                          unsigned wanted, const struct rte_eth_desc_lim *limits)
{
    unsigned step = RTE_MAX(limits->nb_align, request->is_virtual ? 1 : RING_STEP);
    unsigned size = RTE_ALIGN_MUL_CEIL(wanted ?: PLAN_DEFAULT_DESCRIPTORS, step);
    unsigned most = limits->nb_max ?: UINT16_MAX;

    if (quirks->needs_power_of_two_rings) {
        size = rte_align32pow2(size);
        most = rte_align32prevpow2(most);
    }
    size = RTE_MIN(size, most);
    return (uint16_t)RTE_MAX(size, limits->nb_min);
}

unsigned plan_buffer_size(uint32_t mtu)
{
    /* Many cards count their buffers in kilobytes. */
    return RTE_PKTMBUF_HEADROOM + RTE_MAX(RTE_ALIGN_CEIL(mtu + FRAME_OVERHEAD, 1024), 2048U);
}

static void plan_buffers(const struct driver_quirks *quirks, const struct port_request *request,
                         struct port_plan *plan)
{
    unsigned room = plan_buffer_size(request->mtu) - RTE_PKTMBUF_HEADROOM;

    plan->buffer_size =
        RTE_PKTMBUF_HEADROOM + (quirks->needs_power_of_two_buffers ? rte_align32pow2(room) : room);
    plan->buffers_per_queue = plan->rx_descriptors * (quirks->has_two_rx_rings ? 2U : 1U) +
                              (request->is_virtual ? 0 : 2 * RING_STEP);
}

/* Some drivers give only their longest frame. */
bool plan_check_mtu(const struct rte_eth_dev_info *offer, const char *device, uint32_t mtu,
                    struct error *error)
{
    uint32_t most = offer->max_mtu;

    if (most == UINT16_MAX || offer->max_rx_pktlen <= most)
        most = RTE_MIN(most, offer->max_rx_pktlen - RTE_ETHER_HDR_LEN - RTE_ETHER_CRC_LEN);
    return (mtu >= offer->min_mtu && mtu <= most) ||
           error_set(error, "%s takes an MTU of %u to %u, not %u", device, offer->min_mtu, most,
                     mtu);
}

bool plan_port(const struct rte_eth_dev_info *offer, const struct driver_quirks *quirks,
               const struct port_request *request, struct port_plan *plan, struct error *error)
{
    bool polls_link = quirks->has_unsound_link_interrupt &&
                      !(quirks->needs_link_interrupt_for_jumbo && request->mtu > RTE_ETHER_MTU);

    *plan = (struct port_plan){
        .link_interrupt = *offer->dev_flags & RTE_ETH_DEV_INTR_LSC && !polls_link,
        .removal_interrupt = *offer->dev_flags & RTE_ETH_DEV_INTR_RMV,
        .rx_interrupts = request->can_interrupt && quirks->has_sound_rx_interrupts};

    if (!plan_check_mtu(offer, request->device, request->mtu, error) ||
        !plan_queues(offer, quirks, request, plan, error) ||
        !check_ring(request, "rx-descriptors", request->rx_descriptors, &offer->rx_desc_lim,
                    error) ||
        !check_ring(request, "tx-descriptors", request->tx_descriptors, &offer->tx_desc_lim, error))
        return false;
    plan->rx_descriptors = ring_size(request, quirks, request->rx_descriptors, &offer->rx_desc_lim);
    plan->tx_descriptors = ring_size(request, quirks, request->tx_descriptors, &offer->tx_desc_lim);
    plan_buffers(quirks, request, plan);
    return true;
}

bool plan_ask_for_less(struct port_request *request, const struct port_plan *failed,
                       bool was_configured)
{
    unsigned queues = RTE_MAX(request->queues ? 1 : failed->rx_queues, failed->tx_queues);

    if (failed->rx_interrupts) {
        request->can_interrupt = false;
        return true;
    }
    queues = RTE_MIN(queues, request->queue_limit ?: queues);
    if (was_configured || request->is_virtual || queues == 1)
        return false;
    request->queue_limit = rte_align32prevpow2(queues - 1);
    return true;
}

void plan_describe_spread(const struct port_plan *plan, char *text, size_t size)
{
    char words[32];

    snprintf(words, sizeof(words), "%s%s%s%s%s", plan->rss & RTE_ETH_RSS_IP ? " ip" : "",
             plan->rss & RTE_ETH_RSS_TCP ? " tcp" : "", plan->rss & RTE_ETH_RSS_UDP ? " udp" : "",
             plan->rss & RTE_ETH_RSS_SCTP ? " sctp" : "", plan->host_spreads ? " host" : "");
    snprintf(text, size, "%s", *words ? words + 1 : words);
}
