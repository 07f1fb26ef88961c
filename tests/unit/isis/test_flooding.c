#include "control/router/isis/codec/hello.h"
#include "tests/unit/isis/groups.h"
#include "tests/unit/isis/testbed.h"

#define STRANGER SYSTEM(0x999)

/* Routers 1, 2 and 3 in a row, converged. LSPs injected at a's port reach b, and through it c. */
struct row {
    struct testbed *bed;
    struct router *a, *b, *c;
};

static struct row add_row(void **state, const char *lines)
{
    struct pair pair = add_pair(state, lines, lines);
    struct row row = {pair.bed, pair.a, pair.b, add_router(pair.bed, lines)};
    join(row.b, row.c, "");
    converge(row.bed);
    return row;
}

static void send_lsp(const struct router *from, isis_id id, uint32_t sequence, uint16_t lifetime)
{
    struct test_pdu lsp = make_lsp(id, sequence, lifetime, "\x89\x01x", lifetime ? 3 : 0);
    inject(from->ports[0], &lsp);
}

static void send_many(const struct router *from, size_t count)
{
    for (size_t i = 0; i < count; i++)
        send_lsp(from, STRANGER + SYSTEM(3 * i), 1, 1200);
}

static bool lose_lsps_and_csnps(struct testbed *bed, const struct port *from,
                                const struct isis_pdu *pdu)
{
    (void)bed, (void)from;
    return pdu->header.kind != PDU_LSP && pdu->header.kind != PDU_CSNP;
}

BED_TEST(an_lsp_goes_on_once_and_never_back)
{
    struct row row = add_row(state, "");
    unsigned back = row.b->ports[0]->sent[PDU_LSP];
    unsigned on = row.b->ports[1]->sent[PDU_LSP];
    configure(row.a, "hostname changed");
    run_for(row.bed, 100 * SECOND);
    assert_same_database(row.a, row.c, ISIS_L2);
    assert_int_equal(row.b->ports[0]->sent[PDU_LSP], back);
    assert_int_equal(row.b->ports[1]->sent[PDU_LSP], on + 1);
}

BED_TEST(a_lost_lsp_is_sent_again_until_it_is_acknowledged)
{
    struct row row = add_row(state, "");
    row.bed->filter = lose_lsps_and_csnps;
    configure(row.a, "hostname changed");
    run_for(row.bed, 2500 * MILLISECOND);
    assert_false(isis_is_flooded(row.a->isis));
    row.bed->filter = NULL;
    run_for(row.bed, SECOND);
    assert_true(isis_is_flooded(row.a->isis));
    assert_same_database(row.a, row.c, ISIS_L2);
    run_for(row.bed, 30 * SECOND);
    assert_int_equal(counters(row.a)->lsps_retransmitted, 3);
}

static bool lose_csnps(struct testbed *bed, const struct port *from, const struct isis_pdu *pdu)
{
    (void)bed, (void)from;
    return pdu->header.kind != PDU_CSNP;
}

BED_TEST(a_new_neighbor_gets_everything_even_without_csnps)
{
    struct row row = add_row(state, "");
    row.bed->filter = lose_csnps;
    struct router *late = add_router(row.bed, "");
    join(row.c, late, "");
    converge(row.bed);
    assert_same_database(row.a, late, ISIS_L2);
}

BED_TEST(an_idle_network_of_two_levels_sends_no_lsp)
{
    struct pair pair = add_pair(state, "is-type level-1", "is-type level-1-2");
    join(pair.b, add_router(pair.bed, ""), "");
    converge(pair.bed);
    uint64_t sent = counters(pair.b)->lsps_sent;
    run_for(pair.bed, 600 * SECOND);
    assert_int_equal(counters(pair.b)->lsps_sent, sent);
    assert_int_equal(counters(pair.b)->lsps_retransmitted, 0);
    assert_int_equal(counters(pair.a)->drops[ISIS_DROP_NO_ADJACENCY], 0);
}

