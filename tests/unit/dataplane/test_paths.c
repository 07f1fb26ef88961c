/* The worker, on each instruction set, against packet_decide() and packet_rewrite() alone:
 * the same bytes leave by the same ports in the same order, and every counter agrees. */
#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "shared/nexthop/rewrite.h"
#include "tests/unit/dataplane/rig.h"

#define MOST_FRAMES (ROUTER_PORTS * PORT_BURST)
#define HEADER_BYTES (IPV6_END + 4)

struct expectation {
    enum packet_reason reason;
    unsigned port;
    struct frame frame;
};

static const struct mac_address other_mac = {{0, 0, 0x5e, 0, 1, 7}};
static enum fib_path path;
static struct expectation expected[MOST_FRAMES];
static unsigned expected_count, grown;
static struct status_thread tally;

static const char *const prefixes[][IP_FAMILIES] = {{"0.0.0.0/1", "::/1"},
                                                    {"128.0.0.0/1", "8000::/1"},
                                                    {"198.19.2.0/24", "2001:db8:2::/48"},
                                                    {"198.19.3.0/24", "2001:db8:3::/48"},
                                                    {"198.19.4.0/25", "2001:db8:4::/64"},
                                                    {"198.19.5.1/32", "2001:db8:5::1/128"},
                                                    {"198.19.6.0/24", "2001:db8:6::/48"},
                                                    {"198.19.7.0/24", "2001:db8:7::/48"}};

static struct rig *prepare(void **state)
{
    struct rig *rig = *state;
    struct nexthop_path paths[] = {{rig_neighbor(rig, 0, 10), 1},
                                   {rig_neighbor(rig, 1, 11), 1},
                                   {rig_neighbor(rig, 2, 12), 2},
                                   {rig_neighbor(rig, 3, 13), 1},
                                   {rig_neighbor(rig, 3, 14), 1}};
    const struct nexthop_group_settings groups[COUNT_OF(prefixes)] = {
        {NEXTHOP_FORWARD, 0, 1, paths},        {NEXTHOP_FORWARD, 0, 1, paths + 1},
        {NEXTHOP_FORWARD, 0, 4, paths},        {NEXTHOP_FORWARD, 1000, 2, paths + 3},
        {NEXTHOP_FORWARD, 1000, 1, paths + 2}, {.action = NEXTHOP_LOCAL},
        {.action = NEXTHOP_BLACKHOLE},         {NEXTHOP_FORWARD, 0, 1, paths + 4}};

    if (!worker_set_path(rig->worker, path)) {
        print_message("this CPU lacks %s\n", fib_path_name(path));
        skip();
    }
    nexthop_adjacency_resolve(rig->nexthops, paths[4].adjacency, NULL);
    for (size_t i = 0; i < COUNT_OF(prefixes) * IP_FAMILIES; i++)
        rig_route(rig, prefixes[i / 2][i % 2],
                  nexthop_group_create(rig->nexthops, 0, &groups[i / 2]));
    memset(rig->worker->punts.policers, 0, sizeof(rig->worker->punts.policers));
    memset(&tally, 0, sizeof(tally));
    expected_count = grown = 0;
    return rig;
}

static uint16_t ask_writer(const void *fib, const uint8_t *destination, bool is_ipv6)
{
    struct ip_address address = ip_address_from_bytes(is_ipv6, destination);
    return fib_resolve(fib, &address);
}

static enum packet_reason apply_rules(const struct rig *rig, struct expectation *it)
{
    struct nexthop_view view = nexthop_view(rig->nexthops);
    const struct nexthop_interface *interfaces = view.records->interfaces;
    uint8_t *frame = it->frame.bytes;
    struct packet_decision decision;
    enum packet_reason reason =
        packet_decide(&view, ask_writer, rig->fib,
                      &interfaces[nexthop_port_number(rig->nexthops, router_ifindex(it->port))],
                      frame, frame + it->frame.length, (uint32_t)it->frame.length, &decision);

    if (reason != REASON_NONE)
        return reason;
    uint32_t growth = rewrite_growth(decision.rewrite);
    memmove(frame + growth, frame, it->frame.length);
    it->frame.length = growth + ETHERNET_END + decision.packet.length;
    packet_rewrite(frame, frame + it->frame.length, decision.packet.is_ipv6, decision.rewrite,
                   growth);
    it->port = interfaces[decision.rewrite->port].ifindex - router_ifindex(0);
    grown += growth != 0;
    tally.ports[it->port].tx_packets++;
    tally.ports[it->port].tx_bytes += it->frame.length;
    return REASON_NONE;
}

