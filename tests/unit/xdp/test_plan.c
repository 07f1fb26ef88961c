/* The plan for each driver. The figures are those of Linux 6.12's source, with a program attached
 * where the driver takes one. */
#include "control/linux/xdp/plan.h"
#include "shared/base/memory.h"
#include "tests/unit/unit.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum { /* as in linux/netdev.h */
    BASIC = 1,
    REDIRECT = 2,
    XMIT = 4,
    RX_SG = 32,
    XMIT_SG = 64,
    PLAIN = BASIC | REDIRECT | XMIT,
    ALL = PLAIN | RX_SG | XMIT_SG,
    UNANNOUNCED = -1 /* before Linux 6.3 */
};

#define SENDS PORT_TAKES_REDIRECTS
#define SENDS_ALL (PORT_TAKES_REDIRECTS | PORT_TAKES_FRAGMENTS)

static const struct xdp_lessons no_lessons;

static struct device_facts card(const char *driver, int features, uint32_t mtu)
{
    struct device_facts facts = {.mtu = mtu,
                                 .min_mtu = 68,
                                 .max_mtu = 9702,
                                 .channels = 8,
                                 .max_channels = 63,
                                 .up = true,
                                 .cpus = 8,
                                 .online_cpus = 8,
                                 .page_size = 4096};
    snprintf(facts.driver, sizeof(facts.driver), "%s", driver);
    if (features != UNANNOUNCED)
        facts.features = (struct device_features){.known = true,
                                                  .runs_programs = features & BASIC,
                                                  .native = features & REDIRECT,
                                                  .receives_fragments = features & RX_SG,
                                                  .takes_redirects = features & XMIT,
                                                  .takes_fragments = features & XMIT_SG};
    return facts;
}

static struct xdp_plan plan_for(struct device_facts facts)
{
    return xdp_plan(&facts, &no_lessons, CONFIG_XDP_AUTO);
}

static void assert_says(const char *text, const char *words)
{
    if (words[0] ? !strstr(text, words) : text[0])
        fail_msg("wanted \"%s\" in \"%s\"", words, text);
}

