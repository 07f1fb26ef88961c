#include "dataplane/forwarder/port/port.h"

#include "dataplane/forwarder/linux/device.h"
#include "dataplane/forwarder/linux/host.h"
#include "dataplane/forwarder/port/counters.h"
#include "dataplane/forwarder/port/drivers.h"
#include "dataplane/forwarder/port/lending.h"
#include "dataplane/forwarder/port/pool.h"

#include <linux/bpf.h>
#include <rte_errno.h>
#include <unistd.h>

/* DPDK's af_xdp driver keeps this many buffers in each queue's fill and completion rings. */
#define AF_XDP_HELD_BUFFERS (2048 + PORT_MAX_SEND)
#define SHORTEST_ON_WIRE (RTE_ETHER_MIN_LEN - RTE_ETHER_CRC_LEN)
#define SHORTEST_ROUTED (RTE_ETHER_HDR_LEN + 20)

_Static_assert(RTE_PKTMBUF_HEADROOM + XDP_PACKET_HEADROOM + CONFIG_AF_XDP_MAX_MTU +
                       PORT_FRAME_OVERHEAD <=
                   POOL_PAGED_SIZE,
               "the largest frame fits a page");

static bool is_vdev_of(const struct port *port, const char *driver)
{
    return port->config.kind == CONFIG_PORT_VDEV &&
           strncmp(port->config.device, driver, strlen(driver)) == 0;
}

static void find_device_name(struct port *port)
{
    const char *name = port->config.device, *argument = strstr(name, ",iface=");

    if (argument && (is_vdev_of(port, "net_af_xdp") || is_vdev_of(port, "net_af_packet")))
        name = argument + strlen(",iface=");
    else if (!port_has_device(port))
        return;
    int length = (int)(port_has_device(port) ? strlen(name) : strcspn(name, ","));
    snprintf(port->device_name, sizeof(port->device_name), "%.*s", length, name);
}

void port_init(struct port *port, unsigned index, const struct config_interface *interface,
               unsigned workers)
{
    *port =
        (struct port){.index = index,
                      .config = interface->port,
                      .driver = &ethdev_driver,
                      .workers = workers,
                      .link_event_fd = -1,
                      .state.tap_fd = -1,
                      .configured_mtu = interface->mtu,
                      .device_hold = -1,
                      .ethdev = RTE_MAX_ETHPORTS,
                      .is_virtual = interface->port.kind != CONFIG_PORT_PCI,
                      .rx_queues = interface->port.queues ?: workers,
                      .rx_descriptors = interface->port.rx_descriptors ?: PLAN_DEFAULT_DESCRIPTORS};
    snprintf(port->name, sizeof(port->name), "%s", interface->name);
    if (port->config.kind == CONFIG_PORT_AF_PACKET)
        port->driver = &af_packet_driver;
    find_device_name(port);
    if (port_uses_af_xdp(port) && *port->device_name)
        port->driver = &af_xdp_driver;
    if (port->config.kind == CONFIG_PORT_AF_XDP)
        port->rx_queues = device_queues(port->device_name).combined;
    for (unsigned queue = 0; queue < PORT_MAX_QUEUES; queue++) {
        port->rx_fds[queue] = -1;
        pthread_mutex_init(&port->tx_locks[queue], NULL);
    }
}

bool port_has_device(const struct port *port)
{
    return config_port_has_linux_device(&port->config);
}

/* "port vdev" can name that driver too. */
bool port_uses_af_xdp(const struct port *port)
{
    return config_port_uses_af_xdp(&port->config);
}

/* Ports on Linux devices copy what they send. */
unsigned port_tx_ring_slots(const struct port *port)
{
    if (*port->device_name || is_vdev_of(port, "net_pcap") || is_vdev_of(port, "net_tap"))
        return 0;
    /* Some drivers round their rings up. */
    return (port->workers + 1) *
           rte_align32pow2(port->config.tx_descriptors ?: PLAN_DEFAULT_DESCRIPTORS);
}

static unsigned pool_cache(const struct port *port)
{
    return port->config.kind == CONFIG_PORT_AF_PACKET ? PORT_BURST : PORT_POOL_CACHE;
}

static unsigned buffer_count(const struct port *port, const struct port_plan *plan)
{
    unsigned per_queue = port->config.kind == CONFIG_PORT_AF_PACKET ? 0 : port->rx_descriptors;
    if (plan)
        per_queue = plan->buffers_per_queue;
    if (port_uses_af_xdp(port))
        per_queue += AF_XDP_HELD_BUFFERS;
    /* A cache can grow to twice its size; the control thread has one too. */
    unsigned per_thread = 2 * pool_cache(port) + PORT_MAX_SEND;
    return port->rx_queues * per_queue + port->lent_buffers + (port->workers + 1) * per_thread;
}

