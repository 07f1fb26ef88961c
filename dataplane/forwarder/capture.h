/* The control thread's side of `spate capture`: it takes the requests. */
#pragma once

#include "dataplane/forwarder/forwarder.h"
#include "dataplane/forwarder/worker/capture.h"

/* Starts or ends the session as the client's request and lock say. */
void capture_serve(struct capture_session *session, struct forwarder *forwarder);
