/* What spate-fwd started with, and the ports that it has now: what spated judges a pending restart
 * by. */
#pragma once

#include "shared/config/config.h"
#include "shared/status/layout.h"

struct forwarder_startup {
    usec_t started; /* as in its status */
    usec_t ports_answered;
    bool takes_requests;
    char version[32];
    bool is_last_accepted; /* it refused the file */
    struct config *config; /* see config_fixed_settings(); the caller's to free */
};

/* Comes before status_publish(), and before each answer to a request for ports. */
bool startup_publish(const char *run_dir, const struct status *status, const struct config *config,
                     bool is_last_accepted, struct error *error);

/* For the forwarder of this status. Version 0.1.0 published nothing: its workers and ports are
 * taken from the status, and the rest from `presumed`. */
struct forwarder_startup startup_read(const char *run_dir, const struct status *status,
                                      const struct config *presumed);
