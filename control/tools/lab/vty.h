/* Talks to one of FRR's daemons as vtysh does, but starts no program and gives up on a stuck one.
 */
#pragma once

#include "control/tools/lab/state.h"
#include "shared/base/clock.h"

/* Runs lines in the daemon's enable mode, up to the first that it refuses. Gives what they print,
 * which the caller frees, or NULL. */
char *vty_run(const struct lab *lab, uint32_t router, const char *daemon, const char *lines,
              usec_t patience, struct error *error);