/* Offer to the ports in rising order. What lies past a short frame stays in its buffer, as bait. */
static void offer(struct rig *rig, unsigned port, const struct frame *frame)
{
    struct expectation *it = &expected[expected_count++];
    struct rte_mbuf *mbuf = rig_offer(rig, port, frame);

    memcpy(rte_pktmbuf_mtod(mbuf, void *), frame->bytes, BURST_HEAD);
    it->port = port;
    memcpy(&it->frame, frame, offsetof(struct frame, bytes) + frame->length);
    tally.ports[port].rx_packets++;
    tally.ports[port].rx_bytes += frame->length;
    it->reason = apply_rules(rig, it);
    tally.reasons[it->reason]++;
}

static void check_sent(struct rig *rig, const struct expectation *it)
{
    void *sent = NULL;

    assert_int_equal(rte_ring_dequeue(rig->router.out[it->port][0], &sent), 0);
    struct rte_mbuf *mbuf = sent;
    assert_int_equal(mbuf->pkt_len, it->frame.length);
    assert_int_equal(mbuf->data_len, it->frame.length);
    assert_memory_equal(rte_pktmbuf_mtod(mbuf, void *), it->frame.bytes, it->frame.length);
    rte_pktmbuf_free(mbuf);
}

/* Punts of different flows may change places. */
static void check_punt(unsigned kind, const struct punt_record *record, const uint8_t *frame)
{
    for (struct expectation *it = expected; it < expected + expected_count; it++) {
        if (packet_reason_class(it->reason) == kind && it->port == record->port &&
            it->frame.length == record->length && !memcmp(it->frame.bytes, frame, record->length)) {
            it->reason = REASON_COUNT;
            return;
        }
    }
    fail_msg("a frame of class %s was punted wrongly, or changed", punt_class_name(kind));
}

static void check_round(struct rig *rig)
{
    const struct status_thread *status = rig->worker->thread.status;
    struct punt_record record;

    assert_int_equal(worker_round(rig->worker), expected_count);
    for (unsigned reason = 0; reason < REASON_COUNT; reason++)
        if (status->reasons[reason] != tally.reasons[reason])
            fail_msg("the count of \"%s\" is wrong", packet_reason_name(reason));
    for (unsigned port = 0; port < ROUTER_PORTS; port++)
        assert_memory_equal(&status->ports[port], &tally.ports[port],
                            offsetof(struct status_traffic, unfinished_checksums));
    for (unsigned kind = 0; kind < PUNT_CLASS_COUNT; kind++) {
        struct punt_queue *queue = &rig->worker->punts.queues[kind];
        for (const uint8_t *frame; (frame = punt_queue_peek(queue, &record));
             punt_queue_pop(queue, &record))
            check_punt(kind, &record, frame);
    }
    for (const struct expectation *it = expected; it < expected + expected_count; it++) {
        if (it->reason == REASON_NONE)
            check_sent(rig, it);
        assert_int_equal(packet_reason_class(it->reason), PUNT_NEVER);
    }
    expected_count = 0;
}

static void offer_in_bursts(struct rig *rig, const struct frame *frame)
{
    offer(rig, 0, frame);
    if (expected_count == PORT_BURST)
        check_round(rig);
}

static struct frame ordinary(enum ip_family family, unsigned port, size_t length)
{
    return family == IP_V4 ? frame_make(router_mac(port), "169.18.254.2", "169.19.0.1", length)
                           : frame_make(router_mac(port), "2080::2", "2080:db8::1", length);
}

/* Otherwise the other tests could pass with every frame taking the scalar path. */
static void ordinary_frames_are_classified_as_routable(void **state)
{
    struct rig *rig = prepare(state);

    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        struct frame frame = ordinary(family, 0, 50);
        for (unsigned i = 0; i < PORT_BURST; i++)
            offer_in_bursts(rig, &frame);
        assert_int_equal(rig->worker->batch.bursts[0].routable[family], UINT64_MAX);
    }
    assert_int_equal(tally.reasons[REASON_NONE], 2 * PORT_BURST);
}

