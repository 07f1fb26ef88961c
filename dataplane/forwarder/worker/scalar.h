/* The scalar path: one frame of a burst through packet_decide() and packet_rewrite(). Either the
 * frame is rewritten and given a TX port, or it is punted or dropped. */
#pragma once

#include "dataplane/forwarder/worker/worker.h"

/* For a frame that the vector code did not find routable. */
void scalar_forward(struct worker *worker, struct burst *burst, size_t index);
/* For a packet that it has classified and looked up, but has no cached rewrite for. */
void scalar_forward_routed(struct worker *worker, struct burst *burst, size_t index,
                           const struct packet *packet, uint16_t group);
