/* Fetches the extended statistics of the ports' drivers from spate-fwd, a step at a time. For the
 * daemon's thread. */
#pragma once

#include "shared/base/clock.h"
#include "shared/base/error.h"

#include <jansson.h>

#define DRIVER_STATISTICS_PAUSE (2 * MILLISECOND) /* between steps */

struct driver_statistics {
    const char *run_dir;
    char interface[16]; /* empty for all */
    usec_t serial;
};

/* Fails unless a forwarder runs that can answer, and has that interface, if one is named. */
enum exit_status driver_statistics_ask(struct driver_statistics *query, const char *run_dir,
                                       const char *interface, struct error *error);
/* False while there is no answer. Then gives rows, or NULL and an error. Names are printable, and
 * unique within a port. */
bool driver_statistics_take(const struct driver_statistics *query, json_t **rows,
                            struct error *error);
