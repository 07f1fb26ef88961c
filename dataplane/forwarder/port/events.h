/* What a DPDK device announces: a change of link, a reset, its removal. DPDK tells on a thread of
 * its own, where nothing may be done to the device, so the news is kept and the control thread is
 * woken. These calls are the control thread's. */
#pragma once

#include "dataplane/forwarder/port/port.h"

/* From the device's probe until just before it is closed. */
void events_watch(struct port *port);
void events_forget(struct port *port);
/* Setting a virtual function up can reset it, which needs no cure. */
void events_dismiss_reset(struct port *port);

/* If so, a command to it might never be answered. */
bool events_device_is_lost(const struct port *port);
enum port_health events_check(struct port *port, struct error *error);
