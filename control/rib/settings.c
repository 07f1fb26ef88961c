#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "control/linux/netlink/request.h"
#include "control/linux/netlink/sysctl.h"
#include "control/rib/state.h"

static void set_sysctl(struct rib *rib, const char *name, int value)
{
    struct error error;
    if (!sysctl_set(name, value, &error))
        rib_complain(rib, "%s", error.text);
}

void rib_settings_show_next_hops(struct rib *rib, bool show)
{
    set_sysctl(rib, "ipv4/nexthop_compat_mode", show);
}

static void change_address(struct rib *rib, const struct interface *interface,
                           const struct config_address *address, bool add)
{
    struct netlink_request request;
    struct error error;
    request_address(&request, interface->ifindex, &address->prefix, &address->peer, add);
    int code = netlink_send(rib->writer, &request, &error);
    if (code && code != (add ? EEXIST : EADDRNOTAVAIL))
        rib_complain(rib, "cannot %s the address %s on %s: %s", add ? "add" : "remove",
                     ip_prefix_text(&address->prefix).text, interface->name, error.text);
}

static void change_link(struct rib *rib, const struct interface *interface,
                        struct netlink_request *request, const char *what)
{
    struct error error;
    if (netlink_send(rib->writer, request, &error))
        rib_complain(rib, "cannot set the %s of %s: %s", what, interface->name, error.text);
}

static bool has_address(const struct config_interface *config, const struct config_address *address)
{
    for (size_t i = 0; config && i < config->address_count; i++) {
        if (memcmp(&config->addresses[i], address, sizeof *address) == 0)
            return true;
    }
    return false;
}

/* So that Linux, like the fast path, stops using a path that has no carrier; and so that removing
 * one address does not take the others of its subnet with it. */
static void adopt_interface(struct rib *rib, const struct interface *interface)
{
    const char *name = interface->name;
    struct error error;
    if (!sysctl_set_interface(IP_V4, name, "promote_secondaries", 1, &error) ||
        !sysctl_set_interface(IP_V4, name, "ignore_routes_with_linkdown", 1, &error))
        rib_complain(rib, "%s", error.text);
    /* An interface without IPv6 has no such setting. */
    if (!sysctl_set_interface(IP_V6, name, "ignore_routes_with_linkdown", 1, &error))
        log_debug("%s", error.text);
}

static void apply_link(struct rib *rib, const struct interface *interface,
                       const struct config_interface *old, const struct config_interface *new)
{
    struct netlink_request request;
    if (!old)
        adopt_interface(rib, interface);
    if (new->mtu &&new->mtu != interface->mtu && (!old || old->mtu != new->mtu)) {
        request_link_mtu(&request, interface->ifindex, new->mtu);
        change_link(rib, interface, &request, "MTU");
    }
    if (!old || old->admin_state != new->admin_state) {
        request_link_state(&request, interface->ifindex, new->admin_state != CONFIG_ADMIN_DOWN);
        change_link(rib, interface, &request, "state");
    }
}

/* New addresses come before old ones go: an interface left for a moment with no IPv4 address
 * loses its routes. IPv6 alone cannot hold one address with two lengths, hence the second try. */
static void apply_interface(struct rib *rib, const struct interface *interface,
                            const struct config_interface *old, const struct config_interface *new)
{
    if (new)
        apply_link(rib, interface, old, new);
    for (size_t i = 0; new &&i < new->address_count; i++) {
        if (!has_address(old, &new->addresses[i]))
            change_address(rib, interface, &new->addresses[i], true);
    }
    bool removed = false;
    for (size_t i = 0; old && i < old->address_count; i++) {
        if (has_address(new, &old->addresses[i]))
            continue;
        change_address(rib, interface, &old->addresses[i], false);
        removed = true;
    }
    for (size_t i = 0; removed && new &&i < new->address_count; i++) {
        if (!has_address(old, &new->addresses[i]))
            change_address(rib, interface, &new->addresses[i], true);
    }
}

void rib_settings_apply(struct rib *rib, const struct config *old)
{
    const struct config *new = rib->config;
    const char *const forwarding[IP_FAMILIES] = {"ipv4/ip_forward", "ipv6/conf/all/forwarding"};
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        if (!old || old->forwarding[family] != new->forwarding[family])
            set_sysctl(rib, forwarding[family], new->forwarding[family]);
    }
    if (!old)
        rib_settings_show_next_hops(rib, true);

    for (size_t i = 0; i < rib->links.count; i++) {
        const struct interface *interface = &rib->links.all[i]->interface;
        apply_interface(rib, interface, old ? config_find_interface(old, interface->name) : NULL,
                        config_find_interface(new, interface->name));
    }
}

static void add_addresses(struct rib *rib, const struct interface *interface, enum ip_family family)
{
    const struct config_interface *config = config_find_interface(rib->config, interface->name);
    for (size_t i = 0; config && i < config->address_count; i++) {
        if (config->addresses[i].prefix.address.family == family)
            change_address(rib, interface, &config->addresses[i], true);
    }
}

void rib_settings_link_changed(struct rib *rib, const struct link *link,
                               const struct interface *before)
{
    const struct interface *interface = &link->interface;
    if (strcmp(before->name, interface->name) != 0) {
        apply_interface(rib, interface, config_find_interface(rib->config, before->name),
                        config_find_interface(rib->config, interface->name));
        return;
    }
    /* Linux removes IPv6 addresses from a link that is set down, or whose MTU falls too low. */
    if (interface->admin_up && (!before->admin_up || before->mtu < interface->mtu))
        add_addresses(rib, interface, IP_V6);
}

/* Linux also removes them for disable_ipv6, which it does not announce. When that is cleared, the
 * link's first address is the link-local one. */
void rib_settings_address_added(struct rib *rib, const struct link *link,
                                const struct interface_address *address)
{
    const struct ip_address *added = &address->prefix.address;
    size_t count = 0;
    for (size_t i = 0; i < link->interface.address_count; i++)
        count += link->interface.addresses[i].prefix.address.family == IP_V6;
    if (added->family == IP_V6 && ip_address_is_link_local(added) && count == 1)
        add_addresses(rib, &link->interface, IP_V6);
}

/* A device that leaves the namespace and returns may keep its index. It comes back with no IPv4
 * address, and without what adopt_interface() set. */
static bool has_returned(const struct link *link)
{
    char name[64];
    snprintf(name, sizeof name, "ipv4/conf/%s/ignore_routes_with_linkdown", link->interface.name);
    return !link_has_address(link, IP_V4) && sysctl_get(name, 1) == 0;
}

void rib_settings_restore(struct rib *rib)
{
    for (size_t i = 0; i < rib->links.count; i++) {
        const struct link *link = rib->links.all[i];
        const struct interface *interface = &link->interface;
        const struct config_interface *config = config_find_interface(rib->config, interface->name);
        if (config && has_returned(link))
            apply_interface(rib, interface, NULL, config);
        else if (interface->admin_up)
            add_addresses(rib, interface, IP_V6);
    }
}
