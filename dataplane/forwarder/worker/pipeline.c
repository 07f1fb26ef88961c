#include "dataplane/forwarder/worker/pipeline.h"

#include "dataplane/forwarder/worker/capture.h"
#include "dataplane/forwarder/worker/offload.h"
#include "dataplane/forwarder/worker/punt.h"
#include "dataplane/forwarder/worker/scalar.h"

#include <sys/eventfd.h>

#define LINK_ALARM_INTERVAL 10000000 /* nanoseconds */

static void pad_burst(struct burst *burst)
{
    static uint8_t nothing[BURST_HEAD];
    static struct rte_mbuf empty = {.buf_addr = nothing, .nb_segs = 1};

    for (unsigned i = burst->count; i < burst_rounded_count(burst); i++)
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
    struct batch *batch = &worker->batch;
    const struct port_state *state = &worker->thread.settings.ports[burst->port->index];

    pad_burst(burst);
    bool is_usual = worker->steps->gather(burst) && state->enabled;
    uint32_t families =
        is_usual ? nexthop_input_families(&worker->cache.interfaces[burst->port->index]) : 0;
    size_t ipv6_count = batch->ipv6_count;

    worker->steps->classify(burst, packet_load_mac(state->mac.bytes),
                            fib_reader_table(worker->fib, IP_V4));
    for (unsigned family = 0; family < IP_FAMILIES; family++)
        if (unlikely(!(families >> family & 1)))
            burst->routable[family] = 0;
    BIT_FOREACH(i, burst->routable[IP_V6])
        memcpy(batch->ipv6[ipv6_count++], burst->frames[i] + IPV6_DESTINATION,
               sizeof(batch->ipv6[0]));
    batch->ipv6_count = (unsigned)ipv6_count;
}

void pipeline_check(struct worker *worker)
{
    struct batch *batch = &worker->batch;

    batch->ipv6_count = 0;
    for (unsigned i = 0; i < batch->burst_count; i++) {
        check_burst(worker, &batch->bursts[i]);
        observe(worker, &batch->bursts[i]);
    }
}

void pipeline_look_up(struct worker *worker)
{
    struct batch *batch = &worker->batch;

    for (struct burst *burst = batch->bursts; burst < batch->bursts + batch->burst_count; burst++)
        if (burst->routable[IP_V4])
            fib_begin_ipv4(worker->fib, burst->ipv4, &burst->search, burst_rounded_count(burst));
    if (batch->ipv6_count)
        fib_lookup_ipv6(worker->fib, batch->ipv6, batch->ipv6_groups, batch->ipv6_count);
}

PACKET_INLINE bool apply_cached(const struct cached_rewrite *cached, struct burst *burst, size_t i,
                                enum ip_family family)
{
    uint8_t *frame = burst->frames[i];

    if (unlikely(burst->lengths[i] > cached->longest_frame))
        return false;
    burst->tx_ports[i] = cached->port;
    memcpy(frame, cached->addresses, sizeof(cached->addresses));
    packet_lower_ttl(frame, family);
    return true;
}

/* For groups of several paths, and those with no cached rewrite yet. The buckets are many and
 * mostly out of the nearest cache, so all are read before any is needed. */
PACKET_INLINE void rewrite_others(struct worker *worker, struct burst *burst, uint64_t others,
                                  const uint16_t *groups, enum ip_family family)
{
    const struct rewrite_cache *cache = &worker->cache;
    const struct nexthop_table *table = worker->nexthops.view.table;
    uint64_t seed = NEXTHOP_LOAD(table->seed);
    uint16_t adjacencies[PORT_BURST];

    BIT_FOREACH(i, others) {
        const struct cached_rewrite *group = &cache->groups[family][groups[i]];
        const uint8_t *frame = burst->frames[i];
        struct packet packet = {.length = burst->lengths[i] - ETHERNET_END, .is_ipv6 = family};
        adjacencies[i] = 0;
        if (group->is_ecmp && packet.length <= group->route_mtu)
            adjacencies[i] =
                nexthop_pick(table, group->bucket_table,
                             flow_hash(frame, frame + burst->lengths[i], &packet, seed));
    }
    BIT_FOREACH(i, others) {
        if (!apply_cached(&cache->adjacencies[family][adjacencies[i]], burst, i, family)) {
            struct packet packet = {.length = burst->lengths[i] - ETHERNET_END, .is_ipv6 = family};
            scalar_forward_routed(worker, burst, i, &packet, groups[i]);
        }
    }
}

