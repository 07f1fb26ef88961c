/* Decides when each piece of work gets a worker, and collects what the worker says. One thread.
 *
 * Every computation starts in the short lane, and moves to the long one after a second. If that is
 * full, it is stopped and begun again when there is room, so work must have no side effects. Thus
 * long work never holds up short work, and neither holds up the live view. */
#pragma once

#include "control/tools/web/worker.h"

#include <event2/buffer.h>
#include <event2/event.h>

#define JOBS_MAX_ANSWER_BYTES ((size_t)64 << 20)

enum lane {
    LANE_LIVE, /* only waits for the router */
    LANE_SHORT,
    LANE_LONG,
    LANES
};

enum job_outcome {
    JOB_ANSWERED,
    JOB_REFUSED, /* by the work itself */
    JOB_FAILED   /* by a limit or a crash */
};

struct job_owner {
    worker_function *work; /* runs in the worker */
    void (*progress)(void *context, const char *json);
    /* The last call, after which the job is gone. The answer may be drained. */
    void (*finished)(void *context, enum job_outcome outcome, struct evbuffer *answer,
                     const char *sentence);
    void *context;
};

struct jobs;
struct job;

struct jobs *jobs_create(struct event_base *base, struct worker_limits limits);
/* Ends the workers, and tells no owner. */
void jobs_destroy(struct jobs *jobs);

/* `bytes` is what the owner holds for it. NULL if too much is waiting already. The owner is only
 * called later, from the event loop. */
struct job *job_submit(struct jobs *jobs, enum lane lane, size_t bytes, struct job_owner owner);
/* The owner hears no more of it. */
void job_cancel(struct job *job);
