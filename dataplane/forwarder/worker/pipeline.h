/* What a worker does with a batch. Packets of a flow leave in the order in which they came. */
#pragma once

#include "dataplane/forwarder/worker/worker.h"

/* Forwards, punts or drops every frame of the worker's batch, and empties it. */
void pipeline_run(struct worker *worker);

/* Its stages, in order, which the benchmark times one by one. All but the last lie within one FIB
 * read section; what that leaves behind is trusted only if the section ended well. An IPv4
 * lookup is only begun in its stage: each burst's is ended just before that burst is rewritten. */
void pipeline_check(struct worker *worker);
void pipeline_look_up(struct worker *worker);
void pipeline_rewrite(struct worker *worker);
void pipeline_transmit(struct worker *worker, bool is_trusted);
