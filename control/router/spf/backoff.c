#include "control/router/spf/backoff.h"

enum {
    FREE_RUNS = 12,   /* enough for the announcements of one failure and its recovery */
    TIME_PER_WORK = 5 /* a storm gets a fifth of the time */
};

#define LONGEST_REST (250 * MILLISECOND)
#define WELL_RESTED (100 * MILLISECOND)

/* The states of RFC 8405 section 5 follow from its timers: QUIET once the hold-down timer has run
 * out, and otherwise SHORT_WAIT until the learn timer has, then LONG_WAIT. */
void spf_backoff_event(struct spf_backoff *backoff, usec_t now)
{
    const struct spf_backoff_delays *delays = &backoff->delays;
    usec_t delay = now < backoff->learnt_at ? delays->short_wait : delays->long_wait;
    if (now >= backoff->quiet_at) {
        delay = delays->initial;
        backoff->learnt_at = now + delays->time_to_learn;
    }
    backoff->quiet_at = now + delays->holddown;
    if (backoff->due == NEVER)
        backoff->due = now + delay;
}

usec_t spf_backoff_rested(const struct spf_backoff *backoff)
{
    return backoff->runs < FREE_RUNS ? 0 : backoff->rest_until;
}

void spf_backoff_begin_run(struct spf_backoff *backoff, usec_t now)
{
    backoff->due = NEVER;
    if (now >= backoff->rest_until + WELL_RESTED)
        backoff->runs = 0;
    if (backoff->runs < FREE_RUNS)
        backoff->runs++;
}

void spf_backoff_charge(struct spf_backoff *backoff, usec_t work, usec_t now)
{
    usec_t from = later(backoff->rest_until, now);
    backoff->rest_until = earlier(from + TIME_PER_WORK * work, now + LONGEST_REST);
}
