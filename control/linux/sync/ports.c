#include "control/linux/sync/ports.h"

#include <string.h>

#include "control/linux/survey/findings.h"
#include "shared/base/memory.h"

#define IPV6_MINIMUM_MTU 1280 /* below it, Linux turns IPv6 off */
#define FITS_NO_PACKET 1      /* as an MTU; 0 would mean a dead link, whose punts are policed */

struct port {
    uint32_t ifindex;
    bool diverts[IP_FAMILIES][DIRECTIONS];
};

void ports_init(struct ports *ports, struct cache *cache, struct nexthop_writer *nexthops,
                struct log_limit *log_limit)
{
    *ports = (struct ports){
        .cache = cache,
        .nexthops = nexthops,
        .by_ifindex = TABLE_OF(struct port, ifindex),
        .log_limit = log_limit,
    };
    diversions_init(&ports->diversions);
}

void ports_free(struct ports *ports)
{
    diversions_free(&ports->diversions);
    table_clear(&ports->by_ifindex);
}

bool ports_include(const struct ports *ports, uint32_t ifindex)
{
    return table_find(&ports->by_ifindex, &ifindex);
}

bool ports_divert_output(const struct ports *ports, uint32_t ifindex, enum ip_family family)
{
    const struct port *port = table_find(&ports->by_ifindex, &ifindex);
    return port && port->diverts[family][DIRECTION_OUT];
}

/* NULL unless the configuration makes a port of the link. What arrives on a member of a bridge,
 * bond or VRF is not for the main table to route. */
static const struct config_interface *port_config(const struct ports *ports,
                                                  const struct link *link)
{
    if (!link->interface.ethernet || link->master)
        return NULL;
    const struct config_interface *config =
        config_find_interface(ports->config, link->interface.name);
    if (config && ports->config->dataplane.engine == CONFIG_ENGINE_DPDK &&
        config->port.kind == CONFIG_PORT_NONE)
        return NULL;
    return config;
}

/* Includes those for which the next-hop table has no room. */
static size_t list_for_survey(const struct ports *ports, struct surveyed_port **list)
{
    const struct config *config = ports->config;
    size_t count = 0;
    *list = xcalloc(config->interface_count + 1, sizeof **list);
    for (size_t i = 0; i < config->interface_count && count < SURVEY_MAX_PORTS; i++) {
        const struct link *link = links_named(&ports->cache->links, config->interfaces[i].name);
        if (!link || !port_config(ports, link))
            continue;
        (*list)[count].ifindex = link->interface.ifindex;
        memcpy((*list)[count++].name, link->interface.name, IF_NAMESIZE);
    }
    return count;
}

bool ports_start_survey(struct ports *ports, struct event_base *base,
                        void (*changed)(void *context), void *context, struct error *error)
{
    if (!ports->nexthops)
        return true;
    struct surveyed_port *list;
    size_t count = list_for_survey(ports, &list);
    bool own_xdp = ports->config->dataplane.engine == CONFIG_ENGINE_XDP;
    ports->diversions.watch =
        survey_watch_start(base, own_xdp, list, count, changed, context, error);
    free(list);
    return ports->diversions.watch;
}

void ports_resurvey(struct ports *ports)
{
    if (!ports->diversions.watch)
        return;
    struct surveyed_port *list;
    size_t count = list_for_survey(ports, &list);
    ports->diversions.ports_changed = false;
    survey_watch_ports(ports->diversions.watch, list, count);
    free(list);
}

void ports_work(struct ports *ports)
{
    if (ports->diversions.ports_changed)
        ports_resurvey(ports);
    else if (diversions_busy(&ports->diversions))
        survey_watch_collect(ports->diversions.watch);
}

/* The forwarder copies the device's carrier to the TAP, but we hear of the device first. */
static bool device_is_down(const struct ports *ports, const struct config_interface *config)
{
    const struct link *device = config_port_has_linux_device(&config->port)
                                    ? links_named(&ports->cache->links, config->port.device)
                                    : NULL;
    return device && !device->interface.running;
}

