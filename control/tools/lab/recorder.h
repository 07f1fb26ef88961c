/* A process that notes when IS-IS changes a route in the kernel of each of a lab's routers.
 *
 * It listens on netlink in every router's namespace, and lives in the namespace of the wires, so
 * that it ends with the lab. Commands share its record, a file in the lab's folder. */
#pragma once

#include "control/tools/lab/state.h"
#include "shared/base/clock.h"

struct route_changes {
    _Atomic usec_t first, last;
    _Atomic uint32_t count;
};

struct record {
    pid_t recorder;
    _Atomic uint32_t asked, answered;
    struct route_changes routers[LAB_MAX_ROUTERS];

    /* The rest is the stopwatch's. */
    usec_t started_at; /* 0 once the change's time has been told */
    struct error change;
    uint32_t fingerprints[LAB_MAX_ROUTERS]; /* of the settings at that time */
};

/* Starts the recorder unless it runs, and then the record is empty. NULL on failure. */
struct record *record_open(const struct lab *lab, struct error *error);
void record_close(struct record *record);
/* Returns once the record holds all that the kernels had said before the call. */
void record_catch_up(struct record *record);
