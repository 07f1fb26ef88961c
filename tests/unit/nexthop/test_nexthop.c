/* Ports, adjacencies and groups, written as spated does and read as either engine does. */
#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "shared/fib/reader.h"
#include "shared/nexthop/writer.h"
#include "tests/unit/nexthop/decide.h"
#include "tests/unit/scratch.h"
#include "tests/unit/unit.h"

#include <math.h>
#include <string.h>

#define TABLE_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
#define FLOWS 20000
#define PATHS (NEXTHOP_MAX_PATHS + 1)
#define WEST 10 /* ifindexes */
#define EAST 11

static char *run_dir;
static struct fib *fib;
static struct nexthop_writer *writer;
static struct nexthop_path paths[PATHS]; /* resolved, on WEST and EAST in turn */

static struct mac_address mac(unsigned number)
{
    return (struct mac_address){{2, 0, 0, 0, (uint8_t)(number >> 8), (uint8_t)number}};
}

static void set_port(uint32_t ifindex, bool up)
{
    struct nexthop_port_settings settings = {
        .mac = mac(ifindex), .up = up, .mtu = {1500, 1400}, .forwards = {true, true}};
    assert_true(nexthop_port_set(writer, ifindex, &settings));
}

static uint16_t acquire(uint32_t ifindex, unsigned host)
{
    struct ip_address address = {IP_V6, {0xfe, 0x80, [14] = (uint8_t)(host >> 8), (uint8_t)host}};
    return nexthop_adjacency_acquire(writer, ifindex, &address);
}

static uint16_t resolved(uint32_t ifindex, unsigned host)
{
    struct mac_address neighbor = mac(1000 + host);
    uint16_t adjacency = acquire(ifindex, host);
    nexthop_adjacency_resolve(writer, adjacency, &neighbor);
    return adjacency;
}

static void open_writer(void)
{
    struct fib_options options = {.run_directory = run_dir, .storage = FIB_STORAGE_SHARED};
    struct error error;

    nexthop_describe_arrays(&options);
    fib = fib_open(&options, &error);
    if (!fib)
        fail_msg("%s", error.text);
    writer = nexthop_open(fib);
}

static void close_writer(void)
{
    nexthop_close(writer);
    fib_close(fib);
}

static int set_up(void **state)
{
    (void)state;
    run_dir = scratch_create();
    open_writer();
    nexthop_set_seed(writer, 1);
    set_port(WEST, true);
    set_port(EAST, true);
    for (unsigned i = 0; i < PATHS; i++)
        paths[i] = (struct nexthop_path){resolved(WEST + i % 2, i), 1};
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    close_writer();
    scratch_remove(run_dir);
    return 0;
}

static struct fib_reader *attach_reader(void)
{
    struct fib_reader *reader = fib_reader_create(run_dir, NEXTHOP_OLDEST_VERSION);
    struct error error;
    assert_true(fib_reader_refresh(reader, &error));
    return reader;
}

#define OVER(list, count) (&(struct nexthop_group_settings){NEXTHOP_FORWARD, 0, count, list})

static enum packet_reason send_frame(uint16_t group, const struct frame *frame,
                                     struct packet_decision *decision)
{
    struct nexthop_interface in = {.input = {.families = 3},
                                   .macs = {packet_load_mac(frame->bytes)}};
    struct nexthop_view view = nexthop_view(writer);

    return decide_with_group(&view, &in, group, frame, decision);
}

static enum packet_reason send_sized(uint16_t group, enum ip_family family, size_t length)
{
    struct frame frame = family == IP_V4
                             ? frame_make(mac(WEST), "198.18.0.2", "198.19.0.1", length)
                             : frame_make(mac(WEST), "2001:db8::2", "2001:db8::3", length);
    struct packet_decision decision;
    return send_frame(group, &frame, &decision);
}

static enum packet_reason send_one(uint16_t group)
{
    return send_sized(group, IP_V4, 46);
}

/* Flows that differ only in their source port, which is the hardest case for a hash. */
struct flows {
    uint16_t adjacencies[FLOWS];
};

static struct flows send_flows(uint16_t group)
{
    struct frame frame = frame_make(mac(WEST), "198.18.0.2", "198.19.0.1", 46);
    struct packet_decision decision;
    struct flows flows;

    for (unsigned i = 0; i < FLOWS; i++) {
        frame_set16(&frame, 34, i);
        assert_int_equal(send_frame(group, &frame, &decision), REASON_NONE);
        flows.adjacencies[i] = decision.adjacency;
    }
    return flows;
}

static double share(const struct flows *flows, uint16_t adjacency)
{
    unsigned count = 0;
    for (unsigned i = 0; i < FLOWS; i++)
        count += flows->adjacencies[i] == adjacency;
    return (double)count / FLOWS;
}

