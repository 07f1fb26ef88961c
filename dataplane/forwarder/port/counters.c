#include "dataplane/forwarder/port/counters.h"

#include "dataplane/forwarder/port/drivers.h"
#include "dataplane/forwarder/port/events.h"
#include "shared/base/memory.h"

/* The registers of a card that has been pulled out read as all ones. No card counts this many
 * between two readings. */
#define IMPOSSIBLE_RISE (1ULL << 31)

bool ethdev_read_counters(struct port *port, uint64_t counts[DEVICE_COUNTS])
{
    struct rte_eth_stats counters;

    if (!rte_eth_dev_is_valid_port(port->ethdev) || events_device_is_lost(port) ||
        rte_eth_stats_get(port->ethdev, &counters) != 0)
        return false;
    counts[DEVICE_RX_MISSED] = counters.imissed;
    counts[DEVICE_RX_NO_BUFFER] = counters.rx_nombuf;
    counts[DEVICE_RX_ERRORS] = counters.ierrors;
    counts[DEVICE_TX_ERRORS] = counters.oerrors;
    return true;
}

void port_counters_begin(struct port *port)
{
    memset(port->counters.last_read, 0, sizeof(port->counters.last_read));
    port->driver->read_counters(port, port->counters.last_read);
}

void port_counters_update(struct port *port)
{
    struct port_counters *counters = &port->counters;
    uint64_t counts[DEVICE_COUNTS] = {0};

    if (!port->driver->read_counters(port, counts))
        return;
    for (enum device_count i = 0; i < DEVICE_COUNTS; i++) {
        /* A count that falls has been reset by the driver or the firmware. */
        uint64_t last = counts[i] < counters->last_read[i] ? 0 : counters->last_read[i];
        if (counts[i] - last < IMPOSSIBLE_RISE)
            counters->totals[i] += counts[i] - last;
        counters->last_read[i] = counts[i];
    }
}

size_t port_read_statistics(const struct port *port, struct statistic rows[STATISTICS_PER_PORT])
{
    if (!port->state.started || !rte_eth_dev_is_valid_port(port->ethdev) ||
        events_device_is_lost(port))
        return 0;
    int room = rte_eth_xstats_get_names(port->ethdev, NULL, 0);
    if (room <= 0)
        return 0;
    struct rte_eth_xstat_name *names = xcalloc((size_t)room, sizeof(*names));
    struct rte_eth_xstat *values = xcalloc((size_t)room, sizeof(*values));
    int named = rte_eth_xstats_get_names(port->ethdev, names, (unsigned)room);
    int read = rte_eth_xstats_get(port->ethdev, values, (unsigned)room);
    size_t count = 0;

    /* A number above the room means that nothing was written. */
    for (int i = 0; named > 0 && named <= room && read <= room && i < read; i++) {
        if (values[i].id >= (uint64_t)named || count == STATISTICS_PER_PORT)
            continue;
        struct statistic *row = &rows[count++];
        memcpy(row->port, port->name, sizeof(row->port));
        memcpy(row->name, names[values[i].id].name, sizeof(row->name));
        row->value = values[i].value;
    }
    free(values);
    free(names);
    return count;
}
