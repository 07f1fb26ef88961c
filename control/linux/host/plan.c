#include "control/linux/host/plan.h"

#include "control/linux/netlink/request.h"
#include "control/linux/netlink/sysctl.h"
#include "shared/base/memory.h"
#include "shared/device/ledger.h"

#include <errno.h>
#include <net/ethernet.h>
#include <string.h>

#define ACCEPT_RA_UNLESS_FORWARDING 1
#define ACCEPT_RA_ALWAYS 2

/* An address that Linux holds. The key is what makes it refuse a second: an IPv6 address alone,
 * and an IPv4 address with its subnet. */
struct held_address {
    struct address_key {
        struct ip_address local;
        struct ip_prefix subnet;
    } key;
    struct interface_address address;
    bool leaving;
};

/* One link while it is planned for. */
struct link_plan {
    struct plan *plan;
    struct kernel_link now;
    struct table held;                     /* of struct held_address */
    const struct config_interface *wanted; /* NULL if the configuration does not name it */
    struct link_record *record;
    bool inherited;    /* from a spated that kept no record */
    bool flushes_ipv6; /* a step may make Linux remove its IPv6 addresses */
};

struct sysctl_name link_setting_sysctl(enum link_setting setting, const char *interface)
{
    static const char *const formats[LINK_SETTINGS] = {
        [LINK_PROMOTE_SECONDARIES] = "ipv4/conf/%s/promote_secondaries",
        [LINK_IPV4_IGNORE_LINKDOWN] = "ipv4/conf/%s/ignore_routes_with_linkdown",
        [LINK_IPV6_IGNORE_LINKDOWN] = "ipv6/conf/%s/ignore_routes_with_linkdown",
        [LINK_ACCEPT_RA] = "ipv6/conf/%s/accept_ra",
    };
    struct sysctl_name name;
    snprintf(name.text, sizeof name.text, formats[setting], interface);
    return name;
}

static void add_step(struct link_plan *link, struct step step)
{
    struct plan *plan = link->plan;
    struct step_queue *queue =
        step.setting == LINK_ACCEPT_RA ? &plan->before_forwarding : &plan->after_forwarding;
    step.ifindex = link->now.interface.ifindex;
    memcpy(step.name, link->now.interface.name, sizeof step.name);
    APPEND(queue->steps, queue->count, queue->capacity, step);
}

/* ---- Settings ---- */

/* Negative where there is no such setting, as on an interface without IPv6. */
static int64_t read_setting(const struct link_plan *link, enum link_setting setting)
{
    const struct interface *interface = &link->now.interface;
    if (setting == LINK_MTU)
        return interface->mtu;
    if (setting == LINK_ADMIN_UP)
        return interface->admin_up;
    return sysctl_get(link_setting_sysctl(setting, interface->name).text, -1);
}

static bool is_ours(const struct setting_record *record, int64_t value)
{
    return record->managed && (value == record->applied || value == record->intended);
}

static void set(struct link_plan *link, enum link_setting setting, uint32_t value)
{
    struct setting_record *record = &link->record->settings[setting];
    int64_t now = read_setting(link, setting);
    if (now < 0)
        return;
    uint32_t original = is_ours(record, now) ? record->original : (uint32_t)now;
    *record = (struct setting_record){true, original, (uint32_t)now, value};
    if (now == value)
        return;
    add_step(link, (struct step){.kind = STEP_SET, .setting = setting, .value = value});
    link->flushes_ipv6 |= setting == LINK_MTU || setting == LINK_ADMIN_UP;
}

static void restore(struct link_plan *link, enum link_setting setting)
{
    struct setting_record *record = &link->record->settings[setting];
    int64_t now = record->managed ? read_setting(link, setting) : -1;
    if (!is_ours(record, now) || now == record->original) {
        *record = (struct setting_record){0};
        return;
    }
    add_step(link,
             (struct step){.kind = STEP_RESTORE, .setting = setting, .value = record->original});
    link->flushes_ipv6 |= setting == LINK_MTU;
}

