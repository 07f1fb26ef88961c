/* The default route, where the levels meet. */
#include "tests/unit/decision/rig.h"
#include "tests/unit/unit.h"

#define ALL "0.0.0.0/0"
#define ALL6 "::/0"

static void lsp_at(struct rig *rig, enum isis_level level, const char *name, const char *words)
{
    rig->level = level;
    rig_lsp(rig, name, words);
}

/* Router N is on interface N. */
static void neighbor_at(struct rig *rig, enum isis_level level, const char *name, const char *words)
{
    lsp_at(rig, level, name, words);
    unsigned router = (unsigned)(rig_id(name) >> 16);
    rig_connect(rig, router, router, 10);
}

static void offer_area_default(struct rig *rig, bool offered)
{
    decision_set_redistributed(rig->decision, &(struct ip_prefix){.address.family = IP_V4},
                               offered ? ISIS_LEVEL_BIT(ISIS_L1) : 0, false, rig->now);
}

RIG_TEST(an_attached_bit_is_false_if_level_2_reaches_its_router_and_no_other_area)
{
    neighbor_at(rig, ISIS_L1, "2", "1=10 3=10");
    lsp_at(rig, ISIS_L1, "3", "2=10 attached");
    neighbor_at(rig, ISIS_L2, "2", "1=10");
    assert_route(rig, ALL, "20 2@2");
    lsp_at(rig, ISIS_L2, "3", "2=10");
    assert_route(rig, ALL, "20 2@2");
    lsp_at(rig, ISIS_L2, "2", "1=10 3=10");
    assert_route(rig, ALL, "none");
    assert_route(rig, ALL6, "none");
    rig_disconnect(rig, 2, 2);
    assert_route(rig, ALL6, "20 2@2");
}

RIG_TEST(a_level_2_neighbor_is_not_followed_while_its_lsp_is_awaited)
{
    neighbor_at(rig, ISIS_L1, "2", "1=10 attached");
    rig->level = ISIS_L2;
    rig_connect(rig, 2, 2, 10);
    assert_route(rig, ALL, "none");
}

RIG_TEST(a_false_attached_bit_hides_those_that_are_farther)
{
    neighbor_at(rig, ISIS_L1, "2", "1=10 attached");
    neighbor_at(rig, ISIS_L2, "2", "1=10");
    neighbor_at(rig, ISIS_L1, "3", "1=10 4=30 inner");
    lsp_at(rig, ISIS_L1, "4", "3=30 attached");
    assert_route(rig, ALL, "none"); /* router 3 sends to 2, through us */
    neighbor_at(rig, ISIS_L1, "5", "1=10 attached");
    assert_route(rig, ALL, "10 5@5");
}

RIG_TEST(like_frr_an_overloaded_router_is_followed)
{
    neighbor_at(rig, ISIS_L1, "2", "1=10 attached overload");
    assert_route(rig, ALL, "none");
    rig->config->isis.frr_compatible_spf = true;
    rig_configure(rig);
    assert_route(rig, ALL, "10 2@2");
}

RIG_TEST(a_border_routers_default_stays_in_level_1_and_yields_to_the_backbones)
{
    neighbor_at(rig, ISIS_L1, "2", "1=10 " ALL "=0 " ALL6 "=0");
    assert_route(rig, ALL, "10 2@2");
    assert_null(rig_leak(rig, ALL));
    neighbor_at(rig, ISIS_L2, "3", "1=10 4=500 area2");
    lsp_at(rig, ISIS_L2, "4", "3=500 area2 " ALL "=0 " ALL6 "=0");
    assert_route(rig, ALL, "510 3@3");
    assert_route(rig, ALL6, "510 3@3");
    assert_null(rig_leak(rig, ALL6));
    rig_disconnect(rig, 3, 3);
    assert_route(rig, ALL, "10 2@2");
}

RIG_TEST(the_default_of_a_level_1_router_is_a_prefix_like_any_other)
{
    neighbor_at(rig, ISIS_L1, "2", "1=10 inner " ALL "=5");
    neighbor_at(rig, ISIS_L2, "3", "1=10 " ALL "=0");
    assert_route(rig, ALL, "15 2@2");
    assert_int_equal(rig_leak(rig, ALL)->metric, 15);
    lsp_at(rig, ISIS_L1, "2", "1=10 " ALL "=5");
    assert_route(rig, ALL, "10 3@3");
    assert_null(rig_leak(rig, ALL));
}

