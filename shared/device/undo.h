/* When the devices that were under ports go back to Linux.
 *
 * While either daemon runs with engine dpdk, neighbors send to the router. Linux would route that
 * traffic from a device that is not muted, past every firewall rule that names the TAP. So the
 * devices are given back by the daemon that stops last. */
#pragma once

#include "shared/base/error.h"
#include "shared/config/config.h"

/* For a spated that starts with another engine, before it changes anything. Fails while a
 * forwarder runs: that would leave the devices muted when it stopped. */
bool undo_ports_for(const struct config *config, const char *run_dir, struct error *error);
/* For a daemon that stops for good, once it has let go of its lock on the run directory: of two
 * that stop together, one then finds the other gone. */
void undo_ports_if_last(const char *run_dir);
