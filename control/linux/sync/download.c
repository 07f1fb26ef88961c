#include "control/linux/sync/download.h"

/* Groups and adjacencies that hosts leave free, since an evicted one's is usable only after a
 * grace period. */
#define HEADROOM 4096
#define IDLE_TIME (3 * SECOND) /* use is noted once a tick */
#define TRIALS_PER_TICK 256

void download_init(struct download *download, struct cache *cache, struct groups *groups,
                   struct fib *fib)
{
    *download = (struct download){.cache = cache, .entries = {.fib = fib, .groups = groups}};
    hosts_init(&download->hosts);
}

void download_free(struct download *download)
{
    hosts_free(&download->hosts);
}

/* During a takeover, the numbers in use include those that are yet to be claimed. */
static bool has_group(const struct entries *entries)
{
    struct nexthop_counts available = nexthop_available(entries->groups->nexthops);
    return entries->groups->count < entries->groups->limit &&
           (fib_taking_over(entries->fib) ||
            (available.groups > HEADROOM && available.adjacencies > HEADROOM));
}

static bool has_prefix(const struct entries *entries, enum ip_family family)
{
    struct fib_usage usage = fib_usage(entries->fib, family);
    return usage.routes + usage.refused < usage.route_limit;
}

static bool has_room_for_host(const struct entries *entries, enum ip_family family)
{
    return !entries->lacking_groups && has_group(entries) && has_prefix(entries, family);
}

static struct entry_decision decide(const struct download *download, const struct prefix_node *node)
{
    return entry_decide(download->cache, &download->hosts, node);
}

/* For a change that takes no room. */
static void rewrite(struct download *download, struct prefix_node *node)
{
    struct entry_decision decision = decide(download, node);
    entries_write(&download->entries, node, &decision);
}

/* The subnet's entry changes before its host's goes, so no packet meets the policer for unresolved
 * hosts. A host that is its own subnet has just the one entry. */
static void write_overflow(struct download *download, const struct ip_prefix *subnet)
{
    struct prefix_node *node = route_table_find(&download->cache->main, subnet);
    if (node && node->routes && !prefix_is_host(subnet))
        rewrite(download, node);
}

static struct prefix_node *obtain_host(struct download *download, const struct ip_address *address)
{
    struct ip_prefix prefix = {*address, ip_family_bits(address->family)};
    return route_table_obtain(&download->cache->main, &prefix);
}

static void defer(struct download *download, struct resolved_host *host, struct prefix_node *node)
{
    if (hosts_defer(&download->hosts, host))
        write_overflow(download, &host->subnet);
    rewrite(download, node);
}

static void evict(struct download *download, struct resolved_host *host)
{
    struct prefix_node *node = obtain_host(download, &host->address);
    defer(download, host, node);
    route_table_discard(&download->cache->main, node);
}

static bool needs_group(const struct entry_decision *decision)
{
    if (!decision->route || decision->reason || decision->attached)
        return false;
    const struct group *group = group_of(decision->route->list);
    return !group->number && group->action == NEXTHOP_FORWARD;
}

/* Evicts hosts until a route's entry fits, or none is left. */
static void make_room(struct download *download, const struct prefix_node *node,
                      const struct entry_decision *decision)
{
    struct hosts *hosts = &download->hosts;
    enum ip_family family = node->prefix.address.family;
    if (needs_group(decision)) {
        while (hosts_least_used(hosts) && !has_group(&download->entries))
            evict(download, hosts_least_used(hosts));
    }
    if (decision->present && !entry_number(node)) {
        while (hosts_least_used_of(hosts, family) && !has_prefix(&download->entries, family))
            evict(download, hosts_least_used_of(hosts, family));
    }
}

/* Records whether the address is a host, and on which subnet. That may change the decision. */
static void track_host(struct download *download, const struct prefix_node *node,
                       struct entry_decision *decision)
{
    const struct ip_address *address = &node->prefix.address;
    if (!decision->subnet) {
        hosts_remove(&download->hosts, address);
        return;
    }
    bool was_waiting = !decision->host_ifindex;
    if (hosts_set(&download->hosts, address, &decision->subnet->prefix,
                  has_room_for_host(&download->entries, address->family)))
        write_overflow(download, &decision->subnet->prefix);
    if (was_waiting != hosts_is_waiting(&download->hosts, address))
        *decision = decide(download, node);
}

