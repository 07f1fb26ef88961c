#include "control/router/isis/codec/auth.h"
#include "control/router/isis/codec/describe.h"
#include "control/router/isis/codec/hello.h"
#include "control/router/isis/codec/reach.h"
#include "control/router/isis/lsdb.h"
#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "tests/unit/unit.h"

static const struct isis_header some_lsp = {PDU_LSP, ISIS_L2, .lsp = {0x10000, 5, 1200, 0},
                                            .lsp_flags = 3};

static size_t write_pdu(uint8_t *bytes, const struct isis_header *header, const void *tlvs,
                        size_t size, const struct isis_auth *auth)
{
    struct wire_writer writer = wire_writer(bytes, 200);
    isis_signed_begin(&writer, header, auth);
    wire_write_bytes(&writer, tlvs, size);
    assert_true(isis_signed_end(&writer, header->kind, auth));
    return writer.length;
}

static size_t write_lsp(uint8_t *bytes, const struct isis_auth *auth)
{
    return write_pdu(bytes, &some_lsp, "\x89\x01x", 3, auth);
}

TEST(each_fault_of_a_header_has_its_reason)
{
    static const struct {
        size_t at;
        uint8_t value;
        enum isis_drop drop;
    } faults[] = {
        {0, 0x82, ISIS_DROP_NOT_ISIS}, {1, 26, ISIS_DROP_BAD_HEADER},
        {2, 2, ISIS_DROP_BAD_VERSION}, {3, 8, ISIS_DROP_ID_LENGTH},
        {3, 6, ISIS_ACCEPTED},         {4, 19, ISIS_DROP_UNKNOWN_TYPE},
        {5, 0, ISIS_DROP_BAD_VERSION}, {7, 4, ISIS_DROP_MAX_AREAS},
        {7, 3, ISIS_ACCEPTED},         {9, 31, ISIS_DROP_TRUNCATED},
        {9, 26, ISIS_DROP_BAD_HEADER}, {29, 'y', ISIS_DROP_BAD_CHECKSUM},
    };
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        uint8_t bytes[200];
        size_t length = write_lsp(bytes, &(struct isis_auth){0});
        bytes[faults[i].at] = faults[i].value;
        assert_int_equal(isis_pdu_decode(bytes, length, &(struct isis_pdu){0}), faults[i].drop);
    }
}

TEST(every_kind_is_refused_when_cut_short_or_overrun)
{
    for (enum isis_pdu_kind kind = 0; kind < PDU_KINDS; kind++) {
        struct isis_header header = {kind, ISIS_L1, .circuit_type = 1, .lsp = {1, 1, 1, 0}};
        uint8_t bytes[200];
        size_t length = write_pdu(bytes, &header, "\xfa\x05x", 3, &(struct isis_auth){0});
        struct isis_pdu pdu;
        for (size_t cut = 0; cut < length; cut++)
            assert_int_equal(isis_pdu_decode(bytes, cut, &pdu), ISIS_DROP_TRUNCATED);
        assert_int_equal(isis_pdu_decode(bytes, length, &pdu),
                         kind == PDU_LSP ? ISIS_ACCEPTED : ISIS_DROP_BAD_TLV);
    }
}

TEST(an_lsp_whose_damaged_length_cuts_off_a_zero_is_refused)
{
    struct isis_header header = {PDU_LSP, ISIS_L1, .lsp = {1, 1, 1, 0}};
    uint8_t bytes[200];
    size_t length = write_pdu(bytes, &header, "\xfa\x02x", 4, &(struct isis_auth){0});
    struct isis_pdu pdu;
    assert_int_equal(isis_pdu_decode(bytes, length, &pdu), ISIS_ACCEPTED);
    bytes[LSP_LIFETIME_AT - 1]--;
    assert_true(lsp_checksum_is_right(bytes));
    assert_int_equal(isis_pdu_decode(bytes, length, &pdu), ISIS_DROP_TRUNCATED);
}

