#include "dataplane/forwarder/report.h"

#include "dataplane/forwarder/port/counters.h"
#include "dataplane/forwarder/port/lending.h"
#include "shared/base/memory.h"

#include <rte_malloc.h>

/* News of every port's link waits while they are read. */
#define SLOW_COUNTERS_INTERVAL (5 * SECOND)

void report_port(struct forwarder *forwarder, const struct port *port)
{
    struct status_port *status = &forwarder->status->ports[port->index];
    struct status_device *device = &forwarder->status->devices[port->index];

    memcpy(status->name, port->name, sizeof(status->name));
    strncpy(status->driver, port->driver_name ?: "", sizeof(status->driver) - 1);
    status->ifindex = port->state.tap_ifindex;
    status->mtu = port->state.mtu;
    status->queues = port->rx_queues;
    status->link_up = port->state.carrier;
    status->speed = port->state.speed;
    memcpy(device->rss_fields, port->rss_fields, sizeof(device->rss_fields));
    /* Linux announces the link of a device of its own. */
    device->has_link_interrupt = port->has_link_interrupt || port->device.ifindex;
    device->needs_restart = port->needs_restart;
    for (unsigned queue = 0; queue < port->rx_queues && queue < STATUS_MAX_QUEUES; queue++)
        device->queue_workers[queue] = (uint8_t)port_queue_worker(port, queue);
}

void report_counters(struct forwarder *forwarder, struct port *port)
{
    struct status_port *status = &forwarder->status->ports[port->index];
    struct status_device *device = &forwarder->status->devices[port->index];
    const uint64_t *totals = port->counters.totals;

    if (port->state.started && clock_now() >= port->counters.next_reading) {
        port_counters_update(port);
        if (port->quirks.has_slow_counters)
            port->counters.next_reading = clock_now() + SLOW_COUNTERS_INTERVAL;
    }
    status->buffers = port->pool ? port->pool->size : 0;
    status->buffers_free = port->pool ? rte_mempool_avail_count(port->pool) : 0;
    status->rx_missed = totals[DEVICE_RX_MISSED] + totals[DEVICE_RX_NO_BUFFER];
    status->rx_errors = totals[DEVICE_RX_ERRORS];
    device->rx_no_buffer = totals[DEVICE_RX_NO_BUFFER];
    device->tx_errors = totals[DEVICE_TX_ERRORS];
    device->copies_frames = lending_is_short(port, forwarder->ports, forwarder->port_count);
}

void report_memory(struct forwarder *forwarder)
{
    struct rte_malloc_socket_stats heap;
    uint64_t used = 0;

    forwarder_reap_pools(forwarder);
    for (unsigned i = 0; i < rte_socket_count(); i++)
        if (rte_malloc_get_socket_stats(rte_socket_id_by_idx(i), &heap) == 0)
            used += heap.heap_allocsz_bytes;
    forwarder->status->memory_used = used;
}

bool report_statistics(const struct forwarder *forwarder, usec_t serial, struct error *error)
{
    size_t count = 0, capacity = 1;
    struct statistic *rows = xmalloc(sizeof(*rows));

    for (unsigned i = 0; i < forwarder->port_count; i++) {
        RESERVE(rows, capacity, count + STATISTICS_PER_PORT);
        count += port_read_statistics(&forwarder->ports[i], rows + count);
    }
    bool written = statistics_write(forwarder->run_dir, serial, rows, count, error);
    free(rows);
    return written;
}
