#include "control/router/spf/backoff.h"
#include "shared/base/random.h"
#include "tests/unit/unit.h"

static usec_t delay_of_event_at(struct spf_backoff *backoff, usec_t now)
{
    spf_backoff_event(backoff, now);
    usec_t delay = backoff->due - now;
    spf_backoff_begin_run(backoff, backoff->due);
    return delay;
}

TEST(the_backoff_follows_rfc_8405)
{
    struct spf_backoff backoff = {.delays = {.initial = 5,
                                             .short_wait = 20,
                                             .long_wait = 300,
                                             .holddown = 1000,
                                             .time_to_learn = 100},
                                  .due = NEVER};
    assert_int_equal(delay_of_event_at(&backoff, 10), 5);
    assert_int_equal(delay_of_event_at(&backoff, 50), 20);
    assert_int_equal(delay_of_event_at(&backoff, 110), 300);
    assert_int_equal(delay_of_event_at(&backoff, 1109), 300);
    assert_int_equal(delay_of_event_at(&backoff, 2109), 5);

    spf_backoff_event(&backoff, 2120);
    spf_backoff_event(&backoff, 2130); /* a running timer is left alone */
    assert_int_equal(backoff.due, 2140);
}

/* RFC 8405 section 5 as it is written, with timers that count down. A stopped one is -1. */
struct machine {
    enum {
        QUIET,
        SHORT_WAIT,
        LONG_WAIT
    } state;
    usec_t spf_timer, learn_timer, holddown_timer;
};

static void machine_event(struct machine *machine, const struct spf_backoff_delays *delays)
{
    const usec_t by_state[] = {delays->initial, delays->short_wait, delays->long_wait};
    if (machine->spf_timer < 0)
        machine->spf_timer = by_state[machine->state];
    machine->holddown_timer = delays->holddown;
    if (machine->state == QUIET) {
        machine->learn_timer = delays->time_to_learn;
        machine->state = SHORT_WAIT;
    }
}

static void machine_tick(struct machine *machine)
{
    machine->spf_timer -= machine->spf_timer >= 0;
    if (machine->learn_timer >= 0 && --machine->learn_timer == 0)
        machine->state = LONG_WAIT;
    if (machine->holddown_timer >= 0 && --machine->holddown_timer == 0) {
        machine->state = QUIET;
        machine->learn_timer = -1;
    }
}

TEST(spf_runs_when_the_state_machine_of_the_rfc_would)
{
    for (uint64_t seed = 0; seed < 300; seed++) {
        struct random random = {seed};
        struct spf_backoff backoff = {.due = NEVER};
        backoff.delays.initial = (usec_t)random_below(&random, 5);
        backoff.delays.short_wait = (usec_t)random_below(&random, 20);
        backoff.delays.long_wait = (usec_t)random_below(&random, 60);
        backoff.delays.time_to_learn = 1 + (usec_t)random_below(&random, 40);
        backoff.delays.holddown = 1 + (usec_t)random_below(&random, 80);
        struct machine machine = {QUIET, -1, -1, -1};
        unsigned percent = 1 + (unsigned)random_below(&random, 20);
        for (usec_t now = 0; now < 2000; now++, machine_tick(&machine)) {
            if (random_percent(&random, percent)) {
                spf_backoff_event(&backoff, now);
                machine_event(&machine, &backoff.delays);
            }
            assert_int_equal(backoff.due == now, machine.spf_timer == 0);
            if (backoff.due == now)
                spf_backoff_begin_run(&backoff, now);
        }
    }
}

TEST(a_storm_gets_a_fifth_of_the_time_after_its_first_runs)
{
    struct spf_backoff backoff = {.due = NEVER};
    usec_t now = SECOND;
    usec_t worked = 0;
    for (unsigned run = 0; now < 101 * SECOND; run++) {
        if (run < 12)
            assert_true(spf_backoff_rested(&backoff) <= now);
        now = later(now, spf_backoff_rested(&backoff));
        spf_backoff_begin_run(&backoff, now);
        spf_backoff_charge(&backoff, MILLISECOND, now);
        worked += MILLISECOND;
    }
    assert_in_range(worked, 19 * SECOND, 21 * SECOND);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_backoff_follows_rfc_8405),
        cmocka_unit_test(spf_runs_when_the_state_machine_of_the_rfc_would),
        cmocka_unit_test(a_storm_gets_a_fifth_of_the_time_after_its_first_runs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
