#include "control/linux/cache/links.h"

#include <linux/netconf.h>
#include <string.h>

#include "shared/base/memory.h"

struct settings {
    struct settings_key {
        int32_t ifindex;
        uint32_t family;
    } key;
    bool forwarding, ignore_linkdown;
};

void links_init(struct links *links, const struct links_listener *listener)
{
    *links = (struct links){.listener = *listener, .settings = TABLE_OF(struct settings, key)};
}

static void link_free(struct link *link)
{
    free(link->interface.addresses);
    free(link);
}

void links_free(struct links *links)
{
    for (size_t i = 0; i < links->count; i++)
        link_free(links->all[i]);
    free(links->all);
    table_clear(&links->settings);
}

/* Where the link is, or would be. */
static size_t position_of(const struct links *links, uint32_t ifindex)
{
    size_t low = 0;
    size_t high = links->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (links->all[middle]->interface.ifindex < ifindex)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static struct link *find(const struct links *links, uint32_t ifindex)
{
    size_t position = position_of(links, ifindex);
    if (position == links->count || links->all[position]->interface.ifindex != ifindex)
        return NULL;
    return links->all[position];
}

const struct link *links_find(const struct links *links, uint32_t ifindex)
{
    return find(links, ifindex);
}

struct link *links_edit(struct links *links, uint32_t ifindex)
{
    return find(links, ifindex);
}

const struct link *links_after(const struct links *links, uint32_t ifindex)
{
    size_t position = position_of(links, ifindex + 1);
    return position < links->count ? links->all[position] : NULL;
}

const struct link *links_named(const struct links *links, const char *name)
{
    for (size_t i = 0; i < links->count; i++) {
        if (strcmp(links->all[i]->interface.name, name) == 0)
            return links->all[i];
    }
    return NULL;
}

bool link_has_address(const struct link *link, enum ip_family family)
{
    for (size_t i = 0; i < link->interface.address_count; i++) {
        if (link->interface.addresses[i].prefix.address.family == family)
            return true;
    }
    return false;
}

static struct settings settings_of(const struct links *links, int32_t ifindex,
                                   enum ip_family family)
{
    const struct settings *found =
        table_find(&links->settings, &(struct settings_key){ifindex, family});
    return found ? *found : (struct settings){0};
}

struct link_behavior links_behavior(const struct links *links, const struct link *link,
                                    enum ip_family family)
{
    struct settings all = settings_of(links, NETCONFA_IFINDEX_ALL, family);
    struct settings own = settings_of(links, (int32_t)link->interface.ifindex, family);
    if (family == IP_V4)
        return (struct link_behavior){own.forwarding, all.ignore_linkdown || own.ignore_linkdown};
    /* Netlink does not tell of disable_ipv6, but an interface that has it set has no address. */
    return (struct link_behavior){all.forwarding && link_has_address(link, IP_V6),
                                  own.ignore_linkdown};
}

static struct link *add_link(struct links *links, uint32_t ifindex)
{
    size_t position = position_of(links, ifindex);
    RESERVE(links->all, links->capacity, links->count + 1);
    memmove(&links->all[position + 1], &links->all[position],
            (links->count++ - position) * sizeof(struct link *));
    return links->all[position] = xcalloc(1, sizeof(struct link));
}

static bool same_link(const struct interface *a, const struct interface *b)
{
    return strcmp(a->name, b->name) == 0 && memcmp(&a->mac, &b->mac, sizeof a->mac) == 0 &&
           a->mtu == b->mtu && a->admin_up == b->admin_up && a->running == b->running &&
           a->oper_up == b->oper_up && a->ethernet == b->ethernet;
}

void links_update(struct links *links, const struct kernel_link *update)
{
    struct link *link = find(links, update->interface.ifindex);
    if (!link)
        link = add_link(links, update->interface.ifindex);
    struct interface before = link->interface;
    if (link->master == update->master && same_link(&before, &update->interface))
        return;

    link->master = update->master;
    link->interface = update->interface;
    link->interface.addresses = before.addresses;
    link->interface.address_count = before.address_count;
    before.address_count = 0;
    links->listener.changed(links->listener.context, link, &before);
}

void links_remove(struct links *links, uint32_t ifindex)
{
    struct link *link = find(links, ifindex);
    if (!link)
        return;
    size_t position = position_of(links, ifindex);
    memmove(&links->all[position], &links->all[position + 1],
            (--links->count - position) * sizeof(struct link *));
    for (uint32_t family = 0; family < IP_FAMILIES; family++)
        table_remove(&links->settings, &(struct settings_key){(int32_t)ifindex, family});
    links->listener.removed(links->listener.context, link);
    link_free(link);
}

static bool same_address(const struct interface_address *a, const struct interface_address *b)
{
    return ip_prefix_compare(&a->prefix, &b->prefix) == 0 &&
           ip_prefix_compare(&a->subnet, &b->subnet) == 0;
}

static void update_address(struct links *links, struct link *link, struct interface_address address,
                           bool present)
{
    struct interface *interface = &link->interface;
    size_t i = 0;
    while (i < interface->address_count && !same_address(&interface->addresses[i], &address))
        i++;
    bool known = i < interface->address_count;

    if (known && !present)
        memmove(&interface->addresses[i], &interface->addresses[i + 1],
                (--interface->address_count - i) * sizeof address);
    else if (known && interface->addresses[i].secondary != address.secondary)
        interface->addresses[i] = address;
    else if (!known && present)
        APPEND(interface->addresses, interface->address_count, link->address_capacity, address);
    else
        return;
    links->listener.address_changed(links->listener.context, link, &address, present);
}

/* IPv6 holds an address only once on a link, and gives it another peer without a deletion. */
static void drop_former_peer(struct links *links, struct link *link,
                             const struct interface_address *address)
{
    for (size_t i = 0; i < link->interface.address_count; i++) {
        struct interface_address former = link->interface.addresses[i];
        if (ip_address_compare(&former.prefix.address, &address->prefix.address) == 0 &&
            !same_address(&former, address)) {
            update_address(links, link, former, false);
            return;
        }
    }
}

void links_update_address(struct links *links, const struct kernel_address *update, bool present)
{
    struct link *link = find(links, update->ifindex);
    if (!link)
        return;
    update_address(links, link, update->address, present && update->usable);
    if (update->address.prefix.address.family == IP_V6)
        drop_former_peer(links, link, &update->address);
}

void links_update_settings(struct links *links, const struct kernel_settings *update)
{
    struct settings *settings = table_insert(
        &links->settings, &(struct settings_key){update->ifindex, update->family}, NULL);
    if (update->forwarding >= 0)
        settings->forwarding = update->forwarding;
    if (update->ignore_linkdown >= 0)
        settings->ignore_linkdown = update->ignore_linkdown;
    links->listener.settings_changed(links->listener.context);
}

void links_apply(struct links *links, const struct nlmsghdr *message)
{
    struct kernel_link update;
    struct kernel_address address;
    struct kernel_settings settings;
    uint16_t type = message->nlmsg_type;
    if (type == RTM_NEWLINK && decode_link(message, &update))
        links_update(links, &update);
    else if (type == RTM_DELLINK && decode_link(message, &update))
        links_remove(links, update.interface.ifindex);
    else if ((type == RTM_NEWADDR || type == RTM_DELADDR) && decode_address(message, &address))
        links_update_address(links, &address, type == RTM_NEWADDR);
    else if (type == RTM_NEWNETCONF && decode_settings(message, &settings))
        links_update_settings(links, &settings);
}