/* spate-fwd gives a TAP the configured MTU before we see it, and records what the device had. */
static uint32_t original_port_mtu(const struct link_plan *link)
{
    struct ledger ledger;
    ledger_load(&ledger, link->plan->record->run_dir);
    const struct ledger_entry *entry = ledger_find(&ledger, link->wanted->name);
    if (entry && ledger_holds(entry, SETTING_MTU, link->wanted->mtu))
        return entry->record.changes[SETTING_MTU].before;
    return entry && entry->record.device_ifindex ? link->wanted->mtu : ETHERMTU;
}

static void plan_mtu(struct link_plan *link)
{
    if (!link->wanted->mtu) {
        restore(link, LINK_MTU);
        return;
    }
    struct setting_record *record = &link->record->settings[LINK_MTU];
    set(link, LINK_MTU, link->wanted->mtu);
    if (link->wanted->port.kind != CONFIG_PORT_NONE && record->original == record->intended)
        record->original = original_port_mtu(link);
}

/* Without "shutdown", a link is brought up once and is the operator's from then on. */
static void plan_admin_state(struct link_plan *link)
{
    const struct setting_record *record = &link->record->settings[LINK_ADMIN_UP];
    if (link->wanted->admin_state == CONFIG_ADMIN_DOWN)
        set(link, LINK_ADMIN_UP, false);
    else if (!record->managed || !record->applied || !record->intended)
        set(link, LINK_ADMIN_UP, true);
}

/* ---- Router advertisements ---- */

static void collect_ra_default(void *ifindexes, const struct nlmsghdr *message)
{
    struct kernel_route route;
    if (!decode_route(message, &route) || route.protocol != RTPROT_RA || route.prefix.length > 0)
        return;
    for (size_t i = 0; i < route.path_count; i++)
        table_insert(ifindexes, &route.paths[i].ifindex, NULL);
}

static void dump(struct netlink *netlink, struct netlink_request *request, netlink_handler *handler,
                 void *context)
{
    if (netlink_dump_begin(netlink, request))
        netlink_dump_rest(netlink, handler, context);
}

static bool has_ra_default(struct plan *plan, uint32_t ifindex)
{
    if (!plan->has_read_ra_routes) {
        struct netlink_request request;
        request_route_dump_by_protocol(&request, IP_V6, RTPROT_RA);
        plan->ra_defaults =
            (struct table){.key_size = sizeof ifindex, .entry_size = sizeof ifindex};
        dump(plan->netlink, &request, collect_ra_default, &plan->ra_defaults);
        plan->has_read_ra_routes = true;
    }
    return table_find(&plan->ra_defaults, &ifindex);
}

static bool accepts_ra(const struct link_plan *link)
{
    char forwarding[64];
    snprintf(forwarding, sizeof forwarding, "ipv6/conf/%s/forwarding", link->now.interface.name);
    int64_t accept_ra = read_setting(link, LINK_ACCEPT_RA);
    return !link->now.interface.loopback && sysctl_get(forwarding, 1) == 0 &&
           (accept_ra == ACCEPT_RA_UNLESS_FORWARDING ||
            is_ours(&link->record->settings[LINK_ACCEPT_RA], accept_ra));
}

/* When forwarding goes on, rt6_purge_dflt_routers() removes the routes learned from router
 * advertisements, and later ones are ignored, except where accept_ra is 2. The host's own links
 * get that. One that Spate routes on gets it only if it has such a default: otherwise any
 * neighbor could advertise one. */
static void plan_accept_ra(struct link_plan *link)
{
    struct plan *plan = link->plan;
    struct link_record *record = link->record;
    if (plan->enables_ipv6_forwarding) {
        record->accepted_ra = accepts_ra(link);
        record->has_ra_default = false;
    }
    bool is_managed = record->settings[LINK_ACCEPT_RA].managed;
    if (record->accepted_ra && link->wanted && !record->has_ra_default &&
        (plan->enables_ipv6_forwarding || is_managed))
        record->has_ra_default = has_ra_default(plan, record->ifindex);

    if (plan->config->forwarding[IP_V6] && record->accepted_ra &&
        (!link->wanted || record->has_ra_default) && read_setting(link, LINK_ACCEPT_RA) > 0)
        set(link, LINK_ACCEPT_RA, ACCEPT_RA_ALWAYS);
    else
        restore(link, LINK_ACCEPT_RA);
}

/* ---- Addresses ---- */

static struct address_key key_of(const struct interface_address *address)
{
    struct address_key key = {.local = address->prefix.address};
    if (key.local.family == IP_V4)
        key.subnet = address->subnet;
    return key;
}

