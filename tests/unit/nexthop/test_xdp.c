/* The XDP program, run by the kernel on single frames. BPF_PROG_TEST_RUN transmits nothing, and
 * says that each frame came in by the loopback device. */
#include "bpf/program.h"
#include "shared/base/memory.h"
#include "shared/fib/maps.h"
#include "tests/unit/nexthop/encapsulations.h"
#include "tests/unit/scratch.h"
#include "tests/unit/unit.h"

#include <bpf/bpf.h>
#include <sched.h>
#include <unistd.h>

#define XDP_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
#define LOOPBACK 1
#define EGRESS 2

static const struct mac_address ours = {{2, 0, 0, 0, 0, 1}}, egress = {{2, 0, 0, 0, 0, 2}},
                                neighbor = {{2, 0, 0, 0, 0, 3}}, other = {{0, 0, 0x5e, 0, 1, 7}};
static char *run_dir;
static struct fib *fib;
static struct nexthop_writer *writer;
static struct program program;
static struct nexthop_path path;

static struct nexthop_port_settings port_with(struct mac_address mac)
{
    return (struct nexthop_port_settings){
        .mac = mac, .up = true, .mtu = {1500, 1500}, .forwards = {true, true}};
}

static void add_port(uint32_t ifindex, struct mac_address mac)
{
    struct nexthop_port_settings settings = port_with(mac);
    assert_true(nexthop_port_set(writer, ifindex, &settings));
    program_set_port(&program, nexthop_port_number(writer, ifindex), ifindex,
                     PORT_RUNS_NATIVE | PORT_TAKES_REDIRECTS);
}

static int set_up(void **state)
{
    struct fib_options options = {.storage = FIB_STORAGE_XDP};
    struct error error;

    (void)state;
    if (!fib_maps_permitted())
        return 0;
    options.run_directory = run_dir = scratch_create();
    nexthop_describe_arrays(&options);
    fib = fib_open(&options, &error);
    if (!fib || !program_load(&program, fib, run_dir, 0, &error))
        fail_msg("%s", error.text);
    writer = nexthop_open(fib);
    add_port(LOOPBACK, ours);
    add_port(EGRESS, egress);
    path.adjacency =
        nexthop_adjacency_acquire(writer, EGRESS, &(struct ip_address){IP_V4, {198, 18}});
    nexthop_adjacency_resolve(writer, path.adjacency, &neighbor);
    uint16_t group = nexthop_group_create(
        writer, 0, &(struct nexthop_group_settings){NEXTHOP_FORWARD, 0, 1, &path});
    for (enum ip_family family = 0; family < IP_FAMILIES; family++)
        fib_set(fib, &(struct ip_prefix){.address.family = family}, group);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    if (!fib)
        return 0;
    program_close(&program);
    nexthop_close(writer);
    fib_close(fib);
    scratch_remove(run_dir);
    return 0;
}

static void need_bpf(void)
{
    if (!fib) {
        print_message("loading an XDP program needs root\n");
        skip();
    }
}

static void assert_gives(const struct frame *in, enum xdp_action action, const struct frame *wanted)
{
    struct frame out;
    LIBBPF_OPTS(bpf_test_run_opts, run, .data_in = in->bytes, .data_size_in = (uint32_t)in->length,
                .data_out = out.bytes, .data_size_out = sizeof(out.bytes));

    assert_int_equal(bpf_prog_test_run_opts(program.fd, &run), 0);
    assert_int_equal(run.retval, action);
    assert_int_equal(run.data_size_out, wanted->length);
    assert_memory_equal(out.bytes, wanted->bytes, wanted->length);
}

static struct frame transit(struct mac_address station, size_t length)
{
    return frame_make(station, "198.18.0.2", "198.19.0.1", length);
}

TEST(tags_and_labels_go_in_front_and_padding_comes_off)
{
    struct port_traffic sent = {0};

    need_bpf();
    for (size_t i = 0; i < COUNT_OF(encapsulations); i++) {
        const struct nexthop_encapsulation *encapsulation = &encapsulations[i];
        struct frame frames[] = {transit(ours, 28),
                                 transit(ours, 1500U - encapsulation->shim_length),
                                 frame_make(ours, "2001:db8::2", "2001:db8:1::1", 48)};
        struct frame too_big = transit(ours, 1501U - encapsulation->shim_length);

        nexthop_adjacency_encapsulate(writer, path.adjacency, &neighbor, encapsulation);
        for (size_t n = 0; n < COUNT_OF(frames); n++) {
            struct frame wanted = frame_routed(frames[n], neighbor, egress, encapsulation);
            assert_gives(&frames[n], XDP_REDIRECT, &wanted);
            frames[n].length += 9;
            assert_gives(&frames[n], XDP_REDIRECT, &wanted);
            sent.tx_packets += 2;
            sent.tx_bytes += 2 * wanted.length;
        }
        assert_gives(&too_big, XDP_PASS, &too_big);
    }
    uint16_t port = nexthop_port_number(writer, EGRESS);
    assert_int_equal(program_read_traffic(&program, port).tx_bytes, sent.tx_bytes);
    assert_int_equal(program_read_counters(&program).reasons[REASON_NONE], sent.tx_packets);

    /* The total outlives the port's own counters. */
    program_set_port(&program, port, EGRESS + NEXTHOP_PORTS, 0);
    assert_int_equal(program_read_traffic(&program, port).tx_packets, 0);
    assert_int_equal(program_read_counters(&program).reasons[REASON_NONE], sent.tx_packets);
}

