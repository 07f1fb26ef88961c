#include "tests/unit/dataplane/cards.h"
#include "tests/unit/unit.h"

static const struct card *card_of(const char *driver)
{
    const struct card *card = cards;

    while (strcmp(card->driver, driver) != 0)
        card++;
    return card;
}

static bool try_plan(const struct card *card, struct port_request *request, struct port_plan *plan,
                     struct error *error)
{
    struct rte_eth_dev_info offer = card_offer(card);
    struct driver_quirks quirks = driver_quirks(card->driver, 0);

    request->device = "0000:03:00.0";
    request->mtu = request->mtu ?: 1500;
    return plan_port(&offer, &quirks, request, plan, error);
}

static struct port_plan plan_for(const struct card *card, struct port_request request)
{
    struct port_plan plan;
    struct error error;

    if (!try_plan(card, &request, &plan, &error))
        fail_msg("%s: %s", card->driver, error.text);
    return plan;
}

static void assert_refused(const char *driver, struct port_request request, const char *words)
{
    struct port_plan plan;
    struct error error;

    request.workers = 2;
    assert_false(try_plan(card_of(driver), &request, &plan, &error));
    if (!strstr(error.text, words))
        fail_msg("%s", error.text);
}

static bool fits_ring(const struct card *card, unsigned size, unsigned most)
{
    return size >= card->least_ring && size <= most && size % card->ring_align == 0;
}

/* What rte_eth_dev_configure() and the set-up of a queue check for every driver. */
static bool is_within_offer(const struct card *card, const struct port_plan *plan, uint32_t mtu)
{
    return plan->rx_queues >= 1 && plan->rx_queues <= card->rx_queues && plan->tx_queues >= 1 &&
           plan->tx_queues <= card->tx_queues && !(plan->rss & ~card->rss) &&
           fits_ring(card, plan->rx_descriptors, card->rx_ring) &&
           fits_ring(card, plan->tx_descriptors, card->tx_ring) &&
           plan->buffers_per_queue >= plan->rx_descriptors &&
           plan->buffer_size - RTE_PKTMBUF_HEADROOM >= mtu + card->frame_overhead &&
           (!plan->link_interrupt || card->flags & RTE_ETH_DEV_INTR_LSC) &&
           plan->removal_interrupt == !!(card->flags & RTE_ETH_DEV_INTR_RMV);
}

TEST(every_driver_accepts_every_plan)
{
    static const unsigned mtus[] = {576, 1500, 2018, 2022, 2048, 4070, 8192, 9000};
    static const unsigned rings[] = {0, 512, 600, 1000, 1024};

    for (const struct card *card = cards; card->driver; card++) {
        for (size_t i = 0; i < 16 * RTE_DIM(mtus) * RTE_DIM(rings); i++) {
            unsigned ring = rings[i / 16 / RTE_DIM(mtus)];
            struct port_request request = {.workers = i % 16 + 1,
                                           .mtu = mtus[i / 16 % RTE_DIM(mtus)],
                                           .rx_descriptors = ring,
                                           .tx_descriptors = ring,
                                           .can_interrupt = true};
            struct port_plan plan = plan_for(card, request);
            if (!is_within_offer(card, &plan, request.mtu) || !card->works(&plan, &request) ||
                plan.rx_descriptors < ring || plan.tx_descriptors < ring)
                fail_msg("%s with %u workers, an MTU of %u and rings of %u", card->driver,
                         request.workers, request.mtu, ring);
        }
    }
}

TEST(three_workers_on_each_card)
{
    static const struct {
        const char *driver, *spread;
        unsigned rx, tx;
        bool link_interrupt, rx_interrupts;
    } expected[] = {
        {"net_i40e", "ip tcp udp sctp", 3, 4, false, false},
        {"net_ice", "ip tcp udp sctp", 3, 4, true, true},
        {"net_iavf", "ip tcp udp sctp", 3, 3, true, false},
        {"net_ixgbe", "ip tcp udp", 3, 4, false, false},
        {"net_ixgbe_vf", "ip tcp udp", 4, 4, false, false},
        {"net_e1000_igb", "ip tcp udp", 3, 4, true, true},
        {"net_e1000_em", "", 1, 1, false, false},
        {"mlx5_pci", "ip tcp udp", 3, 4, true, true},
        {"net_bnxt", "ip tcp udp", 3, 4, false, false},
        {"net_ena", "tcp udp", 3, 4, true, true},
        {"net_vmxnet3", "ip tcp", 4, 4, false, false},
        {"net_virtio", "host", 3, 3, true, true},
        {"net_netvsc", "ip tcp", 3, 3, true, false},
    };

    for (size_t i = 0; i < RTE_DIM(expected); i++) {
        struct port_plan plan =
            plan_for(card_of(expected[i].driver),
                     (struct port_request){.workers = 3, .can_interrupt = true});
        char spread[64];
        plan_describe_spread(&plan, spread, sizeof(spread));
        if (strcmp(spread, expected[i].spread) != 0 || plan.rx_queues != expected[i].rx ||
            plan.tx_queues != expected[i].tx || plan.link_interrupt != expected[i].link_interrupt ||
            plan.rx_interrupts != expected[i].rx_interrupts)
            fail_msg("%s: \"%s\", %u and %u queues", expected[i].driver, spread, plan.rx_queues,
                     plan.tx_queues);
    }
}

