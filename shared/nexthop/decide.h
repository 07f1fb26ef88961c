/* The one forwarding decision, which XDP, `spate trace` and DPDK's scalar path share. It changes
 * nothing: a frame for which it gives REASON_NONE goes on to packet_rewrite() (rewrite.h), and any
 * other is dropped or punted as it came. Call it from any thread, within a FIB read section.
 * Compiles to eBPF. */
#pragma once

#include "shared/nexthop/layout.h"
#include "shared/packet/hash.h"

/* Gives the group of a destination, which is as in the packet. */
typedef uint16_t packet_lookup_fn(const void *fib, const uint8_t *destination, bool is_ipv6);

/* Filled as far as the decision got, and zero beyond. */
struct packet_decision {
    struct packet packet;
    bool was_looked_up;
    uint16_t group_number;
    union nexthop_group group;
    uint16_t adjacency;
    const struct nexthop_rewrite *rewrite;
};

/* The interface's address that the frame was sent to, or else its first. */
PACKET_INLINE uint64_t nexthop_matching_mac(const struct nexthop_interface *interface,
                                            const uint8_t *frame, const uint8_t *end)
{
    uint64_t first = NEXTHOP_LOAD(interface->macs[0]);
    if (frame + ETHERNET_END > end || __builtin_expect(packet_load_mac(frame) == first, 1))
        return first;
    for (uint32_t i = 1; i < NEXTHOP_INTERFACE_MACS; i++) {
        uint64_t mac = NEXTHOP_LOAD(interface->macs[i]);
        if (mac && mac == packet_load_mac(frame))
            return mac;
    }
    return first;
}

/* RFC 1812 5.2.3: local delivery comes before the TTL check. So, in Linux, does a route that
 * refuses the packet. What is left to Linux is left whole, with its exceptions. */
PACKET_INLINE enum packet_reason nexthop_action_reason(uint16_t action, const uint8_t *frame,
                                                       const uint8_t *end,
                                                       const struct packet *packet)
{
    if (action == NEXTHOP_FORWARD)
        return (enum packet_reason)packet->exception;
    if (action == NEXTHOP_LINUX)
        return REASON_LINUX_ROUTE;
    if (packet->exception == REASON_OPTIONS)
        return REASON_OPTIONS;
    if (action == NEXTHOP_LOCAL)
        return packet_local_reason(frame, end, packet->is_ipv6, REASON_LOCAL);
    if (action == NEXTHOP_NO_ROUTE)
        return REASON_NO_ROUTE;
    if (action == NEXTHOP_BLACKHOLE)
        return REASON_BLACKHOLE;
    if (action == NEXTHOP_UNREACHABLE)
        return REASON_UNREACHABLE;
    if (action == NEXTHOP_PROHIBIT)
        return REASON_PROHIBIT;
    if (packet->exception)
        return (enum packet_reason)packet->exception;
    return action == NEXTHOP_CONNECTED ? REASON_UNRESOLVED : REASON_LINUX_ROUTE;
}

PACKET_INLINE uint16_t nexthop_pick(const struct nexthop_table *table, uint16_t bucket_table,
                                    uint32_t hash)
{
    return NEXTHOP_LOAD(
        table->buckets[bucket_table % NEXTHOP_BUCKET_TABLES][hash % NEXTHOP_BUCKETS]);
}

/* RFC 1812 5.2.6, RFC 8200 5 */
PACKET_INLINE enum packet_reason nexthop_mtu_reason(const struct nexthop_rewrite *rewrite,
                                                    const struct packet *packet)
{
    uint32_t mtu = rewrite->mtu[packet->is_ipv6 & 1];
    if (__builtin_expect(packet->length <= mtu, 1))
        return REASON_NONE;
    return mtu ? REASON_TOO_BIG : REASON_LINK_DOWN;
}

/* The second half of packet_decide(), for a decision that has its packet and its group number. */
PACKET_INLINE enum packet_reason packet_decide_next_hop(const struct nexthop_view *view,
                                                        const uint8_t *frame, const uint8_t *end,
                                                        struct packet_decision *decision)
{
    const struct packet *packet = &decision->packet;
    union nexthop_group group = {.word = NEXTHOP_LOAD(view->table->groups[decision->group_number])};

    decision->group = group;
    enum packet_reason reason = nexthop_action_reason(group.action, frame, end, packet);
    if (reason != REASON_NONE)
        return reason;

    decision->adjacency = group.adjacency;
    if (group.bucket_table) {
        uint32_t hash = flow_hash(frame, end, packet, NEXTHOP_LOAD(view->table->seed));
        decision->adjacency = nexthop_pick(view->table, group.bucket_table, hash);
    }
    uint32_t number =
        NEXTHOP_LOAD(view->records->adjacencies[decision->adjacency]) % NEXTHOP_REWRITES;
    if (!number)
        return REASON_UNRESOLVED;

    decision->rewrite = &view->records->rewrites[number];
    KEEP_POINTER(decision->rewrite);
    reason = nexthop_mtu_reason(decision->rewrite, packet);
    return reason == REASON_NONE && packet->length > group.mtu ? REASON_TOO_BIG : reason;
}

/* The frame came in by `in`. Its first buffer ends at `end`, and `length` is that of all its
 * buffers. If the interface is diverted, neither the view nor the FIB is touched. */
PACKET_INLINE enum packet_reason packet_decide(const struct nexthop_view *view,
                                               packet_lookup_fn *lookup, const void *fib,
                                               const struct nexthop_interface *in,
                                               const uint8_t *frame, const uint8_t *end,
                                               uint32_t length, struct packet_decision *decision)
{
    KEEP_POINTER(in);
    *decision = (struct packet_decision){0};
    enum packet_reason reason =
        packet_classify(frame, end, length, nexthop_matching_mac(in, frame, end),
                        nexthop_input_families(in), &decision->packet);
    if (reason != REASON_NONE)
        return reason;

    decision->was_looked_up = true;
    decision->group_number = decision->packet.is_ipv6
                                 ? lookup(fib, frame + IPV6_DESTINATION, true)
                                 : lookup(fib, frame + IPV4_DESTINATION, false);
    return packet_decide_next_hop(view, frame, end, decision);
}

/* Looks before it stores, so that workers do not fight over the cache line. */
PACKET_INLINE void nexthop_mark_used(struct nexthop_usage *usage, uint16_t adjacency)
{
    if (__builtin_expect(!NEXTHOP_LOAD(usage->used[adjacency]), 0))
        NEXTHOP_STORE(usage->used[adjacency], 1);
}
