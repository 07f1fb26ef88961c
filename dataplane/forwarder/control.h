/* The main thread's life: it follows links, publishes the ports' status, serves captures and
 * spated's requests, and tells systemd that the other threads are alive. */
#pragma once

#include "dataplane/forwarder/reload.h"

/* Holds back the signals that control_run() waits for. Call it before any thread starts. */
void control_block_signals(void);
/* With every interface open and the threads running. Returns on SIGTERM or SIGINT. */
bool control_run(struct forwarder *forwarder, struct forwarder_setup *setup, struct error *error);
