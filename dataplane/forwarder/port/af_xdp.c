/* "port af_xdp", and the same driver of DPDK's named as a vdev. The driver ties its sockets to one
 * pool for life, so starting makes the DPDK device and stopping removes it. */
#include "dataplane/forwarder/linux/device.h"
#include "dataplane/forwarder/linux/eal.h"
#include "dataplane/forwarder/port/drivers.h"
#include "dataplane/forwarder/port/xsk_leaks.h"
#include "shared/base/log.h"
#include "shared/device/hook.h"

#include <linux/if_xdp.h>
#include <sys/socket.h>
#include <unistd.h>
#include <xdp/libxdp.h>

#define BUSY_PAUSE (20 * MILLISECOND)

/* The driver never gives back the buffers in the sockets' rings. No other port holds any. */
static void remove_device(struct port *port)
{
    ethdev_remove(port);
    xsk_leaks_release(port->leaks, port->xdp_program);
    port->leaks = NULL;
    rte_mempool_free(port->pool);
    port->pool = NULL;
}

/* Under a bridge, a macvlan or the like, the lower device takes a frame's VLAN tag out before XDP
 * sees it, so the frame would be routed as untagged. */
static bool attach(struct port *port, struct error *error)
{
    static const char *const kinds[] = {"", "veth", "tun", "vlan", "vxlan", "geneve", "gretap"};

    for (size_t i = 0; i < RTE_DIM(kinds); i++)
        if (strcmp(port->device.kind, kinds[i]) == 0)
            return true;
    return error_set(error, "%s is a %s, where AF_XDP cannot see VLAN tags; use \"port af_packet\"",
                     port->device.name, port->device.kind);
}

static bool refuse_program(const struct device_link *device, struct error *error)
{
    return error_set(error,
                     "%s has another XDP program (%s, id %u); run \"ip link set dev %s %s off\"",
                     device->name, hook_program_name(device).text, device->xdp_program,
                     device->name, device->xdp_is_generic ? "xdpgeneric" : "xdpdrv");
}

/* Version 0.1.0 let libxdp put its dispatcher in front of AF_XDP's program. */
static bool dispatches_to_af_xdp_alone(const struct device_link *device)
{
    struct xdp_multiprog *all = xdp_multiprog__get_from_ifindex((int)device->ifindex);

    if (libxdp_get_error(all))
        return false;
    const struct xdp_program *first = xdp_multiprog__next_prog(NULL, all);
    bool is_so = first && xdp_multiprog__program_count(all) == 1 &&
                 strcmp(xdp_program__name(first), HOOK_AF_XDP_PROGRAM) == 0;
    xdp_multiprog__close(all);
    return is_so;
}

/* Even a start that fails ends with DPDK clearing the hook, so none is tried under a stranger. The
 * program of a killed forwarder is used again, since many NICs drop the link to change it. */
static bool make_room_on_hook(struct port *port, struct error *error)
{
    struct device_link device;

    if (!link_get(port->device.ifindex, NULL, &device) || !device.xdp_program)
        return true;
    struct program_name name = hook_program_name(&device);
    bool is_ours = ledger_holds(port->ledger, SETTING_XDP_PROGRAM, device.xdp_program);
    bool is_af_xdp = strcmp(name.text, HOOK_AF_XDP_PROGRAM) == 0;

    if (is_af_xdp && device.xdp_program != port->xdp_program)
        return true;
    if (is_ours || strstr(name.text, HOOK_ENGINE_PROGRAM) == name.text ||
        dispatches_to_af_xdp_alone(&device))
        return hook_clear(&device) || refuse_program(&device, error);
    return refuse_program(&device, error);
}

static bool cover_every_queue(struct port *port, struct error *error)
{
    const char *device = port->device.name;
    struct device_queues queues = device_queues(device);
    unsigned wanted = port->config.queues ?: queues.combined;

    if (wanted > queues.combined)
        return error_set(error, "%s has %u usable queue%s, not %u; lower \"port queues\"", device,
                         queues.combined, queues.combined == 1 ? "" : "s", wanted);
    port->rx_queues = RTE_MIN(wanted, (unsigned)STATUS_MAX_WORKERS);
    if (port->rx_queues < queues.receiving)
        return error_set(error,
                         "%s receives on %u queues and only %u would be served; run \"ethtool -L "
                         "%s %s %u\"",
                         device, queues.receiving, port->rx_queues, device,
                         queues.combined == queues.receiving ? "combined" : "rx", port->rx_queues);
    return true;
}

