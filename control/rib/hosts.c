#include "control/rib/state.h"

/* Groups and adjacencies that hosts leave free, since an evicted one's is usable only after a
 * grace period. */
#define HEADROOM 4096
#define IDLE_TIME (3 * SECOND) /* use is noted once a tick */
#define TRIALS_PER_TICK 256

struct host {
    struct ring ring;
    struct ip_address address;
    struct ip_prefix subnet;
    bool waiting;
    usec_t used_at;
};

struct host_entry {
    struct ip_address address;
    struct host *host;
};

struct crowd {
    struct ip_prefix subnet;
    size_t waiting;
};

void hosts_init(struct rib *rib)
{
    struct hosts *hosts = &rib->publisher.hosts;
    hosts->by_address = TABLE_OF(struct host_entry, address);
    hosts->crowded = TABLE_OF(struct crowd, subnet);
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        ring_init(&hosts->cached[family]);
        ring_init(&hosts->waiting[family]);
    }
}

void hosts_free(struct rib *rib)
{
    struct hosts *hosts = &rib->publisher.hosts;
    TABLE_FOREACH(struct host_entry, entry, &hosts->by_address)
        free(entry->host);
    table_clear(&hosts->by_address);
    table_clear(&hosts->crowded);
}

static struct host *find(const struct rib *rib, const struct ip_address *address)
{
    const struct host_entry *entry = table_find(&rib->publisher.hosts.by_address, address);
    return entry ? entry->host : NULL;
}

static struct host *first_of(const struct ring *ring)
{
    return ring_empty(ring) ? NULL : CONTAINER_OF(ring->next, struct host, ring);
}

bool hosts_is_waiting(const struct rib *rib, const struct ip_address *address)
{
    const struct host *host = find(rib, address);
    return host && host->waiting;
}

bool hosts_crowd(const struct rib *rib, const struct ip_prefix *subnet)
{
    const struct table *crowded = &rib->publisher.hosts.crowded;
    return crowded->count && table_find(crowded, subnet);
}

/* The subnet's entry changes before the host's goes, so no packet meets the resolve budget. */
static void start_waiting(struct rib *rib, struct host *host, struct ring *before)
{
    struct hosts *hosts = &rib->publisher.hosts;
    bool added;
    host->waiting = true;
    ring_append(before, &host->ring);
    hosts->waiting_count++;
    ((struct crowd *)table_insert(&hosts->crowded, &host->subnet, &added))->waiting++;
    if (added)
        publish_crowded(rib, &host->subnet);
}

static void stop_waiting(struct rib *rib, struct host *host)
{
    struct hosts *hosts = &rib->publisher.hosts;
    if (!host->waiting)
        return;
    host->waiting = false;
    hosts->waiting_count--;
    struct crowd *crowd = table_find(&hosts->crowded, &host->subnet);
    hosts->subnets_emptied |= --crowd->waiting == 0;
}

static void cache(struct rib *rib, struct host *host)
{
    stop_waiting(rib, host);
    host->used_at = clock_now();
    ring_append(&rib->publisher.hosts.cached[host->address.family], &host->ring);
}

static void defer(struct rib *rib, struct host *host)
{
    start_waiting(rib, host, &rib->publisher.hosts.waiting[host->address.family]);
}

static void evict(struct rib *rib, struct host *host)
{
    struct ip_address address = host->address;
    rib->publisher.hosts.evicting = true;
    defer(rib, host);
    publish_host(rib, &address);
    rib->publisher.hosts.evicting = false;
}

/* During a takeover, the numbers in use include those that are yet to be claimed. */
static bool has_group(const struct rib *rib)
{
    struct nexthop_counts spare = nexthop_available(rib->nexthops);
    return rib->groups.count < rib->config->dataplane.max_groups &&
           (fib_taking_over(rib->fib) || (spare.groups > HEADROOM && spare.adjacencies > HEADROOM));
}

static bool has_prefix(const struct rib *rib, enum ip_family family)
{
    struct fib_usage usage = fib_usage(rib->fib, family);
    return usage.routes + usage.refused < usage.route_limit;
}

static bool has_room(const struct rib *rib, enum ip_family family)
{
    return !rib->publisher.wanting_groups && has_group(rib) && has_prefix(rib, family);
}

