/* The forwarder's side of `spate capture`. The control thread takes requests; workers copy frames
 * only while their settings name a session. */
#pragma once

#include "dataplane/forwarder/forwarder.h"

struct capture_session {
    struct capture_file file;
    struct capture_request request; /* a copy, which the client cannot change once it is checked */
    uint32_t answered;
    bool active;
};

/* Starts or ends the session as the client's request and lock say. */
void capture_serve(struct capture_session *session, struct forwarder *forwarder);

void capture_frames(const struct capture_session *session, unsigned worker, unsigned port,
                    struct rte_mbuf *const *frames, unsigned count);