static unsigned buffer_size(const struct port *port, const struct port_plan *plan, uint32_t mtu)
{
    if (port_uses_af_xdp(port))
        return POOL_PAGED_SIZE;
    return plan ? plan->buffer_size : plan_buffer_size(mtu);
}

size_t port_memory(const struct port *port, uint32_t mtu)
{
    const size_t per_buffer = 256, rings = 2 << 20;
    return buffer_count(port, NULL) * (buffer_size(port, NULL, mtu) + per_buffer) + rings;
}

bool port_provide_pool(struct port *port, const struct port_plan *plan, int numa_node,
                       struct error *error)
{
    struct pool_shape shape = {.count = buffer_count(port, plan),
                               .cache = pool_cache(port),
                               .size = buffer_size(port, plan, port->state.mtu),
                               .lendable = port->lent_buffers,
                               .numa_node = numa_node,
                               .is_paged = port_uses_af_xdp(port)};

    if (port->pool && pool_fits(port->pool, &shape))
        return true;
    struct rte_mempool *pool = pool_create(&shape);
    if (!pool)
        return error_set(error,
                         "no memory for %u buffers of %u bytes (%s); reserve more hugepages on "
                         "the device's NUMA node, or raise \"memory\"",
                         shape.count, shape.size, rte_strerror(rte_errno));
    pool_retire(port->pool);
    port->pool = pool;
    return true;
}

static void call_begins(const struct port *port)
{
    if (port->owner)
        port->owner->call_begins(port->owner, port);
}

static void call_ends(const struct port *port)
{
    if (port->owner)
        port->owner->call_ends(port->owner);
}

void port_offer_identity(struct port *port, const struct mac_address *mac, uint32_t mtu)
{
    if (memcmp(&port->state.mac, &(struct mac_address){0}, sizeof(*mac)) == 0)
        port->state.mac = *mac;
    port->state.mtu = port->state.mtu ?: mtu;
}

static bool take_device(struct port *port, struct error *error)
{
    const struct device_link *device = &port->device;

    port_offer_identity(port, &device->mac, device->mtu);
    port->device_hold = device_hold(device, error);
    if (port->device_hold < 0)
        return false;
    ledger_take_device(port->ledger, device);
    if (!device_mute(port->ledger, device, error))
        return false;
    if (!device_disable_offloads(port->ledger, device))
        log_warning("%s keeps stripping VLAN tags or joining frames; check \"ethtool -k %s\"",
                    device->name, device->name);
    return true;
}

/* DPDK chooses between physical and virtual addresses, and its buses, once. */
static bool check_reachable(struct port *port, struct error *error)
{
    const char *address = port->config.device;

    port->needs_restart = false;
    if (port->config.kind != CONFIG_PORT_PCI)
        return true;
    if (!rte_eal_has_pci())
        error_format(error,
                     "DPDK was started without PCI; check \"eal-args\", and restart spate-fwd");
    else if (rte_eal_iova_mode() != RTE_IOVA_PA && host_check_pci(address, error) &&
             host_pci_needs_hugepages(address))
        error_format(error,
                     "%s has no IOMMU, and needs physical addresses, which DPDK can use only from "
                     "its start; restart spate-fwd",
                     address);
    else
        return true;
    port->needs_restart = true;
    return false;
}

bool port_attach(struct port *port, struct error *error)
{
    call_begins(port);
    port->is_attached =
        check_reachable(port, error) &&
        (!*port->device_name || device_find(port->device_name, &port->device, error)) &&
        (!port->driver->attach || port->driver->attach(port, error)) &&
        (!port->device.ifindex || take_device(port, error));
    if (!port->is_attached)
        port_detach(port);
    call_ends(port);
    return port->is_attached;
}

void port_detach(struct port *port)
{
    call_begins(port);
    if (port->driver->detach)
        port->driver->detach(port);
    call_ends(port);
    if (port->device_hold >= 0)
        close(port->device_hold);
    port->device_hold = -1;
    port->device = (struct device_link){0};
    port->is_attached = false;
}

void port_reconcile_device(struct port *port)
{
    struct error error;

    if (!device_mute(port->ledger, &port->device, &error))
        log_debug("%s: %s", port->name, error.text);
    device_disable_offloads(port->ledger, &port->device);
}

