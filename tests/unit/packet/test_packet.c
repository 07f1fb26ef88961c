/* The rules that need no route, the flow hash and the punt policers. */
#include "shared/base/memory.h"
#include "shared/packet/hash.h"
#include "shared/packet/policer.h"
#include "tests/unit/packet/frames.h"
#include "tests/unit/unit.h"

#include <string.h>

#define BOTH_FAMILIES 3
#define assert_reason(got, wanted) \
    assert_string_equal(packet_reason_name(got), packet_reason_name(wanted))

static const struct mac_address station = {{2, 0, 0, 0, 0, 1}};

static struct frame ipv4(void)
{
    return frame_make(station, "198.18.0.2", "198.19.0.1", 46);
}

static struct frame ipv6(void)
{
    return frame_make(station, "2001:db8::2", "2001:db8:1::1", 48);
}

/* On a copy of exactly the frame's size, so that the sanitizer sees any read past it. */
static enum packet_reason classify(const struct frame *frame, uint32_t families,
                                   struct packet *packet)
{
    uint8_t *exact = xmemdup(frame->bytes, frame->length);
    enum packet_reason reason =
        packet_classify(exact, exact + frame->length, (uint32_t)frame->length,
                        packet_load_mac(station.bytes), families, packet);
    if (reason == REASON_NONE)
        flow_hash(exact, exact + frame->length, packet, 1);
    free(exact);
    return reason;
}

/* What becomes of it if its route forwards. */
static enum packet_reason reason_of(const struct frame *frame)
{
    struct packet packet;
    enum packet_reason reason = classify(frame, BOTH_FAMILIES, &packet);
    return reason != REASON_NONE ? reason : (enum packet_reason)packet.exception;
}

static enum packet_reason reason_with(const struct frame *model, size_t offset, uint8_t value)
{
    struct frame frame = *model;
    frame_set(&frame, offset, value);
    return reason_of(&frame);
}

TEST(addresses_decide_as_the_rfcs_say)
{
    static const struct {
        const char *source, *destination;
        enum packet_reason reason;
    } cases[] = {
        {"1.0.0.0", "223.255.255.255", REASON_NONE},
        {"126.255.255.255", "128.0.0.0", REASON_NONE},
        {"169.253.255.255", "169.255.0.0", REASON_NONE},
        {"0.0.0.0", "198.19.0.1", REASON_MARTIAN_SOURCE},
        {"127.1.2.3", "198.19.0.1", REASON_MARTIAN_SOURCE},
        {"224.0.0.5", "198.19.0.1", REASON_MARTIAN_SOURCE},
        {"255.255.255.255", "198.19.0.1", REASON_MARTIAN_SOURCE},
        {"198.18.0.2", "0.0.0.0", REASON_MARTIAN_DESTINATION},
        {"198.18.0.2", "127.0.0.1", REASON_MARTIAN_DESTINATION},
        {"198.18.0.2", "239.255.255.255", REASON_MULTICAST},
        {"0.0.0.0", "255.255.255.255", REASON_MULTICAST},
        {"0.1.2.3", "198.19.0.1", REASON_RESERVED},
        {"198.18.0.2", "240.0.0.1", REASON_RESERVED},
        {"169.254.1.1", "198.19.0.1", REASON_LINK_LOCAL},
        {"198.18.0.2", "169.254.1.1", REASON_LINK_LOCAL},
        {"fd00::1", "fec0::1", REASON_NONE},
        {"2001:db8::2", "64:ff9b::1", REASON_NONE},
        {"::", "2001:db8::1", REASON_MARTIAN_SOURCE},
        {"::1", "2001:db8::1", REASON_MARTIAN_SOURCE},
        {"ff02::1", "2001:db8::1", REASON_MARTIAN_SOURCE},
        {"2001:db8::2", "::", REASON_MARTIAN_DESTINATION},
        {"2001:db8::2", "::1", REASON_MARTIAN_DESTINATION},
        {"2001:db8::2", "ff0e::1", REASON_MULTICAST},
        {"2001:db8::2", "::ffff:198.18.0.1", REASON_RESERVED},
        {"2001:db8::2", "febf::1", REASON_LOCAL},
        {"fe80::2", "2001:db8::1", REASON_LINK_LOCAL},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct frame frame = frame_make(station, cases[i].source, cases[i].destination, 60);
        if (reason_of(&frame) != cases[i].reason)
            fail_msg("%s to %s: %s", cases[i].source, cases[i].destination,
                     packet_reason_name(reason_of(&frame)));
    }
}