RIG_TEST(a_router_that_offers_the_area_a_default_takes_only_the_backbones)
{
    neighbor_at(rig, ISIS_L1, "2", "1=10 " ALL "=0 " ALL6 "=0");
    rig_settle(rig);
    offer_area_default(rig, true);
    assert_route(rig, ALL, "none");
    assert_route(rig, ALL6, "10 2@2");
    neighbor_at(rig, ISIS_L2, "3", "1=10 " ALL "=7");
    assert_route(rig, ALL, "17 3@3");
    rig_disconnect(rig, 3, 3);
    offer_area_default(rig, false);
    assert_route(rig, ALL, "10 2@2");
}

/* Router 2 offers the area a default. The backbone's is at 5, beyond 3 and then 4. */
static void far_exit(struct rig *rig)
{
    neighbor_at(rig, ISIS_L1, "2", "1=10 4=10 " ALL "=0");
    neighbor_at(rig, ISIS_L2, "3", "1=10 4=10");
    lsp_at(rig, ISIS_L2, "4", "3=10 5=10");
    lsp_at(rig, ISIS_L2, "5", "4=10 6=20 " ALL "=0");
}

RIG_TEST(the_way_to_the_backbones_default_avoids_routers_that_prefer_level_1)
{
    far_exit(rig);
    assert_route(rig, ALL, "30 3@3");
    lsp_at(rig, ISIS_L1, "4", "2=10");
    assert_route(rig, ALL, "10 2@2");
    lsp_at(rig, ISIS_L1, "4", "2=10 spate");
    assert_route(rig, ALL, "30 3@3");
    lsp_at(rig, ISIS_L1, "4", "2=10 " ALL "=0");
    assert_route(rig, ALL, "30 3@3");

    lsp_at(rig, ISIS_L1, "4", "2=10");
    offer_area_default(rig, true);
    assert_route(rig, ALL, "none");
    neighbor_at(rig, ISIS_L2, "6", "1=10 5=20");
    assert_route(rig, ALL, "30 6@6");
}

RIG_TEST(our_own_default_that_another_router_carried_up_is_not_taken)
{
    offer_area_default(rig, true);
    neighbor_at(rig, ISIS_L1, "2", "1=10 3=10 10.2.0.0/16=0");
    lsp_at(rig, ISIS_L1, "3", "2=10 inner 10.3.0.0/16=0");
    neighbor_at(rig, ISIS_L2, "2", "1=10 10.2.0.0/16=0 " ALL "=10");
    assert_route(rig, ALL, "20 2@2");
    lsp_at(rig, ISIS_L2, "2", "1=10 10.2.0.0/16=0 10.3.0.0/16=10 " ALL "=10");
    assert_route(rig, ALL, "none");
}

RIG_TEST(a_default_that_the_levels_contest_has_no_alternate)
{
    for (size_t i = 0; i < rig->config->interface_count; i++)
        rig->config->interfaces[i].isis.level[ISIS_L2].lfa = true;
    rig_configure(rig);
    neighbor_at(rig, ISIS_L2, "3", "1=10 4=10 " ALL "=0");
    neighbor_at(rig, ISIS_L2, "4", "1=10 3=10");
    assert_route(rig, ALL, "10 3@3 else 4@4");
    neighbor_at(rig, ISIS_L1, "4", "1=10");
    offer_area_default(rig, true);
    assert_route(rig, ALL, "10 3@3");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(an_attached_bit_is_false_if_level_2_reaches_its_router_and_no_other_area),
        rig_test(a_level_2_neighbor_is_not_followed_while_its_lsp_is_awaited),
        rig_test(a_false_attached_bit_hides_those_that_are_farther),
        rig_test(like_frr_an_overloaded_router_is_followed),
        rig_test(a_border_routers_default_stays_in_level_1_and_yields_to_the_backbones),
        rig_test(the_default_of_a_level_1_router_is_a_prefix_like_any_other),
        rig_test(a_router_that_offers_the_area_a_default_takes_only_the_backbones),
        rig_test(the_way_to_the_backbones_default_avoids_routers_that_prefer_level_1),
        rig_test(our_own_default_that_another_router_carried_up_is_not_taken),
        rig_test(a_default_that_the_levels_contest_has_no_alternate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
