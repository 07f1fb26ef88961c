/* The XDP engine: packet_decide() and packet_rewrite(), one frame at a time. A frame that is not
 * redirected or dropped reaches Linux exactly as it arrived.
 *
 * The kernel runs the program inside an RCU read section, and the FIB's writer lets an RCU grace
 * period pass before it reuses anything, so the program announces nothing and never retries. */
#include "bpf/capture.bpf.h"
#include "shared/nexthop/decide.h"
#include "shared/nexthop/rewrite.h"

char program_license[] SEC("license") = "Dual MIT/GPL";

/* Linux 6.8. Only a program that is bound to one device may call it. */
extern int bpf_xdp_metadata_rx_vlan_tag(const struct xdp_md *context, uint16_t *protocol,
                                        uint16_t *tag) __ksym __weak;

PACKET_INLINE uint8_t *frame_start(const struct xdp_md *context)
{
    return (uint8_t *)(long)context->data;
}

/* Of the first buffer. */
PACKET_INLINE const uint8_t *frame_end(const struct xdp_md *context)
{
    return (const uint8_t *)(long)context->data_end;
}

PACKET_INLINE uint16_t look_up(const void *unused, const uint8_t *destination, bool is_ipv6)
{
    (void)unused;
    return is_ipv6 ? fib_bpf_lookup_ipv6(destination)
                   : fib_bpf_lookup_ipv4(packet_load32(destination));
}

/* This and the next three are not static, so that each is verified once, not for each caller. */
int grow_and_rewrite(struct xdp_md *context, const struct nexthop_rewrite *rewrite, int is_ipv6);
__attribute__((noinline)) int grow_and_rewrite(struct xdp_md *context,
                                               const struct nexthop_rewrite *rewrite, int is_ipv6)
{
    if (!rewrite)
        return false;
    uint32_t growth = rewrite_growth(rewrite);
    if (bpf_xdp_adjust_head(context, -(int)growth) != 0)
        return false;
    uint8_t *frame = frame_start(context);
    const uint8_t *end = frame_end(context);
    /* Only the verifier doubts this. */
    if (frame + IPV4_END <= end && frame + growth + IPV4_END <= end)
        packet_rewrite(frame, end, is_ipv6, rewrite, growth);
    return true;
}

int police(struct xdp_md *context, uint32_t port, uint64_t class);
__attribute__((noinline)) int police(struct xdp_md *context, uint32_t port, uint64_t class)
{
    const struct program_settings *shared = only_element(&settings);
    if (!shared || class >= PUNT_CLASS_COUNT || !shared->policers[class].cost)
        return true;
    uint32_t subnet = subnet_of_punt(&shared->subnets, frame_start(context), frame_end(context),
                                     class, context->ingress_ifindex);
    struct token_buckets *of_port = element(&port_buckets, port);
    struct token_buckets *of_share = element(&share_buckets, punt_share(subnet, port));
    return !of_port || !of_share ||
           policer_admit(&shared->policers[class], &of_port->full_at[class],
                         &of_share->full_at[class], bpf_ktime_get_ns());
}

int drop_or_punt(struct xdp_md *context, uint32_t port, uint64_t reason);
__attribute__((noinline)) int drop_or_punt(struct xdp_md *context, uint32_t port, uint64_t reason)
{
    const struct nexthop_records *shared = only_element(&records);
    struct program_counters *own = only_element(&counters);
    if (!shared || !own || reason >= REASON_COUNT)
        return XDP_PASS;
    uint32_t families = nexthop_input_families(&shared->interfaces[port % NEXTHOP_PORTS]);
    enum punt_class class = packet_reason_class(reason);
    if (class != PUNT_NEVER &&
        !packet_is_diverted(frame_start(context), frame_end(context), families) &&
        !police(context, port, class)) {
        own->over_budget[class]++;
        own->reasons[REASON_OVER_BUDGET]++;
        return XDP_DROP;
    }
    own->reasons[reason]++;
    return class == PUNT_NEVER ? XDP_DROP : XDP_PASS;
}

int is_within_limits(uint32_t port, int fragmented, uint32_t length);
__attribute__((noinline)) int is_within_limits(uint32_t port, int fragmented, uint32_t length)
{
    const struct program_settings *shared = only_element(&settings);
    return shared &&
           port_is_within_limits(shared, port, fragmented, length, bpf_get_smp_processor_id());
}

/* `length` is that of all the frame's buffers. */
PACKET_INLINE int transmit(struct xdp_md *context, uint32_t in_port, uint8_t *frame,
                           uint32_t length, const struct nexthop_records *shared,
                           const struct packet_decision *decision)
{
    const struct nexthop_rewrite *rewrite = decision->rewrite;
    uint32_t port = rewrite->port % NEXTHOP_PORTS;
    struct nexthop_usage *marks = only_element(&usage_marks);
    struct port_traffic *out = element(&traffic, port);
    if (!marks || !out)
        return XDP_PASS;

    if (__builtin_expect(rewrite->length == ETHERNET_END, 1))
        packet_rewrite(frame, frame + ETHERNET_END, decision->packet.is_ipv6, rewrite, 0);
    else if (!grow_and_rewrite(context, rewrite, decision->packet.is_ipv6))
        return drop_or_punt(context, in_port, REASON_LINUX_ROUTE);
    uint32_t padding = length - (ETHERNET_END + decision->packet.length);
    if (padding)
        bpf_xdp_adjust_tail(context, -(int)padding);
    nexthop_mark_used(marks, decision->adjacency);
    out->tx_packets++;
    out->tx_bytes += rewrite->length + decision->packet.length;
    return (int)bpf_redirect(NEXTHOP_LOAD(shared->interfaces[port].ifindex), 0);
}

PACKET_INLINE int forward(struct xdp_md *context, bool has_hidden_tag)
{
    struct nexthop_view view = {only_element(&nexthops), only_element(&records)};
    const struct program_settings *shared = only_element(&settings);
    if (!view.table || !view.records || !shared)
        return XDP_PASS;
    if (__builtin_expect(shared->capture_until != 0, 0))
        capture_frame(context);

    uint32_t in_port = nexthop_find_port(view.records, context->ingress_ifindex);
    struct port_traffic *in = element(&traffic, in_port);
    if (!in_port || !in)
        return XDP_PASS;
    uint32_t length = bpf_xdp_get_buff_len(context);
    in->rx_packets++;
    in->rx_bytes += length;
    if (has_hidden_tag)
        return drop_or_punt(context, in_port, REASON_VLAN);

    uint8_t *frame = frame_start(context);
    const uint8_t *end = frame_end(context);
    struct packet_decision decision;
    enum packet_reason reason = packet_decide(
        &view, look_up, NULL, &view.records->interfaces[in_port], frame, end, length, &decision);
    if (reason != REASON_NONE)
        return drop_or_punt(context, in_port, reason);
    const struct nexthop_rewrite *rewrite = decision.rewrite;
    if (port_can_redirect(shared, in_port, rewrite->port, length > end - frame))
        return transmit(context, in_port, frame, length, view.records, &decision);
    /* With its own loads and its own copy of transmit(), this takes no register from the above. */
    if (is_within_limits(NEXTHOP_LOAD(rewrite->port),
                         length > frame_end(context) - frame_start(context),
                         rewrite->length + decision.packet.length))
        return transmit(context, in_port, frame, length, view.records, &decision);
    return drop_or_punt(context, in_port, REASON_NO_REDIRECT);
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
