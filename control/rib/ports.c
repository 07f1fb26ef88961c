#include <string.h>

#include "control/rib/state.h"

#define IPV6_MINIMUM_MTU 1280 /* below it, Linux turns IPv6 off */
#define FITS_NO_PACKET 1      /* as an MTU; 0 would mean a dead link, whose punts are policed */

bool ports_include(const struct rib *rib, uint32_t ifindex)
{
    return table_find(&rib->ports.by_ifindex, &ifindex);
}

bool ports_carry(const struct rib *rib, uint32_t ifindex, enum ip_family family)
{
    const struct port *port = table_find(&rib->ports.by_ifindex, &ifindex);
    return port && !port->diverts_output[family];
}

bool ports_link_works(const struct rib *rib, uint32_t ifindex)
{
    const struct link *link = links_find(&rib->links, ifindex);
    const struct port *port = table_find(&rib->ports.by_ifindex, &ifindex);
    return link && link->interface.running && !(port && (port->device_down || port->seen_stopped));
}

/* What arrives on a member of a bridge, bond or VRF is not for the main table to route. */
static const struct config_interface *port_config(const struct rib *rib, const struct link *link)
{
    if (!rib->nexthops || !link->interface.ethernet || link->master)
        return NULL;
    const struct config_interface *config =
        config_find_interface(rib->config, link->interface.name);
    if (config && rib->config->dataplane.engine == CONFIG_ENGINE_DPDK &&
        config->port.kind == CONFIG_PORT_NONE)
        return NULL;
    return config;
}

static bool lies_on_device(const struct config_interface *config)
{
    return config->port.kind == CONFIG_PORT_AF_XDP || config->port.kind == CONFIG_PORT_AF_PACKET;
}

/* The forwarder copies the device's carrier to the TAP, but we hear of the device first. */
static bool device_is_down(const struct rib *rib, const struct config_interface *config)
{
    const struct link *device =
        lies_on_device(config) ? links_named(&rib->links, config->port.device) : NULL;
    return device && !device->interface.running;
}

void ports_remove(struct rib *rib, uint32_t ifindex)
{
    if (table_remove(&rib->ports.by_ifindex, &ifindex))
        nexthop_port_remove(rib->nexthops, ifindex);
    fallback_forget(rib, ifindex);
}

bool ports_wanted(const struct rib *rib, const struct link *link)
{
    return port_config(rib, link);
}

/* Routes are slower to follow an outgoing diversion than the port's MTU, above all those that an
 * earlier process left. With `holds_input`, an incoming one is not yet ended. */
static void update_port(struct rib *rib, const struct link *link, bool holds_input)
{
    const struct interface *interface = &link->interface;
    const struct config_interface *config = port_config(rib, link);
    if (!config) {
        ports_remove(rib, interface->ifindex);
        return;
    }
    bool device_down = device_is_down(rib, config);
    struct fallback_verdict verdict = fallback_judge(rib, link);
    uint32_t ipv6_mtu = verdict.ipv6_mtu ? verdict.ipv6_mtu : interface->mtu;
    struct nexthop_port_settings settings = {
        .mac = interface->mac,
        .up = interface->running && !device_down,
        .mtu = {interface->mtu, interface->mtu >= IPV6_MINIMUM_MTU ? ipv6_mtu : 0},
    };
    struct port *port = table_find(&rib->ports.by_ifindex, &interface->ifindex);
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        verdict.diverts[family][DIRECTION_IN] |= holds_input && port && port->diverts_input[family];
        settings.forwards[family] = interface->admin_up && !verdict.diverts[family][DIRECTION_IN] &&
                                    links_behavior(&rib->links, link, family).forwards;
        if (verdict.diverts[family][DIRECTION_OUT] && settings.mtu[family])
            settings.mtu[family] = FITS_NO_PACKET;
    }
    if (!nexthop_port_set(rib->nexthops, interface->ifindex, &settings)) {
        rib_complain(rib, "the fast path has no room for %s; Linux forwards for it",
                     interface->name);
        return;
    }
    port = table_insert(&rib->ports.by_ifindex, &interface->ifindex, NULL);
    port->device_down = device_down;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        port->diverts_input[family] = verdict.diverts[family][DIRECTION_IN];
        port->diverts_output[family] = verdict.diverts[family][DIRECTION_OUT];
    }
}

bool ports_link_changed(struct rib *rib, const struct link *link)
{
    bool beneath_port = false;
    update_port(rib, link, false);
    for (size_t i = 0; i < rib->config->interface_count; i++) {
        const struct config_interface *config = &rib->config->interfaces[i];
        if (!lies_on_device(config) || strcmp(config->port.device, link->interface.name) != 0)
            continue;
        const struct link *tap = links_named(&rib->links, config->name);
        if (tap)
            update_port(rib, tap, false);
        beneath_port = true;
    }
    return beneath_port;
}

/* A packet's diversion may move from one end to the other, so all begin before any ends. */
void ports_refresh(struct rib *rib)
{
    for (size_t i = 0; i < rib->links.count; i++)
        update_port(rib, rib->links.all[i], true);
    for (size_t i = 0; i < rib->links.count; i++)
        update_port(rib, rib->links.all[i], false);
}