BED_TEST(an_older_copy_is_answered_with_the_newer)
{
    struct row row = add_row(state, "");
    send_lsp(row.a, STRANGER, 7, 1200);
    send_lsp(row.a, STRANGER, 6, 1200);
    run_for(row.bed, MILLISECOND);
    assert_int_equal(stored(row.a, ISIS_L2, STRANGER).sequence, 7);
}

BED_TEST(a_purge_wins_a_tie_needs_no_checksum_and_is_gone_after_a_minute)
{
    struct row row = add_row(state, "");
    send_lsp(row.a, STRANGER, 7, 1200);
    run_for(row.bed, SECOND);
    struct test_pdu purge = make_lsp(STRANGER, 7, 0, NULL, 0);
    purge.bytes[LSP_CHECKSUM_AT] = purge.bytes[LSP_CHECKSUM_AT + 1] = 0;
    inject(row.a->ports[0], &purge);
    send_lsp(row.a, STRANGER, 7, 1200);
    run_for(row.bed, 59 * SECOND);
    assert_true(stored(row.c, ISIS_L2, STRANGER).purged);
    run_for(row.bed, 2 * SECOND);
    for (size_t i = 0; i < 3; i++)
        assert_null(stored(row.bed->routers[i], ISIS_L2, STRANGER).pdu);
}

BED_TEST(a_purge_may_keep_its_old_checksum_but_a_damaged_one_is_refused)
{
    struct row row = add_row(state, "");
    send_lsp(row.a, STRANGER, 7, 1200);
    run_for(row.bed, SECOND);
    struct test_pdu purge = make_lsp(STRANGER, 7, 0, NULL, 0);
    purge.bytes[LSP_SEQUENCE_AT] ^= 0x40;
    inject(row.a->ports[0], &purge);
    assert_int_equal(counters(row.b)->drops[ISIS_DROP_BAD_CHECKSUM], 1);
    assert_true(holds_live(row.b, ISIS_L2, STRANGER));

    memcpy(purge.bytes + LSP_ID_AT, stored(row.b, ISIS_L2, STRANGER).pdu + LSP_ID_AT,
           LSP_HEADER_SIZE - LSP_ID_AT);
    inject(row.a->ports[0], &purge);
    run_for(row.bed, SECOND);
    assert_true(stored(row.c, ISIS_L2, STRANGER).purged);
    assert_true(lsp_checksum_is_right(stored(row.c, ISIS_L2, STRANGER).pdu));
}

BED_TEST(a_purge_of_an_unknown_lsp_is_acknowledged_and_not_kept)
{
    struct row row = add_row(state, "");
    unsigned before = row.b->ports[0]->sent[PDU_PSNP];
    send_lsp(row.a, STRANGER, 7, 0);
    run_for(row.bed, 20 * MILLISECOND);
    assert_null(stored(row.b, ISIS_L2, STRANGER).pdu);
    assert_int_equal(row.b->ports[0]->sent[PDU_PSNP], before + 1);
}

static void assert_purge_originator(const struct router *router, isis_id id, const void *value,
                                    size_t size)
{
    struct isis_lsp_summary lsp = stored(router, ISIS_L2, id);
    assert_true(lsp.purged);
    struct isis_tlvs tlvs = lsp_tlvs(lsp.pdu);
    struct isis_tlv tlv = {0};
    assert_true(isis_tlv_find(&tlvs, TLV_PURGE_ORIGINATOR, &tlv));
    assert_int_equal(tlv.length, size);
    assert_memory_equal(tlv.value, value, size);
}

BED_TEST(purges_name_their_originator)
{
    struct row row = add_row(state, "purge-originator");
    send_lsp(row.a, STRANGER, 7, 1200);
    send_lsp(row.a, STRANGER + 1, 7, 1200);
    run_for(row.bed, SECOND);
    send_lsp(row.a, STRANGER, 7, 0);
    struct test_pdu rival = make_lsp(STRANGER + 1, 7, 1200, "\x89\x01y", 3);
    inject(row.a->ports[0], &rival);
    run_for(row.bed, SECOND);
    assert_purge_originator(row.c, STRANGER, "\2\0\0\0\0\0\2\0\0\0\0\0\1", 13);
    assert_purge_originator(row.c, STRANGER + 1, "\1\0\0\0\0\0\2", 7);
}

