/* The vector steps, for any width. Their includer defines VECTOR_WIDTH, VECTOR, VECTOR_INLINE,
 * and after including this the functions declared here. Headers are turned so that a vector
 * holds one field of VECTOR_WIDTH frames, and each check is then written once for all of them.
 *
 * The checks are arithmetic, which takes fewer instructions than comparing. Their results are ORed
 * into `differs`, which must stay zero, and `lacks`, which must not turn negative. */
#pragma once

#include "dataplane/forwarder/worker/vectors.h"
#include "shared/packet/rules.h"

/* Comparing two of these gives -1 in each lane where it holds. */
typedef int32_t vector_i32 __attribute__((vector_size(4 * VECTOR_WIDTH), aligned(4), may_alias));
typedef uint32_t vector_u32 __attribute__((vector_size(4 * VECTOR_WIDTH)));
typedef int16_t vector_i16 __attribute__((vector_size(4 * VECTOR_WIDTH)));

/* Named by the offset in the frame of their four bytes, which are in wire order. Nothing checks the
 * source MAC address, so at4 has bytes 4 and 5, and then 12 and 13. */
struct fields {
    vector_i32 at0, at4, at14, at18, at22, at26, at30, at34;
};

VECTOR_INLINE struct fields load_fields(uint8_t *const *frames);
VECTOR_INLINE vector_i32 swap_bytes(vector_i32 field);
VECTOR_INLINE uint64_t signs(vector_i32 values);
VECTOR_INLINE uint64_t leaving_by(const struct burst *burst, uint8_t port);
VECTOR_INLINE void pack(const struct burst *burst, uint64_t chosen, struct tx_buffer *tx_buffer);

#define OUR_TYPE(type) ((int32_t)__builtin_bswap32(type))

/* What is still needed once the station address has been checked. */
struct headers {
    vector_i32 type; /* equals an OUR_TYPE() only in a frame for this station */
    vector_i32 at14, at18, at22, at26, at30, at34;
};

VECTOR_INLINE vector_i32 upper_half(vector_i32 field)
{
    return (vector_i32)((vector_u32)field >> 16);
}

/* The plain sum is the lower halves plus the upper ones shifted, which gives the lower sum back. */
VECTOR_INLINE vector_i32 checksum_differs(const struct headers *h)
{
    vector_u32 whole = (vector_u32)h->at14 + (vector_u32)h->at18 + (vector_u32)h->at22 +
                       (vector_u32)h->at26 + (vector_u32)h->at30;
    vector_i32 upper = upper_half(h->at14) + upper_half(h->at18) + upper_half(h->at22) +
                       upper_half(h->at26) + upper_half(h->at30);
    vector_i32 sum = (vector_i32)(whole - ((vector_u32)upper << 16)) + upper;
    return ((sum & 0xffff) + upper_half(sum)) ^ 0xffff;
}

/* Whether either address is outside 1.0.0.0 to 223.255.255.255, or in 127/8 or 169.254/16. */
VECTOR_INLINE vector_i32 addresses_differ(const struct headers *h)
{
    vector_i16 starts = (vector_i16)((h->at26 & 0xffff) | (vector_i32)((vector_u32)h->at30 << 16));
    vector_i16 first = starts & 0xff;
    vector_i16 lacks = (first - 1) | (223 - first) | ((first ^ 127) - 1);
    return (vector_i32)((lacks >> 15) | (starts == (int16_t)0xfea9));
}

/* Looking at both ports is cheaper than at one. */
VECTOR_INLINE vector_i32 may_be_dhcp(const struct headers *h)
{
    return (vector_i32)((vector_i16)h->at34 == DHCP_CLIENT_PORT << 8);
}

/* Notes the frames that passed, and gives -1 in their lanes. */
VECTOR_INLINE vector_i32 pass(struct burst *burst, unsigned i, vector_i32 differs, vector_i32 lacks,
                              vector_i32 wanted, uint64_t *routable, uint64_t *padded)
{
    vector_i32 *length = (vector_i32 *)(burst->lengths + i);
    vector_i32 excess = *length - wanted;
    vector_i32 passed = ((differs == 0) & ~(lacks | excess)) >> 31;

    excess &= passed;
    *length -= excess;
    *routable |= signs(passed) << i;
    *padded |= signs(-excess) << i;
    return passed;
}

VECTOR_INLINE void classify_ipv4(struct burst *burst, const struct headers *h, const void *table)
{
    uint64_t routable = 0, padded = 0;

    for (unsigned i = 0, count = burst->count; i < count; i += VECTOR_WIDTH, h++) {
        vector_i32 wanted = (swap_bytes(h->at14) & 0xffff) + ETHERNET_END;
        vector_i32 differs = (h->type ^ OUR_TYPE(TYPE_IPV4)) | ((h->at14 & 0xff) ^ 0x45) |
                             checksum_differs(h) | addresses_differ(h) | may_be_dhcp(h);
        /* The two checksums whose update carries round are beyond rewrite(). */
        vector_i32 lacks =
            (wanted - IPV4_END) | ((h->at22 & 0xfe) - 1) | (0xfffd - upper_half(h->at22));
        vector_i32 passed = pass(burst, i, differs, lacks, wanted, &routable, &padded);

        *(vector_i32 *)(burst->ipv4 + i) = swap_bytes(h->at30) & passed;
        /* From memory: the scalar units are idle here, and the vector units are not. */
        const volatile uint32_t *destinations = (const volatile uint32_t *)&h->at30;
#pragma GCC unroll 16
        for (unsigned lane = 0; lane < VECTOR_WIDTH; lane++)
            fib_prefetch_root(table, __builtin_bswap32(destinations[lane]));
    }
    burst->routable[IP_V4] = routable;
    burst->padded |= padded;
}

