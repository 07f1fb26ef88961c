#include "dataplane/forwarder/port/filter.h"

#include "dataplane/forwarder/port/port.h"

/* An untrusted function of i40e or ice gets 18 addresses, with its own and the broadcast one. */
#define UNTRUSTED_GROUPS 16
/* ixgbe's and igb's take this many, and drop the rest without a word. */
#define MOST_GROUPS 30
#define TRUST_ADVICE "if it is a virtual function, set \"trust on\" for it"

_Static_assert(sizeof(struct mac_address) == sizeof(struct rte_ether_addr), "both are six bytes");

static struct rte_ether_addr to_dpdk(const struct mac_address *mac)
{
    struct rte_ether_addr address;
    memcpy(&address, mac, sizeof(address));
    return address;
}

static bool contains(const struct tap_addresses *list, const struct mac_address *mac)
{
    for (unsigned i = 0; i < list->count; i++)
        if (memcmp(&list->addresses[i], mac, sizeof(*mac)) == 0)
            return true;
    return false;
}

static bool is_same_list(const struct tap_addresses *a, const struct tap_addresses *b)
{
    return a->count == b->count &&
           memcmp(a->addresses, b->addresses, a->count * sizeof(*a->addresses)) == 0;
}

static void append(struct tap_addresses *list, const struct mac_address *mac)
{
    if (list->count < TAP_MAX_ADDRESSES && !contains(list, mac))
        list->addresses[list->count++] = *mac;
}

/* The most needed first, in case the device takes only some. IS-IS's groups are there even while
 * spated is not, so that a restart hears its first hello. */
static struct tap_addresses rank_groups(const struct tap_addresses *joined)
{
    struct tap_addresses ranked = {.count = 4,
                                   .addresses = {{{0x01, 0x80, 0xc2, 0, 0, 0x14}},
                                                 {{0x01, 0x80, 0xc2, 0, 0, 0x15}},
                                                 {{0x09, 0x00, 0x2b, 0, 0, 0x05}},
                                                 {{0x33, 0x33, 0, 0, 0, 0x01}}}};
    static const uint8_t solicited_node[] = {0x33, 0x33, 0xff};

    for (unsigned i = 0; i < joined->count; i++)
        if (memcmp(&joined->addresses[i], solicited_node, sizeof(solicited_node)) == 0)
            append(&ranked, &joined->addresses[i]);
    for (unsigned i = 0; i < joined->count; i++)
        append(&ranked, &joined->addresses[i]);
    return ranked;
}

static bool give_groups(const struct port *port, const struct tap_addresses *groups, unsigned count)
{
    struct rte_ether_addr list[MOST_GROUPS];

    for (unsigned i = 0; i < count; i++)
        list[i] = to_dpdk(&groups->addresses[i]);
    return rte_eth_dev_set_mc_addr_list(port->ethdev, count ? list : NULL, count) == 0;
}

static void list_groups(struct port *port, const struct tap_addresses *groups)
{
    unsigned count = RTE_MIN(groups->count, (unsigned)MOST_GROUPS);

    while (count && !give_groups(port, groups, count))
        count = count > UNTRUSTED_GROUPS ? UNTRUSTED_GROUPS : count - 1;
    port->filter.groups = *groups;
    if (count < groups->count)
        log_limited(&port->log_limit, clock_now(), LOG_LEVEL_WARNING,
                    "%s: %s lists %u of its %u multicast groups; " TRUST_ADVICE, port->name,
                    port->config.device, count, groups->count);
}

static void list_stations(struct port *port, const struct tap_addresses *stations)
{
    struct tap_addresses *listed = &port->filter.stations;
    unsigned refused = 0;

    for (unsigned i = 0; i < listed->count; i++) {
        struct rte_ether_addr address = to_dpdk(&listed->addresses[i]);
        if (!contains(stations, &listed->addresses[i]))
            rte_eth_dev_mac_addr_remove(port->ethdev, &address);
    }
    for (unsigned i = 0; i < stations->count; i++) {
        struct rte_ether_addr address = to_dpdk(&stations->addresses[i]);
        refused += rte_eth_dev_mac_addr_add(port->ethdev, &address, 0) != 0;
    }
    *listed = *stations;
    if (refused)
        log_limited(&port->log_limit, clock_now(), LOG_LEVEL_WARNING,
                    "%s: %s refuses %u of its MAC addresses; " TRUST_ADVICE, port->name,
                    port->config.device, refused);
}

static bool has_own_address(const struct port *port)
{
    struct rte_ether_addr wanted = to_dpdk(&port->state.mac), present;

    return rte_eth_macaddr_get(port->ethdev, &present) == 0 &&
           rte_is_same_ether_addr(&present, &wanted);
}

static void follow_lists(struct port *port, bool is_forced)
{
    struct port_filter *filter = &port->filter;
    struct tap_addresses stations = {0}, joined = {0};

    if (port->state.tap_fd >= 0 && !tap_read_addresses(port->state.tap_ifindex, &stations, &joined))
        return;
    struct tap_addresses groups = rank_groups(&joined);
    if (!has_own_address(port))
        append(&stations, &port->state.mac);
    if (!filter->lists_stations)
        stations.count = 0;
    if (filter->lists_groups && (is_forced || !is_same_list(&groups, &filter->groups)))
        list_groups(port, &groups);
    if (is_forced || !is_same_list(&stations, &filter->stations))
        list_stations(port, &stations);
}

static void set_modes(struct port *port)
{
    struct port_filter *filter = &port->filter;
    struct rte_ether_addr own = to_dpdk(&port->state.mac);
    bool has_own =
        has_own_address(port) || rte_eth_dev_default_mac_addr_set(port->ethdev, &own) == 0;
    bool has_groups = rte_eth_allmulticast_enable(port->ethdev) == 0;
    bool needs_stations = !has_own || port->takes_any_address;

    filter->lists_groups = filter->lists_stations = port->quirks.needs_address_lists;
    if (has_groups && !needs_stations) {
        rte_eth_promiscuous_disable(port->ethdev);
    } else if (rte_eth_promiscuous_enable(port->ethdev) != 0 && !port->is_virtual) {
        filter->lists_groups |= !has_groups && !port->quirks.has_no_filter;
        filter->lists_stations |= needs_stations;
    }
}

void filter_follow(struct port *port)
{
    struct port_filter *filter = &port->filter;
    bool is_new = !filter->is_set;

    /* A Linux device under a port is held promiscuous. */
    if (port->device.ifindex)
        return;
    if (is_new || filter->is_promiscuous != port->takes_any_address ||
        memcmp(&filter->own, &port->state.mac, sizeof(filter->own)) != 0)
        set_modes(port);
    filter->is_set = true;
    filter->is_promiscuous = port->takes_any_address;
    filter->own = port->state.mac;
    if (filter->lists_groups || filter->lists_stations || filter->stations.count)
        follow_lists(port, is_new);
}

void filter_withdraw(struct port *port)
{
    if (!port->filter.is_set)
        return;
    list_stations(port, &(struct tap_addresses){0});
    if (port->filter.lists_groups)
        give_groups(port, NULL, 0);
    rte_eth_promiscuous_disable(port->ethdev);
    rte_eth_allmulticast_disable(port->ethdev);
    port->filter.is_set = false;
}
