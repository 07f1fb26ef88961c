/* The files in the run directory that let the next spated carry on where this one ends. */
#pragma once

#include "control/daemon/daemon.h"

/* For struct core_host, with the daemon as context. A file that cannot be used is named in the log
 * and set aside. */
bool saved_state_load(void *context, const char *name, core_restorer *restore, void *target);
void saved_state_save(void *context, const char *name, const uint8_t *state, size_t size);

/* Call it before the core starts. */
void saved_state_restore_drain(struct daemon *daemon);
/* Asks neighbors to route around this router, or no longer. It outlasts a restart.
 * core_is_flooded() tells when they have heard. */
bool saved_state_drain(struct daemon *daemon, bool drained, struct error *error);
