/* The DPDK worker's vector code against packet_decide(), on each instruction set that the CPU has:
 * a frame that it finds routable is one that packet_decide() forwards, with the same bytes.
 * The input is the frame's place in the burst, its length, and then its buffer. */
#include "dataplane/forwarder/worker/vectors.h"
#include "shared/nexthop/rewrite.h"
#include "tests/fuzz/packet/router.h"

#define BUFFER_BYTES 256
#define MEND_FRAME 0x80

static void check_rewrite(const struct vector_steps *steps, uint8_t *frame, uint32_t length,
                          const struct packet_decision *decision)
{
    static struct burst burst = {.count = 1};
    struct cached_rewrite cache[2] = {{.longest_frame = ETHERNET_END + MTU, .port = 1}};
    uint8_t wanted[BUFFER_BYTES];

    memcpy(wanted, frame, sizeof(wanted));
    packet_rewrite(wanted, wanted + length, decision->packet.is_ipv6, decision->rewrite, 0);
    memcpy(cache[0].addresses, decision->rewrite->bytes, sizeof(cache[0].addresses));
    burst.frames[0] = frame;
    burst.lengths[0] = length;
    REQUIRE(!steps->rewrite(&burst, cache, &(uint16_t){0}, decision->packet.is_ipv6, NULL, NULL));
    REQUIRE(memcmp(frame, wanted, sizeof(wanted)) == 0);
}

static void check(const struct vector_steps *steps, unsigned place, const uint8_t *buffer,
                  uint32_t length)
{
    static struct burst burst;
    static uint8_t nothing[BURST_HEAD], table[1]; /* the table is only prefetched from */
    uint8_t frame[BUFFER_BYTES];
    struct packet_decision decision;

    memcpy(frame, buffer, sizeof(frame));
    burst.count = place + 1;
    for (unsigned i = 0; i < PORT_BURST; i++) {
        burst.frames[i] = i == place ? frame : nothing;
        burst.lengths[i] = i == place ? length : 0;
    }
    steps->classify(&burst, OUR_MAC, table);
    uint64_t routable = burst.routable[IP_V4] | burst.routable[IP_V6];
    REQUIRE(burst.bytes == length && memcmp(frame, buffer, sizeof(frame)) == 0);
    if (!routable)
        return;

    enum packet_reason reason = router_decide(NEXTHOP_FORWARD, 3, frame, length, &decision);
    uint32_t kept = ETHERNET_END + decision.packet.length;
    REQUIRE(reason == (decision.packet.length > MTU ? REASON_TOO_BIG : REASON_NONE));
    REQUIRE(burst.routable[decision.packet.is_ipv6] == 1ULL << place &&
            !burst.routable[!decision.packet.is_ipv6]);
    REQUIRE(burst.lengths[place] == kept && burst.padded == (kept == length ? 0 : routable));
    REQUIRE(decision.packet.is_ipv6 ||
            burst.ipv4[place] == packet_read32(frame + IPV4_DESTINATION));
    if (reason == REASON_NONE && steps->rewrite)
        check_rewrite(steps, frame, kept, &decision);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct vector_steps *all[] = {&portable_steps, avx2_steps(), avx512_steps()};
    uint8_t buffer[BUFFER_BYTES] = {0};

    if (size < 2)
        return 0;
    memcpy(buffer, data + 2, RTE_MIN(size - 2, sizeof(buffer)));
    if (data[0] & MEND_FRAME)
        mend(buffer, sizeof(buffer));
    for (size_t i = 0; i < RTE_DIM(all); i++)
        if (all[i])
            check(all[i], data[0] % PORT_BURST, buffer, data[1]);
    return 0;
}
