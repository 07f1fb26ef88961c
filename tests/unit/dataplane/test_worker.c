/* The worker when things around it change or run out. */
#include "dataplane/forwarder/port/pool.h"
#include "dataplane/forwarder/worker/pipeline.h"
#include "dataplane/forwarder/worker/punt.h"
#include "shared/base/memory.h"
#include "shared/packet/subnet_watch.h"
#include "tests/unit/dataplane/rig.h"
#include "tests/unit/nexthop/encapsulations.h"

#define EGRESS 1

struct route {
    struct nexthop_path path;
    uint16_t group;
};

static struct frame transit(size_t length)
{
    return frame_make(router_mac(0), "198.18.0.2", "198.19.0.1", length);
}

static enum packet_reason pass_sized(struct rig *rig, size_t length)
{
    struct frame frame = transit(length);
    return rig_pass(rig, 0, &frame).reason;
}

static void assert_leaves(struct rig *rig, unsigned port, struct mac_address to,
                          struct mac_address from)
{
    struct frame frame = transit(46);

    /* The second takes the cached rewrite that the first leaves. */
    for (unsigned i = 0; i < 2; i++) {
        struct outcome outcome = rig_pass(rig, 0, &frame);
        assert_int_equal(outcome.reason, REASON_NONE);
        assert_int_equal(outcome.port, port);
        assert_memory_equal(outcome.frame.bytes, &to, sizeof(to));
        assert_memory_equal(outcome.frame.bytes + sizeof(to), &from, sizeof(from));
    }
}

static struct route make_route(struct rig *rig)
{
    struct route route = {.path = {rig_neighbor(rig, EGRESS, 1), 1}};

    route.group = nexthop_group_create(
        rig->nexthops, 0, &(struct nexthop_group_settings){NEXTHOP_FORWARD, 0, 1, &route.path});
    rig_route(rig, "198.19.0.0/24", route.group);
    assert_leaves(rig, EGRESS, rig_neighbor_mac(1), router_mac(EGRESS));
    return route;
}

static void send_many(struct rig *rig, const struct frame *frame, unsigned count)
{
    for (unsigned i = 1; i <= count; i++) {
        rig_offer(rig, 0, frame);
        if (i % PORT_MAX_SEND == 0 || i == count)
            worker_round(rig->worker);
    }
}

static void the_next_packet_follows_each_change_of_next_hop(void **state)
{
    struct rig *rig = *state;
    struct route route = make_route(rig);
    struct mac_address moved = rig_neighbor_mac(7);
    struct nexthop_path backup = {rig_neighbor(rig, 2, 2), 1};

    nexthop_adjacency_resolve(rig->nexthops, route.path.adjacency, &moved);
    assert_leaves(rig, EGRESS, moved, router_mac(EGRESS));
    nexthop_adjacency_resolve(rig->nexthops, route.path.adjacency, NULL);
    assert_int_equal(pass_sized(rig, 46), REASON_UNRESOLVED);
    nexthop_group_change(rig->nexthops, route.group,
                         &(struct nexthop_group_settings){NEXTHOP_FORWARD, 0, 1, &backup});
    assert_leaves(rig, 2, rig_neighbor_mac(2), router_mac(2));
    nexthop_port_remove(rig->nexthops, router_ifindex(2));
    assert_int_equal(pass_sized(rig, 46), REASON_LINK_DOWN);
    rig_route(rig, "198.19.0.1/32", NEXTHOP_BLACKHOLE);
    assert_int_equal(pass_sized(rig, 46), REASON_BLACKHOLE);
}

static void its_own_ports_count_before_the_table_has_heard(void **state)
{
    struct rig *rig = *state;
    struct forwarder *forwarder = rig->router.forwarder;
    struct port_state *egress = &forwarder->ports[EGRESS].state;

    make_route(rig);
    egress->mac.bytes[3] = 0x77;
    egress->mtu = 1280;
    forwarder_publish(forwarder);
    assert_leaves(rig, EGRESS, rig_neighbor_mac(1), egress->mac);
    assert_int_equal(pass_sized(rig, 1280), REASON_NONE);
    assert_int_equal(pass_sized(rig, 1281), REASON_TOO_BIG);
    egress->carrier = false;
    forwarder_publish(forwarder);
    assert_int_equal(pass_sized(rig, 46), REASON_LINK_DOWN);
    forwarder->ports[0].state.enabled = false;
    forwarder_publish(forwarder);
    assert_int_equal(pass_sized(rig, 46), REASON_PORT_DOWN);
}