/* One changed byte takes the ordinary addresses into each of the special ranges. */
static void every_value_of_every_header_byte(void **state)
{
    struct rig *rig = prepare(state);

    for (unsigned variant = 0; variant < 4; variant++) {
        struct frame frame = ordinary(variant >= 2 ? IP_V6 : IP_V4, 0, 50);
        /* And the ports into DHCP's, and the next header into a solicitation's. */
        frame.bytes[variant >= 2 ? IPV6_END : IPV4_END + 2] = variant == 3 ? 135 : 0;
        struct frame model = frame;
        for (unsigned i = 0; i < HEADER_BYTES * 256; i++) {
            memcpy(frame.bytes, model.bytes, HEADER_BYTES);
            frame.bytes[i / 256] = (uint8_t)i;
            if (variant == 1)
                frame_mend(&frame);
            offer_in_bursts(rig, &frame);
        }
    }
}

static void every_checksum(void **state)
{
    struct rig *rig = prepare(state);
    struct frame frame = ordinary(IP_V4, 0, 46);

    for (unsigned id = 0; id <= UINT16_MAX; id++) {
        frame_set16(&frame, 18, id);
        frame_mend(&frame);
        offer_in_bursts(rig, &frame);
        /* Zero has a second form. */
        if (packet_load16(frame.bytes + IPV4_CHECKSUM) == 0) {
            frame_set16(&frame, IPV4_CHECKSUM, 0xffff);
            offer_in_bursts(rig, &frame);
        }
    }
    check_round(rig);
    assert_true(tally.reasons[REASON_NONE] > UINT16_MAX + 1);
}

static void every_short_length(void **state)
{
    struct rig *rig = prepare(state);

    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        for (size_t claimed = family == IP_V4 ? 20 : 40; claimed < 52; claimed++) {
            struct frame frame = ordinary(family, 0, claimed);
            for (frame.length = 0; frame.length < 72; frame.length++)
                offer_in_bursts(rig, &frame);
        }
    }
    check_round(rig);
}

static struct frame random_frame(struct random *random, unsigned port, enum ip_family family,
                                 unsigned damage)
{
    static const size_t lengths[] = {40, 46, 46, 48, 48, 576, 1000, 1001, 1500, 1501};
    struct frame frame = ordinary(family, port, lengths[random_below(random, COUNT_OF(lengths))]);
    struct ip_prefix prefix;

    ip_prefix_parse(prefixes[random_below(random, COUNT_OF(prefixes))][family], &prefix);
    prefix.address.bytes[0] |= prefix.length == 1 ? 0x20 : 0;
    memcpy(frame.bytes + (family == IP_V4 ? IPV4_DESTINATION : IPV6_DESTINATION),
           prefix.address.bytes, ip_family_bytes(family));
    if (frame.length > HEADER_BYTES)
        frame_set16(&frame, family == IP_V4 ? IPV4_END : IPV6_END, (unsigned)random_next(random));
    frame.length += random_percent(random, 20) ? random_below(random, 12) : 0;
    while (random_percent(random, damage))
        frame.bytes[random_below(random, HEADER_BYTES)] = (uint8_t)random_next(random);
    if (!random_percent(random, damage))
        frame_mend(&frame);
    return frame;
}

static void random_bursts_on_every_port(void **state)
{
    struct rig *rig = prepare(state);
    struct random random = {1};

    for (unsigned round = 0; round < 600; round++) {
        for (unsigned port = 0; port < ROUTER_PORTS; port++) {
            unsigned ipv6_share = 50 * (unsigned)random_below(&random, 3);
            unsigned damage = 25 * (unsigned)random_below(&random, 2);
            size_t count =
                random_percent(&random, 30) ? PORT_BURST : random_below(&random, PORT_BURST);
            for (size_t i = 0; i < count; i++) {
                struct frame frame =
                    random_frame(&random, port, random_percent(&random, ipv6_share), damage);
                offer(rig, port, &frame);
            }
        }
        check_round(rig);
        /* Ends every cached rewrite. */
        if (round % 7 == 0)
            worker_refresh_fib(rig->worker);
    }
    assert_true(tally.reasons[REASON_NONE] > 10000 && tally.reasons[REASON_TOO_BIG] > 1000);
}