static struct interface_address as_linux_holds(const struct config_address *address)
{
    struct ip_prefix subnet = address->prefix;
    if (!ip_address_is_zero(&address->peer))
        subnet.address = address->peer;
    return (struct interface_address){address->prefix, ip_prefix_network(&subnet), false};
}

/* The address itself, or one that stands in its way. */
static struct held_address *find_held(const struct link_plan *link,
                                      const struct config_address *address, bool *is_same)
{
    struct interface_address wanted = as_linux_holds(address);
    struct address_key key = key_of(&wanted);
    struct held_address *held = table_find(&link->held, &key);
    *is_same = held && ip_prefix_compare(&held->address.subnet, &wanted.subnet) == 0;
    return held;
}

static void collect_address(void *context, const struct nlmsghdr *message)
{
    struct link_plan *link = context;
    struct kernel_address found;
    if (!decode_address(message, &found) || found.ifindex != link->now.interface.ifindex)
        return;
    struct address_key key = key_of(&found.address);
    ((struct held_address *)table_insert(&link->held, &key, NULL))->address = found.address;
}

static void add_address_step(struct link_plan *link, enum step_kind kind,
                             const struct config_address *address)
{
    add_step(link, (struct step){.kind = kind, .address = *address});
}

/* What an unrecorded spated left under a configured address is ours, even with another length. */
static void inherit_addresses(struct link_plan *link)
{
    for (size_t i = 0; i < link->wanted->address_count; i++) {
        struct config_address address = link->wanted->addresses[i];
        bool is_same;
        const struct held_address *held = find_held(link, &address, &is_same);
        if (!held)
            continue;
        address.prefix = held->address.prefix;
        table_insert(&link->record->addresses, &address, NULL);
    }
}

/* Marks the addresses of ours that are no longer wanted, and lists them. */
static struct table find_leaving(struct link_plan *link)
{
    struct table *ours = &link->record->addresses;
    struct table leaving = {.key_size = ours->key_size, .entry_size = ours->entry_size};
    for (size_t i = 0; i < ours->count; i++)
        table_insert(&leaving, table_at(ours, i), NULL);
    for (size_t i = 0; link->wanted && i < link->wanted->address_count; i++)
        table_remove(&leaving, &link->wanted->addresses[i]);
    TABLE_FOREACH(const struct config_address, address, &leaving) {
        bool is_same;
        struct held_address *held = find_held(link, address, &is_same);
        if (is_same) {
            held->leaving = true;
        } else {
            table_remove(ours, address);
            table_remove(&leaving, address);
        }
    }
    return leaving;
}

/* Adds either the addresses that must wait for another to leave, or the rest. One that is there
 * already, and not by our doing, stays the operator's. */
static void add_addresses(struct link_plan *link, bool only_ipv6, bool replacements)
{
    for (size_t i = 0; link->wanted && i < link->wanted->address_count; i++) {
        const struct config_address *address = &link->wanted->addresses[i];
        bool is_ipv6 = address->prefix.address.family == IP_V6;
        bool is_same;
        const struct held_address *held = find_held(link, address, &is_same);
        if ((only_ipv6 && !is_ipv6) || replacements != (held && held->leaving))
            continue;
        if (!held || replacements) {
            table_insert(&link->record->addresses, address, NULL);
            add_address_step(link, STEP_ADD_ADDRESS, address);
        } else if (!is_same) {
            add_address_step(link, STEP_ADDRESS_CONFLICT, address);
        } else if (is_ipv6 && link->flushes_ipv6) {
            add_address_step(link, STEP_ADD_ADDRESS, address);
        }
    }
}

/* New addresses come before old ones go: an interface left for a moment with no IPv4 address
 * loses its routes. */
static void plan_addresses(struct link_plan *link)
{
    struct table leaving = find_leaving(link);
    add_addresses(link, false, false);
    for (size_t i = 0; i < leaving.count; i++)
        add_address_step(link, STEP_REMOVE_ADDRESS, table_at(&leaving, i));
    add_addresses(link, false, true);
    table_clear(&leaving);
}

/* ---- Links ---- */

/* The sysctls make Linux, like the fast path, stop using a path that has no carrier; and keep the
 * removal of one address from taking the others of its subnet with it. */