static void jumbo_frames_pass_once_the_mtu_allows(void **state)
{
    struct rig *rig = *state;
    struct frame frame = transit(RIG_MTU);

    make_route(rig);
    assert_int_equal(rig_pass(rig, 0, &frame).reason, REASON_TOO_BIG);
    router_set_ports(rig->nexthops, RIG_MTU);
    struct outcome outcome = rig_pass(rig, 0, &frame);
    assert_int_equal(outcome.reason, REASON_NONE);
    assert_int_equal(outcome.frame.length, frame.length);
    assert_memory_equal(outcome.frame.bytes + IPV4_SOURCE, frame.bytes + IPV4_SOURCE,
                        frame.length - IPV4_SOURCE);
    assert_int_equal(pass_sized(rig, RIG_MTU + 1), REASON_TOO_BIG);
}

static void tags_and_labels_go_in_front_and_padding_comes_off(void **state)
{
    struct rig *rig = *state;
    struct route route = make_route(rig);
    struct mac_address neighbor = rig_neighbor_mac(1);
    const struct frame frames[] = {transit(28), transit(1000),
                                   frame_make(router_mac(0), "2001:db8::2", "2001:db8:1::1", 48)};
    const uint64_t *sent = &rig->worker->thread.status->ports[EGRESS].tx_bytes;

    rig_route(rig, "2001:db8:1::/48", route.group);
    for (size_t i = 0; i < COUNT_OF(encapsulations); i++) {
        const struct nexthop_encapsulation *encapsulation = &encapsulations[i];
        nexthop_adjacency_encapsulate(rig->nexthops, route.path.adjacency, &neighbor,
                                      encapsulation);
        /* Twice each, since the first of a kind fills the cache. */
        for (size_t n = 0; n < 2 * COUNT_OF(frames); n++) {
            struct frame frame = frames[n / 2];
            struct frame wanted = frame_routed(frame, neighbor, router_mac(EGRESS), encapsulation);
            uint64_t before = *sent;
            frame.length += 9;
            struct outcome outcome = rig_pass(rig, 0, &frame);
            assert_int_equal(outcome.frame.length, wanted.length);
            assert_memory_equal(outcome.frame.bytes, wanted.bytes, wanted.length);
            assert_int_equal(*sent - before, wanted.length);
        }
        assert_int_equal(pass_sized(rig, 1500U - encapsulation->shim_length), REASON_NONE);
        assert_int_equal(pass_sized(rig, 1501U - encapsulation->shim_length), REASON_TOO_BIG);
    }
}

static void a_frame_without_headroom_goes_to_linux_unchanged(void **state)
{
    struct rig *rig = *state;
    struct mac_address neighbor = rig_neighbor_mac(1);
    struct frame frame = transit(46);

    nexthop_adjacency_encapsulate(rig->nexthops, make_route(rig).path.adjacency, &neighbor,
                                  &encapsulations[1]);
    struct rte_mbuf *mbuf = rig_offer(rig, 0, &frame);
    mbuf->data_off = 2;
    memcpy(rte_pktmbuf_mtod(mbuf, void *), frame.bytes, frame.length);
    struct outcome outcome = rig_outcome(rig);
    assert_int_equal(outcome.reason, REASON_LINUX_ROUTE);
    assert_int_equal(outcome.frame.length, frame.length);
    assert_memory_equal(outcome.frame.bytes, frame.bytes, frame.length);
}

static void a_full_transmit_queue_drops_counts_and_leaks_nothing(void **state)
{
    const unsigned offered = 20000, room = ROUTER_RING_SLOTS - 1, before = 2;
    struct rig *rig = *state;
    const struct status_thread *status = rig->worker->thread.status;
    struct frame frame = transit(46);

    make_route(rig);
    send_many(rig, &frame, offered);
    assert_int_equal(status->reasons[REASON_TX_FULL], offered - room);
    assert_int_equal(status->ports[EGRESS].tx_dropped, offered - room);
    assert_int_equal(status->reasons[REASON_NONE], before + room);
    assert_int_equal(status->ports[EGRESS].tx_bytes, (before + room) * frame.length);
    assert_int_equal(rig_drain(rig, EGRESS), room);
    assert_int_equal(pass_sized(rig, 46), REASON_NONE);
}

