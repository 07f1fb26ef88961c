/* A child process that does one piece of work, so that its memory, its time and its crash are its
 * own. It writes lines of progress to a pipe, then its result, and exits. */
#pragma once

#include "shared/base/error.h"

#include <jansson.h>
#include <sys/types.h>

/* The first byte of each message. Progress is a line of JSON. A result runs to the end. */
enum worker_message {
    WORKER_PROGRESS = 'P',
    WORKER_ANSWER = 'A',  /* JSON */
    WORKER_REFUSAL = 'R', /* a sentence */
};

struct worker_limits {
    size_t memory_bytes; /* of address space, beyond what it inherits */
    unsigned seconds;
};

/* NULL, with a sentence for the user, if the work is refused. */
typedef json_t *worker_function(void *context, struct error *error);

/* Gives the child's ID and the pipe's end, or -1. The caller must have one thread. */
pid_t worker_start(worker_function *work, void *context, struct worker_limits limits, int *output,
                   struct error *error);

/* Waits for a child that has closed its pipe or been killed. False if its result is not whole. */
bool worker_reap(pid_t child, struct worker_limits limits, struct error *error);
