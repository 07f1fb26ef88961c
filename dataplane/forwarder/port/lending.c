#include "dataplane/forwarder/port/lending.h"

#include "dataplane/forwarder/port/pool.h"

static bool lends(const struct port *port)
{
    return !port_uses_af_xdp(port);
}

static bool meets_small_pool(const struct port *port, const struct port *ports, unsigned count,
                             bool counts_linux_devices)
{
    for (const struct port *other = ports; other < ports + count; other++)
        if (*other->name && (counts_linux_devices || !*other->device_name) && other->pool &&
            pool_lendable(other->pool) < port->borrows)
            return true;
    return false;
}

/* Beside what a Linux device costs, a copy of its frames is not worth a restart. */
bool lending_is_short(const struct port *port, const struct port *ports, unsigned count)
{
    return meets_small_pool(port, ports, count, false);
}

/* A port borrows from the pools that had room for all the rings that there were when it came. The
 * earlier borrowers' rings were among those, so no pool lends more than it can. */
void lending_plan(struct port *ports, unsigned count, unsigned spare_ports)
{
    unsigned slots = 0, largest = 0;
    bool all_lend = true;

    for (const struct port *port = ports; port < ports + count; port++) {
        if (!*port->name)
            continue;
        slots += port_tx_ring_slots(port);
        largest = RTE_MAX(largest, port_tx_ring_slots(port));
        all_lend &= lends(port);
    }
    for (struct port *port = ports; port < ports + count; port++) {
        if (!*port->name)
            continue;
        port->lent_buffers = lends(port) ? slots + spare_ports * largest : 0;
        if (!port_tx_ring_slots(port))
            continue;
        __atomic_store_n(&port->borrows, RTE_MIN(port->borrows ?: slots, slots), __ATOMIC_RELAXED);
        __atomic_store_n(&port->meets_small_pools,
                         !all_lend || meets_small_pool(port, ports, count, true), __ATOMIC_RELAXED);
    }
}

unsigned lending_copy_frames(const struct port *port, struct rte_mbuf **frames, unsigned count)
{
    unsigned borrows = __atomic_load_n(&port->borrows, __ATOMIC_RELAXED);

    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *frame = frames[i];
        if (frame->pool == port->pool || pool_lendable(frame->pool) >= borrows)
            continue;
        struct rte_mbuf *copy = rte_pktmbuf_alloc(port->pool);
        void *room = copy ? rte_pktmbuf_append(copy, frame->data_len) : NULL;
        if (!room) {
            rte_pktmbuf_free(copy);
            return i;
        }
        memcpy(room, rte_pktmbuf_mtod(frame, void *), frame->data_len);
        rte_pktmbuf_free(frame);
        frames[i] = copy;
    }
    return count;
}