BED_TEST(a_purge_keeps_the_hostname_that_it_came_with)
{
    struct row row = add_row(state, "purge-originator");
    send_lsp(row.a, STRANGER, 7, 1200);
    run_for(row.bed, SECOND);
    struct test_pdu purge = make_lsp(STRANGER, 7, 0, "\x89\x01y", 3);
    inject(row.a->ports[0], &purge);
    run_for(row.bed, SECOND);
    struct isis_tlvs tlvs = lsp_tlvs(stored(row.c, ISIS_L2, STRANGER).pdu);
    struct isis_tlv tlv = {0};
    assert_true(isis_tlv_find(&tlvs, TLV_HOSTNAME, &tlv));
    assert_memory_equal(tlv.value, "y", 1);
}

BED_TEST(a_short_lifetime_is_not_believed_but_lsps_do_expire_and_ours_do_not)
{
    struct row row = add_row(state, "");
    send_lsp(row.a, STRANGER, 7, 2);
    unsigned changes = row.c->route_changes;
    run_for(row.bed, 1190 * SECOND);
    assert_true(holds_live(row.c, ISIS_L2, STRANGER));
    run_for(row.bed, 15 * SECOND);
    assert_true(stored(row.c, ISIS_L2, STRANGER).purged);
    run_for(row.bed, 1200 * SECOND);
    assert_int_equal(counters(row.c)->lsps[ISIS_L2], 3);
    assert_int_equal(row.c->route_changes, changes);
}

BED_TEST(a_request_leaves_no_placeholder_and_sequence_0_is_refused)
{
    struct row row = add_row(state, "");
    static const uint8_t entry[] = {9, 16, 4, 0, 0, 0, 0, 0, 9, 0x99, 0, 0, 0, 0, 0, 5, 1, 2};
    struct test_pdu csnp = make_pdu(
        (struct isis_header){PDU_CSNP, ISIS_L2, SYSTEM(1), .first = STRANGER, .last = STRANGER},
        entry, sizeof entry, NULL);
    unsigned requests = row.b->ports[0]->sent[PDU_PSNP];
    inject(row.a->ports[0], &csnp);
    send_lsp(row.a, STRANGER, 0, 1200);
    run_for(row.bed, 30 * SECOND);
    assert_int_equal(row.b->ports[0]->sent[PDU_PSNP], requests + 1);
    assert_int_equal(counters(row.b)->drops[ISIS_DROP_ZERO_SEQUENCE], 1);
    assert_int_equal(counters(row.b)->lsps[ISIS_L2] + counters(row.c)->lsps[ISIS_L2], 6);
}

BED_TEST(unknown_and_broken_tlvs_are_flooded_unchanged)
{
    static const uint8_t tlvs[] = {250, 3, 1, 2, 3, 135, 5, 0, 0, 0, 1, 63, 22, 200, 1};
    struct row row = add_row(state, "");
    struct test_pdu lsp = make_lsp(STRANGER, 1, 1200, tlvs, sizeof tlvs);
    inject(row.a->ports[0], &lsp);
    run_for(row.bed, SECOND);
    assert_memory_equal(stored(row.c, ISIS_L2, STRANGER).pdu + LSP_ID_AT, lsp.bytes + LSP_ID_AT,
                        lsp.length - LSP_ID_AT);
}

BED_TEST(a_corrupt_lsp_or_one_from_a_stranger_changes_nothing)
{
    struct row row = add_row(state, "");
    struct test_pdu lsp = make_lsp(STRANGER, 1, 1200, "\x89\x01x", 3);
    lsp.bytes[lsp.length - 1] ^= 1;
    inject(row.a->ports[0], &lsp);
    crash(row.c);
    run_for(row.bed, 6 * SECOND);
    send_lsp(row.c, STRANGER, 1, 1200);
    assert_int_equal(counters(row.b)->drops[ISIS_DROP_BAD_CHECKSUM], 1);
    assert_int_equal(counters(row.b)->drops[ISIS_DROP_NO_ADJACENCY], 1);
    assert_null(stored(row.b, ISIS_L2, STRANGER).pdu);
}

