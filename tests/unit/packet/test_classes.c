/* Which policer a frame meets, and whose share of it. */
#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "shared/packet/policer.h"
#include "shared/packet/subnet_watch.h"
#include "tests/unit/packet/frames.h"
#include "tests/unit/unit.h"

#include <string.h>

#define SECOND 1000000000ULL

static const struct mac_address station = {{2, 0, 0, 0, 0, 1}}, group = {{1, 0, 0x5e, 0, 0, 5}};

/* As if every route were local. Each shorter copy is there for the sanitizer to watch. */
static enum packet_reason reason_for(const struct frame *frame)
{
    static const struct subnet_table table = {{{24}, {64}}, {0}};
    enum packet_reason reason = REASON_NONE;

    for (size_t length = 1; length <= frame->length; length++) {
        uint8_t *exact = xmemdup(frame->bytes, length), *end = exact + length;
        struct packet packet;

        assert_in_range(packet_inner_class(exact, end), 0, PUNT_CLASS_COUNT - 1);
        assert_int_equal(subnet_of_punt(&table, exact, end, PUNT_RESOLVE, 1), SUBNET_NONE);
        reason = packet_classify(exact, end, length, packet_load_mac(station.bytes), 3, &packet);
        if (reason == REASON_NONE)
            reason = packet_local_reason(exact, end, packet.is_ipv6, REASON_LOCAL);
        free(exact);
    }
    return reason;
}

static enum punt_class class_in_a_vlan(const struct frame *frame)
{
    struct frame tagged = *frame;

    memcpy(tagged.bytes + 16, frame->bytes + 12, frame->length - 12);
    frame_set16(&tagged, 12, 0x8100);
    return packet_inner_class(tagged.bytes, tagged.bytes + frame->length + 4);
}

TEST(control_protocols_are_told_from_all_else_that_is_sent_to_their_groups)
{
    static const struct {
        const char *destination;
        bool to_group;
        uint8_t protocol, ttl;
        uint16_t port;
        enum packet_reason reason;
    } cases[] = {
        {"224.0.0.18", true, 112, 255, 0, REASON_CONTROL},
        {"ff02::12", true, 112, 255, 0, REASON_CONTROL},
        {"198.18.0.1", false, 112, 255, 0, REASON_CONTROL},
        {"198.18.0.1", false, 112, 254, 0, REASON_LOCAL},
        {"224.0.0.5", true, 89, 1, 0, REASON_CONTROL},
        {"198.18.0.1", false, 89, 1, 0, REASON_CONTROL},
        {"198.18.0.1", false, 89, 60, 0, REASON_LOCAL},
        {"fe80::1", false, 89, 1, 0, REASON_CONTROL},
        {"ff02::5", true, 50, 1, 0, REASON_CONTROL},
        {"fe80::1", false, 50, 64, 0, REASON_LOCAL},
        {"224.0.0.13", true, 103, 1, 0, REASON_CONTROL},
        {"224.0.0.9", true, 17, 1, 520, REASON_CONTROL},
        {"ff02::1:6", true, 17, 1, 6696, REASON_CONTROL},
        {"239.0.0.9", true, 17, 1, 520, REASON_LINK_BROADCAST},
        {"224.0.0.18", true, 17, 255, 5000, REASON_LINK_BROADCAST},
        {"224.0.0.251", true, 17, 255, 5353, REASON_LINK_BROADCAST},
        {"ff02::5", true, 6, 1, 521, REASON_LINK_BROADCAST},
        {"239.1.1.1", true, 2, 1, 0, REASON_MEMBERSHIP},
        {"255.255.255.255", true, 17, 64, 67, REASON_DHCP},
        {"ff02::1:2", true, 17, 1, 547, REASON_DHCP},
        {"198.18.0.9", false, 17, 1, 68, REASON_DHCP_REPLY},
        {"198.18.0.9", false, 6, 64, 68, REASON_LOCAL},
        {"2001:db8::9", false, 58, 255, 0, REASON_NEIGHBOR},
        {"2001:db8::9", false, 58, 254, 0, REASON_STRAY_DISCOVERY},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        bool is_ipv6 = strchr(cases[i].destination, ':');
        struct frame frame =
            frame_make(cases[i].to_group ? group : station, is_ipv6 ? "2001:db8::2" : "198.18.0.2",
                       cases[i].destination, 60);
        frame_set(&frame, is_ipv6 ? 20 : 23, cases[i].protocol);
        frame_set(&frame, is_ipv6 ? 21 : 22, cases[i].ttl);
        frame_set(&frame, is_ipv6 ? 54 : 34, 135);
        frame_set16(&frame, is_ipv6 ? 56 : 36, cases[i].port);
        if (reason_for(&frame) != cases[i].reason)
            fail_msg("case %zu: %s", i, packet_reason_name(reason_for(&frame)));
        assert_int_equal(class_in_a_vlan(&frame) == PUNT_CONTROL,
                         cases[i].reason == REASON_CONTROL);
    }
}