static void update(struct download *download, struct prefix_node *node)
{
    struct entry_decision decision = decide(download, node);
    if (prefix_is_host(&node->prefix))
        track_host(download, node, &decision);
    if (!decision.host_ifindex)
        make_room(download, node, &decision);
    if (!entries_write(&download->entries, node, &decision) && decision.host_ifindex)
        defer(download, hosts_find(&download->hosts, &node->prefix.address), node);
}

void download_host(struct download *download, const struct ip_address *address)
{
    struct prefix_node *node = obtain_host(download, address);
    update(download, node);
    route_table_discard(&download->cache->main, node);
}

static void download_hosts_within(struct download *download, const struct ip_prefix *prefix)
{
    struct ip_address address;
    for (bool after = false;
         neighbors_next_resolved(&download->cache->neighbors, prefix, after, &address);
         after = true)
        download_host(download, &address);
}

void download_prefix(struct download *download, struct prefix_node *node)
{
    update(download, node);
    if (!prefix_is_host(&node->prefix))
        download_hosts_within(download, &node->prefix);
}

static bool evict_idle(struct download *download, enum ip_family family)
{
    struct resolved_host *host = has_prefix(&download->entries, family)
                                     ? hosts_least_used(&download->hosts)
                                     : hosts_least_used_of(&download->hosts, family);
    if (!download->trials_left[family] || !host || clock_now() - host->used_at < IDLE_TIME)
        return false;
    download->trials_left[family]--;
    evict(download, host);
    return has_room_for_host(&download->entries, family);
}

/* Returns whether it is worth trying another. */
static bool admit_one(struct download *download, enum ip_family family)
{
    struct resolved_host *host = hosts_next_waiting(&download->hosts, family);
    if (!host || !(has_room_for_host(&download->entries, family) || evict_idle(download, family)))
        return false;
    struct ip_address address = host->address;
    hosts_admit(&download->hosts, host);
    download_host(download, &address);
    return !hosts_is_waiting(&download->hosts, &address);
}

/* One at a time, since bringing a subnet up to date may make another overflow. */
static void end_overflow(struct download *download)
{
    struct ip_prefix subnet;
    if (!hosts_end_overflow(&download->hosts, &subnet))
        return;
    struct prefix_node *node = route_table_find(&download->cache->main, &subnet);
    if (node && node->routes)
        download_prefix(download, node);
}

bool download_work(struct download *download, usec_t deadline)
{
    struct groups *groups = download->entries.groups;
    if (groups->subnets_changed) {
        groups->subnets_changed = false;
        for (enum ip_family family = 0; family < IP_FAMILIES; family++)
            download_hosts_within(download, &(struct ip_prefix){.address.family = family});
    }
    bool *admitting = download->admitting;
    while (admitting[IP_V4] || admitting[IP_V6] || download->hosts.overflow_ended) {
        end_overflow(download);
        for (enum ip_family family = 0; family < IP_FAMILIES; family++)
            admitting[family] = admitting[family] && admit_one(download, family);
        if (clock_now() > deadline)
            return true;
    }
    return groups->subnets_changed;
}

void download_tick(struct download *download)
{
    const struct hosts *hosts = &download->hosts;
    const struct groups *groups = download->entries.groups;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        download->admitting[family] = hosts_next_waiting(hosts, family);
        download->trials_left[family] =
            hosts->waiting_count < TRIALS_PER_TICK ? hosts->waiting_count : TRIALS_PER_TICK;
    }
    /* A freed number is usable only after a grace period, so keep trying while there is room. */
    if (download->entries.lacking_groups &&
        (groups->count < groups->limit || hosts_least_used(hosts)))
        download->cache->main.revisit_due = true;
}

bool download_busy(const struct download *download)
{
    return download->entries.groups->subnets_changed || download->hosts.overflow_ended;
}
