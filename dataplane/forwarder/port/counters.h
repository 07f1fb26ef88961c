/* What a port's device counts by itself. A device may begin again from zero at any start, so the
 * port keeps totals of its own. For the control thread. */
#pragma once

#include "dataplane/forwarder/port/port.h"
#include "shared/status/statistics.h"

/* Once the device has started: what it has counted so far is not the port's. */
void port_counters_begin(struct port *port);
/* While it is started, and for the last time before it stops. */
void port_counters_update(struct port *port);

/* Gives the number of the driver's extended statistics that it wrote, or 0 if there are none. */
size_t port_read_statistics(const struct port *port, struct statistic rows[STATISTICS_PER_PORT]);