/* Every special address starts with 0x00, 0xfe or 0xff. */
VECTOR_INLINE vector_i32 start_lacks(vector_i32 address)
{
    return ((address & 0xff) - 1) | (0xfd - (address & 0xff));
}

VECTOR_INLINE void classify_ipv6(struct burst *burst, const struct headers *h)
{
    uint64_t routable = 0, padded = 0;

    for (unsigned i = 0, count = burst->count; i < count; i += VECTOR_WIDTH, h++) {
        vector_i32 destination;
#pragma GCC unroll 16
        for (unsigned lane = 0; lane < VECTOR_WIDTH; lane++)
            destination[lane] = (int32_t)packet_load32(burst->frames[i + lane] + IPV6_DESTINATION);
        vector_i32 differs = (h->type ^ OUR_TYPE(TYPE_IPV6)) | ((h->at14 & 0xf0) ^ 0x60) |
                             ((h->at18 & 0xff0000) == PROTOCOL_ICMPV6 << 16);
        /* The next header is not hop-by-hop, and the hop limit is at least 2. */
        vector_i32 lacks = ((h->at18 & 0xff0000) - 1) | (upper_half(h->at18) - (2 << 8)) |
                           start_lacks(h->at22) | start_lacks(destination);
        pass(burst, i, differs, lacks, upper_half(swap_bytes(h->at18)) + IPV6_END, &routable,
             &padded);
    }
    burst->routable[IP_V6] = routable;
    burst->padded |= padded;
}

VECTOR static void classify(struct burst *burst, uint64_t mac, const void *table)
{
    _Alignas(64) struct headers headers[PORT_BURST / VECTOR_WIDTH];
    vector_i32 bytes = {0}, types = {0};

    for (unsigned i = 0, count = burst->count; i < count; i += VECTOR_WIDTH) {
        struct fields f = load_fields(burst->frames + i);
        vector_i32 type = (f.at4 ^ (int32_t)(mac >> 32)) & (f.at0 == (int32_t)mac);

        headers[i / VECTOR_WIDTH] =
            (struct headers){type, f.at14, f.at18, f.at22, f.at26, f.at30, f.at34};
        bytes += *(const vector_i32 *)(burst->lengths + i);
        types |= type;
    }
    burst->routable[IP_V4] = burst->routable[IP_V6] = burst->padded = 0;
    burst->bytes = 0;
    for (unsigned lane = 0; lane < VECTOR_WIDTH; lane++)
        burst->bytes += (uint32_t)bytes[lane];
    /* Each of the two types has bits that the other lacks. */
    if (signs((types & OUR_TYPE(TYPE_IPV4 & ~TYPE_IPV6)) != 0))
        classify_ipv4(burst, headers, table);
    if (signs((types & OUR_TYPE(TYPE_IPV6 & ~TYPE_IPV4)) != 0))
        classify_ipv6(burst, headers);
}

typedef uint16_t head_words __attribute__((vector_size(32), aligned(1), may_alias));
typedef uint32_t head_fields __attribute__((vector_size(32), aligned(1), may_alias));

/* One addition lowers the TTL and mends the checksum, and one store writes all that changes. */
VECTOR static uint64_t rewrite(struct burst *burst, const struct cached_rewrite *cache,
                               const uint16_t *groups, enum ip_family family, const void *table,
                               const struct fib_search *next)
{
    static const uint16_t changes[IP_FAMILIES][sizeof(head_words) / 2] = {
        [IP_V4] = {[IPV4_TTL / 2] = 0xffff, [IPV4_CHECKSUM / 2] = 1},
        [IP_V6] = {[IPV6_HOP_LIMIT / 2] = 0xff00}};
    head_words change = *(const head_words *)changes[family];
    uint64_t others = 0;

#pragma GCC unroll 8
    for (size_t i = 0, count = burst->count; i < count; i++) {
        const struct cached_rewrite *cached = &cache[groups[i]];
        uint8_t *frame = burst->frames[i];

        if (next)
            fib_prefetch_run(table, next->runs[i]);
        if (unlikely(burst->lengths[i] > cached->longest_frame)) {
            others |= 1ULL << i;
            continue;
        }
        head_fields lowered = (head_fields)(*(const head_words *)frame + change);
        burst->tx_ports[i] = cached->port;
        *(head_fields *)frame = __builtin_shufflevector(*(const head_fields *)cached, lowered, 0, 1,
                                                        2, 11, 12, 13, 14, 15);
    }
    return others;
}

/* A port at a time, so that its counts stay in registers. */
VECTOR static void sort(const struct burst *burst, struct tx_buffer *tx_buffers)
{
    for (uint64_t left = ~leaving_by(burst, NO_PORT); left;) {
        uint8_t port = burst->tx_ports[__builtin_ctzll(left)];
        uint64_t chosen = leaving_by(burst, port);
        pack(burst, chosen, &tx_buffers[port]);
        left &= ~chosen;
    }
}