static void a_flood_spends_only_its_own_tokens(void **state)
{
    struct rig *rig = *state;
    const struct status_thread *status = rig->worker->thread.status;
    struct frame unroutable = transit(46),
                 hello = {60, {9, 0, 0x2b, 0, 0, 5, [13] = 46, 0xfe, 0xfe, 3, 0x83}};

    /* With its clock stopped, only the burst is there to spend. */
    rig->worker->nanoseconds_per_cycle = 0;
    worker_round(rig->worker);
    punt_init(&rig->worker->punts, 100);
    send_many(rig, &unroutable, 5000);
    send_many(rig, &hello, 100);
    assert_int_equal(status->reasons[REASON_NO_ROUTE], 5000);
    assert_int_equal(status->over_budget[PUNT_ERROR], 4900);
    assert_int_equal(status->reasons[REASON_ISIS], 100);
    assert_int_equal(status->reasons[REASON_OVER_BUDGET], 4900);
}

static void a_full_punt_queue_drops_and_recovers(void **state)
{
    struct rig *rig = *state;
    struct punt_queue *queue = &rig->worker->punts.queues[PUNT_LOCAL];
    struct frame frame = transit(RIG_MTU);
    struct punt_record record;
    uint64_t delivered = 0;

    rig_route(rig, "198.19.0.1/32", NEXTHOP_LOCAL);
    for (unsigned round = 0; round < 5; round++) {
        send_many(rig, &frame, 100);
        for (const uint8_t *bytes; (bytes = punt_queue_peek(queue, &record)); delivered++) {
            assert_int_equal(record.length, frame.length);
            assert_memory_equal(bytes, frame.bytes, frame.length);
            punt_queue_pop(queue, &record);
        }
    }
    /* One sender may fill nine sixteenths. */
    assert_int_equal(delivered, 5 * (PUNT_QUEUE_BYTES / 16 * 9 / punt_record_size(&record) + 1));
    assert_int_equal(rig->worker->thread.status->reasons[REASON_PUNT_FULL], 500 - delivered);
}

static unsigned queued(struct rig *rig, enum punt_class class, const struct frame *wanted)
{
    struct punt_queue *queue = &rig->worker->punts.queues[class];
    struct punt_record record;
    unsigned count = 0;

    for (const uint8_t *bytes; (bytes = punt_queue_peek(queue, &record));
         punt_queue_pop(queue, &record))
        count += record.length == wanted->length && !memcmp(bytes, wanted->bytes, record.length);
    return count;
}

static void offer_each_round(struct rig *rig, unsigned port, const struct frame *frame,
                             unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        rig_offer(rig, port, frame);
        worker_round(rig->worker);
    }
}

static void a_flood_leaves_room_in_the_queue_for_other_ports_and_subnets(void **state)
{
    struct rig *rig = *state;
    struct frame flood = frame_make(router_mac(0), "198.18.0.2", "198.19.0.1", 1000);
    struct frame same_port = frame_make(router_mac(0), "198.18.0.130", "198.19.0.1", 1000);
    struct frame impostor = frame_make(router_mac(1), "198.18.0.130", "198.19.0.1", 1000);
    struct ip_prefix subnet;

    rig_route(rig, "198.19.0.1/32", NEXTHOP_LINUX);
    assert_true(ip_prefix_parse("198.18.0.128/25", &subnet));
    subnet_add(&rig->router.forwarder->subnets, &subnet, router_ifindex(0));
    for (unsigned round = 0; round < 3; round++) {
        offer_each_round(rig, 0, &flood, 1200);
        offer_each_round(rig, 0, &same_port, 100);
        assert_int_equal(queued(rig, PUNT_TRANSIT, &same_port), 100);
        offer_each_round(rig, 1, &impostor, 1200);
        offer_each_round(rig, 0, &same_port, 100);
        assert_int_equal(queued(rig, PUNT_TRANSIT, &same_port), 100);
    }
    assert_true(rig->worker->thread.status->reasons[REASON_PUNT_FULL] > 1000);
}

static void a_hello_among_ordinary_traffic_has_its_own_queue_but_no_limit(void **state)
{
    struct rig *rig = *state;
    struct frame tagged = {60, {9, 0, 0x2b, 0, 0, 5, [12] = 0x81, [17] = 42, 0xfe, 0xfe, 3, 0x83}};

    rig->worker->nanoseconds_per_cycle = 0;
    worker_round(rig->worker);
    punt_init(&rig->worker->punts, 100);
    offer_each_round(rig, 0, &tagged, 300);
    assert_int_equal(queued(rig, PUNT_ISIS, &tagged), 100);
    assert_int_equal(queued(rig, PUNT_TRANSIT, &tagged), 200);
}