TEST(both_framings_and_illegal_lengths_are_accepted)
{
    static const uint16_t types[] = {33, 1501, 1535, 0x8870, 0x0800};
    uint8_t frame[300];
    size_t length = write_lsp(frame + ISIS_FRAME_HEADER_SIZE, &(struct isis_auth){0});
    length = isis_frame_wrap(frame, length, &(struct mac_address){0}, &(struct mac_address){0});
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        frame[12] = types[i] >> 8;
        frame[13] = types[i] & 0xff;
        assert_int_equal(isis_frame_decode(frame, length, &(struct isis_pdu){0}),
                         types[i] == 0x0800 ? ISIS_DROP_NOT_ISIS : ISIS_ACCEPTED);
    }
}

TEST(signatures_match_another_implementation_and_cover_every_byte)
{
    /* The first 16 bytes, from Python's hmac module and the steps of RFC 5304 and RFC 5310. */
    static const char *const digests[] = {
        [CONFIG_HMAC_MD5] = "d143a8ad2f2a26fcb59608eebb16057d",
        [CONFIG_HMAC_SHA_1] = "223fbeee3cf7bb93e8854d914dbee881",
        [CONFIG_HMAC_SHA_224] = "e1b0d10b4775bf3b5765bbcb3887ed74",
        [CONFIG_HMAC_SHA_256] = "26972942e5d8fe15b8c57661ca1f0535",
        [CONFIG_HMAC_SHA_384] = "b2c7dc25c343695711c73cc99687de73",
        [CONFIG_HMAC_SHA_512] = "0f430c29d0b592859c9bffc3bc120663",
    };
    for (enum config_algorithm algorithm = 0; algorithm < COUNT_OF(digests); algorithm++) {
        struct config_key_chain chain = {
            .key_count = 1,
            .keys = {{7, algorithm, "a key of forty characters, more or less.", .sending = true,
                      .accepted = true}}};
        struct isis_auth auth = {CONFIG_PASSWORD_KEY_CHAIN, "", &chain};
        uint8_t bytes[200];
        struct isis_pdu pdu;
        assert_int_equal(isis_pdu_decode(bytes, write_lsp(bytes, &auth), &pdu), ISIS_ACCEPTED);

        char hex[33];
        for (size_t i = 0; i < 16; i++)
            snprintf(hex + 2 * i, 3, "%02x", bytes[i + (algorithm == CONFIG_HMAC_MD5 ? 30 : 32)]);
        assert_string_equal(hex, digests[algorithm]);
        for (size_t at = 0; at < pdu.length; at++) {
            bool is_signed = at / 2 != LSP_LIFETIME_AT / 2 && at / 2 != LSP_CHECKSUM_AT / 2;
            bytes[at] ^= 1;
            assert_int_equal(isis_auth_verify(&auth, &pdu), !is_signed);
            bytes[at] ^= 1;
        }
        chain.keys[0].accepted = false;
        assert_false(isis_auth_verify(&auth, &pdu));
    }
}

TEST(padding_fills_any_room_with_whole_tlvs)
{
    uint8_t bytes[800];
    for (size_t room = 2; room < sizeof bytes; room++) {
        struct wire_writer writer = wire_writer(bytes, room);
        isis_hello_pad(&writer);
        assert_int_equal(writer.length, room);
        struct isis_tlvs tlvs = {bytes, bytes + room};
        for (struct isis_tlv tlv; isis_tlv_next(&tlvs, &tlv);)
            assert_int_equal(tlv.type, TLV_PADDING);
        assert_ptr_equal(tlvs.next, tlvs.end);
    }
}

TEST(prefixes_of_every_length_and_form_come_back_the_same)
{
    for (unsigned form = 0; form < 3; form++) {
        enum ip_family family = form == 2 ? IP_V6 : IP_V4;
        for (unsigned length = 0; length <= ip_family_bits(family); length++) {
            struct isis_prefix prefix = {
                .metric = length % 64, .narrow = form == 0, .down = length % 2};
            prefix.prefix = (struct ip_prefix){.address.family = family, .length = (uint8_t)length};
            memset(prefix.prefix.address.bytes, 0xff, ip_family_bytes(family));
            struct isis_entry entry = isis_prefix_encode(&prefix);

            const uint8_t *tlv = (const uint8_t *)&entry; /* type, length and value */
            struct isis_reach_cursor cursor =
                isis_reach_start((struct isis_tlvs){tlv, tlv + 2 + entry.length});
            struct isis_prefix read;
            struct ip_prefix network = ip_prefix_network(&prefix.prefix);
            assert_true(isis_prefix_next(&cursor, &read));
            assert_memory_equal(&read.prefix, &network, sizeof network);
            assert_int_equal(read.metric, prefix.metric);
            assert_int_equal(read.down, prefix.down);
            assert_false(isis_prefix_next(&cursor, &read));
        }
    }
}

