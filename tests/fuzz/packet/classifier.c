/* Any frame through the packet rules. Besides the sanitizers' checks on a buffer of exactly the
 * frame's size, a plain reading of the RFCs judges every frame that is forwarded.
 * The first byte of the input sets up the router; the rest is the frame. */
#include <stdlib.h>
#include <string.h>

#include "shared/base/memory.h"
#include "shared/nexthop/resolve.h"

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

enum {
    OUR_MAC = 2, /* 02:00:00:00:00:00 */
    NEIGHBOR_MAC = 6,
    MTU = 200,
    ECMP_GROUP = NEXTHOP_FORWARD + 1,
    GROUP_BITS = 0x0f,
    ONLY_IPV4 = 0x10,
    MEND_FRAME = 0x20 /* gets the fuzzer past the station address and the checksum */
};

static const struct nexthop_table *make_table(void)
{
    static struct nexthop_table table;
    if (table.adjacencies[1])
        return &table;
    table.ports[1].egress[0] = table.ports[1].egress[1] = OUR_MAC | (uint64_t)MTU
                                                                        << NEXTHOP_ABOVE_MAC;
    table.adjacencies[1] = NEIGHBOR_MAC | 1ULL << NEXTHOP_ABOVE_MAC;
    for (unsigned action = 0; action <= NEXTHOP_FORWARD; action++)
        table.groups[action] =
            (union nexthop_group){.adjacency = 1, .mtu = NEXTHOP_NO_MTU, .action = action}.word;
    table.groups[ECMP_GROUP] =
        (union nexthop_group){.bucket_table = 1, .mtu = NEXTHOP_NO_MTU, .action = NEXTHOP_FORWARD}
            .word;
    for (unsigned bucket = 0; bucket < NEXTHOP_BUCKETS; bucket++)
        table.buckets[1][bucket] = 1;
    return &table;
}

static unsigned number_at(const uint8_t *bytes)
{
    return bytes[0] * 256U + bytes[1];
}

/* Zero for a right checksum. */
static unsigned header_sum(const uint8_t *header)
{
    unsigned sum = 0;
    for (unsigned i = 0; i < 20; i += 2)
        sum += number_at(header + i);
    return sum % 0xffff;
}

static void mend(uint8_t *frame, size_t size)
{
    if (size < 34)
        return;
    memset(frame, 0, 6);
    frame[0] = OUR_MAC;
    frame[24] = frame[25] = 0;
    unsigned checksum = 0xffff - header_sum(frame + 14);
    frame[24] = checksum / 256;
    frame[25] = checksum % 256;
}

static size_t check_ipv4(const uint8_t *in, const uint8_t *out, size_t size)
{
    REQUIRE(size >= 20 && in[0] == 0x45 && header_sum(in) == 0 && header_sum(out) == 0);
    REQUIRE(in[8] > 1 && out[8] == in[8] - 1);
    for (const uint8_t *address = in + 12; address <= in + 16; address += 4)
        REQUIRE(address[0] != 0 && address[0] != 127 && address[0] < 224 &&
                number_at(address) != 0xa9fe);
    REQUIRE(memcmp(in, out, 8) == 0 && in[9] == out[9] &&
            memcmp(in + 12, out + 12, size - 12) == 0);
    REQUIRE(number_at(in + 2) >= 20);
    return number_at(in + 2);
}

static size_t check_ipv6(const uint8_t *in, const uint8_t *out, size_t size)
{
    static const uint8_t zeros[15];
    REQUIRE(size >= 40 && in[0] / 16 == 6 && in[6] != 0 && in[7] > 1 && out[7] == in[7] - 1);
    for (const uint8_t *address = in + 8; address <= in + 24; address += 16)
        REQUIRE(address[0] != 0xff && number_at(address) / 64 != 0xfe80 / 64 &&
                memcmp(address, zeros, sizeof(zeros)) != 0);
    REQUIRE(memcmp(in, out, 7) == 0 && memcmp(in + 8, out + 8, size - 8) == 0);
    return 40 + number_at(in + 4);
}

static void check_forwarded(const uint8_t *in, const uint8_t *out, size_t size, size_t kept)
{
    static const uint8_t addresses[12] = {NEIGHBOR_MAC, [6] = OUR_MAC};
    REQUIRE(memcmp(in, addresses + 6, 6) == 0 && memcmp(out, addresses, sizeof(addresses)) == 0);
    unsigned type = number_at(in + 12);
    REQUIRE((type == 0x0800 || type == 0x86dd) && number_at(out + 12) == type);
    size_t length = (type == 0x0800 ? check_ipv4 : check_ipv6)(in + 14, out + 14, size - 14);
    REQUIRE(kept == length && length <= size - 14 && length <= MTU);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size-- == 0)
        return 0;
    uint8_t setup = *data++;
    uint8_t *frame = xmemdup(data, size);
    if (setup & MEND_FRAME)
        mend(frame, size);

    struct packet packet;
    struct nexthop_choice choice;
    enum packet_reason reason =
        packet_classify(frame, frame + size, size, OUR_MAC, setup & ONLY_IPV4 ? 1 : 3, &packet);
    if (reason == REASON_NONE)
        reason = nexthop_resolve(make_table(), setup & GROUP_BITS, frame, frame + size, &packet,
                                 &choice);
    REQUIRE(reason < REASON_COUNT);
    if (reason == REASON_NONE) {
        REQUIRE((setup & GROUP_BITS) >= NEXTHOP_FORWARD &&
                !(packet.is_ipv6 && (setup & ONLY_IPV4)));
        uint8_t *out = xmemdup(frame, size);
        packet_rewrite(out, packet.is_ipv6, choice.destination_mac, choice.source_mac);
        check_forwarded(frame, out, size, packet.length);
        free(out);
    }
    free(frame);
    return 0;
}