static bool set_device_mtu(struct port *port, uint32_t mtu, struct error *error)
{
    if (!port->device.ifindex || port->device.mtu == mtu)
        return true;
    if (!ledger_set(port->ledger, &port->device, SETTING_MTU, mtu))
        return error_set(error, "%s does not take an MTU of %u (%s); choose a smaller one",
                         port->device.name, mtu, strerror(errno));
    port->device.mtu = mtu;
    return true;
}

bool port_set_mtu(struct port *port, uint32_t mtu, struct error *error)
{
    uint32_t limit = port_uses_af_xdp(port) ? CONFIG_AF_XDP_MAX_MTU : PORT_MAX_MTU;

    if (mtu > limit)
        return error_set(error,
                         "an MTU of %u is more than a port of kind %s can carry; use %u or less",
                         mtu, config_port_kind_name(port->config.kind), limit);
    if (!set_device_mtu(port, mtu, error))
        return false;
    port->state.mtu = mtu;
    return true;
}

bool port_start(struct port *port, uint32_t mtu, struct error *error)
{
    if (!port_set_mtu(port, mtu, error))
        return false;
    call_begins(port);
    bool started = port->driver->start(port, error);
    call_ends(port);
    if (started)
        port_counters_begin(port);
    /* DPDK clears the operator's flag. */
    if (port->device.promiscuous)
        link_set_promiscuous(port->device.ifindex, true);
    if (started && port->driver->follow_addresses)
        port->driver->follow_addresses(port);
    return started;
}

void port_stop(struct port *port)
{
    port_counters_update(port);
    call_begins(port);
    port->driver->stop(port);
    call_ends(port);
    for (unsigned queue = 0; queue < PORT_MAX_QUEUES; queue++)
        port->rx_fds[queue] = -1;
}

/* With zeros, as the card would have: what follows in the buffer is some other packet's. Gives the
 * number of bytes added. */
static __attribute__((noinline)) unsigned pad(struct rte_mbuf **frames, unsigned count,
                                              unsigned shortest)
{
    unsigned added = 0;

    for (unsigned i = 0; i < count; i++) {
        struct rte_mbuf *frame = frames[i];
        if (frame->data_len >= shortest)
            continue;
        unsigned missing = SHORTEST_ON_WIRE - frame->data_len;
        memset(rte_pktmbuf_mtod_offset(frame, char *, frame->data_len), 0, missing);
        frame->pkt_len = frame->data_len = SHORTEST_ON_WIRE;
        added += missing;
    }
    return added;
}

static unsigned ethdev_transmit(struct port *port, unsigned sender, struct rte_mbuf **frames,
                                unsigned count)
{
    unsigned queue = sender < port->tx_queues ? sender : sender % port->tx_queues;
    bool is_shared = queue + port->tx_queues <= port->workers;
    unsigned sent = 0, taken;

    if (is_shared)
        pthread_mutex_lock(&port->tx_locks[queue]);
    /* Some drivers take a limited number at a time even when they have room. */
    do {
        taken = rte_eth_tx_burst(port->ethdev, (uint16_t)queue, frames + sent,
                                 (uint16_t)(count - sent));
        sent += taken;
    } while (taken && sent < count);
    if (is_shared)
        pthread_mutex_unlock(&port->tx_locks[queue]);
    return sent;
}

unsigned port_transmit(struct port *port, unsigned sender, struct rte_mbuf **frames, unsigned count,
                       uint64_t bytes, struct status_thread *status)
{
    struct status_traffic *traffic = &status->ports[port->index];
    unsigned ready = count;

    if (unlikely(__atomic_load_n(&port->meets_small_pools, __ATOMIC_RELAXED)))
        ready = lending_copy_frames(port, frames, count);
    if (unlikely(port->quirks.shortest_frame > (sender < port->workers ? SHORTEST_ROUTED : 0)))
        bytes += pad(frames, ready, port->quirks.shortest_frame);
    unsigned sent = port->socket ? packet_socket_transmit(port, frames, ready)
                                 : ethdev_transmit(port, sender, frames, ready);

    for (unsigned i = sent; i < count; i++) {
        bytes -= frames[i]->data_len;
        rte_pktmbuf_free(frames[i]);
        traffic->tx_dropped++;
        status->reasons[REASON_TX_FULL]++;
    }
    traffic->tx_packets += sent;
    traffic->tx_bytes += bytes;
    return count - sent;
}
