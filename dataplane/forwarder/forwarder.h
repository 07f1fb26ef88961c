/* Makes, starts and stops the forwarder's threads. For the control thread. */
#pragma once

#include "dataplane/forwarder/worker/threads.h"

/* Makes the ports of the configuration, not yet attached, and the workers, not yet running. */
struct forwarder *forwarder_create(const struct config *config, const char *run_dir,
                                   struct status *status);
void forwarder_destroy(struct forwarder *forwarder);
/* Makes a port, not yet attached, in a slot that no thread uses. */
void forwarder_make_port(struct forwarder *forwarder, unsigned slot,
                         const struct config_interface *interface);
/* For a port that is closed. Its counters, and a capture of it, go with it. */
void forwarder_free_slot(struct forwarder *forwarder, unsigned slot);
/* Returns once Linux has been given every frame that the workers have queued for it so far. */
void forwarder_await_punts(struct forwarder *forwarder);

/* Publishing hands every port's state to the threads. When it returns,
 * those that are running use the new settings and nothing older. */
bool forwarder_start_threads(struct forwarder *forwarder, struct error *error);
void forwarder_stop_threads(struct forwarder *forwarder);
void forwarder_publish(struct forwarder *forwarder);
/* Frees the pools that no port has and no ring borrows from. It may publish. */
void forwarder_reap_pools(struct forwarder *forwarder);
void forwarder_set_capture(struct forwarder *forwarder, const struct capture_session *capture);