TEST(the_interface_record_says_what_is_routed)
{
    struct frame frame = transit(other, 46);
    struct frame routed = frame_routed(frame, neighbor, egress, &encapsulations[0]);
    struct nexthop_port_settings settings = port_with(ours);

    need_bpf();
    assert_gives(&frame, XDP_PASS, &frame);
    settings.other_macs[COUNT_OF(settings.other_macs) - 1] = other;
    nexthop_port_set(writer, LOOPBACK, &settings);
    assert_gives(&frame, XDP_REDIRECT, &routed);
    for (unsigned variant = 0; variant < 3; variant++) {
        settings.table = variant == 0;
        settings.stages = variant == 1;
        settings.forwards[IP_V4] = variant != 2;
        nexthop_port_set(writer, LOOPBACK, &settings);
        assert_gives(&frame, XDP_PASS, &frame);
    }
    assert_int_equal(program_read_counters(&program).reasons[REASON_NOT_FORWARDING], 3);
}

TEST(a_limited_port_takes_no_short_frame_and_none_from_a_high_cpu)
{
    struct frame shortest = transit(ours, 52 - ETHERNET_END), too_short = transit(ours, 37);
    struct frame routed = frame_routed(shortest, neighbor, egress, &encapsulations[0]);
    cpu_set_t usual, here = {0};

    need_bpf();
    uint16_t cpu = (uint16_t)sched_getcpu(), port = nexthop_port_number(writer, EGRESS);
    CPU_SET(cpu, &here);
    assert_int_equal(sched_getaffinity(0, sizeof(usual), &usual), 0);
    assert_int_equal(sched_setaffinity(0, sizeof(here), &here), 0);
    program_set_port(&program, port, EGRESS, PORT_RUNS_NATIVE);
    assert_gives(&shortest, XDP_PASS, &shortest);

    program_limit_port(&program, port, (struct port_limits){cpu + 1, 52, PORT_TAKES_REDIRECTS});
    assert_gives(&shortest, XDP_REDIRECT, &routed);
    too_short.length = 60; /* it comes padded, and would leave without */
    assert_gives(&too_short, XDP_PASS, &too_short);

    program_limit_port(&program, port, (struct port_limits){cpu, 0, PORT_TAKES_REDIRECTS});
    assert_gives(&shortest, XDP_PASS, &shortest);
    assert_int_equal(program_read_counters(&program).reasons[REASON_NO_REDIRECT], 3);
    sched_setaffinity(0, sizeof(usual), &usual);
}

TEST(a_program_is_the_same_only_with_the_same_code_and_maps)
{
    struct program second;
    struct error error;

    need_bpf();
    assert_true(program_load(&second, fib, run_dir, 0, &error));
    assert_true(program_is_same(second.fd, program.fd));
    program_close(&second);

    char *elsewhere = scratch_create();
    assert_true(program_load(&second, fib, elsewhere, 0, &error));
    assert_false(program_is_same(second.fd, program.fd));
    program_close(&second);
    scratch_remove(elsewhere);

    struct bpf_insn code[] = {{BPF_ALU64 | BPF_MOV | BPF_K, .imm = XDP_PASS},
                              {.code = BPF_JMP | BPF_EXIT}};
    int passes = bpf_prog_load(BPF_PROG_TYPE_XDP, "spate_forward", "MIT", code, 2, NULL);
    code[0].imm = XDP_DROP;
    int drops = bpf_prog_load(BPF_PROG_TYPE_XDP, "spate_forward", "MIT", code, 2, NULL);
    assert_true(program_is_same(passes, passes) && program_is_same(drops, drops));
    assert_false(program_is_same(passes, drops));
    close(passes);
    close(drops);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        XDP_TEST(tags_and_labels_go_in_front_and_padding_comes_off),
        XDP_TEST(the_interface_record_says_what_is_routed),
        XDP_TEST(a_limited_port_takes_no_short_frame_and_none_from_a_high_cpu),
        XDP_TEST(a_program_is_the_same_only_with_the_same_code_and_maps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
