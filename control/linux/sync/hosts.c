#include "control/linux/sync/hosts.h"

#include "shared/base/memory.h"

struct host_entry {
    struct ip_address address;
    struct resolved_host *host;
};

struct overflow {
    struct ip_prefix subnet;
    size_t waiting;
};

void hosts_init(struct hosts *hosts)
{
    *hosts = (struct hosts){
        .by_address = TABLE_OF(struct host_entry, address),
        .overflows = TABLE_OF(struct overflow, subnet),
    };
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        ring_init(&hosts->admitted[family]);
        ring_init(&hosts->waiting[family]);
    }
}

void hosts_free(struct hosts *hosts)
{
    TABLE_FOREACH(struct host_entry, entry, &hosts->by_address)
        free(entry->host);
    table_clear(&hosts->by_address);
    table_clear(&hosts->overflows);
}

struct resolved_host *hosts_find(const struct hosts *hosts, const struct ip_address *address)
{
    const struct host_entry *entry =
        hosts->by_address.count ? table_find(&hosts->by_address, address) : NULL;
    return entry ? entry->host : NULL;
}

static bool start_waiting(struct hosts *hosts, struct resolved_host *host, struct ring *before)
{
    bool added;
    host->waiting = true;
    ring_append(before, &host->ring);
    hosts->waiting_count++;
    ((struct overflow *)table_insert(&hosts->overflows, &host->subnet, &added))->waiting++;
    return added;
}

static void stop_waiting(struct hosts *hosts, struct resolved_host *host)
{
    if (!host->waiting)
        return;
    host->waiting = false;
    hosts->waiting_count--;
    struct overflow *overflow = table_find(&hosts->overflows, &host->subnet);
    hosts->overflow_ended |= --overflow->waiting == 0;
}

void hosts_admit(struct hosts *hosts, struct resolved_host *host)
{
    stop_waiting(hosts, host);
    host->used_at = clock_now();
    ring_append(&hosts->admitted[host->address.family], &host->ring);
}

bool hosts_defer(struct hosts *hosts, struct resolved_host *host)
{
    return start_waiting(hosts, host, &hosts->waiting[host->address.family]);
}

void hosts_remove(struct hosts *hosts, const struct ip_address *address)
{
    struct resolved_host *host = hosts_find(hosts, address);
    if (!host)
        return;
    stop_waiting(hosts, host);
    ring_remove(&host->ring);
    table_remove(&hosts->by_address, address);
    free(host);
}

bool hosts_set(struct hosts *hosts, const struct ip_address *address,
               const struct ip_prefix *subnet, bool has_room)
{
    struct resolved_host *host = hosts_find(hosts, address);
    if (host && (!host->waiting || ip_prefix_compare(subnet, &host->subnet) == 0)) {
        host->subnet = *subnet;
        return false;
    }
    hosts_remove(hosts, address);
    host = xmemdup(&(struct resolved_host){.address = *address, .subnet = *subnet}, sizeof *host);
    ring_init(&host->ring);
    ((struct host_entry *)table_insert(&hosts->by_address, address, NULL))->host = host;
    /* Traffic has probably caused it to be resolved, so it goes to the head of the queue. */
    if (!has_room)
        return start_waiting(hosts, host, hosts->waiting[address->family].next);
    hosts_admit(hosts, host);
    return false;
}

void hosts_note_used(struct hosts *hosts, const struct ip_address *address)
{
    struct resolved_host *host = hosts_find(hosts, address);
    if (host && !host->waiting)
        hosts_admit(hosts, host);
}

static struct resolved_host *first_of(const struct ring *ring)
{
    return ring_empty(ring) ? NULL : CONTAINER_OF(ring->next, struct resolved_host, ring);
}

struct resolved_host *hosts_next_waiting(const struct hosts *hosts, enum ip_family family)
{
    return first_of(&hosts->waiting[family]);
}

struct resolved_host *hosts_least_used_of(const struct hosts *hosts, enum ip_family family)
{
    return first_of(&hosts->admitted[family]);
}

struct resolved_host *hosts_least_used(const struct hosts *hosts)
{
    struct resolved_host *ipv4 = hosts_least_used_of(hosts, IP_V4);
    struct resolved_host *ipv6 = hosts_least_used_of(hosts, IP_V6);
    return !ipv6 || (ipv4 && ipv4->used_at <= ipv6->used_at) ? ipv4 : ipv6;
}

bool hosts_is_waiting(const struct hosts *hosts, const struct ip_address *address)
{
    const struct resolved_host *host = hosts_find(hosts, address);
    return host && host->waiting;
}

bool hosts_overflow(const struct hosts *hosts, const struct ip_prefix *subnet)
{
    return hosts->overflows.count && table_find(&hosts->overflows, subnet);
}

bool hosts_end_overflow(struct hosts *hosts, struct ip_prefix *subnet)
{
    if (!hosts->overflow_ended)
        return false;
    TABLE_FOREACH(const struct overflow, overflow, &hosts->overflows) {
        if (overflow->waiting == 0) {
            *subnet = overflow->subnet;
            return table_remove(&hosts->overflows, subnet);
        }
    }
    hosts->overflow_ended = false;
    return false;
}