static bool probe(struct port *port, struct error *error)
{
    char arguments[128];

    if (port->config.kind == CONFIG_PORT_VDEV)
        return ethdev_probe(port, port->config.device, error);
    /* Busy polling would take a system call per poll, and starve the queue while we sleep. The
     * name must differ from any that a "port vdev" line is likely to have. */
    snprintf(arguments, sizeof(arguments),
             "net_af_xdp_port%u,iface=%s,queue_count=%u,busy_budget=0", port->index,
             port->device.name, port->rx_queues);
    return ethdev_probe(port, arguments, error);
}

/* The driver has no interrupts and does not give out its sockets, but an idle worker must wait on
 * them, unless they are a vdev's, which may poll busily. */
static void take_sockets_and_program(struct port *port)
{
    struct device_link device;

    for (unsigned queue = 0; port_has_device(port) && queue < port->rx_queues; queue++)
        port->rx_fds[queue] = xsk_leaks_socket(port->leaks, queue);
    link_get(port->device.ifindex, NULL, &device);
    port->xdp_program = port->device.xdp_program = device.xdp_program;
    ledger_note(port->ledger, SETTING_XDP_PROGRAM, 0, port->xdp_program);
}

static bool start(struct port *port, struct error *error)
{
    struct error cause;

    if (!rte_is_power_of_2(port->rx_descriptors))
        return error_set(
            error, "an AF_XDP ring holds a power of two, not %u; change \"port rx-descriptors\"",
            port->rx_descriptors);
    if ((port_has_device(port) && !cover_every_queue(port, error)) ||
        !make_room_on_hook(port, error))
        return false;
    while (probe(port, error)) {
        port->leaks = xsk_leaks_begin();
        bool started = ethdev_start(port, &cause);
        int problem = eal_complaint_errno();
        xsk_leaks_collect(port->leaks);
        if (started) {
            take_sockets_and_program(port);
            return true;
        }
        remove_device(port);
        if (!problem)
            return error_set(error, "%s", cause.text);
        if (problem != EBUSY)
            return error_set(error,
                             "AF_XDP cannot start on %s (%s); check that the MTU at both ends of "
                             "the link suits XDP",
                             port->device.name, strerror(problem));
        /* Linux frees a socket's queue some time after the socket, or its process, has gone. */
        if (clock_now() > port->retry.busy_deadline)
            return error_set(
                error,
                "an AF_XDP socket still holds %s; if that lasts, stop the program that has it",
                port->device.name);
        usleep(BUSY_PAUSE);
    }
    return false;
}

static void stop(struct port *port)
{
    ethdev_stop(port);
    remove_device(port);
}

static enum port_health check(struct port *port, struct error *error)
{
    const struct device_link *device = &port->device;

    if (device->xdp_program && device->xdp_program != port->xdp_program) {
        refuse_program(device, error);
        return PORT_BLOCKED;
    }
    if (!device->xdp_program)
        error_format(error, "AF_XDP's program was taken off %s", device->name);
    else if (port_has_device(port) && device_queues(device->name).receiving > port->rx_queues)
        error_format(error, "%s has more queues than before", device->name);
    else
        return PORT_WORKS;
    return PORT_BROKEN;
}

/* The driver's own figures leave out what a full receive ring loses. */
static bool read_counters(struct port *port, uint64_t counts[DEVICE_COUNTS])
{
    for (unsigned queue = 0; queue < port->rx_queues; queue++) {
        struct xdp_statistics counters = {0};
        getsockopt(xsk_leaks_socket(port->leaks, queue), SOL_XDP, XDP_STATISTICS, &counters,
                   &(socklen_t){sizeof(counters)});
        counts[DEVICE_RX_MISSED] += counters.rx_dropped + counters.rx_ring_full;
        counts[DEVICE_RX_ERRORS] += counters.rx_invalid_descs;
        counts[DEVICE_TX_ERRORS] += counters.tx_invalid_descs;
    }
    return true;
}

const struct port_driver af_xdp_driver = {
    .attach = attach, .start = start, .stop = stop, .check = check, .read_counters = read_counters};