TEST(headers_are_checked)
{
    struct frame four = ipv4(), six = ipv6();

    assert_reason(reason_with(&four, 14, 0x65), REASON_BAD_HEADER);
    assert_reason(reason_with(&four, 14, 0x44), REASON_BAD_HEADER);
    assert_reason(reason_with(&four, 14, 0x46), REASON_OPTIONS);
    assert_reason(reason_with(&four, 14, 0x4c), REASON_BAD_LENGTH);
    assert_reason(reason_with(&four, 17, 19), REASON_BAD_LENGTH);
    assert_reason(reason_with(&four, 17, 47), REASON_BAD_LENGTH);
    assert_reason(reason_with(&six, 14, 0x40), REASON_BAD_HEADER);
    assert_reason(reason_with(&six, 19, 9), REASON_BAD_LENGTH);
    assert_reason(reason_with(&six, 20, 0), REASON_OPTIONS);
    assert_reason(reason_with(&six, 20, 43), REASON_NONE);
    for (uint8_t ttl = 0; ttl < 3; ttl++) {
        assert_reason(reason_with(&four, 22, ttl), ttl < 2 ? REASON_TTL_EXPIRED : REASON_NONE);
        assert_reason(reason_with(&six, 21, ttl), ttl < 2 ? REASON_TTL_EXPIRED : REASON_NONE);
    }
}

TEST(any_flipped_bit_fails_the_checksum)
{
    for (unsigned bit = 15 * 8; bit < 34 * 8; bit++) {
        struct frame frame = ipv4();
        frame.bytes[bit / 8] ^= 1 << bit % 8;
        assert_reason(reason_of(&frame), REASON_BAD_CHECKSUM);
    }
}

TEST(a_frame_cut_anywhere_is_refused_and_padding_is_not_counted)
{
    for (unsigned is_ipv6 = 0; is_ipv6 < 2; is_ipv6++) {
        struct frame frame = is_ipv6 ? ipv6() : ipv4();
        size_t whole = frame.length, header_end = is_ipv6 ? 54 : 34;
        struct packet packet;

        for (frame.length = 0; frame.length < whole; frame.length++)
            assert_reason(reason_of(&frame),
                          frame.length < header_end ? REASON_RUNT : REASON_BAD_LENGTH);
        frame.length = whole + 11;
        assert_reason(classify(&frame, BOTH_FAMILIES, &packet), REASON_NONE);
        assert_int_equal(packet.length, whole - 14);
        frame_set(&frame, is_ipv6 ? 19 : 17, is_ipv6 ? 0 : 20);
        frame.length = header_end;
        assert_reason(reason_of(&frame), REASON_NONE);
    }
}

TEST(only_untagged_frames_for_this_station_are_routed)
{
    struct frame frame = ipv4();

    for (size_t i = 0; i < 6; i++)
        assert_reason(reason_with(&frame, i, frame.bytes[i] ^ 0x80), REASON_OTHER_STATION);
    assert_reason(reason_with(&frame, 0, 3), REASON_LINK_BROADCAST);
    assert_reason(reason_with(&frame, 12, 0x81), REASON_VLAN);
    frame_set16(&frame, 12, 0x88a8);
    assert_reason(reason_of(&frame), REASON_VLAN);
    frame_set16(&frame, 12, 0x8847);
    assert_reason(reason_of(&frame), REASON_ENCAPSULATED);
    frame_set16(&frame, 12, 0x88b5);
    assert_reason(reason_of(&frame), REASON_NOT_IP);
    frame_set16(&frame, 12, 0x0806);
    assert_reason(reason_of(&frame), REASON_NEIGHBOR);
    assert_reason(reason_with(&frame, 0, 0xff), REASON_DISCOVERY);
}

TEST(isis_is_known_in_both_framings_at_every_address)
{
    static const uint8_t addresses[][6] = {
        {0x01, 0x80, 0xc2, 0, 0, 0x14}, {0x01, 0x80, 0xc2, 0, 0, 0x15}, {0x09, 0, 0x2b, 0, 0, 5}};
    static const unsigned types[] = {46, 1500, 1535, 0x8870};
    struct frame frame = {60, {[14] = 0xfe, 0xfe, 3, 0x83}};

    for (size_t i = 0; i < COUNT_OF(addresses) * COUNT_OF(types); i++) {
        memcpy(frame.bytes, addresses[i / COUNT_OF(types)], 6);
        frame_set16(&frame, 12, types[i % COUNT_OF(types)]);
        assert_reason(reason_of(&frame), REASON_ISIS);
        assert_reason(reason_with(&frame, 14, 0x42), REASON_NOT_IP);
    }
}

