/* The extended statistics of the ports' drivers, which spate-fwd writes to the run directory when
 * it is asked to. Any thread. */
#pragma once

#include "shared/base/clock.h"
#include "shared/base/error.h"

#include <stddef.h>

#define STATISTICS_PER_PORT 2048

struct statistic {
    char port[16];
    char name[64]; /* the driver's: any bytes, and not always unique */
    uint64_t value;
};

/* `serial` is that of the request which they answer. */
bool statistics_write(const char *run_dir, usec_t serial, const struct statistic *rows,
                      size_t count, struct error *error);
/* Those that answer this request or a later one, for the caller to free. NULL until there are any.
 */
struct statistic *statistics_read(const char *run_dir, usec_t serial, size_t *count);
