/* The XDP engine: shared/packet's rules, the FIB's walk and shared/nexthop's choice, one frame at
 * a time. A frame that is not redirected or dropped reaches Linux exactly as it arrived.
 *
 * The kernel runs the program inside an RCU read section, and the FIB's writer lets an RCU grace
 * period pass before it reuses anything, so the program announces nothing and never retries. */
#include "bpf/capture.bpf.h"
#include "shared/nexthop/resolve.h"

char program_license[] SEC("license") = "Dual MIT/GPL";

/* Linux 6.8. Only a program that is bound to one device may call it. */
extern int bpf_xdp_metadata_rx_vlan_tag(const struct xdp_md *context, uint16_t *protocol,
                                        uint16_t *tag) __ksym __weak;

struct journey {
    struct xdp_md *context;
    uint8_t *frame;
    const uint8_t *end; /* of the first buffer */
    uint32_t length;    /* of all of them */
    uint32_t in_port;
    const struct nexthop_table *table;
    const struct program_settings *settings;
    struct program_counters *counters;
    struct packet packet;
    struct nexthop_choice choice;
};

PACKET_INLINE enum packet_reason route(struct journey *journey)
{
    uint64_t ingress = NEXTHOP_LOAD(journey->table->ports[journey->in_port].ingress);
    enum packet_reason reason =
        packet_classify(journey->frame, journey->end, journey->length, ingress & MAC_MASK,
                        ingress >> NEXTHOP_ABOVE_MAC, &journey->packet);
    if (reason != REASON_NONE)
        return reason;
    uint16_t group = journey->packet.is_ipv6
                         ? fib_bpf_lookup_ipv6(journey->frame + IPV6_DESTINATION)
                         : fib_bpf_lookup_ipv4(packet_load32(journey->frame + IPV4_DESTINATION));
    return nexthop_resolve(journey->table, group, journey->frame, journey->end, &journey->packet,
                           &journey->choice);
}

PACKET_INLINE int transmit(struct journey *journey)
{
    uint32_t port = journey->choice.port % NEXTHOP_PORTS;
    uint32_t length = ETHERNET_END + journey->packet.length;
    struct nexthop_usage *marks = only_element(&usage_marks);
    struct port_traffic *out = element(&traffic, port);
    if (!marks || !out)
        return XDP_PASS;

    packet_rewrite(journey->frame, journey->packet.is_ipv6, journey->choice.destination_mac,
                   journey->choice.source_mac);
    if (length < journey->length)
        bpf_xdp_adjust_tail(journey->context, (int)(length - journey->length));
    nexthop_mark_used(marks, journey->choice.adjacency);
    journey->counters->reasons[REASON_NONE]++;
    out->tx_packets++;
    out->tx_bytes += length;
    return (int)bpf_redirect(NEXTHOP_LOAD(journey->table->ports[port].ifindex), 0);
}

/* These two are not static, so that each is verified once and not again for each reason. */
int police(struct xdp_md *context, uint32_t port, uint64_t class);
__attribute__((noinline)) int police(struct xdp_md *context, uint32_t port, uint64_t class)
{
    const struct program_settings *shared = only_element(&settings);
    if (!shared || class >= PUNT_CLASS_COUNT || !shared->policers[class].cost)
        return true;
    uint32_t subnet =
        subnet_of_punt(&shared->subnets, (const uint8_t *)(long)context->data,
                       (const uint8_t *)(long)context->data_end, class, context->ingress_ifindex);
    struct token_buckets *of_port = element(&port_buckets, port);
    struct token_buckets *of_share = element(&share_buckets, punt_share(subnet, port));
    return !of_port || !of_share ||
           policer_admit(&shared->policers[class], &of_port->full_at[class],
                         &of_share->full_at[class], bpf_ktime_get_ns());
}

int drop_or_punt(struct xdp_md *context, uint32_t port, uint64_t reason);
__attribute__((noinline)) int drop_or_punt(struct xdp_md *context, uint32_t port, uint64_t reason)
{
    const struct nexthop_table *table = only_element(&nexthops);
    struct program_counters *own = only_element(&counters);
    if (!table || !own || reason >= REASON_COUNT)
        return XDP_PASS;
    uint64_t ingress = NEXTHOP_LOAD(table->ports[port % NEXTHOP_PORTS].ingress);
    enum punt_class class = packet_reason_class(reason);
    if (class != PUNT_NEVER &&
        !packet_is_diverted((const uint8_t *)(long)context->data,
                            (const uint8_t *)(long)context->data_end,
                            ingress >> NEXTHOP_ABOVE_MAC) &&
        !police(context, port, class)) {
        own->over_budget[class]++;
        own->reasons[REASON_OVER_BUDGET]++;
        return XDP_DROP;
    }
    own->reasons[reason]++;
    return class == PUNT_NEVER ? XDP_DROP : XDP_PASS;
}

PACKET_INLINE int forward(struct xdp_md *context, bool has_hidden_tag)
{
    struct journey journey = {.context = context,
                              .table = only_element(&nexthops),
                              .settings = only_element(&settings),
                              .counters = only_element(&counters)};
    if (!journey.table || !journey.settings || !journey.counters)
        return XDP_PASS;
    if (__builtin_expect(journey.settings->capture_until != 0, 0))
        capture_frame(context);

    journey.in_port = nexthop_find_port(journey.table, context->ingress_ifindex);
    struct port_traffic *in = element(&traffic, journey.in_port);
    if (!journey.in_port || !in)
        return XDP_PASS;
    journey.length = bpf_xdp_get_buff_len(context);
    in->rx_packets++;
    in->rx_bytes += journey.length;

    journey.frame = (uint8_t *)(long)context->data;
    journey.end = (const uint8_t *)(long)context->data_end;
    enum packet_reason reason = has_hidden_tag ? REASON_VLAN : route(&journey);
    bool fragmented = journey.length > journey.end - journey.frame;
    if (reason == REASON_NONE &&
        !port_can_redirect(journey.settings, journey.in_port, journey.choice.port, fragmented))
        reason = REASON_NO_REDIRECT;
    return reason == REASON_NONE ? transmit(&journey)
                                 : drop_or_punt(context, journey.in_port, reason);
}

int spate_forward(struct xdp_md *context);
SEC("xdp.frags") int spate_forward(struct xdp_md *context)
{
    return forward(context, false);
}

/* For a device that takes VLAN tags out of frames, and can say that it did. */
int spate_forward_v(struct xdp_md *context);
SEC("xdp.frags") int spate_forward_v(struct xdp_md *context)
{
    uint16_t protocol = 0;
    uint16_t tag = 0;
    return forward(context, bpf_xdp_metadata_rx_vlan_tag(context, &protocol, &tag) == 0);
}
