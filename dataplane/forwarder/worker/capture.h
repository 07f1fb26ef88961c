/* A worker's side of `spate capture`. It copies frames only while its settings name a session. */
#pragma once

#include "shared/status/capture.h"

struct rte_mbuf;

struct capture_session {
    struct capture_file file;
    struct capture_request request; /* a copy, which the client cannot change once it is checked */
    uint32_t answered;
    bool active;
};

/* Whether a worker may run the request's filter. */
bool capture_filter_is_safe(const struct capture_request *request);

void capture_frames(const struct capture_session *session, unsigned worker, unsigned port,
                    struct rte_mbuf *const *frames, unsigned count);