TEST(each_driver_gets_its_mode_and_its_redirects)
{
    static const struct {
        const char *driver;
        int features;
        uint32_t mtu;
        enum xdp_mode mode;
        uint8_t sends;
        const char *reason;
    } cases[] = {
        {"i40e", ALL, 9000, XDP_MODE_NATIVE, SENDS_ALL, ""},
        {"i40e", UNANNOUNCED, 3046, XDP_MODE_NATIVE, SENDS, ""},
        {"i40e", UNANNOUNCED, 3047, XDP_MODE_GENERIC, 0, "MTU of 3046"},
        {"ice", ALL, 9000, XDP_MODE_NATIVE, SENDS_ALL, ""},
        {"ice", UNANNOUNCED, 9000, XDP_MODE_GENERIC, 0, "MTU of 3046"},
        {"iavf", 0, 1500, XDP_MODE_GENERIC, 0, "no native XDP"},
        {"iavf", UNANNOUNCED, 1500, XDP_MODE_GENERIC, 0, "no native XDP"},
        {"ixgbe", PLAIN | XMIT_SG, 3046, XDP_MODE_NATIVE, SENDS_ALL, ""},
        {"ixgbe", BASIC | REDIRECT, 3047, XDP_MODE_GENERIC, 0, "MTU of 3046"},
        {"ixgbevf", BASIC, 1500, XDP_MODE_GENERIC, 0, "cannot redirect"},
        {"ixgbevf", UNANNOUNCED, 1500, XDP_MODE_GENERIC, 0, "redirect"},
        {"igb", PLAIN | XMIT_SG, 3046, XDP_MODE_NATIVE, SENDS_ALL, ""},
        {"igb", BASIC | REDIRECT, 9000, XDP_MODE_GENERIC, 0, "MTU of 3046"},
        {"igc", BASIC | REDIRECT, 1501, XDP_MODE_GENERIC, 0, "MTU of 1500"},
        {"mlx4_en", UNANNOUNCED, 1500, XDP_MODE_NATIVE, 0, ""},
        {"mlx5_core", ALL, 9000, XDP_MODE_NATIVE, SENDS_ALL, ""},
        {"mlx5_core", UNANNOUNCED, 9000, XDP_MODE_NATIVE, SENDS, ""},
        {"ena", PLAIN, 3498, XDP_MODE_NATIVE, SENDS, ""},
        {"ena", BASIC | REDIRECT, 9001, XDP_MODE_GENERIC, 0, "MTU of 3498"},
        {"vmxnet3", PLAIN, 3050, XDP_MODE_NATIVE, SENDS, ""},
        {"vmxnet3", PLAIN, 3051, XDP_MODE_GENERIC, SENDS, "MTU of 3050"},
        {"virtio_net", ALL, 9000, XDP_MODE_NATIVE, SENDS_ALL, ""},
        {"virtio_net", BASIC | REDIRECT, 9000, XDP_MODE_GENERIC, 0, "MTU of 3506"},
        {"virtio_net", UNANNOUNCED, 3506, XDP_MODE_NATIVE, SENDS, ""},
        {"virtio_net", UNANNOUNCED, 3507, XDP_MODE_GENERIC, 0, "MTU of 3506"},
        {"veth", UNANNOUNCED, 9000, XDP_MODE_NATIVE, SENDS, ""},
        {"e1000e", 0, 9000, XDP_MODE_GENERIC, 0, "no native XDP"},
        {"unheard-of", UNANNOUNCED, 9000, XDP_MODE_NATIVE, SENDS, ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct xdp_plan plan = plan_for(card(cases[i].driver, cases[i].features, cases[i].mtu));
        uint8_t runs = cases[i].mode == XDP_MODE_NATIVE ? PORT_RUNS_NATIVE : PORT_RUNS_GENERIC;
        if (plan.mode != cases[i].mode || plan.abilities != (runs | cases[i].sends) ||
            plan.limits.abilities)
            fail_msg("%s at %u: mode %d, abilities %u", cases[i].driver, cases[i].mtu, plan.mode,
                     plan.abilities);
        assert_says(plan.receiving.reason.text, cases[i].reason);
    }
}

TEST(a_tag_is_left_in_the_frame_or_asked_for_or_linux_forwards)
{
    struct device_facts ice = card("ice", ALL, 1500);
    ice.strips_tags = true;
    assert_true(plan_for(ice).stop_stripping);
    assert_int_equal(
        xdp_plan(&ice, &(struct xdp_lessons){.keeps_stripping = true}, CONFIG_XDP_AUTO).mode,
        XDP_MODE_NONE);
    ice.features.shows_vlan_tag = true;
    assert_true(plan_for(ice).sees_tags && !plan_for(ice).stop_stripping);
    assert_true(xdp_plan(&ice, &no_lessons, CONFIG_XDP_GENERIC).stop_stripping);

    struct device_facts fixed[] = {card("ixgbevf", BASIC, 1500), card("hv_netvsc", PLAIN, 1500)};
    for (size_t i = 0; i < COUNT_OF(fixed); i++) {
        fixed[i].strips_tags = fixed[i].must_strip_tags = true;
        struct xdp_plan plan = plan_for(fixed[i]);
        assert_true(plan.mode == XDP_MODE_NONE && !plan.stop_stripping);
        assert_int_equal(plan.abilities, i == 0 ? 0 : SENDS);
        assert_says(plan.receiving.reason.text, "strips VLAN tags");
    }
}

TEST(mlx5_and_i40e_take_redirects_only_from_cpus_that_have_a_channel)
{
    static const char *const drivers[] = {"mlx5_core", "i40e", "ice", "ixgbe"};
    for (size_t i = 0; i < 2 * COUNT_OF(drivers); i++) {
        struct device_facts facts = card(drivers[i / 2], i % 2 ? ALL : UNANNOUNCED, 1500);
        facts.cpus = facts.online_cpus = 48;
        struct xdp_plan plan = plan_for(facts);
        bool limited = i / 2 < 2;
        assert_int_equal(plan.limits.cpus, limited ? 8 : 0);
        assert_int_equal(plan.abilities & SENDS, limited ? 0 : SENDS);
        assert_int_equal(plan.limits.abilities & SENDS, limited ? SENDS : 0);
        assert_says(plan.sending.cure, limited ? "ethtool -L DEVICE combined 48" : "");
    }
    struct device_facts mlx5 = card("mlx5_core", ALL, 1500);
    mlx5.cpus = mlx5.online_cpus = 128;
    mlx5.channels = 63;
    assert_says(plan_for(mlx5).sending.cure, "CPUs 0-62");

    /* Sockets that are empty today. */
    mlx5.online_cpus = 63;
    assert_int_equal(plan_for(mlx5).limits.cpus, 63);
    assert_says(plan_for(mlx5).sending.reason.text, "");
}

TEST(bnxt_gets_no_short_frame_and_none_of_several_buffers)
{
    struct xdp_plan plan = plan_for(card("bnxt_en", ALL, 9000));
    assert_int_equal(plan.abilities, PORT_RUNS_NATIVE);
    assert_int_equal(plan.limits.abilities, SENDS);
    assert_int_equal(plan.limits.shortest, 52);
    assert_int_equal(plan.limits.cpus, UINT16_MAX);
}

TEST(ena_needs_half_its_channels_spare)
{
    for (int old = 0; old < 2; old++) {
        struct device_facts ena = card("ena", old ? UNANNOUNCED : 0, 1500);
        ena.max_channels = 8;
        ena.channels = 5;
        assert_int_equal(plan_for(ena).mode, XDP_MODE_GENERIC);
        assert_says(plan_for(ena).receiving.cure, "ethtool -L DEVICE combined 4");
        ena.channels = 4;
        ena.features.native = !old;
        assert_int_equal(plan_for(ena).mode, XDP_MODE_NATIVE);
    }
}

TEST(merging_goes_off_first_where_the_driver_insists)
{
    struct device_facts cards[] = {card("mlx5_core", 0, 1500), card("ixgbe", PLAIN, 1500),
                                   card("virtio_net", ALL, 1500), card("bnxt_en", ALL, 1500)};
    for (size_t i = 0; i < COUNT_OF(cards); i++) {
        cards[i].merges = true;
        assert_int_equal(plan_for(cards[i]).mode, XDP_MODE_NATIVE);
        assert_int_equal(plan_for(cards[i]).stop_merging, i < 2);
    }
}

TEST(vmxnet3_is_attached_while_it_is_up)
{
    struct device_facts facts = card("vmxnet3", BASIC | REDIRECT, 1500);
    assert_false(xdp_attaches_before_up(&facts));
    assert_int_equal(plan_for(facts).mode, XDP_MODE_NATIVE);
    facts.up = false;
    assert_int_equal(plan_for(facts).mode, XDP_MODE_GENERIC);
    facts.features.takes_redirects = true;
    assert_int_equal(plan_for(facts).mode, XDP_MODE_NATIVE);
    facts = card("i40e", ALL, 1500);
    assert_true(xdp_attaches_before_up(&facts));
}

TEST(the_program_makes_way_only_for_an_mtu_that_it_hinders)
{
    struct device_facts igb = card("igb", PLAIN, 1500), ena = card("ena", PLAIN, 1500),
                        ice = card("ice", ALL, 1500);
    assert_true(xdp_is_in_way_of_mtu(&igb, 9000, false));
    /* Its buffers grow only without a program. */
    assert_false(xdp_is_in_way_of_mtu(&igb, 2000, false));
    assert_true(xdp_is_in_way_of_mtu(&igb, 2000, true));
    assert_false(xdp_is_in_way_of_mtu(&igb, 20000, true));
    assert_false(xdp_is_in_way_of_mtu(&igb, 60, true));
    assert_false(xdp_is_in_way_of_mtu(&ice, 9000, false));
    ena.max_mtu = 3498;
    assert_true(xdp_is_in_way_of_mtu(&ena, 9001, false));
    ena.page_size = 65536;
    ena.mtu = 9001;
    assert_int_equal(plan_for(ena).mode, XDP_MODE_NATIVE);
}

TEST(lessons_lower_the_mode_as_far_as_the_configuration_allows)
{
    struct device_facts facts = card("unheard-of", UNANNOUNCED, 1500);
    struct xdp_lessons discards = {.discards = true}, refused = {.native_refusal = "SR-IOV is on"};
    struct xdp_plan plan = xdp_plan(&facts, &discards, CONFIG_XDP_AUTO);
    assert_int_equal(plan.abilities, PORT_RUNS_GENERIC);
    assert_says(plan.receiving.reason.text, "discarded");
    assert_int_equal(xdp_plan(&facts, &refused, CONFIG_XDP_AUTO).mode, XDP_MODE_GENERIC);
    plan = xdp_plan(&facts, &refused, CONFIG_XDP_NATIVE);
    assert_int_equal(plan.mode, XDP_MODE_NONE);
    assert_says(plan.receiving.reason.text, "SR-IOV is on");
    assert_says(xdp_plan(&facts, &refused, CONFIG_XDP_GENERIC).receiving.reason.text, "");
    strcpy(refused.generic_refusal, "no");
    assert_int_equal(xdp_plan(&facts, &refused, CONFIG_XDP_AUTO).mode, XDP_MODE_NONE);
}

TEST(a_refusal_on_high_cpus_alone_leaves_the_others_their_redirects)
{
    struct device_facts facts = card("unheard-of", ALL, 1500);
    facts.channels = 4;
    const struct port_refusal refusals[] = {{ENXIO, 4}, {ENXIO, 3}, {EINVAL, 7}};
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        struct xdp_plan plan =
            xdp_plan(&facts, &(struct xdp_lessons){.refusal = refusals[i]}, CONFIG_XDP_AUTO);
        assert_int_equal(plan.abilities, PORT_RUNS_NATIVE);
        assert_int_equal(plan.limits.cpus, i == 0 ? 4 : 0);
        assert_says(plan.sending.reason.text, i == 0 ? "channels, 4," : "kept refusing");
    }
    strcpy(facts.kind, "veth");
    struct xdp_lessons on_high_cpu = {.refusal = refusals[0]};
    assert_int_equal(xdp_plan(&facts, &on_high_cpu, CONFIG_XDP_AUTO).limits.abilities, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_driver_gets_its_mode_and_its_redirects),
        cmocka_unit_test(a_tag_is_left_in_the_frame_or_asked_for_or_linux_forwards),
        cmocka_unit_test(mlx5_and_i40e_take_redirects_only_from_cpus_that_have_a_channel),
        cmocka_unit_test(bnxt_gets_no_short_frame_and_none_of_several_buffers),
        cmocka_unit_test(ena_needs_half_its_channels_spare),
        cmocka_unit_test(merging_goes_off_first_where_the_driver_insists),
        cmocka_unit_test(vmxnet3_is_attached_while_it_is_up),
        cmocka_unit_test(the_program_makes_way_only_for_an_mtu_that_it_hinders),
        cmocka_unit_test(lessons_lower_the_mode_as_far_as_the_configuration_allows),
        cmocka_unit_test(a_refusal_on_high_cpus_alone_leaves_the_others_their_redirects),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