BED_TEST(an_lsp_too_large_for_a_link_is_counted_and_blocks_nothing)
{
    struct row row = add_row(state, "");
    row.b->ports[1]->interface.mtu = row.c->ports[0]->interface.mtu = 280;
    update_port(row.b->ports[1]);
    update_port(row.c->ports[0]);
    struct test_pdu lsp = make_lsp(STRANGER, 1, 1200, (uint8_t[257]){250, 255}, 257);
    inject(row.a->ports[0], &lsp);
    send_lsp(row.a, STRANGER + 1, 1, 1200);
    converge(row.bed);
    assert_true(counters(row.b)->lsps_too_large > 0);
    assert_int_equal(counters(row.b)->lsps_retransmitted, 0);
    assert_true(holds_live(row.c, ISIS_L2, STRANGER + 1));
}

static struct {
    isis_id next;
    size_t entries;
} walk;

/* Leaves the number of entries in the latest complete set of router 2 in the tally. */
static bool check_csnps(struct testbed *bed, const struct port *from, const struct isis_pdu *pdu)
{
    if (pdu->header.kind != PDU_CSNP || from->router->number != 2)
        return true;
    assert_int_equal(pdu->header.first, walk.next);
    struct isis_tlvs tlvs = pdu->tlvs;
    for (struct isis_tlv tlv; isis_tlv_find(&tlvs, TLV_LSP_ENTRIES, &tlv);)
        for (struct wire_reader reader = isis_tlv_reader(&tlv); reader.left; walk.entries++)
            assert_in_range(isis_summary_read(&reader).id, pdu->header.first, pdu->header.last);
    walk.next = pdu->header.last + 1;
    if (pdu->header.last == ISIS_ID_LAST) {
        bed->tally = (unsigned)walk.entries;
        walk.entries = 0;
    }
    return true;
}

BED_TEST(csnps_cover_every_id_at_every_size_when_signed)
{
    const char *lines = "domain-password md5 secret authenticate snp validate";
    struct pair pair = add_pair(state, lines, lines);
    configure(pair.b, "interface eth0\nisis csnp-interval 1");
    converge(pair.bed);
    pair.bed->filter = check_csnps;
    struct isis_auth auth = {CONFIG_PASSWORD_MD5, "secret", NULL};
    for (unsigned size = 3; size < 200; size++) {
        isis_id id = size == 50 ? ISIS_ID_LAST : size == 60 ? 0 : STRANGER + size;
        struct test_pdu lsp = make_pdu(
            (struct isis_header){PDU_LSP, ISIS_L2, .lsp = {id, 1, 1200, 0}, .lsp_flags = 3}, NULL,
            0, &auth);
        inject(pair.a->ports[0], &lsp);
        run_for(pair.bed, 1100 * MILLISECOND);
        assert_int_equal(pair.bed->tally, size);
    }
    assert_same_database(pair.a, pair.b, ISIS_L2);
}

static bool lose_psnps(struct testbed *bed, const struct port *from, const struct isis_pdu *pdu)
{
    (void)bed, (void)from;
    return pdu->header.kind != PDU_PSNP;
}

BED_TEST(flooding_goes_as_fast_as_the_window_opens_and_no_faster)
{
    struct row row = add_row(state, "");
    unsigned before = row.b->ports[1]->sent[PDU_LSP];
    row.bed->filter = lose_psnps;
    send_many(row.a, 2000);
    run_for(row.bed, 500 * MILLISECOND);
    assert_int_equal(row.b->ports[1]->sent[PDU_LSP] - before, 64);
    row.bed->filter = NULL;
    run_for(row.bed, 550 * MILLISECOND);
    assert_same_database(row.b, row.c, ISIS_L2);
}

