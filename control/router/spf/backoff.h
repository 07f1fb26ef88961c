/* SPF back-off: the delays of RFC 8405, and a cap on the share of time spent computing.
 *
 * The RFC's delays go by how often events come, but what a flapping router costs depends on how
 * many routes hang behind it. So a long series of runs must also rest in proportion to its work.
 * Plain data for one thread; it reads no clock and knows no protocol. */
#pragma once

#include "shared/base/clock.h"

#include <stdbool.h>

/* RFC 8405 section 3. */
struct spf_backoff_delays {
    usec_t initial, short_wait, long_wait, holddown, time_to_learn;
};

/* Starts as zeros, but for the delays and a stopped SPF timer. */
struct spf_backoff {
    struct spf_backoff_delays delays;
    usec_t quiet_at;   /* the hold-down timer */
    usec_t learnt_at;  /* the learn timer */
    usec_t due;        /* the SPF timer; NEVER while it is stopped */
    usec_t rest_until; /* when the work so far has been paid for */
    unsigned runs;     /* since it was last well rested */
};

void spf_backoff_event(struct spf_backoff *backoff, usec_t now);
/* The earliest time that the cap allows a run. It lies in the past unless there is a storm. */
usec_t spf_backoff_rested(const struct spf_backoff *backoff);
/* A run takes up the events so far. */
void spf_backoff_begin_run(struct spf_backoff *backoff, usec_t now);
/* Accounts for work, given as the time that it is thought to take. */
void spf_backoff_charge(struct spf_backoff *backoff, usec_t work, usec_t now);