static void plan_named_link(struct link_plan *link)
{
    set(link, LINK_PROMOTE_SECONDARIES, 1);
    set(link, LINK_IPV4_IGNORE_LINKDOWN, 1);
    set(link, LINK_IPV6_IGNORE_LINKDOWN, 1);
    plan_mtu(link);
    plan_admin_state(link);
    if (link->inherited)
        inherit_addresses(link);
    plan_addresses(link);
}

static bool is_beneath_port(const struct link_plan *link)
{
    struct ledger ledger;
    struct device_link device;
    if (link->plan->config->dataplane.engine != CONFIG_ENGINE_DPDK)
        return false;
    ledger_load(&ledger, link->plan->record->run_dir);
    return link_get(link->record->ifindex, NULL, &device) && ledger_has_device(&ledger, &device);
}

static bool is_used_by_others(const struct link_plan *link)
{
    TABLE_FOREACH(const struct held_address, held, &link->held) {
        if (!held->leaving && ip_address_is_routable(&held->key.local))
            return true;
    }
    return link->now.interface.loopback || link->now.master;
}

/* A link that has left the configuration. It is never taken down under someone else, and the MTU
 * and state of one that has gone beneath a DPDK port are now spate-fwd's. */
static void plan_released_link(struct link_plan *link)
{
    struct setting_record *settings = link->record->settings;
    plan_addresses(link);
    if (link->now.interface.admin_up && is_used_by_others(link))
        settings[LINK_ADMIN_UP].managed = false;
    if ((settings[LINK_MTU].managed || settings[LINK_ADMIN_UP].managed) && is_beneath_port(link))
        settings[LINK_MTU].managed = settings[LINK_ADMIN_UP].managed = false;
    for (enum link_setting setting = 0; setting < LINK_ACCEPT_RA; setting++)
        restore(link, setting);
}

/* Every version of Spate has set this on the links that it was given. */
static bool bears_our_sysctl(const struct link_plan *link)
{
    return read_setting(link, LINK_IPV4_IGNORE_LINKDOWN) != 0;
}

/* A device that leaves the namespace and returns may keep its index. It comes back with no IPv4
 * address, and without our sysctls. */
static bool has_returned(const struct link_plan *link)
{
    TABLE_FOREACH(const struct held_address, held, &link->held) {
        if (held->key.local.family == IP_V4)
            return false;
    }
    return !bears_our_sysctl(link);
}

static void plan_present_link(struct link_plan *link, enum plan_scope scope)
{
    if (link->wanted && scope >= PLAN_AFTER_OVERRUN && has_returned(link)) {
        link->record->settings[LINK_ADMIN_UP].applied = false;
        scope = PLAN_EVERYTHING;
    }
    if (scope != PLAN_EVERYTHING) {
        if (link->now.interface.admin_up)
            add_addresses(link, true, false);
        return;
    }
    plan_accept_ra(link);
    if (link->wanted)
        plan_named_link(link);
    else
        plan_released_link(link);
}

static void take_link(void *link, const struct nlmsghdr *message)
{
    decode_link(message, link);
}

void plan_link(struct plan *plan, uint32_t ifindex, enum plan_scope scope)
{
    struct link_plan link = {.plan = plan, .held = TABLE_OF(struct held_address, key)};
    struct netlink_request request;
    request_link_lookup(&request, ifindex);
    if (netlink_ask(plan->netlink, &request, take_link, &link.now) == ENODEV)
        host_record_remove(plan->record, ifindex);
    if (!link.now.interface.ifindex)
        return;
    link.wanted = config_find_interface(plan->config, link.now.interface.name);
    link.inherited = link.wanted && plan->record->was_missing &&
                     !table_find(&plan->record->links, &ifindex) && bears_our_sysctl(&link);
    link.record = host_record_add(plan->record, ifindex);
    request_address_dump(&request, ifindex);
    dump(plan->netlink, &request, collect_address, &link);
    plan_present_link(&link, scope);
    table_clear(&link.held);
}

void plan_clear(struct plan *plan)
{
    free(plan->before_forwarding.steps);
    free(plan->after_forwarding.steps);
    table_clear(&plan->ra_defaults);
    *plan = (struct plan){.netlink = plan->netlink, .record = plan->record, .config = plan->config};
}
