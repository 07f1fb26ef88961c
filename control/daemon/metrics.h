/* The metrics port: answers GET /metrics, with the drivers' statistics for ?extended, on the event
 * loop's thread.
 *
 * It stands on control/api/listener.h rather than on libevent's HTTP server, which in version 2.1
 * cannot limit its connections: idle ones would use up the daemon's descriptors. */
#pragma once

#include "shared/config/config.h"

#include <event2/event.h>
#include <jansson.h>

/* describe gives a new document for metrics_write(). Nothing listens until it is configured. */
struct metrics *metrics_create(struct event_base *base, const char *run_dir,
                               json_t *(*describe)(void *context), void *context);
/* After a failure it listens where it did before. */
bool metrics_configure(struct metrics *metrics, const struct config_metrics *settings,
                       struct error *error);
void metrics_free(struct metrics *metrics);
