#include "dataplane/forwarder/worker/pipeline.h"

#include "dataplane/forwarder/capture.h"
#include "dataplane/forwarder/worker/long_way.h"
#include "dataplane/forwarder/worker/offload.h"
#include "dataplane/forwarder/worker/punt.h"
#include "shared/nexthop/resolve.h"

#include <sys/eventfd.h>

#define LINK_ALARM_INTERVAL 10000000 /* nanoseconds */

static void fill_spare_lanes(struct burst *burst)
{
    static uint8_t nothing[BURST_HEAD];
    static struct rte_mbuf empty = {.buf_addr = nothing, .nb_segs = 1};

    for (unsigned i = burst->count; i < burst_lanes(burst); i++)
        burst->mbufs[i] = &empty;
}

static void observe(struct worker *worker, const struct burst *burst)
{
    const struct capture_session *capture = worker->thread.settings.capture;
    struct status_traffic *traffic = &worker->thread.status->ports[burst->port->index];

    traffic->rx_packets += burst->count;
    traffic->rx_bytes += burst->bytes;
    if (unlikely(capture))
        capture_frames(capture, worker->index, burst->port->index, burst->mbufs, burst->count);
    /* A short burst means time to spare, and every connection begins with one. */
    if (burst->count <= PORT_BURST / 4 && burst->port->is_virtual)
        traffic->unfinished_checksums += count_unfinished_checksums(burst->mbufs, burst->count);
}

static void check_burst(struct worker *worker, struct burst *burst)
{
    struct sweep *sweep = &worker->sweep;
    const struct port_state *state = &worker->thread.settings.ports[burst->port->index];

    fill_spare_lanes(burst);
    bool is_usual = worker->steps->gather(burst) && state->enabled;
    uint32_t families = is_usual ? worker->routes.families[burst->port->index] : 0;
    size_t ipv6_count = sweep->ipv6_count;

    worker->steps->screen(burst, packet_load_mac(state->mac.bytes),
                          fib_reader_table(worker->fib, IP_V4));
    for (unsigned family = 0; family < IP_FAMILIES; family++)
        if (unlikely(!(families >> family & 1)))
            burst->plain[family] = 0;
    BIT_FOREACH(i, burst->plain[IP_V6])
        memcpy(sweep->ipv6[ipv6_count++], burst->frames[i] + IPV6_DESTINATION,
               sizeof(sweep->ipv6[0]));
    sweep->ipv6_count = (unsigned)ipv6_count;
}

void pipeline_check(struct worker *worker)
{
    struct sweep *sweep = &worker->sweep;

    sweep->ipv6_count = 0;
    for (unsigned i = 0; i < sweep->burst_count; i++) {
        check_burst(worker, &sweep->bursts[i]);
        observe(worker, &sweep->bursts[i]);
    }
}

void pipeline_look_up(struct worker *worker)
{
    struct sweep *sweep = &worker->sweep;

    for (struct burst *burst = sweep->bursts; burst < sweep->bursts + sweep->burst_count; burst++)
        if (burst->plain[IP_V4])
            fib_begin_ipv4(worker->fib, burst->ipv4, &burst->search, burst_lanes(burst));
    if (sweep->ipv6_count)
        fib_lookup_ipv6(worker->fib, sweep->ipv6, sweep->ipv6_groups, sweep->ipv6_count);
}

PACKET_INLINE bool take_shortcut(const struct shortcut *shortcut, struct burst *burst, size_t i,
                                 enum ip_family family)
{
    uint8_t *frame = burst->frames[i];

    if (unlikely(burst->lengths[i] > shortcut->longest_frame))
        return false;
    burst->exits[i] = shortcut->port;
    memcpy(frame, shortcut->addresses, sizeof(shortcut->addresses));
    packet_lower_ttl(frame, family);
    return true;
}

/* For groups of several paths, and those with no shortcut yet. The buckets are many and mostly out
 * of the nearest cache, so all are read before any is needed. */
PACKET_INLINE void rewrite_others(struct worker *worker, struct burst *burst, uint64_t others,
                                  const uint16_t *groups, enum ip_family family)
{
    const struct route_cache *cache = &worker->routes;
    uint64_t seed = NEXTHOP_LOAD(worker->nexthops->seed);
    uint16_t adjacencies[PORT_BURST];

    BIT_FOREACH(i, others) {
        const struct shortcut *group = &cache->groups[family][groups[i]];
        const uint8_t *frame = burst->frames[i];
        struct packet packet = {.length = burst->lengths[i] - ETHERNET_END, .is_ipv6 = family};
        adjacencies[i] = 0;
        if (group->is_ecmp && packet.length <= group->route_mtu)
            adjacencies[i] =
                nexthop_pick(worker->nexthops, group->bucket_table,
                             flow_hash(frame, frame + burst->lengths[i], &packet, seed));
    }
    BIT_FOREACH(i, others) {
        if (!take_shortcut(&cache->adjacencies[family][adjacencies[i]], burst, i, family)) {
            struct packet packet = {.length = burst->lengths[i] - ETHERNET_END, .is_ipv6 = family};
            long_way_follow(worker, burst, i, &packet, groups[i]);
        }
    }
}

