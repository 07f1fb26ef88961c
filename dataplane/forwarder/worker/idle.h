/* How a worker waits for frames. It blocks on sockets and on receive interrupts. A queue that has
 * neither is polled between naps, each too short for line rate to fill half of its ring. */
#pragma once

#include "dataplane/forwarder/worker/worker.h"

/* After and before every change to the worker's queues. */
void idle_watch_queues(struct worker *worker);
void idle_forget_queues(struct worker *worker);

/* Returns when frames may be waiting, settings have changed or housekeeping are due. */
void idle_wait(struct worker *worker, uint64_t idle_nanoseconds);
