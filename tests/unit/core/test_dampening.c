#include "control/router/core/dampening.h"
#include "tests/unit/unit.h"

static const struct config_damping usual = {
    .enabled = true, .half_life = 5, .reuse = 1000, .suppress = 3500, .max_suppress = 20};

TEST(single_failures_are_never_held)
{
    struct config_damping harsh = {true, 5, 1, 2, 20};
    struct dampening dampening = {0};
    for (usec_t now = 0; now < 600 * SECOND; now += 60 * SECOND) {
        dampening_note_loss(&dampening, &harsh, now);
        assert_false(dampening_suppresses(&dampening, &harsh, now));
    }
}

TEST(a_flapping_link_is_reuse_at_its_penalty_has_decayed)
{
    struct dampening dampening = {0};
    for (int loss = 1; loss <= 4; loss++) {
        dampening_note_loss(&dampening, &usual, 0);
        assert_int_equal(dampening_suppresses(&dampening, &usual, 0), loss == 4);
    }
    assert_float_equal(dampening_penalty(&dampening, &usual, 5 * SECOND), 2000, 0.01);
    assert_true(dampening_suppresses(&dampening, &usual, 10 * SECOND - MILLISECOND));
    assert_false(dampening_suppresses(&dampening, &usual, 10 * SECOND + MILLISECOND));
}

TEST(no_history_holds_a_link_past_the_maximum)
{
    struct dampening dampening = {0};
    for (int loss = 0; loss < 10000; loss++)
        dampening_note_loss(&dampening, &usual, 0);
    assert_true(dampening_suppresses(&dampening, &usual, 19 * SECOND));
    assert_false(dampening_suppresses(&dampening, &usual, 20 * SECOND));
    assert_false(dampening_suppresses(&dampening, &(struct config_damping){.enabled = false}, 0));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(single_failures_are_never_held),
        cmocka_unit_test(a_flapping_link_is_reuse_at_its_penalty_has_decayed),
        cmocka_unit_test(no_history_holds_a_link_past_the_maximum),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