/* IPv4 has an answer for every frame, and IPv6 for every plain one. */
PACKET_INLINE void rewrite_plain(struct worker *worker, struct burst *burst,
                                 const uint16_t *answers, enum ip_family family,
                                 const struct fib_search *next)
{
    const struct shortcut *shortcuts = worker->routes.groups[family];
    uint16_t groups[PORT_BURST];
    uint64_t others = 0;
    size_t used = 0;

    if (burst->plain[family] == burst_everything(burst) && worker->steps->rewrite) {
        others = worker->steps->rewrite(burst, shortcuts, answers, family,
                                        fib_reader_table(worker->fib, IP_V4), next);
        if (others)
            rewrite_others(worker, burst, others, answers, family);
        return;
    }
    BIT_FOREACH(i, burst->plain[family]) {
        uint16_t group = answers[family == IP_V4 ? i : used++];
        if (!take_shortcut(&shortcuts[group], burst, i, family)) {
            groups[i] = group;
            others |= 1ULL << i;
        }
    }
    if (others)
        rewrite_others(worker, burst, others, groups, family);
}

static void remove_padding(const struct burst *burst)
{
    BIT_FOREACH(i, burst->padded) {
        if (burst->exits[i] != NO_PORT)
            burst->mbufs[i]->pkt_len = burst->mbufs[i]->data_len = (uint16_t)burst->lengths[i];
    }
}

void pipeline_rewrite(struct worker *worker)
{
    struct sweep *sweep = &worker->sweep;
    const uint16_t *ipv6 = sweep->ipv6_groups;
    uint16_t ipv4[PORT_BURST];

    for (struct burst *burst = sweep->bursts, *end = burst + sweep->burst_count; burst < end;
         burst++) {
        const struct fib_search *next =
            burst + 1 < end && burst[1].plain[IP_V4] ? &burst[1].search : NULL;

        memset(burst->exits, NO_PORT, sizeof(burst->exits));
        BIT_FOREACH(i, burst_everything(burst) & ~(burst->plain[IP_V4] | burst->plain[IP_V6]))
            long_way_examine(worker, burst, i);
        if (burst->plain[IP_V4]) {
            fib_end_ipv4(worker->fib, burst->ipv4, &burst->search, ipv4, burst_lanes(burst));
            rewrite_plain(worker, burst, ipv4, IP_V4, next);
        }
        if (burst->plain[IP_V6]) {
            rewrite_plain(worker, burst, ipv6, IP_V6, next);
            ipv6 += __builtin_popcountll(burst->plain[IP_V6]);
        }
        remove_padding(burst);
    }
    for (unsigned i = 0; i < sweep->burst_count; i++)
        worker->steps->sort(&sweep->bursts[i], worker->outboxes);
}

/* Linux may sit on a loss of carrier for a second; a failed send gives it away at once. */
static void raise_link_alarm(struct worker *worker)
{
    if (worker->now < worker->next_link_alarm)
        return;
    worker->next_link_alarm = worker->now + LINK_ALARM_INTERVAL;
    eventfd_write(worker->forwarder->link_event_fd, 1);
}

void pipeline_transmit(struct worker *worker, bool is_trusted)
{
    struct forwarder *forwarder = worker->forwarder;
    struct status_thread *status = worker->thread.status;

    for (unsigned i = 0; i < forwarder->port_count; i++) {
        struct outbox *outbox = &worker->outboxes[i];
        if (!outbox->count)
            continue;
        if (likely(is_trusted)) {
            unsigned dropped = port_transmit(&forwarder->ports[i], worker->index, outbox->mbufs,
                                             outbox->count, outbox->bytes, status);
            status->reasons[REASON_NONE] += outbox->count - dropped;
            if (unlikely(dropped) && forwarder->ports[i].is_virtual)
                raise_link_alarm(worker);
        } else {
            status->reasons[REASON_STALE] += outbox->count;
            rte_pktmbuf_free_bulk(outbox->mbufs, outbox->count);
        }
        outbox->count = outbox->bytes = 0;
    }
    worker->sweep.burst_count = 0;
}

void pipeline_run(struct worker *worker)
{
    bool has_fib = worker->nexthops && fib_reader_enter(worker->fib);

    /* With no family forwarded, no packet reaches a lookup. */
    if (unlikely(!has_fib))
        route_cache_forward_nothing(&worker->routes);
    else if (unlikely(!route_cache_is_current(&worker->routes, worker->nexthops)))
        route_cache_renew(&worker->routes, worker->nexthops, worker->thread.settings.ports,
                          worker->forwarder->port_count);
    pipeline_check(worker);
    pipeline_look_up(worker);
    pipeline_rewrite(worker);
    pipeline_transmit(worker, has_fib && fib_reader_leave(worker->fib));
    if (unlikely(worker->punts.unannounced))
        punt_announce(worker);
}
