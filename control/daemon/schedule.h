/* When the core and the daemon's timers run. */
#pragma once

#include "control/daemon/daemon.h"

void daemon_run_core(struct daemon *daemon);
/* Runs the core once the events now waiting have been handled. */
void daemon_wake_core(struct daemon *daemon);

/* Sets a timer for a time on clock_now(), or stops it for NEVER. */
void timer_set(struct event *timer, usec_t deadline);