/* IPv4 has an answer for every frame, and IPv6 for every routable one. */
PACKET_INLINE void rewrite_routable(struct worker *worker, struct burst *burst,
                                    const uint16_t *answers, enum ip_family family,
                                    const struct fib_search *next)
{
    const struct cached_rewrite *cache = worker->cache.groups[family];
    uint16_t groups[PORT_BURST];
    uint64_t others = 0;
    size_t used = 0;

    if (burst->routable[family] == burst_everything(burst) && worker->steps->rewrite) {
        others = worker->steps->rewrite(burst, cache, answers, family,
                                        fib_reader_table(worker->fib, IP_V4), next);
        if (others)
            rewrite_others(worker, burst, others, answers, family);
        return;
    }
    BIT_FOREACH(i, burst->routable[family]) {
        uint16_t group = answers[family == IP_V4 ? i : used++];
        if (!apply_cached(&cache[group], burst, i, family)) {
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
        if (burst->tx_ports[i] != NO_PORT)
            burst->mbufs[i]->pkt_len = burst->mbufs[i]->data_len = (uint16_t)burst->lengths[i];
    }
}

void pipeline_rewrite(struct worker *worker)
{
    struct batch *batch = &worker->batch;
    const uint16_t *ipv6 = batch->ipv6_groups;
    uint16_t ipv4[PORT_BURST];

    for (struct burst *burst = batch->bursts, *end = burst + batch->burst_count; burst < end;
         burst++) {
        const struct fib_search *next =
            burst + 1 < end && burst[1].routable[IP_V4] ? &burst[1].search : NULL;

        memset(burst->tx_ports, NO_PORT, sizeof(burst->tx_ports));
        BIT_FOREACH(i, burst_everything(burst) & ~(burst->routable[IP_V4] | burst->routable[IP_V6]))
            scalar_forward(worker, burst, i);
        if (burst->routable[IP_V4]) {
            fib_end_ipv4(worker->fib, burst->ipv4, &burst->search, ipv4,
                         burst_rounded_count(burst));
            rewrite_routable(worker, burst, ipv4, IP_V4, next);
        }
        if (burst->routable[IP_V6]) {
            rewrite_routable(worker, burst, ipv6, IP_V6, next);
            ipv6 += __builtin_popcountll(burst->routable[IP_V6]);
        }
        remove_padding(burst);
    }
    for (unsigned i = 0; i < batch->burst_count; i++)
        worker->steps->sort(&batch->bursts[i], worker->tx_buffers);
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

    for (unsigned i = 0; i < worker->thread.settings.port_count; i++) {
        struct tx_buffer *tx_buffer = &worker->tx_buffers[i];
        if (!tx_buffer->count)
            continue;
        if (likely(is_trusted)) {
            unsigned dropped = port_transmit(&forwarder->ports[i], worker->index, tx_buffer->mbufs,
                                             tx_buffer->count, tx_buffer->bytes, status);
            status->reasons[REASON_NONE] += tx_buffer->count - dropped;
            if (unlikely(dropped) && forwarder->ports[i].is_virtual)
                raise_link_alarm(worker);
        } else {
            status->reasons[REASON_STALE] += tx_buffer->count;
            rte_pktmbuf_free_bulk(tx_buffer->mbufs, tx_buffer->count);
        }
        tx_buffer->count = tx_buffer->bytes = 0;
    }
    worker->batch.burst_count = 0;
}

void pipeline_run(struct worker *worker)
{
    const struct nexthop_table *table = worker->nexthops.view.table;
    const struct port_state *ports = worker->thread.settings.ports;
    bool has_fib = table && fib_reader_enter(worker->fib);

    /* With no family forwarded, no packet reaches a lookup. */
    if (unlikely(!has_fib))
        rewrite_cache_divert_all(&worker->cache, ports, worker->thread.settings.port_count);
    else if (unlikely(!rewrite_cache_is_current(&worker->cache, table)))
        rewrite_cache_renew(&worker->cache, &worker->nexthops, ports,
                            worker->thread.settings.port_count);
    pipeline_check(worker);
    pipeline_look_up(worker);
    pipeline_rewrite(worker);
    pipeline_transmit(worker, has_fib && fib_reader_leave(worker->fib));
    if (unlikely(worker->punts.unannounced))
        punt_announce(worker);
}
