/* Any frame through packet_decide() and packet_rewrite(). Besides the sanitizers' checks on a
 * buffer of exactly the frame's size, a plain reading of the RFCs judges every frame that is
 * forwarded. The first byte of the input sets up the router; the rest is the frame. */
#include <string.h>

#include "shared/base/memory.h"
#include "shared/nexthop/rewrite.h"
#include "tests/fuzz/packet/router.h"

enum {
    GROUP_BITS = 0x0f,
    ONLY_IPV4 = 0x10,
    MEND_FRAME = 0x20
};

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

/* Gives where the IP packet starts. */
static const uint8_t *check_link_header(const uint8_t *in, const uint8_t *out, uint16_t group)
{
    static const uint8_t addresses[12] = {NEIGHBOR_MAC, [6] = OUR_MAC};
    REQUIRE(memcmp(in, addresses + 6, 6) == 0 && memcmp(out, addresses, sizeof(addresses)) == 0);
    out += sizeof(addresses);
    if (group == LABELLED_GROUP) {
        REQUIRE(memcmp(out, label_stack, sizeof(label_stack)) == 0);
        return out + sizeof(label_stack);
    }
    if (group == TAGGED_GROUP) {
        REQUIRE(memcmp(out, vlan_tag, sizeof(vlan_tag)) == 0);
        out += sizeof(vlan_tag);
    }
    REQUIRE(number_at(out) == number_at(in + 12));
    return out + 2;
}

static void check_forwarded(const uint8_t *in, size_t size, const struct packet_decision *decision)
{
    uint32_t growth = rewrite_growth(decision->rewrite);
    uint8_t *out = xcalloc(1, growth + size);
    memcpy(out + growth, in, size);
    packet_rewrite(out, out + growth + size, decision->packet.is_ipv6, decision->rewrite, growth);

    const uint8_t *packet = check_link_header(in, out, decision->group_number);
    unsigned type = number_at(in + 12);
    REQUIRE((type == 0x0800 || type == 0x86dd) && packet == out + growth + 14);
    size_t length = (type == 0x0800 ? check_ipv4 : check_ipv6)(in + 14, packet, size - 14);
    REQUIRE(decision->packet.length == length && length <= size - 14 && length <= MTU);
    free(out);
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

    struct packet_decision decision;
    enum packet_reason reason =
        router_decide(setup & GROUP_BITS, setup & ONLY_IPV4 ? 1 : 3, frame, size, &decision);
    REQUIRE(reason < REASON_COUNT);
    if (reason == REASON_NONE) {
        REQUIRE((setup & GROUP_BITS) >= NEXTHOP_FORWARD &&
                !(decision.packet.is_ipv6 && (setup & ONLY_IPV4)));
        check_forwarded(frame, size, &decision);
    }
    free(frame);
    return 0;
}