void hosts_update(struct rib *rib, const struct ip_address *address, const struct ip_prefix *subnet)
{
    struct hosts *hosts = &rib->publisher.hosts;
    struct host *host = hosts->by_address.count ? find(rib, address) : NULL;
    if (host && subnet && (!host->waiting || ip_prefix_compare(subnet, &host->subnet) == 0)) {
        host->subnet = *subnet;
        return;
    }
    if (host) {
        stop_waiting(rib, host);
        ring_remove(&host->ring);
        table_remove(&hosts->by_address, address);
        free(host);
    }
    if (!subnet)
        return;

    host = xmemdup(&(struct host){.address = *address, .subnet = *subnet}, sizeof *host);
    ring_init(&host->ring);
    ((struct host_entry *)table_insert(&hosts->by_address, address, NULL))->host = host;
    /* Traffic has probably caused it to be resolved, so it goes to the head of the queue. */
    if (has_room(rib, address->family) && !hosts->evicting)
        cache(rib, host);
    else
        start_waiting(rib, host, hosts->waiting[address->family].next);
}

void hosts_defer(struct rib *rib, const struct ip_address *address)
{
    defer(rib, find(rib, address));
}

void hosts_note_used(struct rib *rib, const struct ip_address *address)
{
    struct host *host = find(rib, address);
    if (host && !host->waiting)
        cache(rib, host);
}

static struct host *least_used(const struct rib *rib)
{
    struct host *ipv4 = first_of(&rib->publisher.hosts.cached[IP_V4]);
    struct host *ipv6 = first_of(&rib->publisher.hosts.cached[IP_V6]);
    return !ipv6 || (ipv4 && ipv4->used_at <= ipv6->used_at) ? ipv4 : ipv6;
}

bool hosts_are_cached(const struct rib *rib)
{
    return least_used(rib);
}

void hosts_free_group(struct rib *rib)
{
    while (!rib->publisher.hosts.evicting && least_used(rib) && !has_group(rib))
        evict(rib, least_used(rib));
}

void hosts_free_prefix(struct rib *rib, enum ip_family family)
{
    struct hosts *hosts = &rib->publisher.hosts;
    while (!hosts->evicting && !ring_empty(&hosts->cached[family]) && !has_prefix(rib, family))
        evict(rib, first_of(&hosts->cached[family]));
}

static bool evict_idle(struct rib *rib, enum ip_family family)
{
    struct hosts *hosts = &rib->publisher.hosts;
    struct host *host =
        has_prefix(rib, family) ? least_used(rib) : first_of(&hosts->cached[family]);
    if (!hosts->trials_left[family] || !host || clock_now() - host->used_at < IDLE_TIME)
        return false;
    hosts->trials_left[family]--;
    evict(rib, host);
    return has_room(rib, family);
}

/* Returns whether it is worth trying another. */
static bool admit_one(struct rib *rib, enum ip_family family)
{
    struct host *host = first_of(&rib->publisher.hosts.waiting[family]);
    if (!host || !(has_room(rib, family) || evict_idle(rib, family)))
        return false;
    struct ip_address address = host->address;
    cache(rib, host);
    publish_host(rib, &address);
    return !hosts_is_waiting(rib, &address);
}

/* One at a time, since publishing a subnet may crowd another. */
static void release_subnet(struct rib *rib)
{
    struct hosts *hosts = &rib->publisher.hosts;
    TABLE_FOREACH(struct crowd, crowd, &hosts->crowded) {
        if (crowd->waiting == 0) {
            struct ip_prefix subnet = crowd->subnet;
            table_remove(&hosts->crowded, &subnet);
            publish_node(rib, mirror_find(&rib->mirror, &subnet));
            return;
        }
    }
    hosts->subnets_emptied = false;
}

void hosts_tick(struct rib *rib)
{
    struct hosts *hosts = &rib->publisher.hosts;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        hosts->admitting[family] = !ring_empty(&hosts->waiting[family]);
        hosts->trials_left[family] =
            hosts->waiting_count < TRIALS_PER_TICK ? hosts->waiting_count : TRIALS_PER_TICK;
    }
}

bool hosts_work(struct rib *rib, usec_t deadline)
{
    struct hosts *hosts = &rib->publisher.hosts;
    while (hosts->admitting[IP_V4] || hosts->admitting[IP_V6] || hosts->subnets_emptied) {
        if (hosts->subnets_emptied)
            release_subnet(rib);
        for (enum ip_family family = 0; family < IP_FAMILIES; family++)
            hosts->admitting[family] = hosts->admitting[family] && admit_one(rib, family);
        if (clock_now() > deadline)
            return true;
    }
    return false;
}