static void without_a_fib_everything_goes_to_linux(void **state)
{
    struct rig *rig = *state;

    make_route(rig);
    fib_withdraw(rig->fib);
    assert_int_equal(pass_sized(rig, 46), REASON_NOT_FORWARDING);
    worker_refresh_fib(rig->worker);
    assert_int_equal(pass_sized(rig, 46), REASON_NOT_FORWARDING);
    assert_false(rig->router.status->has_fib);
}

static void a_lookup_that_the_writer_gave_up_on_sends_nothing(void **state)
{
    struct rig *rig = *state;
    struct worker *worker = rig->worker;
    struct burst *burst = &worker->batch.bursts[0];
    struct frame frame = transit(46);

    make_route(rig);
    rig_offer(rig, 0, &frame);
    burst->count = port_receive(burst->port, 0, burst->mbufs);
    worker->batch.burst_count = 1;
    pipeline_check(worker);
    pipeline_look_up(worker);
    pipeline_rewrite(worker);
    pipeline_transmit(worker, false);
    assert_int_equal(worker->thread.status->reasons[REASON_STALE], 1);
    assert_int_equal(rig_drain(rig, EGRESS), 0);
}

static void a_busy_neighbor_is_marked_again_and_again(void **state)
{
    struct rig *rig = *state;
    struct route route = make_route(rig);

    for (unsigned i = 0; i < 3; i++) {
        assert_true(nexthop_adjacency_take_used(rig->nexthops, route.path.adjacency));
        worker_refresh_fib(rig->worker);
        assert_false(nexthop_adjacency_take_used(rig->nexthops, route.path.adjacency));
        pass_sized(rig, 46);
    }
}

static void an_unfinished_checksum_is_noticed(void **state)
{
    struct rig *rig = *state;
    const uint64_t *count = &rig->worker->thread.status->ports[0].unfinished_checksums;
    struct frame frame = transit(46);
    uint8_t pseudo_header[12] = {[9] = 17, [11] = 26};

    make_route(rig);
    assert_int_equal(*count, 0);
    memcpy(pseudo_header, frame.bytes + IPV4_SOURCE, 8);
    frame_set16(&frame, IPV4_END + 6,
                0xffff - internet_checksum(pseudo_header, sizeof(pseudo_header)));
    rig_pass(rig, 0, &frame);
    assert_int_equal(*count, 1);
}

static void check_in_umem(struct rte_mempool *pool, void *unused, void *mbuf, unsigned number)
{
    const char *start = STAILQ_FIRST(&pool->mem_list)->addr;
    (void)unused;
    assert_int_equal((uintptr_t)start % POOL_PAGE, 0);
    assert_ptr_equal((char *)mbuf - pool->header_size, start + (size_t)number * POOL_PAGE);
    /* A NIC may be given the buffer too. */
    assert_int_equal(rte_mempool_virt2iova(mbuf), (uintptr_t)mbuf);
}

/* DPDK's driver tells Linux of count times size bytes, from the first buffer on. */
TEST(af_xdp_buffers_lie_where_the_driver_assumes)
{
    struct rte_mempool *pool = pool_create(&(struct pool_shape){
        .count = 3000, .size = POOL_PAGED_SIZE, .numa_node = SOCKET_ID_ANY, .is_paged = true});

    assert_non_null(pool);
    assert_int_equal(rte_mempool_calc_obj_size(pool->elt_size, pool->flags, NULL), POOL_PAGE);
    assert_int_equal(rte_mempool_obj_iter(pool, check_in_umem, NULL), 3000);
    rte_mempool_free(pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(the_next_packet_follows_each_change_of_next_hop),
        RIG_TEST(its_own_ports_count_before_the_table_has_heard),
        RIG_TEST(jumbo_frames_pass_once_the_mtu_allows),
        RIG_TEST(tags_and_labels_go_in_front_and_padding_comes_off),
        RIG_TEST(a_frame_without_headroom_goes_to_linux_unchanged),
        RIG_TEST(a_full_transmit_queue_drops_counts_and_leaks_nothing),
        RIG_TEST(a_flood_spends_only_its_own_tokens),
        RIG_TEST(a_full_punt_queue_drops_and_recovers),
        RIG_TEST(a_flood_leaves_room_in_the_queue_for_other_ports_and_subnets),
        RIG_TEST(a_hello_among_ordinary_traffic_has_its_own_queue_but_no_limit),
        RIG_TEST(without_a_fib_everything_goes_to_linux),
        RIG_TEST(a_lookup_that_the_writer_gave_up_on_sends_nothing),
        RIG_TEST(a_busy_neighbor_is_marked_again_and_again),
        RIG_TEST(an_unfinished_checksum_is_noticed),
        RIG_TEST(af_xdp_buffers_lie_where_the_driver_assumes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
