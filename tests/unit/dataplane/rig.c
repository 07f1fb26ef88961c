#include "tests/unit/dataplane/rig.h"

#include "dataplane/forwarder/linux/eal.h"
#include "tests/unit/scratch.h"

int rig_set_up(void **state)
{
    static bool has_dpdk;
    struct rig *rig = xcalloc(1, sizeof(*rig));
    struct fib_options options = {.storage = FIB_STORAGE_SHARED};
    struct error error;

    log_set_level(LOG_LEVEL_WARNING);
    options.run_directory = rig->run_dir = scratch_create();
    nexthop_describe_arrays(&options);
    has_dpdk = has_dpdk ||
               eal_start(&(struct eal_settings){.megabytes = 256, .more_arguments = ""}, &error);
    rig->fib = has_dpdk ? fib_open(&options, &error) : NULL;
    if (!rig->fib)
        fail_msg("%s", error.text);
    rig->nexthops = nexthop_open(rig->fib);
    router_set_ports(rig->nexthops, RTE_ETHER_MTU);
    if (!router_open(&rig->router, rig->run_dir, 1, RIG_MTU, &error))
        fail_msg("%s", error.text);
    rig->worker = rig->router.forwarder->workers[0];
    *state = rig;
    return 0;
}

int rig_tear_down(void **state)
{
    struct rig *rig = *state;
    unsigned leaked = 0;

    for (unsigned port = 0; port < ROUTER_PORTS; port++)
        leaked += rte_mempool_in_use_count(rig->router.forwarder->ports[port].pool);
    router_close(&rig->router);
    nexthop_close(rig->nexthops);
    fib_close(rig->fib);
    scratch_remove(rig->run_dir);
    free(rig);
    return leaked ? -1 : 0;
}

uint16_t rig_neighbor(struct rig *rig, unsigned port, uint8_t host)
{
    struct mac_address mac = rig_neighbor_mac(host);
    uint16_t adjacency = nexthop_adjacency_acquire(rig->nexthops, router_ifindex(port),
                                                   &(struct ip_address){IP_V4, {198, 18, 0, host}});
    nexthop_adjacency_resolve(rig->nexthops, adjacency, &mac);
    return adjacency;
}

void rig_route(struct rig *rig, const char *prefix, uint16_t group)
{
    struct ip_prefix parsed;
    assert_true(ip_prefix_parse(prefix, &parsed) && fib_set(rig->fib, &parsed, group));
}

struct rte_mbuf *rig_offer(struct rig *rig, unsigned port, const struct frame *frame)
{
    size_t length = frame->length;
    struct rte_mbuf *mbuf = rte_pktmbuf_alloc(rig->router.forwarder->ports[port].pool);

    assert_non_null(mbuf);
    assert_in_range(length, 0, rte_pktmbuf_tailroom(mbuf));
    memcpy(rte_pktmbuf_mtod(mbuf, void *), frame->bytes, length);
    mbuf->pkt_len = mbuf->data_len = (uint16_t)length;
    assert_int_equal(rte_ring_enqueue(rig->router.in[port][0], mbuf), 0);
    return mbuf;
}

static void keep(struct outcome *outcome, unsigned port, const void *frame, size_t length)
{
    assert_int_equal(outcome->frame.length, 0);
    outcome->port = port;
    outcome->frame.length = length;
    memcpy(outcome->frame.bytes, frame, length);
}

static void collect(struct rig *rig, struct outcome *outcome)
{
    struct punt_record record;

    for (unsigned port = 0; port < ROUTER_PORTS; port++) {
        for (void *sent; rte_ring_dequeue(rig->router.out[port][0], &sent) == 0;) {
            struct rte_mbuf *mbuf = sent;
            assert_int_equal(outcome->reason, REASON_NONE);
            assert_int_equal(mbuf->pkt_len, mbuf->data_len);
            keep(outcome, port, rte_pktmbuf_mtod(mbuf, void *), mbuf->data_len);
            rte_pktmbuf_free(mbuf);
        }
    }
    for (unsigned kind = 0; kind < PUNT_CLASS_COUNT; kind++) {
        struct punt_queue *queue = &rig->worker->punts.queues[kind];
        for (const uint8_t *frame; (frame = punt_queue_peek(queue, &record));) {
            assert_int_equal(packet_reason_class(outcome->reason), kind);
            keep(outcome, record.port, frame, record.length);
            punt_queue_pop(queue, &record);
        }
    }
}

struct outcome rig_outcome(struct rig *rig)
{
    const uint64_t *counters = rig->worker->thread.status->reasons;
    uint64_t before[REASON_COUNT], counted = 0;
    struct outcome outcome = {0};

    memcpy(before, counters, sizeof(before));
    memset(&rig->worker->punts.buckets, 0, sizeof(rig->worker->punts.buckets));
    assert_int_equal(worker_round(rig->worker), 1);
    for (unsigned reason = 0; reason < REASON_COUNT; reason++) {
        counted += counters[reason] - before[reason];
        if (counters[reason] != before[reason])
            outcome.reason = reason;
    }
    assert_int_equal(counted, 1);
    collect(rig, &outcome);
    return outcome;
}

struct outcome rig_pass(struct rig *rig, unsigned port, const struct frame *frame)
{
    rig_offer(rig, port, frame);
    return rig_outcome(rig);
}

unsigned rig_drain(struct rig *rig, unsigned port)
{
    unsigned count = 0;
    for (void *sent; rte_ring_dequeue(rig->router.out[port][0], &sent) == 0; count++)
        rte_pktmbuf_free(sent);
    return count;
}
