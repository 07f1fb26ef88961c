#include "control/daemon/interfaces.h"

#include "control/daemon/health.h"
#include "control/daemon/packet_sockets.h"
#include "control/daemon/schedule.h"

#include <string.h>

#define XDP_SLICE (20 * MILLISECOND)

struct port_device {
    char name[IF_NAMESIZE];
};

static struct port_device device_named(const char *name)
{
    struct port_device device = {0};
    memcpy(device.name, name, strnlen(name, sizeof(device.name) - 1));
    return device;
}

void interfaces_configure(struct daemon *daemon)
{
    table_clear(&daemon->port_devices);
    daemon->port_devices = TABLE_OF(struct port_device, name);
    for (size_t i = 0; i < daemon->config->interface_count; i++) {
        const struct config_port *port = &daemon->config->interfaces[i].port;
        if (config_port_has_linux_device(port))
            table_insert(&daemon->port_devices, device_named(port->device).name, NULL);
    }
    daemon->xdp_reviewed = 0;
}

/* A frame on the device beneath a DPDK port comes again through the port's TAP. */
void interfaces_receive(void *context, uint32_t ifindex, const uint8_t *frame, size_t length)
{
    const struct daemon *daemon = context;
    const struct interface *interface =
        daemon->port_devices.count ? core_interface(daemon->core, ifindex) : NULL;
    if (!interface || !table_find(&daemon->port_devices, device_named(interface->name).name))
        core_receive(daemon->core, ifindex, frame, length, clock_now());
}

/* The Linux device under a DPDK port, where it has one. */
static const struct interface *device_under(const struct daemon *daemon,
                                            const struct interface *tap)
{
    const struct config_interface *configured = config_find_interface(daemon->config, tap->name);
    if (!configured || !config_port_has_linux_device(&configured->port))
        return NULL;
    return kernel_interface_named(daemon->kernel, configured->port.device);
}

/* A TAP leads nowhere without the forwarder, just when neighbors most need to hear that they
 * should route around us. The device under it still reaches them. */
void interfaces_send(void *context, uint32_t ifindex, const uint8_t *frame, size_t length)
{
    struct daemon *daemon = context;
    if (daemon->forwarder != FORWARDER_RUNNING) {
        const struct interface *tap = kernel_interface(daemon->kernel, ifindex);
        const struct interface *device = tap ? device_under(daemon, tap) : NULL;
        if (device)
            ifindex = device->ifindex;
    }
    packet_sockets_send(daemon->sockets, ifindex, frame, length);
}

static void tell_xdp(struct daemon *daemon, const struct interface *interface)
{
    if (interface->ethernet && config_find_interface(daemon->config, interface->name))
        xdp_engine_set_interface(daemon->xdp, interface->ifindex);
    else
        xdp_engine_remove_interface(daemon->xdp, interface->ifindex);
}

void interfaces_review_xdp(struct daemon *daemon)
{
    usec_t end = clock_now() + XDP_SLICE;
    const struct interface *interface;
    while (daemon->xdp &&
           (interface = kernel_interface_after(daemon->kernel, daemon->xdp_reviewed))) {
        if (clock_now() >= end) {
            timer_set(daemon->xdp_timer, end);
            return;
        }
        daemon->xdp_reviewed = interface->ifindex;
        tell_xdp(daemon, interface);
    }
}

/* The engine may not have heard of the interface yet, so soon after a start or a reload. */
static bool is_told_to_xdp(struct daemon *daemon, uint32_t ifindex)
{
    const struct interface *interface = kernel_interface(daemon->kernel, ifindex);
    if (!daemon->xdp || !interface)
        return false;
    tell_xdp(daemon, interface);
    return true;
}

bool interfaces_before_mtu(void *context, uint32_t ifindex, uint32_t mtu, bool refused)
{
    struct daemon *daemon = context;
    return is_told_to_xdp(daemon, ifindex) &&
           xdp_engine_make_way_for_mtu(daemon->xdp, ifindex, mtu, refused);
}

void interfaces_before_up(void *context, uint32_t ifindex)
{
    struct daemon *daemon = context;
    if (is_told_to_xdp(daemon, ifindex))
        xdp_engine_prepare_for_up(daemon->xdp, ifindex);
}

/* A TAP that goes dark over a live device has lost its forwarder. The protocols must say so now,
 * while they still have the adjacencies to say it on. */
static void explain_lost_carrier(struct daemon *daemon, const struct interface *interface)
{
    const struct interface *device = device_under(daemon, interface);
    if (device && device->running && interface->admin_up &&
        health_blame_forwarder(daemon, interface->name)) {
        daemon_run_core(daemon);
        core_excuse_loss(daemon->core, interface->ifindex);
    }
}

void interfaces_changed(void *context, const struct interface *interface)
{
    struct daemon *daemon = context;
    const struct interface *before = core_interface(daemon->core, interface->ifindex);
    if (before && before->running && !interface->running)
        explain_lost_carrier(daemon, interface);
    core_interface_changed(daemon->core, interface, clock_now());
    daemon_wake_core(daemon);
    if (daemon->xdp)
        tell_xdp(daemon, interface);
}

void interfaces_removed(void *context, const struct interface *interface)
{
    struct daemon *daemon = context;
    core_interface_removed(daemon->core, interface->ifindex, clock_now());
    daemon_wake_core(daemon);
    if (daemon->xdp)
        xdp_engine_remove_interface(daemon->xdp, interface->ifindex);
}
