#include "control/linux/survey/effect.h"
#include "control/linux/survey/sources.h"
#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "tests/unit/unit.h"

#define IPVS_HEAD                                   \
    "IP Virtual Server version 1.2.1 (size=4096)\n" \
    "Prot LocalAddress:Port Scheduler Flags\n"      \
    "  -> RemoteAddress:Port Forward Weight ActiveConn InActConn\n"

static unsigned families_in(const char *text)
{
    FILE *listing = fmemopen((void *)text, strlen(text), "r");
    unsigned families = ipvs_families(listing);
    fclose(listing);
    return families;
}

TEST(an_ipvs_service_concerns_its_family)
{
    assert_int_equal(families_in(IPVS_HEAD), 0);
    assert_int_equal(families_in(IPVS_HEAD "TCP  C6120001:0050 rr \n"
                                           "  -> [2001:0db8:0000:0000:0000:0000:0000:0002]:0050"
                                           "      Tunnel  1      0          0\n"),
                     FAMILY_BIT(IP_V4));
    assert_int_equal(
        families_in(IPVS_HEAD "SCTP  [2001:0db8:0000:0000:0000:0000:0000:0001]:0050 wlc \n"),
        FAMILY_BIT(IP_V6));
    assert_int_equal(families_in(IPVS_HEAD "FWM  00000001 rr \n"), BOTH_FAMILIES);
}

TEST(what_is_unknown_concerns_whole_flows)
{
    assert_int_equal(effect_of_extension("addrtype"), EFFECT_NONE);
    assert_int_equal(effect_of_extension("udplite"), EFFECT_NONE);
    assert_int_equal(effect_of_extension("TTL"), EFFECT_PACKET);
    static const char *const others[] = {"", " ", "conntrack", "udpl", "lite", "connmark", "MASQ"};
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        assert_int_equal(effect_of_extension(others[i]), EFFECT_FLOW);
        assert_int_equal(effect_of_expression(others[i], NULL), EFFECT_FLOW);
    }
}

TEST(a_cause_that_cannot_be_bypassed_is_never_hidden)
{
    struct cause filter = cause_make(CAUSE_TC, "a filter");
    struct cause rule = cause_make(CAUSE_RULE, "a rule");
    struct cause kept = {0};
    cause_offer(&kept, &filter);
    cause_offer(&kept, &(struct cause){0});
    assert_string_equal(kept.text, "a filter");
    cause_offer(&kept, &rule);
    cause_offer(&kept, &filter);
    assert_string_equal(kept.text, "a rule");
}

TEST(every_packet_of_the_traffic_is_diverted_at_one_end)
{
    enum {
        PORTS = 70 /* more than a word of the set */
    };
    struct surveyed_port *ports = xcalloc(PORTS, sizeof *ports);
    struct findings findings = {0};
    struct cause cause = cause_make(CAUSE_NFTABLES, "a rule");
    struct random random = {11};
    for (unsigned round = 0; round < 200; round++) {
        findings_reset(&findings, ports, PORTS);
        struct traffic traffic = {.families = FAMILY_BIT(IP_V6)};
        for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
            for (uint64_t left = random_below(&random, 3 * PORTS); left; left--)
                port_set_add(&traffic.ports[direction], random_below(&random, PORTS));
        }
        findings_add(&findings, &traffic, &cause);
        for (size_t in = 0; in < PORTS; in++) {
            bool on_arrival = findings.ports[in].causes[IP_V6][DIRECTION_IN].kind;
            assert_false(on_arrival && !port_set_has(&traffic.ports[DIRECTION_IN], in));
            assert_int_equal(findings.ports[in].causes[IP_V4][DIRECTION_IN].kind, CAUSE_NONE);
            for (size_t out = 0; out < PORTS; out++) {
                if (port_set_has(&traffic.ports[DIRECTION_IN], in) &&
                    port_set_has(&traffic.ports[DIRECTION_OUT], out))
                    assert_true(on_arrival ||
                                findings.ports[out].causes[IP_V6][DIRECTION_OUT].kind);
            }
        }
    }
    free(findings.ports);
    free(ports);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_ipvs_service_concerns_its_family),
        cmocka_unit_test(what_is_unknown_concerns_whole_flows),
        cmocka_unit_test(a_cause_that_cannot_be_bypassed_is_never_hidden),
        cmocka_unit_test(every_packet_of_the_traffic_is_diverted_at_one_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
