/* The programs that Spate's is measured beside, and the one that feeds them all.
 * BPF_PROG_TEST_RUN repeats one buffer, so the feeder puts a new frame in it each time. */
#include <linux/bpf.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "dataplane/bench/xdp/feed.h"
#include "shared/packet/rules.h"

enum {
    SOCKET_IPV4 = 2, /* AF_INET */
    SOCKET_IPV6 = 10
};

char program_license[] SEC("license") = "Dual MIT/GPL";

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(map_flags, BPF_F_MMAPABLE);
    __uint(max_entries, FEED_FRAMES);
    __type(key, uint32_t);
    __type(value, struct feed_frame);
} frames SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_PROG_ARRAY);
    __uint(max_entries, CONTENDERS);
    __type(key, uint32_t);
    __type(value, uint32_t);
} contenders SEC(".maps");

uint32_t chosen, position;
/* The system call also waits for the kernel to patch its dispatcher, so the clock is read here. */
uint64_t first_frame_time, last_frame_time;

int feed(struct xdp_md *context);
SEC("xdp.frags") int feed(struct xdp_md *context)
{
    struct feed_frame *frame = (void *)(long)context->data;
    uint32_t index = position++ % FEED_FRAMES;
    const struct feed_frame *next = bpf_map_lookup_elem(&frames, &index);
    if (!next || (void *)(frame + 1) > (void *)(long)context->data_end)
        return XDP_ABORTED;
    *frame = *next;
    if (index % FEED_ROUND == 0)
        first_frame_time = bpf_ktime_get_ns();
    if (index % FEED_ROUND == FEED_ROUND - 1)
        last_frame_time = bpf_ktime_get_ns();
    bpf_tail_call(context, &contenders, chosen);
    return XDP_ABORTED;
}

PACKET_INLINE bool describe_packet(const uint8_t *frame, const uint8_t *end, bool is_ipv6,
                                   struct bpf_fib_lookup *query)
{
    if (is_ipv6) {
        if (frame + IPV6_END > end || frame[IPV6_HOP_LIMIT] <= 1)
            return false;
        query->family = SOCKET_IPV6;
        query->l4_protocol = frame[IPV6_NEXT_HEADER];
        query->tot_len = IPV6_END - ETHERNET_END + packet_read16(frame + IPV6_PAYLOAD_LENGTH);
        for (unsigned word = 0; word < 4; word++) {
            query->ipv6_src[word] = packet_load32(frame + IPV6_SOURCE + 4UL * word);
            query->ipv6_dst[word] = packet_load32(frame + IPV6_DESTINATION + 4UL * word);
        }
        return true;
    }
    query->family = SOCKET_IPV4;
    query->l4_protocol = frame[IPV4_PROTOCOL];
    query->tot_len = packet_read16(frame + IPV4_TOTAL_LENGTH);
    query->ipv4_src = packet_load32(frame + IPV4_SOURCE);
    query->ipv4_dst = packet_load32(frame + IPV4_DESTINATION);
    return frame[IPV4_TTL] > 1;
}

/* The usual XDP router, at its fastest: no policy rules, no header checks and no counters. */
int ask_linux(struct xdp_md *context);
SEC("xdp.frags") int ask_linux(struct xdp_md *context)
{
    uint8_t *frame = (uint8_t *)(long)context->data;
    const uint8_t *end = (const uint8_t *)(long)context->data_end;
    if (frame + IPV4_END > end)
        return XDP_PASS;
    uint16_t type = packet_read16(frame + ETHERNET_TYPE);
    struct bpf_fib_lookup query = {.ifindex = context->ingress_ifindex};
    if ((type != TYPE_IPV4 && type != TYPE_IPV6) ||
        !describe_packet(frame, end, type == TYPE_IPV6, &query) ||
        bpf_fib_lookup(context, &query, sizeof(query), BPF_FIB_LOOKUP_DIRECT) !=
            BPF_FIB_LKUP_RET_SUCCESS)
        return XDP_PASS;
    /* The two addresses are adjacent, and only the first is aligned for a wide load. */
    const uint32_t *macs = (const uint32_t *)query.smac;
    *(unaligned64 *)frame = macs[1] >> 16 | (uint64_t)macs[2] << 16;
    *(unaligned32 *)(frame + ETHERNET_SOURCE) = macs[0];
    *(unaligned16 *)(frame + ETHERNET_SOURCE + 4) = (uint16_t)macs[1];
    packet_lower_ttl(frame, type == TYPE_IPV6);
    return (int)bpf_redirect(query.ifindex, 0);
}

int do_nothing(struct xdp_md *context);
SEC("xdp.frags") int do_nothing(struct xdp_md *context)
{
    (void)context;
    return XDP_DROP;
}