TEST(only_a_neighbor_can_use_the_policers_of_bfd_and_discovery)
{
    struct frame frame = frame_make(station, "fe80::2", "fe80::1", 72);

    frame_set16(&frame, 56, 3784);
    assert_reason(reason_with(&frame, 21, 255), REASON_BFD);
    assert_reason(reason_with(&frame, 21, 254), REASON_LOCAL);
    frame.bytes[20] = 58;
    frame.bytes[54] = 135;
    assert_reason(reason_with(&frame, 21, 255), REASON_NEIGHBOR);
    assert_reason(reason_with(&frame, 21, 254), REASON_LOCAL);
    frame.bytes[0] = 0x33;
    assert_reason(reason_with(&frame, 21, 255), REASON_DISCOVERY);
    assert_reason(reason_with(&frame, 21, 254), REASON_LINK_BROADCAST);
}

TEST(each_family_can_be_left_to_linux)
{
    struct frame four = ipv4(), six = ipv6();
    struct packet packet;

    assert_reason(classify(&four, 1 << IP_V4, &packet), REASON_NONE);
    assert_reason(classify(&six, 1 << IP_V4, &packet), REASON_NOT_FORWARDING);
    assert_reason(classify(&four, 1 << IP_V6, &packet), REASON_NOT_FORWARDING);
    assert_reason(classify(&six, 1 << IP_V6, &packet), REASON_NONE);
}

TEST(nothing_of_a_family_that_is_left_to_linux_is_dropped_or_policed)
{
    for (unsigned is_ipv6 = 0; is_ipv6 < 2; is_ipv6++) {
        struct frame model = is_ipv6 ? ipv6() : ipv4();
        uint32_t the_other = 1 << !is_ipv6;
        struct packet packet;

        for (size_t at = 0; at < model.length; at += at == 11 ? 3 : 1) {
            for (unsigned value = 0; value <= UINT8_MAX; value++) {
                struct frame frame = model;
                frame.bytes[at] = (uint8_t)value;
                assert_int_equal(packet_reason_class(classify(&frame, the_other, &packet)),
                                 PUNT_TRANSIT);
            }
        }
        for (; model.length >= 14; model.length--)
            assert_reason(classify(&model, the_other, &packet), REASON_NOT_FORWARDING);
    }
}

TEST(lowering_the_ttl_equals_recomputing_for_every_checksum)
{
    struct frame frame = ipv4(), wanted = frame;

    for (unsigned id = 0; id <= UINT16_MAX; id++) {
        frame_set16(&frame, 18, id);
        frame_set(&frame, 22, 64);
        frame_set16(&wanted, 18, id);
        frame_set(&wanted, 22, 63);
        packet_lower_ttl(frame.bytes, false);
        assert_memory_equal(frame.bytes, wanted.bytes, frame.length);
    }
}

static uint32_t hash_with(const struct frame *model, size_t offset, uint8_t value, uint64_t seed)
{
    struct frame frame = *model;
    struct packet packet;

    frame_set(&frame, offset, value);
    assert_reason(classify(&frame, BOTH_FAMILIES, &packet), REASON_NONE);
    return flow_hash(frame.bytes, frame.bytes + frame.length, &packet, seed);
}

static bool counts(const struct frame *frame, size_t offset, uint8_t flip)
{
    uint8_t value = frame->bytes[offset];
    return hash_with(frame, offset, value, 1) != hash_with(frame, offset, value ^ flip, 1);
}

TEST(a_flow_is_its_addresses_protocol_and_ports_or_label)
{
    struct frame four = ipv4(), six = ipv6();

    for (size_t at = 26; at < four.length; at++)
        assert_int_equal(counts(&four, at, 1), at < 38);
    for (size_t at = 22; at < six.length; at++)
        assert_int_equal(counts(&six, at, 1), at < 58);
    assert_true(counts(&four, 23, 17 ^ 6) && counts(&six, 20, 17 ^ 6));
    /* Congestion marks, the ID, DF and the TTL change within a flow. */
    assert_false(counts(&four, 15, 3) || counts(&four, 19, 1) || counts(&four, 20, 0x40) ||
                 counts(&four, 22, 1));
    assert_false(counts(&six, 15, 0x30) || counts(&six, 21, 1));
    assert_int_not_equal(hash_with(&four, 15, 0, 1), hash_with(&four, 15, 0, 2));
    assert_false(counts(&six, 17, 1));
    six.bytes[20] = 47;
    assert_true(counts(&six, 17, 1));
}

TEST(fragments_of_a_datagram_hash_alike)
{
    struct frame first = ipv4(), last = ipv4(), six = ipv6();

    frame_set(&first, 20, 0x20);
    frame_set(&last, 21, 185);
    assert_int_equal(hash_with(&first, 35, 1, 1), hash_with(&last, 35, 2, 1));
    six.bytes[20] = 44;
    assert_false(counts(&six, 57, 8));
}