TEST(what_cannot_be_read_is_skipped_and_the_rest_is_described)
{
    static const char tlvs[] =
        "\x87\x0c\0\0\0\1\x08\x0a\0\0\0\2\x21\x0b"     /* 10/8, then a /33 */
        "\x80\x0c\1\x80\x80\x80\x0c\0\0\0\xff\0\xff\0" /* a mask with holes */
        "\xed\x0b\0\2\0\0\0\3\xa0\x08\x20\1\0"         /* with a sub-TLV byte */
        "\xde\x0d\0\0\0\0\0\0\0\x09\0\0\0\1\0"         /* topology 0 is not allowed here */
        "\x16\x0d\0\0\0\0\0\x09\1\xff\xff\xfe\2\1\0"
        "\x0d\x07\1\0\0\0\0\0\x09\xe5\2\xc0\2\xfa\1\x2a\x16\x09";
    static const char *const texts[] = {"10.0.0.0/8 metric 1",
                                        "12 bytes: 018080800c000000ff00ff00",
                                        "2000::/8 metric 3 topology 2 down",
                                        "13 bytes: 00000000000000090000000100",
                                        "0000.0000.0009.01 metric 16777214",
                                        "0000.0000.0009",
                                        "2 (ipv6-unicast) overload attached",
                                        "1 bytes: 2a",
                                        "overruns the LSP"};
    const uint8_t *bytes = (const uint8_t *)tlvs;
    json_t *rows = isis_describe_tlvs((struct isis_tlvs){bytes, bytes + sizeof tlvs - 1});
    assert_int_equal(json_array_size(rows), COUNT_OF(texts));
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_string_equal(json_string_value(json_object_get(json_array_get(rows, i), "text")),
                            texts[i]);
    json_decref(rows);
}

TEST(the_database_agrees_with_an_array)
{
    struct lsdb lsdb = {0};
    struct random random = {1};
    usec_t expires[200] = {0};
    for (int step = 0; step < 20000; step++) {
        struct isis_header header = some_lsp;
        isis_id id = header.lsp.id = random_below(&random, COUNT_OF(expires));
        uint8_t bytes[200];
        write_pdu(bytes, &header, NULL, 0, &(struct isis_auth){0});
        if (expires[id] && random_percent(&random, 50)) {
            lsdb_remove(&lsdb, lsdb_find(&lsdb, id));
            expires[id] = 0;
        } else {
            expires[id] = 1 + (usec_t)random_below(&random, 1000);
            lsdb_store(&lsdb, bytes, expires[id]);
        }

        usec_t first = NEVER;
        const struct lsp *lsp = lsdb_at_or_after(&lsdb, 0);
        for (id = 0; id < COUNT_OF(expires); id++) {
            if (!expires[id])
                continue;
            first = earlier(first, expires[id]);
            assert_true(lsp->id == id && lsdb.slots[lsp->slot] == lsp);
            lsp = lsdb_next(lsp);
        }
        assert_null(lsp);
        assert_int_equal(lsdb_oldest(&lsdb)->expiry.key, first);
        assert_int_equal(lsdb.bytes, lsdb.count * LSP_HEADER_SIZE);
    }
    assert_true(lsdb.slot_count <= COUNT_OF(expires));
    lsdb_clear(&lsdb);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_fault_of_a_header_has_its_reason),
        cmocka_unit_test(every_kind_is_refused_when_cut_short_or_overrun),
        cmocka_unit_test(an_lsp_whose_damaged_length_cuts_off_a_zero_is_refused),
        cmocka_unit_test(both_framings_and_illegal_lengths_are_accepted),
        cmocka_unit_test(signatures_match_another_implementation_and_cover_every_byte),
        cmocka_unit_test(padding_fills_any_room_with_whole_tlvs),
        cmocka_unit_test(prefixes_of_every_length_and_form_come_back_the_same),
        cmocka_unit_test(what_cannot_be_read_is_skipped_and_the_rest_is_described),
        cmocka_unit_test(the_database_agrees_with_an_array),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
