/* Keeps this router from attracting traffic that its forwarder cannot carry, and tells systemd's
 * watchdog that the event loop turns. */
#pragma once

#include "control/daemon/daemon.h"

/* Looks now, and sets the timer for the next look. */
void health_check(struct daemon *daemon);
/* A port's TAP has gone dark over a live device. Unless the forwarder gives a reason, it is taken
 * for dead until it shows otherwise, and the answer is true. */
bool health_blame_forwarder(struct daemon *daemon, const char *port);
