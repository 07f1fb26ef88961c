/* What a device counts by itself. */
#include "dataplane/forwarder/port/drivers.h"

void ethdev_read_counters(struct port *port, struct status_port *status)
{
    struct rte_eth_stats counters;

    if (rte_eth_stats_get(port->ethdev, &counters) != 0)
        return;
    status->rx_missed = counters.imissed + counters.rx_nombuf;
    status->rx_errors = counters.ierrors;
}