/* Anything that spated may change about a port or a neighbor of prepare()'s. */
static void change_something(struct rig *rig, struct random *random)
{
    unsigned port = (unsigned)random_below(random, ROUTER_PORTS);
    uint32_t mtu = random_percent(random, 70) ? RTE_ETHER_MTU : 1002;
    struct nexthop_port_settings settings = {
        .mac = router_mac(port),
        .up = random_percent(random, 90),
        .mtu = {mtu, random_percent(random, 90) ? RTE_ETHER_MTU : 0},
        .forwards = {random_percent(random, 90), random_percent(random, 90)},
        .table = random_percent(random, 3),
        .stages = random_percent(random, 3)};
    struct nexthop_encapsulation encapsulation = {0};
    struct mac_address mac = rig_neighbor_mac((uint8_t)random_next(random));

    if (random_percent(random, 50))
        settings.other_macs[random_below(random, COUNT_OF(settings.other_macs))] = other_mac;
    if (random_percent(random, 50)) {
        nexthop_port_set(rig->nexthops, router_ifindex(port), &settings);
        return;
    }
    if (random_percent(random, 50)) {
        encapsulation.length = (uint8_t)(2 + 2 * random_below(random, REWRITE_MAX_GROWTH / 2));
        encapsulation.shim_length = (uint8_t)(2 * random_below(random, encapsulation.length / 2));
        for (unsigned i = 0; i < encapsulation.length; i++)
            encapsulation.bytes[i] = (uint8_t)random_next(random);
    }
    nexthop_adjacency_encapsulate(rig->nexthops, rig_neighbor(rig, port, (uint8_t)(10 + port)),
                                  &mac, &encapsulation);
}

static void random_bursts_while_interfaces_and_rewrites_change(void **state)
{
    struct rig *rig = prepare(state);
    struct random random = {3};

    for (unsigned round = 0; round < 600; round++) {
        if (random_percent(&random, 50))
            change_something(rig, &random);
        for (unsigned port = 0; port < ROUTER_PORTS; port++) {
            unsigned ipv6_share = 50 * (unsigned)random_below(&random, 3);
            unsigned other_share = 10 * (unsigned)random_below(&random, 2);
            for (size_t i = random_below(&random, PORT_BURST + 1); i > 0; i--) {
                struct frame frame =
                    random_frame(&random, port, random_percent(&random, ipv6_share), 0);
                if (random_percent(&random, other_share))
                    memcpy(frame.bytes, &other_mac, sizeof(other_mac));
                offer(rig, port, &frame);
            }
        }
        check_round(rig);
    }
    assert_in_range(grown, 5000, tally.reasons[REASON_NONE] - 5000);
    assert_true(tally.reasons[REASON_LINK_DOWN] > 1000 &&
                tally.reasons[REASON_OTHER_STATION] > 1000);
}

static void a_busy_queue_keeps_its_order_across_bursts(void **state)
{
    struct rig *rig = prepare(state);
    struct random random = {2};

    for (unsigned count = PORT_BURST + 1; count <= MOST_FRAMES; count += 9) {
        for (unsigned i = 0; i < count; i++) {
            struct frame frame = random_frame(&random, 2, random_percent(&random, 50), 5);
            offer(rig, 2, &frame);
        }
        check_round(rig);
    }
}

static void a_chain_or_a_stripped_tag_is_noticed_in_any_lane(void **state)
{
    struct rig *rig = prepare(state);
    struct frame frame = ordinary(IP_V4, 0, 46);
    const uint64_t *reasons = rig->worker->thread.status->reasons;

    for (unsigned round = 0; round < 2 * PORT_BURST; round++) {
        struct rte_mbuf *mbufs[PORT_BURST];
        for (unsigned i = 0; i < PORT_BURST; i++)
            mbufs[i] = rig_offer(rig, 0, &frame);
        struct rte_mbuf *odd = mbufs[round / 2];
        if (round % 2) {
            odd->ol_flags |= RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_VLAN_STRIPPED;
        } else {
            struct rte_mbuf *tail = rte_pktmbuf_alloc(odd->pool);
            rte_pktmbuf_append(tail, 10);
            assert_int_equal(rte_pktmbuf_chain(odd, tail), 0);
        }
        worker_round(rig->worker);
        assert_int_equal(rig_drain(rig, 1), PORT_BURST - 1);
    }
    assert_int_equal(reasons[REASON_VLAN], PORT_BURST);
    assert_int_equal(reasons[REASON_OVERSIZE], PORT_BURST);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(ordinary_frames_are_classified_as_routable),
        RIG_TEST(every_value_of_every_header_byte),
        RIG_TEST(every_checksum),
        RIG_TEST(every_short_length),
        RIG_TEST(random_bursts_on_every_port),
        RIG_TEST(random_bursts_while_interfaces_and_rewrites_change),
        RIG_TEST(a_busy_queue_keeps_its_order_across_bursts),
        RIG_TEST(a_chain_or_a_stripped_tag_is_noticed_in_any_lane),
    };
    int failed = 0;

    for (path = 0; path < FIB_PATHS; path++)
        failed += cmocka_run_group_tests_name(fib_path_name(path), tests, NULL, NULL);
    return failed;
}