static void assert_flows_are(uint16_t group, const struct flows *wanted)
{
    struct flows now = send_flows(group);
    assert_memory_equal(&now, wanted, sizeof(now));
}

TEST(actions_have_their_reasons_and_local_delivery_comes_before_the_ttl)
{
    static const enum packet_reason reasons[][2] = {
        [NEXTHOP_NO_ROUTE] = {REASON_NO_ROUTE, REASON_NO_ROUTE},
        [NEXTHOP_LINUX] = {REASON_LINUX_ROUTE, REASON_LINUX_ROUTE},
        [NEXTHOP_LOCAL] = {REASON_LOCAL, REASON_LOCAL},
        [NEXTHOP_CONNECTED] = {REASON_UNRESOLVED, REASON_TTL_EXPIRED},
        [NEXTHOP_BLACKHOLE] = {REASON_BLACKHOLE, REASON_BLACKHOLE},
        [NEXTHOP_UNREACHABLE] = {REASON_UNREACHABLE, REASON_UNREACHABLE},
        [NEXTHOP_PROHIBIT] = {REASON_PROHIBIT, REASON_PROHIBIT},
        [NEXTHOP_FORWARD] = {REASON_NONE, REASON_TTL_EXPIRED}};
    struct frame expired = frame_make(mac(WEST), "198.18.0.2", "198.19.0.1", 46);
    struct packet_decision decision;

    frame_set(&expired, 22, 1);
    for (unsigned action = 0; action <= NEXTHOP_FORWARD; action++) {
        uint16_t group = action < NEXTHOP_FORWARD ? (uint16_t)action
                                                  : nexthop_group_create(writer, 0, OVER(paths, 1));
        assert_int_equal(send_one(group), reasons[action][0]);
        assert_int_equal(send_frame(group, &expired, &decision), reasons[action][1]);
    }
}

TEST(the_smaller_of_the_port_and_route_mtu_holds_to_the_byte)
{
    struct nexthop_group_settings settings = {NEXTHOP_FORWARD, 1450, 2, paths};
    uint16_t plain = nexthop_group_create(writer, 0, OVER(paths, 1));
    uint16_t narrow = nexthop_group_create(writer, 0, &settings);

    for (size_t excess = 0; excess < 2; excess++) {
        enum packet_reason reason = excess ? REASON_TOO_BIG : REASON_NONE;
        assert_int_equal(send_sized(plain, IP_V4, 1500 + excess), reason);
        assert_int_equal(send_sized(plain, IP_V6, 1400 + excess), reason);
        assert_int_equal(send_sized(narrow, IP_V4, 1450 + excess), reason);
        assert_int_equal(send_sized(narrow, IP_V6, 1400 + excess), reason);
    }
}

TEST(a_route_may_come_before_its_port_and_its_neighbor)
{
    struct nexthop_path path = {acquire(12, 7), 1};
    uint16_t group = nexthop_group_create(writer, 0, OVER(&path, 1));

    assert_int_equal(send_one(group), REASON_UNRESOLVED);
    assert_int_equal(resolved(12, 7), path.adjacency);
    assert_int_equal(send_one(group), REASON_LINK_DOWN);
    set_port(12, true);
    assert_int_equal(send_one(group), REASON_NONE);
    nexthop_adjacency_release(writer, path.adjacency);
    assert_int_equal(send_one(group), REASON_NONE);
    nexthop_adjacency_resolve(writer, path.adjacency, NULL);
    assert_int_equal(send_one(group), REASON_UNRESOLVED);
    resolved(12, 7);
    assert_int_equal(send_one(group), REASON_NONE);
}

TEST(one_link_local_address_works_on_two_ports_whose_slots_collide)
{
    struct frame frame = frame_make(mac(WEST), "2001:db8::2", "2001:db8::3", 48);
    struct packet_decision decision;

    set_port(WEST + NEXTHOP_PORTS, true);
    for (uint32_t ifindex = WEST; ifindex <= WEST + NEXTHOP_PORTS; ifindex += NEXTHOP_PORTS) {
        struct nexthop_path path = {resolved(ifindex, 0), 1};
        uint16_t group = nexthop_group_create(writer, 0, OVER(&path, 1));
        assert_int_equal(send_frame(group, &frame, &decision), REASON_NONE);
        assert_int_equal(packet_load_mac(decision.rewrite->bytes + ETHERNET_SOURCE),
                         packet_load_mac(mac(ifindex).bytes));
        assert_int_equal(packet_load_mac(decision.rewrite->bytes),
                         packet_load_mac(mac(1000).bytes));
    }
}

