/* Where a frame that leaves the fast path goes: it is counted under its reason, and then dropped,
 * or copied to its class's queue for the slow path if the class's policer admits it. */
#pragma once

#include "dataplane/forwarder/worker/worker.h"

/* A rate of 0 gives each class its default. */
void punt_init(struct punt_queues *punts, uint32_t rate);

/* Frees the frame. */
__attribute__((cold)) void punt_or_drop(struct worker *worker, const struct port *port,
                                        struct rte_mbuf *frame, enum packet_reason reason);
/* Wakes the slow path, once a burst has queued something for it. */
void punt_announce(struct worker *worker);
