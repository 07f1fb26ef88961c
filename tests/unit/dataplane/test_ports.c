/* A port's buffers and counters, as ports come and go. */
#include "dataplane/forwarder/port/counters.h"
#include "dataplane/forwarder/port/lending.h"
#include "dataplane/forwarder/port/pool.h"
#include "shared/base/memory.h"
#include "tests/unit/dataplane/rig.h"

static void route_to_second_port(struct rig *rig)
{
    struct nexthop_path path = {rig_neighbor(rig, 1, 9), 1};
    uint16_t group = nexthop_group_create(
        rig->nexthops, 0, &(struct nexthop_group_settings){NEXTHOP_FORWARD, 0, 1, &path});

    rig_route(rig, "198.19.0.0/16", group);
}

/* Whether the frame leaves in the buffer that it came in. Its bytes must be right either way. */
static bool is_lent(struct rig *rig)
{
    struct frame frame = frame_make(router_mac(0), "198.18.0.2", "198.19.0.1", 300);
    struct frame expected = rig_pass(rig, 0, &frame).frame;
    struct rte_mbuf *offered = rig_offer(rig, 0, &frame), *sent = NULL;

    worker_round(rig->worker);
    assert_int_equal(rte_ring_dequeue(rig->router.out[1][0], (void **)&sent), 0);
    assert_int_equal(sent->pkt_len, frame.length);
    assert_int_equal(expected.length, frame.length);
    assert_memory_equal(rte_pktmbuf_mtod_offset(sent, void *, IPV4_END), frame.bytes + IPV4_END,
                        frame.length - IPV4_END);
    assert_memory_equal(rte_pktmbuf_mtod(sent, void *), rig_neighbor_mac(9).bytes, 6);
    rte_pktmbuf_free(sent);
    return sent == offered;
}

static void add_port(struct forwarder *forwarder, struct config_port line)
{
    forwarder_make_port(forwarder, forwarder->port_count,
                        &(struct config_interface){.name = "late", .port = line});
    lending_plan(forwarder->ports, forwarder->port_count, 0);
}

TEST(a_port_whose_rings_outgrow_the_pools_copies)
{
    struct rig *rig = *state;
    struct forwarder *forwarder = rig->router.forwarder;
    struct port *egress = &forwarder->ports[1];

    route_to_second_port(rig);
    add_port(forwarder, (struct config_port){.kind = CONFIG_PORT_PCI});
    assert_true(
        lending_is_short(&forwarder->ports[ROUTER_PORTS], forwarder->ports, forwarder->port_count));
    assert_true(is_lent(rig));

    /* As if it had come after that one. */
    egress->borrows = 0;
    lending_plan(forwarder->ports, forwarder->port_count, 0);
    assert_false(is_lent(rig));

    forwarder_free_slot(forwarder, ROUTER_PORTS);
    lending_plan(forwarder->ports, forwarder->port_count, 0);
    assert_true(is_lent(rig));
}

TEST(a_frame_that_finds_no_buffer_for_its_copy_is_dropped)
{
    struct rig *rig = *state;
    struct port *egress = &rig->router.forwarder->ports[1];
    struct frame frame = frame_make(router_mac(0), "198.18.0.2", "198.19.0.1", 300);
    struct rte_mbuf **taken = xcalloc(egress->pool->size + 1, sizeof(void *));
    unsigned count = 0;

    route_to_second_port(rig);
    egress->borrows = UINT32_MAX;
    egress->meets_small_pools = true;
    while ((taken[count] = rte_pktmbuf_alloc(egress->pool)))
        count++;
    assert_int_equal(rig_pass(rig, 0, &frame).reason, REASON_TX_FULL);
    rte_pktmbuf_free_bulk(taken, count);
    free(taken);
}

static void wait_for_nobody(void *unused)
{
    (void)unused;
}

TEST(a_retired_pool_lasts_until_its_buffers_are_back_and_serves_again_meanwhile)
{
    struct pool_shape shape = {
        .count = 500, .size = 2176, .lendable = 100, .numa_node = SOCKET_ID_ANY};
    pools_reap(wait_for_nobody, NULL); /* the rig's outgrown ones would serve too */
    struct rte_mempool *pool = pool_create(&shape);
    struct rte_mbuf *in_a_ring = rte_pktmbuf_alloc(pool);
    char name[RTE_MEMPOOL_NAMESIZE];

    memcpy(name, pool->name, sizeof(name));
    pool_retire(pool);
    pools_reap(wait_for_nobody, NULL);
    assert_ptr_equal(rte_mempool_lookup(name), pool);
    assert_ptr_equal(pool_create(&shape), pool);
    pool_retire(pool);

    shape.lendable++;
    struct rte_mempool *larger = pool_create(&shape);
    assert_ptr_not_equal(larger, pool);
    rte_mempool_free(larger);

    rte_pktmbuf_free(in_a_ring);
    pools_reap(wait_for_nobody, NULL);
    assert_null(rte_mempool_lookup(name));
}

static void finish_flush(void *cache)
{
    ((struct rte_mempool_cache *)cache)->len = 0;
}

TEST(a_pool_is_not_freed_on_a_count_taken_during_a_flush)
{
    struct rte_mempool *pool = pool_create(
        &(struct pool_shape){.count = 500, .cache = 32, .size = 2176, .numa_node = SOCKET_ID_ANY});
    struct rte_mempool_cache *workers = &pool->local_cache[RTE_MAX_LCORE - 1];
    struct rte_mbuf *in_a_ring = rte_pktmbuf_alloc(pool);
    char name[RTE_MEMPOOL_NAMESIZE];

    memcpy(name, pool->name, sizeof(name));
    pool_retire(pool);
    /* The worker has put these into the ring, and has yet to say that they left its cache. */
    workers->len = 20;
    pools_reap(finish_flush, workers);
    assert_ptr_equal(rte_mempool_lookup(name), pool);
    rte_pktmbuf_free(in_a_ring);
    pools_reap(wait_for_nobody, NULL);
    assert_null(rte_mempool_lookup(name));
}

static uint64_t on_the_card;

static bool read_card(struct port *port, uint64_t counts[DEVICE_COUNTS])
{
    (void)port;
    counts[DEVICE_TX_ERRORS] = on_the_card;
    return true;
}

static uint64_t total_after(struct port *port, uint64_t reading)
{
    on_the_card = reading;
    port_counters_update(port);
    return port->counters.totals[DEVICE_TX_ERRORS];
}

TEST(totals_rise_through_restarts_resets_and_removal)
{
    struct port port = {.driver = &(struct port_driver){.read_counters = read_card}};

    on_the_card = 1000;
    port_counters_begin(&port);
    assert_int_equal(total_after(&port, 1007), 7);
    assert_int_equal(total_after(&port, 2), 9);
    assert_int_equal(total_after(&port, 2 + (uint64_t)UINT32_MAX), 9);
    on_the_card = 50;
    port_counters_begin(&port);
    assert_int_equal(total_after(&port, 51), 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(a_port_whose_rings_outgrow_the_pools_copies),
        RIG_TEST(a_frame_that_finds_no_buffer_for_its_copy_is_dropped),
        RIG_TEST(a_retired_pool_lasts_until_its_buffers_are_back_and_serves_again_meanwhile),
        RIG_TEST(a_pool_is_not_freed_on_a_count_taken_during_a_flush),
        cmocka_unit_test(totals_rise_through_restarts_resets_and_removal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