TEST(one_queue_needs_no_rss_and_uio_has_no_rx_interrupts)
{
    for (const struct card *card = cards; card->driver; card++) {
        struct port_plan plan = plan_for(card, (struct port_request){.workers = 4, .queues = 1});
        assert_int_equal(plan.rx_queues, 1);
        assert_false(plan.rss || plan.host_spreads || plan.rx_interrupts);
    }
}

TEST(an_unknown_card_without_rss_gets_one_queue_and_naps)
{
    struct card card = *card_of("net_ice");

    card.driver = "net_new";
    card.rss = 0;
    struct port_plan plan =
        plan_for(&card, (struct port_request){.workers = 4, .can_interrupt = true});
    assert_int_equal(plan.rx_queues, 1);
    assert_int_equal(plan.tx_queues, 5);
    assert_false(plan.rx_interrupts);
}

TEST(what_a_card_cannot_do_is_refused_with_the_line_to_change)
{
    assert_refused("net_virtio", (struct port_request){.queues = 5}, "has 4 receive queues, not 5");
    assert_refused("net_e1000_em", (struct port_request){.queues = 2}, "has 1 receive queue,");
    assert_refused("net_vmxnet3", (struct port_request){.queues = 3}, "power of two queues");
    assert_refused("net_vmxnet3", (struct port_request){.mtu = 9001}, "an MTU of 60 to 9000");
    assert_refused("net_e1000_em", (struct port_request){.mtu = 12000}, "an MTU of 68 to 9216");
    assert_refused("net_ena", (struct port_request){.tx_descriptors = 2048}, "tx-descriptors");
    assert_refused("net_i40e", (struct port_request){.rx_descriptors = 8192}, "64 to 4096");
}

/* As an untrusted function of i40e's does. */
static struct port_plan negotiate(const char *driver, struct port_request request, unsigned granted)
{
    struct port_plan plan;

    for (unsigned tries = 1; tries <= 8; tries++) {
        plan = plan_for(card_of(driver), request);
        if (plan.rx_queues <= granted && plan.tx_queues <= granted)
            return plan;
        if (!plan_ask_for_less(&request, &plan, false))
            return (struct port_plan){0};
    }
    fail_msg("the requests do not end");
    return plan;
}

TEST(a_refused_request_shrinks_until_it_is_granted)
{
    struct port_request request = {.workers = 12, .can_interrupt = true};

    assert_int_equal(negotiate("net_iavf", request, 4).rx_queues, 4);
    assert_int_equal(negotiate("net_bnxt", request, 3).tx_queues, 2);
    assert_int_equal(negotiate("net_bnxt", request, 0).rx_queues, 0);
    /* The operator's number stands. */
    request.queues = 8;
    assert_int_equal(negotiate("net_bnxt", request, 8).rx_queues, 8);
    assert_int_equal(negotiate("net_iavf", request, 4).rx_queues, 0);
}

TEST(only_a_virtual_function_of_mlx5_gets_address_lists)
{
    assert_true(driver_quirks("mlx5_pci", 0x1018).needs_address_lists);
    assert_false(driver_quirks("mlx5_pci", 0x1017).needs_address_lists);
    assert_false(driver_quirks("mlx5_pci", 0x1021).needs_address_lists);
    /* A list would turn its all-multicast mode off. */
    assert_false(driver_quirks("net_bnxt", 0x1018).needs_address_lists);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_driver_accepts_every_plan),
        cmocka_unit_test(three_workers_on_each_card),
        cmocka_unit_test(one_queue_needs_no_rss_and_uio_has_no_rx_interrupts),
        cmocka_unit_test(an_unknown_card_without_rss_gets_one_queue_and_naps),
        cmocka_unit_test(what_a_card_cannot_do_is_refused_with_the_line_to_change),
        cmocka_unit_test(a_refused_request_shrinks_until_it_is_granted),
        cmocka_unit_test(only_a_virtual_function_of_mlx5_gets_address_lists),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
