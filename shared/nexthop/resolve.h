/* The reader's side of the next-hop table, and the rules that depend on the route. Call it from any
 * thread, within the same FIB read section as the lookup that gave the group. Compiles to eBPF. */
#pragma once

#include "shared/nexthop/layout.h"
#include "shared/packet/hash.h"

struct nexthop_choice {
    uint64_t destination_mac; /* both as packet_rewrite() takes them */
    uint64_t source_mac;
    uint16_t adjacency;
    uint16_t port;
};

/* Gives 0 for an interface that is not a port; port 0 forwards nothing. */
PACKET_INLINE uint32_t nexthop_find_port(const struct nexthop_table *table, uint32_t ifindex)
{
    for (uint32_t probe = 0; probe < NEXTHOP_PORT_PROBES; probe++) {
        uint32_t port = (ifindex + probe) % NEXTHOP_PORTS;
        if (NEXTHOP_LOAD(table->ports[port].ifindex) == ifindex)
            return port;
    }
    return 0;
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

/* Decides for a packet that packet_classify() passed. The choice is filled as far as it got. */
PACKET_INLINE enum packet_reason nexthop_resolve(const struct nexthop_table *table, uint16_t number,
                                                 const uint8_t *frame, const uint8_t *end,
                                                 const struct packet *packet,
                                                 struct nexthop_choice *choice)
{
    union nexthop_group group = {.word = NEXTHOP_LOAD(table->groups[number])};

    *choice = (struct nexthop_choice){0};
    enum packet_reason reason = nexthop_action_reason(group.action, frame, end, packet);
    if (reason != REASON_NONE)
        return reason;

    choice->adjacency = group.adjacency;
    if (group.bucket_table) {
        uint32_t hash = flow_hash(frame, end, packet, NEXTHOP_LOAD(table->seed));
        choice->adjacency = nexthop_pick(table, group.bucket_table, hash);
    }
    choice->destination_mac = NEXTHOP_LOAD(table->adjacencies[choice->adjacency]);
    choice->port = (choice->destination_mac >> NEXTHOP_ABOVE_MAC) % NEXTHOP_PORTS;
    if (!choice->port)
        return REASON_UNRESOLVED;

    choice->source_mac = NEXTHOP_LOAD(table->ports[choice->port].egress[packet->is_ipv6 & 1]);
    uint32_t mtu = choice->source_mac >> NEXTHOP_ABOVE_MAC;
    if (!mtu)
        return REASON_LINK_DOWN;
    /* RFC 1812 5.2.6, RFC 8200 5 */
    if (packet->length > mtu || packet->length > group.mtu)
        return REASON_TOO_BIG;
    return REASON_NONE;
}

/* Looks before it stores, so that workers do not fight over the cache line. */
PACKET_INLINE void nexthop_mark_used(struct nexthop_usage *usage, uint16_t adjacency)
{
    if (__builtin_expect(!NEXTHOP_LOAD(usage->used[adjacency]), 0))
        NEXTHOP_STORE(usage->used[adjacency], 1);
}
