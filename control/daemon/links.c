#include "control/daemon/links.h"

#include "control/daemon/health.h"
#include "control/daemon/isis_sockets.h"
#include "control/daemon/neighbors.h"
#include "shared/base/memory.h"

#include <math.h>
#include <string.h>

static bool lies_on_device(const struct config_port *port)
{
    return port->kind == CONFIG_PORT_AF_XDP || port->kind == CONFIG_PORT_AF_PACKET;
}

static bool some_port_lies_on(const struct config *config, const char *device)
{
    for (size_t i = 0; i < config->interface_count; i++) {
        const struct config_port *port = &config->interfaces[i].port;
        if (lies_on_device(port) && strcmp(port->device, device) == 0)
            return true;
    }
    return false;
}

bool links_is_beneath_port(const struct daemon *daemon, uint32_t ifindex)
{
    const struct link *link = table_find(&daemon->links, &ifindex);
    return link && link->beneath_port;
}

/* The Linux device under a DPDK port, where it has one. */
static const struct interface *device_under(const struct daemon *daemon,
                                            const struct interface *tap)
{
    const struct config_interface *configured = config_find_interface(daemon->config, tap->name);
    if (!configured || !lies_on_device(&configured->port))
        return NULL;
    return rib_interface_named(daemon->rib, configured->port.device);
}

/* A TAP leads nowhere without the forwarder, just when neighbors most need to hear that they
 * should route around us. The device under it still reaches them. */
void links_send(struct daemon *daemon, uint32_t ifindex, const uint8_t *frame, size_t length)
{
    if (daemon->forwarder != FORWARDER_RUNNING) {
        const struct interface *tap = rib_interface(daemon->rib, ifindex);
        const struct interface *device = tap ? device_under(daemon, tap) : NULL;
        if (device)
            ifindex = device->ifindex;
    }
    isis_sockets_send(daemon->sockets, ifindex, frame, length);
}

static void schedule_release(struct daemon *daemon)
{
    usec_t next = NEVER;
    TABLE_FOREACH(const struct link, link, &daemon->links) {
        if (link->held)
            next = earlier(next, link->damping.held_until);
    }
    timer_set(daemon->damping_timer, next);
}

static void apply_damping(struct daemon *daemon, struct link *link, const char *name, usec_t now)
{
    bool held = damping_holds(&link->damping, &daemon->config->damping, now);
    if (held == link->held)
        return;
    link->held = held;
    schedule_release(daemon);
    if (held)
        log_warning("%s keeps failing, and is held down until it settles.", name);
    else
        log_info("%s is no longer held down.", name);
}

static void tell_isis(struct daemon *daemon, struct link *link, const struct interface *interface)
{
    usec_t now = clock_now();
    apply_damping(daemon, link, interface->name, now);

    struct ip_prefix *addresses = xcalloc(interface->address_count, sizeof(*addresses));
    for (size_t i = 0; i < interface->address_count; i++)
        addresses[i] = interface->addresses[i].prefix;
    isis_interface_update(daemon->isis,
                          &(struct isis_interface){.ifindex = interface->ifindex,
                                                   .name = interface->name,
                                                   .mac = interface->mac,
                                                   .mtu = interface->mtu,
                                                   .up = interface->running && !link->held,
                                                   .loopback = interface->loopback,
                                                   .not_ethernet = !interface->ethernet,
                                                   .addresses = addresses,
                                                   .address_count = interface->address_count},
                          now);
    free(addresses);

    /* The groups stay joined while the link is down: a change of filter is slow on some NICs. */
    if (!link->listening && isis_interface_is_active(daemon->isis, interface->ifindex))
        link->listening = isis_sockets_join(daemon->sockets, interface->ifindex, interface->name);
    daemon_wake_isis(daemon);
}

static void tell_xdp(struct daemon *daemon, const struct interface *interface)
{
    if (interface->ethernet && config_find_interface(daemon->config, interface->name))
        xdp_engine_set_interface(daemon->xdp, interface->ifindex);
    else
        xdp_engine_remove_interface(daemon->xdp, interface->ifindex);
}

/* BFD and the carrier may both report one failure. */
static void charge(struct daemon *daemon, struct link *link)
{
    if (!link->charged)
        damping_note_loss(&link->damping, &daemon->config->damping, clock_now());
    link->charged = true;
}

static void note_lost_carrier(struct daemon *daemon, struct link *link,
                              const struct interface *interface)
{
    /* A TAP that goes dark over a live device has lost its forwarder. IS-IS must say so now, while
     * it still has the adjacencies to say it on. */
    const struct interface *device = device_under(daemon, interface);
    if (device && device->running && interface->admin_up &&
        health_blame_forwarder(daemon, interface->name)) {
        daemon_run_isis(daemon);
    } else if (isis_interface_is_active(daemon->isis, link->ifindex) || link->held) {
        charge(daemon, link);
    }
}

void links_update(struct daemon *daemon, const struct interface *interface)
{
    struct link *link = table_insert(&daemon->links, &interface->ifindex, NULL);
    if (link->running && !interface->running)
        note_lost_carrier(daemon, link, interface);
    else if (!link->running && interface->running)
        link->charged = false;
    link->running = interface->running;
    link->beneath_port = some_port_lies_on(daemon->config, interface->name);
    tell_isis(daemon, link, interface);
    neighbors_update_link(daemon, interface);
    if (daemon->xdp)
        tell_xdp(daemon, interface);
}

void links_remove(struct daemon *daemon, uint32_t ifindex)
{
    table_remove(&daemon->links, &ifindex);
    isis_interface_remove(daemon->isis, ifindex, clock_now());
    daemon_wake_isis(daemon);
    if (daemon->xdp)
        xdp_engine_remove_interface(daemon->xdp, ifindex);
}

void links_update_all(struct daemon *daemon)
{
    for (const struct interface *interface = rib_interface_after(daemon->rib, 0); interface;
         interface = rib_interface_after(daemon->rib, interface->ifindex))
        links_update(daemon, interface);
}

void links_release(struct daemon *daemon)
{
    TABLE_FOREACH(struct link, link, &daemon->links) {
        if (link->held)
            tell_isis(daemon, link, rib_interface(daemon->rib, link->ifindex));
    }
    schedule_release(daemon);
}

void links_note_failure(struct daemon *daemon, uint32_t ifindex)
{
    struct link *link = table_find(&daemon->links, &ifindex);
    if (!link || !link->running)
        return;
    charge(daemon, link);
    tell_isis(daemon, link, rib_interface(daemon->rib, ifindex));
}

void links_note_recovery(struct daemon *daemon, uint32_t ifindex)
{
    struct link *link = table_find(&daemon->links, &ifindex);
    if (link)
        link->charged = false;
}

void links_describe(const struct daemon *daemon, uint32_t ifindex, json_t *row)
{
    const struct link *link = table_find(&daemon->links, &ifindex);
    if (!link)
        return;
    usec_t now = clock_now();
    double penalty = damping_penalty(&link->damping, &daemon->config->damping, now);
    double held = link->held ? (double)(link->damping.held_until - now) / SECOND : 0;
    json_object_set_new(row, "flaps", json_integer((json_int_t)link->damping.losses));
    json_object_set_new(row, "penalty", json_integer(llround(penalty)));
    json_object_set_new(row, "held", json_integer(llround(ceil(fmax(held, 0)))));
}