/* An error from a third party, which quotes the answer to a request. */
static struct frame error_for(const struct frame *request, size_t quoted_options)
{
    bool is_ipv6 = request->bytes[12] == 0x86;
    size_t header = is_ipv6 ? 40 : 20, address = is_ipv6 ? 16 : 4, source = header - 2 * address;
    size_t length = 2 * header + 8 + quoted_options + 8;
    struct frame error = is_ipv6 ? frame_make(station, "2001:db8:9::9", "2001:db8:1::1", length)
                                 : frame_make(station, "198.18.9.9", "198.19.0.1", length);
    const uint8_t *asked = request->bytes + 14;
    uint8_t *quote = error.bytes + 14 + header + 8;

    frame_set(&error, is_ipv6 ? 20 : 23, is_ipv6 ? 58 : 1);
    error.bytes[14 + header] = is_ipv6 ? 2 : 3;
    memcpy(quote, asked, header);
    memcpy(quote + source, asked + source + address, address);
    memcpy(quote + source + address, asked + source, address);
    memcpy(quote + header + quoted_options, asked + header + 2, 2);
    memcpy(quote + header + quoted_options + 2, asked + header, 2);
    if (is_ipv6)
        quote[3] ^= 0x55; /* the answer's own flow label */
    else
        quote[0] += quoted_options / 4;
    if (is_ipv6 && quoted_options) {
        memcpy(quote + header, (uint8_t[]){quote[6], 0, 0, 1}, 4);
        quote[6] = 44;
    }
    return error;
}

static uint32_t hash_of(const struct frame *frame)
{
    return hash_with(frame, 0, frame->bytes[0], 1);
}

TEST(an_error_hashes_as_the_flow_whose_answer_it_quotes)
{
    for (unsigned variant = 0; variant < 4; variant++) {
        bool is_ipv6 = variant & 1;
        size_t type_at = is_ipv6 ? 54 : 34;
        struct frame request = is_ipv6 ? ipv6() : ipv4();
        struct frame error = error_for(&request, variant & 2 ? 8 : 0);

        for (unsigned type = 0; type < 133; type++) {
            bool is_error = is_ipv6 ? type < 128 : type < 16 && 0x1838 >> type & 1;
            assert_int_equal(hash_with(&error, type_at, type, 1) == hash_of(&request), is_error);
        }
        /* What was cut off the quote does not count, though it remains as padding. */
        for (size_t length = error.length - 14 - 5; length >= type_at - 14; length--) {
            frame_set16(&error, is_ipv6 ? 18 : 16, is_ipv6 ? length - 40 : length);
            struct frame cut = error;
            cut.length = 14 + length;
            assert_int_equal(hash_of(&cut), hash_of(&error));
        }
    }
}

TEST(a_token_bucket_allows_its_burst_and_then_its_rate)
{
    const uint64_t second = 1000000000;
    struct policer policer = policer_make(PUNT_ERROR, 1000);
    uint64_t full_at = 0;
    unsigned burst = 0, steady = 0;

    for (unsigned i = 0; i < 10000; i++)
        burst += token_bucket_take(&policer, &full_at, 3600 * second);
    for (uint64_t i = 1; i <= 100000; i++)
        steady += token_bucket_take(&policer, &full_at, 3600 * second + i * second / 100000);
    assert_int_equal(burst, 256);
    assert_int_equal(steady, 1000);
}

TEST(reasons_have_names_of_their_own)
{
    for (unsigned a = 0; a < REASON_COUNT; a++)
        for (unsigned b = 0; b < a; b++)
            assert_string_not_equal(packet_reason_name(a), packet_reason_name(b));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(addresses_decide_as_the_rfcs_say),
        cmocka_unit_test(headers_are_checked),
        cmocka_unit_test(any_flipped_bit_fails_the_checksum),
        cmocka_unit_test(a_frame_cut_anywhere_is_refused_and_padding_is_not_counted),
        cmocka_unit_test(only_untagged_frames_for_this_station_are_routed),
        cmocka_unit_test(isis_is_known_in_both_framings_at_every_address),
        cmocka_unit_test(only_a_neighbor_can_use_the_policers_of_bfd_and_discovery),
        cmocka_unit_test(each_family_can_be_left_to_linux),
        cmocka_unit_test(nothing_of_a_family_that_is_left_to_linux_is_dropped_or_policed),
        cmocka_unit_test(lowering_the_ttl_equals_recomputing_for_every_checksum),
        cmocka_unit_test(a_flow_is_its_addresses_protocol_and_ports_or_label),
        cmocka_unit_test(fragments_of_a_datagram_hash_alike),
        cmocka_unit_test(an_error_hashes_as_the_flow_whose_answer_it_quotes),
        cmocka_unit_test(a_token_bucket_allows_its_burst_and_then_its_rate),
        cmocka_unit_test(reasons_have_names_of_their_own),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