TEST(equal_paths_share_the_flows)
{
    for (unsigned count = 2; count <= NEXTHOP_MAX_PATHS; count++) {
        struct flows flows = send_flows(nexthop_group_create(writer, 0, OVER(paths, count)));
        double slack = count <= 4 ? 0.15 : count <= 16 ? 0.4 : 0.9;
        for (unsigned i = 0; i < count; i++)
            if (fabs(share(&flows, paths[i].adjacency) * count - 1) > slack)
                fail_msg("path %u of %u has %.4f", i, count, share(&flows, paths[i].adjacency));
    }
}

TEST(weights_decide_the_shares_and_a_repeated_path_adds_up)
{
    struct nexthop_path list[] = {{paths[0].adjacency, 0},
                                  {paths[1].adjacency, 3},
                                  {paths[2].adjacency, 2},
                                  {paths[2].adjacency, 4}};
    struct flows flows = send_flows(nexthop_group_create(writer, 0, OVER(list, 4)));

    assert_float_equal(share(&flows, paths[0].adjacency), 0.1, 0.03);
    assert_float_equal(share(&flows, paths[1].adjacency), 0.3, 0.03);
    assert_float_equal(share(&flows, paths[2].adjacency), 0.6, 0.03);
}

TEST(only_the_flows_of_a_lost_path_move_and_they_return_with_it)
{
    struct random random = {1};

    for (unsigned i = 0; i < NEXTHOP_MAX_PATHS; i++)
        paths[i].weight = 1 + (uint32_t)random_below(&random, 3);
    uint16_t group = nexthop_group_create(writer, 0, OVER(paths, NEXTHOP_MAX_PATHS));
    struct flows first = send_flows(group), before = first;

    for (unsigned left = NEXTHOP_MAX_PATHS - 1; left > 0; left--) {
        size_t place = random_below(&random, left + 1);
        struct nexthop_path lost = paths[place];
        paths[place] = paths[left];
        paths[left] = lost;
        nexthop_group_change(writer, group, OVER(paths, left));
        struct flows after = send_flows(group);
        for (unsigned i = 0; i < FLOWS; i++)
            assert_int_equal(after.adjacencies[i] != before.adjacencies[i],
                             before.adjacencies[i] == lost.adjacency);
        before = after;
    }
    nexthop_group_change(writer, group, OVER(paths, NEXTHOP_MAX_PATHS));
    assert_flows_are(group, &first);
    assert_flows_are(nexthop_group_create(writer, 1, OVER(paths, NEXTHOP_MAX_PATHS)), &first);
}

TEST(a_router_with_another_seed_splits_one_paths_flows_again)
{
    uint16_t group = nexthop_group_create(writer, 0, OVER(paths, 2));
    struct flows first = send_flows(group);
    unsigned same = 0;

    nexthop_set_seed(writer, 2);
    struct flows second = send_flows(group);
    for (unsigned i = 0; i < FLOWS; i++)
        same += first.adjacencies[i] == second.adjacencies[i];
    assert_in_range(same, FLOWS * 47 / 100, FLOWS * 53 / 100);
}

TEST(nothing_leaves_without_carrier_and_a_backup_takes_over_in_place)
{
    uint16_t group = nexthop_group_create(writer, 0, OVER(paths, 1));

    set_port(WEST, false);
    assert_int_equal(send_one(group), REASON_LINK_DOWN);
    nexthop_group_change(writer, group, OVER(paths + 1, 1));
    struct flows flows = send_flows(group);
    assert_float_equal(share(&flows, paths[1].adjacency), 1, 0);
    nexthop_port_remove(writer, EAST);
    assert_int_equal(send_one(group), REASON_LINK_DOWN);
}

TEST(what_does_not_fit_goes_to_linux_and_room_comes_back)
{
    uint16_t groups[NEXTHOP_BUCKET_TABLES];

    assert_int_equal(send_one(nexthop_group_create(writer, 0, OVER(paths, PATHS))),
                     REASON_LINUX_ROUTE);
    assert_int_equal(send_one(nexthop_group_create(writer, 0, OVER(paths, 0))), REASON_LINUX_ROUTE);
    for (unsigned i = 0; i < NEXTHOP_BUCKET_TABLES; i++) {
        groups[i] = nexthop_group_create(writer, i, OVER(paths, 2));
        assert_int_equal(send_one(groups[i]),
                         i + 1 < NEXTHOP_BUCKET_TABLES ? REASON_NONE : REASON_LINUX_ROUTE);
    }
    for (unsigned i = 0; i < NEXTHOP_BUCKET_TABLES; i++)
        nexthop_group_release(writer, groups[i]);
    assert_int_equal(nexthop_in_use(writer).groups, 2);
    assert_int_equal(nexthop_in_use(writer).bucket_tables, 0);
    assert_int_equal(send_one(nexthop_group_create(writer, 0, OVER(paths, 2))), REASON_NONE);

    unsigned host = PATHS;
    while (acquire(WEST, host))
        host++;
    assert_int_equal(host, NEXTHOP_ADJACENCIES - 1);
    nexthop_adjacency_release(writer, paths[5].adjacency);
    assert_int_equal(acquire(WEST, host), paths[5].adjacency);
}

