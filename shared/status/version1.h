/* Version 1 of the status. An upgrade leaves the forwarder running, so it is still read. */
#pragma once

#include "shared/status/layout.h"

#include <stdbool.h>
#include <stddef.h>

#define STATUS_V1_REASONS 37
#define STATUS_V1_CLASSES 9

struct status_v1_thread {
    _Alignas(64) char head[offsetof(struct status_thread, reasons)];
    uint64_t reasons[STATUS_V1_REASONS];
    uint64_t over_budget[STATUS_V1_CLASSES];
    struct status_traffic ports[STATUS_MAX_PORTS];
};

/* Each structure begins as it does now. */
struct status_v1 {
    char head[offsetof(struct status, reason_names)];
    char ports[STATUS_MAX_PORTS][offsetof(struct status_port, down_reason)];
    struct status_v1_thread slow_path;
    struct status_v1_thread workers[STATUS_MAX_WORKERS];
};

/* Is false if `old` has another version. */
bool status_from_v1(struct status *status, const struct status_v1 *old);