BED_TEST(a_neighbor_without_fast_flooding_is_paced)
{
    static const uint8_t tlvs[] = {1, 4, 3, 0x49, 0, 1, 129, 1, 0xcc, 132, 4, 198, 18, 2, 3};
    struct row row = add_row(state, "");
    crash(row.c);
    run_for(row.bed, 6 * SECOND);
    send_many(row.a, 500);
    struct test_pdu hello =
        make_pdu((struct isis_header){PDU_P2P_HELLO, ISIS_L2, SYSTEM(3), 2, 30, .local_circuit = 1},
                 tlvs, sizeof tlvs, NULL);
    struct test_pdu csnp = make_pdu(
        (struct isis_header){PDU_CSNP, ISIS_L2, SYSTEM(3), .last = ISIS_ID_LAST}, NULL, 0, NULL);
    unsigned before = row.b->ports[1]->sent[PDU_LSP];
    inject(row.c->ports[0], &hello);
    inject(row.c->ports[0], &csnp);
    run_for(row.bed, 100 * MILLISECOND);
    assert_in_range(row.b->ports[1]->sent[PDU_LSP] - before, 120, 133);
    run_for(row.bed, 4 * SECOND);
    assert_int_equal(row.b->ports[1]->sent[PDU_LSP] - before, 503);
}

static void state_pace(const struct port *from, uint32_t interval)
{
    uint8_t tlvs[] = {1,
                      4,
                      3,
                      0x49,
                      0,
                      1,
                      129,
                      1,
                      0xcc,
                      132,
                      4,
                      198,
                      18,
                      2,
                      3,
                      TLV_FLOODING_PARAMETERS,
                      6,
                      2,
                      4,
                      0,
                      interval >> 16,
                      interval >> 8,
                      interval};
    struct test_pdu hello =
        make_pdu((struct isis_header){PDU_P2P_HELLO, ISIS_L2, SYSTEM(3), 2, 30, .local_circuit = 1},
                 tlvs, sizeof tlvs, NULL);
    inject(from, &hello);
}

BED_TEST(a_slow_pace_leaves_no_debt_once_it_is_raised)
{
    struct row row = add_row(state, "");
    crash(row.c);
    run_for(row.bed, 6 * SECOND);
    send_many(row.a, 100);
    unsigned before = row.b->ports[1]->sent[PDU_LSP];
    state_pace(row.c->ports[0], SECOND);
    run_for(row.bed, 1500 * MILLISECOND);
    assert_in_range(row.b->ports[1]->sent[PDU_LSP] - before, 32, 34);
    state_pace(row.c->ports[0], MILLISECOND);
    run_for(row.bed, 200 * MILLISECOND);
    assert_int_equal(row.b->ports[1]->sent[PDU_LSP] - before, 103);
}

int test_flooding(void)
{
    const struct CMUnitTest tests[] = {
        BED_CASE(a_slow_pace_leaves_no_debt_once_it_is_raised),
        BED_CASE(an_lsp_goes_on_once_and_never_back),
        BED_CASE(a_lost_lsp_is_sent_again_until_it_is_acknowledged),
        BED_CASE(a_new_neighbor_gets_everything_even_without_csnps),
        BED_CASE(an_idle_network_of_two_levels_sends_no_lsp),
        BED_CASE(an_older_copy_is_answered_with_the_newer),
        BED_CASE(a_purge_wins_a_tie_needs_no_checksum_and_is_gone_after_a_minute),
        BED_CASE(a_purge_may_keep_its_old_checksum_but_a_damaged_one_is_refused),
        BED_CASE(a_purge_of_an_unknown_lsp_is_acknowledged_and_not_kept),
        BED_CASE(purges_name_their_originator),
        BED_CASE(a_purge_keeps_the_hostname_that_it_came_with),
        BED_CASE(a_short_lifetime_is_not_believed_but_lsps_do_expire_and_ours_do_not),
        BED_CASE(a_request_leaves_no_placeholder_and_sequence_0_is_refused),
        BED_CASE(unknown_and_broken_tlvs_are_flooded_unchanged),
        BED_CASE(a_corrupt_lsp_or_one_from_a_stranger_changes_nothing),
        BED_CASE(an_lsp_too_large_for_a_link_is_counted_and_blocks_nothing),
        BED_CASE(csnps_cover_every_id_at_every_size_when_signed),
        BED_CASE(flooding_goes_as_fast_as_the_window_opens_and_no_faster),
        BED_CASE(a_neighbor_without_fast_flooding_is_paced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
