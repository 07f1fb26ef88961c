#include "control/daemon/schedule.h"

#include <sys/param.h>

void timer_set(struct event *timer, usec_t deadline)
{
    if (deadline == NEVER) {
        evtimer_del(timer);
        return;
    }
    usec_t wait = MAX(deadline - clock_now(), 0);
    evtimer_add(timer, &((struct timeval){wait / SECOND, wait % SECOND}));
}

void daemon_run_core(struct daemon *daemon)
{
    if (daemon->core_started)
        timer_set(daemon->core_timer, core_run(daemon->core, clock_now()));
}

void daemon_wake_core(struct daemon *daemon)
{
    event_active(daemon->core_timer, EV_TIMEOUT, 0);
}