void ports_remove(struct ports *ports, uint32_t ifindex)
{
    if (table_remove(&ports->by_ifindex, &ifindex)) {
        nexthop_port_remove(ports->nexthops, ifindex);
        paths_set_lower_down(ports->cache, ifindex, false);
        paths_poll_carrier(ports->cache, ifindex, false);
    }
    diversions_remove(&ports->diversions, ifindex);
}

/* With `keeps_input`, an incoming diversion is not yet ended. */
static struct port_diversion find_diversion(struct ports *ports, const struct interface *interface,
                                            bool keeps_input)
{
    struct port_diversion diversion =
        diversions_update(&ports->diversions, interface, ports->cache->policy.families,
                          ports->config->dataplane.bypass_linux_filters);
    const struct port *port = table_find(&ports->by_ifindex, &interface->ifindex);
    for (enum ip_family family = 0; keeps_input && port && family < IP_FAMILIES; family++)
        diversion.diverts[family][DIRECTION_IN] |= port->diverts[family][DIRECTION_IN];
    return diversion;
}

/* An outgoing diversion goes into the port's MTU too: routes are slower to follow it, above all
 * those that an earlier process left. */
static struct nexthop_port_settings settings_of(const struct ports *ports, const struct link *link,
                                                const struct port_diversion *diversion,
                                                bool device_down)
{
    const struct interface *interface = &link->interface;
    uint32_t ipv6_mtu = diversion->ipv6_mtu ? diversion->ipv6_mtu : interface->mtu;
    struct nexthop_port_settings settings = {
        .mac = interface->mac,
        .up = interface->running && !device_down,
        .mtu = {interface->mtu, interface->mtu >= IPV6_MINIMUM_MTU ? ipv6_mtu : 0},
    };
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        settings.forwards[family] = interface->admin_up &&
                                    !diversion->diverts[family][DIRECTION_IN] &&
                                    links_behavior(&ports->cache->links, link, family).forwards;
        if (diversion->diverts[family][DIRECTION_OUT] && settings.mtu[family])
            settings.mtu[family] = FITS_NO_PACKET;
    }
    return settings;
}

static void update_port(struct ports *ports, const struct link *link, bool keeps_input)
{
    const struct interface *interface = &link->interface;
    const struct config_interface *config = port_config(ports, link);
    if (!config) {
        ports_remove(ports, interface->ifindex);
        return;
    }
    bool device_down = device_is_down(ports, config);
    struct port_diversion diversion = find_diversion(ports, interface, keeps_input);
    struct nexthop_port_settings settings = settings_of(ports, link, &diversion, device_down);
    if (!nexthop_port_set(ports->nexthops, interface->ifindex, &settings)) {
        log_limited(ports->log_limit, clock_now(), LOG_LEVEL_WARNING,
                    "the fast path has no room for %s; Linux forwards for it", interface->name);
        return;
    }
    struct port *port = table_insert(&ports->by_ifindex, &interface->ifindex, NULL);
    memcpy(port->diverts, diversion.diverts, sizeof port->diverts);
    paths_set_lower_down(ports->cache, interface->ifindex, device_down);
    paths_poll_carrier(ports->cache, interface->ifindex, true);
}

void ports_link_changed(struct ports *ports, const struct link *link)
{
    if (!ports->diversions.watch)
        return;
    update_port(ports, link, false);
    if (ports->config->dataplane.engine != CONFIG_ENGINE_DPDK)
        return;
    for (size_t i = 0; i < ports->config->interface_count; i++) {
        const struct config_interface *config = &ports->config->interfaces[i];
        if (!config_port_has_linux_device(&config->port) ||
            strcmp(config->port.device, link->interface.name) != 0)
            continue;
        const struct link *tap = links_named(&ports->cache->links, config->name);
        if (tap)
            update_port(ports, tap, false);
    }
}

/* A packet's diversion may move from one end to the other, so all begin before any ends. */
void ports_refresh(struct ports *ports)
{
    const struct links *links = &ports->cache->links;
    if (!ports->diversions.watch)
        return;
    for (size_t i = 0; i < links->count; i++)
        update_port(ports, links->all[i], true);
    for (size_t i = 0; i < links->count; i++)
        update_port(ports, links->all[i], false);
}