TEST(control_protocols_beneath_ip_are_known)
{
    struct frame frame = {60, {0x01, 0x80, 0xc2, 0, 0, 2, [14] = 0x42, 0x42, 3}};
    static const unsigned types[] = {39, 0x8809, 0x88cc, 0x888e};

    for (size_t i = 0; i < COUNT_OF(types); i++) {
        frame_set16(&frame, 12, types[i]);
        assert_int_equal(reason_for(&frame), REASON_CONTROL);
        assert_int_equal(class_in_a_vlan(&frame), PUNT_CONTROL);
    }
    frame_set16(&frame, 12, 0x88b5);
    assert_int_equal(reason_for(&frame), REASON_NOT_IP);
}

TEST(a_listener_report_is_known_behind_its_router_alert)
{
    struct frame frame = frame_make(group, "fe80::2", "ff02::16", 76);

    frame.bytes[20] = 0;
    memcpy(frame.bytes + 54, (uint8_t[]){58, 0, 5, 2, 0, 0, 1, 0, 143}, 9);
    assert_int_equal(reason_for(&frame), REASON_MEMBERSHIP);
}

static uint32_t find(const struct subnet_table *table, const struct ip_address *address,
                     uint32_t ifindex)
{
    return subnet_find(table, subnet_address(address->bytes, address->family), address->family,
                       ifindex);
}

TEST(addresses_have_one_slot_exactly_when_a_search_finds_them_one_subnet)
{
    enum {
        COUNT = 300
    };
    static struct subnet_table table;
    struct ip_prefix subnets[COUNT];
    uint32_t slots[COUNT] = {0};
    struct random random = {1};

    for (size_t i = 0; i < COUNT; i++) {
        /* Each fourth lies inside the one before it. */
        struct ip_prefix *subnet = &subnets[i];
        *subnet = i % 4 == 3 ? subnets[i - 1] : (struct ip_prefix){{i % 2, {i / 2}}, 0};
        subnet->length =
            i % 4 == 3 ? subnet->length + 4U : 8 + (i % 2 ? 7 : 1) * random_below(&random, 17);
        subnet->address.bytes[0] += i % 4 == 1 ? 100 : 0;
        subnet_add(&table, subnet, 1 + i % 4 / 2);
    }
    for (unsigned round = 0; round < 20000; round++) {
        struct ip_address address = subnets[random_below(&random, COUNT)].address;
        uint32_t ifindex = random_below(&random, 3);
        size_t best = COUNT, bit = random_below(&random, ip_family_bits(address.family));

        address.bytes[bit / 8] ^= 0x80 >> bit % 8;
        for (size_t i = 0; i < COUNT; i++)
            if (ip_prefix_contains(&subnets[i], &address) &&
                (!ifindex || ifindex == 1 + i % 4 / 2) &&
                (best == COUNT || subnets[i].length > subnets[best].length))
                best = i;
        uint32_t slot = find(&table, &address, ifindex);
        assert_int_equal(slot == SUBNET_NONE, best == COUNT);
        if (best == COUNT || slots[best] == slot + 1)
            continue;
        assert_int_equal(slots[best], 0);
        for (size_t i = 0; i < COUNT; i++)
            assert_int_not_equal(slots[i], slot + 1);
        slots[best] = slot + 1;
    }
}

TEST(a_share_is_kept_beside_a_flood_which_gets_only_the_rest)
{
    struct policer policer = policer_make(PUNT_DISCOVERY, 0);
    uint64_t port = 0, flooder = 0, asker = 0;
    unsigned flooded = 0;

    for (uint64_t i = 0; i < 200000; i++) {
        uint64_t now = 3600 * SECOND + i * SECOND / 20000;
        flooded += policer_admit(&policer, &port, &flooder, now);
        if (i % 40 == 0)
            assert_true(policer_admit(&policer, &port, &asker, now));
    }
    assert_in_range(flooded, 10 * (5000 - 500), 10 * (5000 - 500) + 512);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(control_protocols_are_told_from_all_else_that_is_sent_to_their_groups),
        cmocka_unit_test(control_protocols_beneath_ip_are_known),
        cmocka_unit_test(a_listener_report_is_known_behind_its_router_alert),
        cmocka_unit_test(addresses_have_one_slot_exactly_when_a_search_finds_them_one_subnet),
        cmocka_unit_test(a_share_is_kept_beside_a_flood_which_gets_only_the_rest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
