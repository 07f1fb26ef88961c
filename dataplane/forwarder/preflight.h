/* What is checked and decided before the forwarder changes anything. */
#pragma once

#include "dataplane/forwarder/forwarder.h"
#include "dataplane/forwarder/linux/eal.h"

/* That the configuration is one for spate-fwd. A failure is bad input. */
bool preflight_check_config(const struct config *config, struct error *error);
/* That this host has the privileges and CPUs that it needs. Each port checks its own device. */
bool preflight_check_host(const struct config *config, struct error *error);

/* Sizes DPDK's memory and the ports' pools, with room for ports that a reload adds, and says
 * whether it comes from hugepages. */
bool preflight_plan_memory(struct forwarder *forwarder, const struct config *config,
                           struct eal_settings *settings, struct error *error);
