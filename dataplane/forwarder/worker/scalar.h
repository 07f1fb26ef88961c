/* One frame of a burst through the shared rules, a check at a time. Either the frame is rewritten
 * and given an exit, or it is punted or dropped. */
#pragma once

#include "dataplane/forwarder/worker/worker.h"
#include "shared/packet/rules.h"

/* For a frame that is not routable. */
void scalar_examine(struct worker *worker, struct burst *burst, size_t index);
/* For a packet that has been looked up, and has no cached rewrite. */
void scalar_follow(struct worker *worker, struct burst *burst, size_t index,
                   const struct packet *packet, uint16_t group);