TEST(a_number_is_not_reused_while_a_reader_may_hold_it)
{
    struct fib_reader *reader = attach_reader();
    uint16_t group = nexthop_group_create(writer, 0, OVER(paths, 1));

    assert_true(fib_reader_enter(reader));
    nexthop_group_release(writer, group);
    nexthop_adjacency_release(writer, paths[0].adjacency);
    assert_int_not_equal(nexthop_group_create(writer, 0, OVER(paths + 1, 1)), group);
    assert_int_not_equal(acquire(WEST, 500), paths[0].adjacency);
    assert_int_equal(send_one(group), REASON_LINUX_ROUTE);
    assert_true(fib_reader_leave(reader));
    assert_int_equal(nexthop_group_create(writer, 0, OVER(paths + 1, 1)), group);
    assert_int_equal(acquire(WEST, 501), paths[0].adjacency);
    fib_reader_destroy(reader);
}

TEST(a_new_writer_moves_no_flow_and_removes_what_it_does_not_want)
{
    struct fib_reader *reader = attach_reader();
    uint16_t kept = nexthop_group_create(writer, 1, OVER(paths, 3));
    uint16_t stale = nexthop_group_create(writer, 2, OVER(paths + 3, 2));
    struct flows flows = send_flows(kept);

    close_writer();
    open_writer();
    set_port(WEST, true);
    set_port(EAST, true);
    for (unsigned i = 3; i-- > 0;)
        assert_int_equal(acquire(WEST + i % 2, i), paths[i].adjacency);
    assert_int_equal(nexthop_group_create(writer, 1, OVER(paths, 3)), kept);
    assert_int_equal(send_one(stale), REASON_NONE);
    fib_finish_takeover(fib);
    nexthop_finish_takeover(writer);

    assert_flows_are(kept, &flows);
    assert_int_equal(send_one(stale), REASON_LINUX_ROUTE);
    struct nexthop_counts counts = nexthop_in_use(writer);
    assert_memory_equal(&counts, (&(struct nexthop_counts){2, 3, 1, 1}), sizeof(counts));
    fib_reader_destroy(reader);
}

/* A gateway's own address and the routes through it have such groups. */
TEST(a_new_writer_keeps_each_of_several_equal_groups)
{
    struct fib_reader *reader = attach_reader();
    uint16_t groups[3];
    for (unsigned i = 0; i < 3; i++)
        groups[i] = nexthop_group_create(writer, 1, OVER(paths, 1));

    close_writer();
    open_writer();
    set_port(WEST, true);
    assert_int_equal(acquire(WEST, 0), paths[0].adjacency);
    for (unsigned i = 0; i < 3; i++)
        assert_in_range(nexthop_group_create(writer, 1, OVER(paths, 1)), groups[0], groups[2]);
    assert_true(nexthop_group_create(writer, 1, OVER(paths, 1)) > groups[2]);
    fib_finish_takeover(fib);
    nexthop_finish_takeover(writer);

    for (unsigned i = 0; i < 3; i++)
        assert_int_equal(send_one(groups[i]), REASON_NONE);
    fib_reader_destroy(reader);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TABLE_TEST(actions_have_their_reasons_and_local_delivery_comes_before_the_ttl),
        TABLE_TEST(the_smaller_of_the_port_and_route_mtu_holds_to_the_byte),
        TABLE_TEST(a_route_may_come_before_its_port_and_its_neighbor),
        TABLE_TEST(one_link_local_address_works_on_two_ports_whose_slots_collide),
        TABLE_TEST(equal_paths_share_the_flows),
        TABLE_TEST(weights_decide_the_shares_and_a_repeated_path_adds_up),
        TABLE_TEST(only_the_flows_of_a_lost_path_move_and_they_return_with_it),
        TABLE_TEST(a_router_with_another_seed_splits_one_paths_flows_again),
        TABLE_TEST(nothing_leaves_without_carrier_and_a_backup_takes_over_in_place),
        TABLE_TEST(what_does_not_fit_goes_to_linux_and_room_comes_back),
        TABLE_TEST(a_number_is_not_reused_while_a_reader_may_hold_it),
        TABLE_TEST(a_new_writer_moves_no_flow_and_removes_what_it_does_not_want),
        TABLE_TEST(a_new_writer_keeps_each_of_several_equal_groups),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
