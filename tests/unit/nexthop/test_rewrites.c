/* The life of rewrite records, and sharing the table with programs of version 1. */
#include "shared/base/memory.h"
#include "shared/nexthop/reader.h"
#include "tests/unit/nexthop/decide.h"
#include "tests/unit/nexthop/encapsulations.h"
#include "tests/unit/scratch.h"
#include "tests/unit/unit.h"

#define TABLE_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
#define PORT 10 /* an ifindex, and so a port number */

static char *run_dir;
static struct fib *fib;
static struct nexthop_writer *writer;
static struct fib_reader *fib_reader;
static struct nexthop_reader reader;
static struct nexthop_path path;
static uint16_t group;

static struct mac_address mac(uint8_t number)
{
    return (struct mac_address){{2, 0, 0, 0, 0, number}};
}

static void set_port(uint8_t number, uint32_t mtu)
{
    struct nexthop_port_settings settings = {
        .mac = mac(number), .up = true, .mtu = {mtu, 1400}, .forwards = {true, false}};
    assert_true(nexthop_port_set(writer, PORT, &settings));
}

static uint16_t resolve(unsigned host, uint8_t number)
{
    struct ip_address address = {IP_V4, {198, 18, (uint8_t)(host >> 8), (uint8_t)host}};
    struct mac_address neighbor = mac(number);
    uint16_t adjacency = nexthop_adjacency_acquire(writer, PORT, &address);
    nexthop_adjacency_resolve(writer, adjacency, &neighbor);
    return adjacency;
}

static void open_fib(bool with_records)
{
    struct fib_options options = {.run_directory = run_dir, .storage = FIB_STORAGE_SHARED};
    struct error error;

    nexthop_describe_arrays(&options);
    options.optional_array_count *= with_records;
    fib = fib_open(&options, &error);
    if (!fib)
        fail_msg("%s", error.text);
}

static void close_fib(void)
{
    if (writer)
        nexthop_close(writer);
    writer = NULL;
    fib_close(fib);
}

static void restart_writer(void)
{
    close_fib();
    open_fib(true);
    assert_true(fib_taking_over(fib));
    writer = nexthop_open(fib);
}

static void refresh_reader(void)
{
    struct error error;
    assert_true(fib_reader_refresh(fib_reader, &error));
    nexthop_reader_attach(&reader, fib_reader);
}

static int set_up(void **state)
{
    (void)state;
    run_dir = scratch_create();
    open_fib(true);
    writer = nexthop_open(fib);
    set_port(1, 1500);
    path.adjacency = resolve(0, 2);
    group = nexthop_group_create(writer, 0,
                                 &(struct nexthop_group_settings){NEXTHOP_FORWARD, 0, 1, &path});
    fib_reader = fib_reader_create(run_dir, NEXTHOP_OLDEST_VERSION);
    refresh_reader();
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    nexthop_reader_close(&reader);
    fib_reader_destroy(fib_reader);
    close_fib();
    scratch_remove(run_dir);
    return 0;
}

static enum packet_reason decide(const struct nexthop_rewrite **rewrite)
{
    struct packet_decision decision;

    nexthop_reader_update(&reader);
    const struct nexthop_interface *in = &reader.view.records->interfaces[PORT];
    struct frame frame = frame_make(mac(in->macs[0] >> 40), "198.18.0.2", "198.19.0.1", 46);
    enum packet_reason reason = decide_with_group(&reader.view, in, group, &frame, &decision);
    *rewrite = decision.rewrite;
    return reason;
}

static const struct nexthop_rewrite *assert_rewrite(uint8_t to, uint8_t from, uint16_t mtu)
{
    const struct nexthop_rewrite *rewrite;

    assert_int_equal(decide(&rewrite), REASON_NONE);
    assert_memory_equal(rewrite->bytes, mac(to).bytes, 6);
    assert_memory_equal(rewrite->bytes + 6, mac(from).bytes, 6);
    assert_int_equal(rewrite->mtu[IP_V4], mtu);
    assert_int_equal(rewrite->port, PORT);
    return rewrite;
}

TEST(a_rewrite_stays_as_it_is_until_its_readers_have_passed)
{
    assert_true(fib_reader_enter(fib_reader));
    const struct nexthop_rewrite *held = assert_rewrite(2, 1, 1500);
    struct nexthop_rewrite copy = *held;

    resolve(0, 2);
    set_port(1, 1500);
    assert_ptr_equal(assert_rewrite(2, 1, 1500), held);
    resolve(0, 3);
    assert_rewrite(3, 1, 1500);
    set_port(4, 1300);
    assert_rewrite(3, 4, 1300);
    restart_writer();
    for (unsigned host = 1; host < 10; host++)
        resolve(host, 9);
    assert_memory_equal(held, &copy, sizeof(copy));
    assert_true(fib_reader_leave(fib_reader));

    for (unsigned host = 10; host < 20; host++)
        resolve(host, 9);
    assert_memory_equal(held->bytes, mac(9).bytes, 6);
    assert_rewrite(3, 4, 1300);
}

TEST(a_change_of_interface_reaches_the_adjacencies_that_remain)
{
    uint16_t adjacencies[9];
    const struct nexthop_records *records = nexthop_view(writer).records;

    for (unsigned i = 0; i < COUNT_OF(adjacencies); i++)
        adjacencies[i] = resolve(i + 1, 5);
    for (unsigned i = 0; i < COUNT_OF(adjacencies); i += 2)
        nexthop_adjacency_release(writer, adjacencies[i]);
    set_port(1, 1300);
    for (unsigned i = 0; i < COUNT_OF(adjacencies); i++)
        assert_int_equal(records->rewrites[records->adjacencies[adjacencies[i]]].mtu[IP_V4],
                         i % 2 ? 1300 : 0);
    assert_rewrite(2, 1, 1300);
}

TEST(without_room_linux_forwards_until_a_grace_period_has_passed)
{
    const struct nexthop_rewrite *rewrite;

    assert_true(fib_reader_enter(fib_reader));
    /* A writer waits for a reader for a second only, which a loaded machine may take. */
    for (unsigned i = 0; i < NEXTHOP_REWRITES; i++)
        nexthop_adjacency_resolve(writer, path.adjacency,
                                  &(struct mac_address){{2, [5] = 6 + i % 2}});
    enum packet_reason reason = decide(&rewrite);
    usec_t again = nexthop_maintain(writer, 0);
    if (fib_reader_leave(fib_reader)) {
        assert_int_equal(reason, REASON_UNRESOLVED);
        assert_true(again != NEVER);
    }
    assert_true(nexthop_maintain(writer, 0) == NEVER);
    assert_rewrite(7, 1, 1500);
}

TEST(an_encapsulation_survives_a_restart_and_an_unsound_one_resolves_nothing)
{
    static const struct nexthop_encapsulation unsound[] = {
        {44, 0, {0}}, {46, 4, {0}}, {3, 0, {0}}, {4, 4, {0}}, {6, 3, {0}}, {254, 0, {0}}};
    struct mac_address neighbor = mac(2);
    const struct nexthop_rewrite *rewrite;

    nexthop_adjacency_encapsulate(writer, path.adjacency, &neighbor, &encapsulations[3]);
    restart_writer();
    set_port(4, 1300);
    assert_memory_equal(assert_rewrite(2, 4, 1296)->bytes + 12, encapsulations[3].bytes, 6);
    for (size_t i = 0; i < COUNT_OF(unsound); i++) {
        nexthop_adjacency_encapsulate(writer, path.adjacency, &neighbor, &unsound[i]);
        assert_int_equal(decide(&rewrite), REASON_UNRESOLVED);
    }
}

/* Release 0.1.0's table as words, by its own offsets rather than by today's structure. */
enum {
    V1_PORT = 8 + 4 * PORT,
    V1_GROUPS = 8 + 4 * 1024,
    V1_ADJACENCIES = V1_GROUPS + 65536,
    V1_BYTES = 8 * (V1_ADJACENCIES + 65536) + 4096 * 512 * 2 + 65536 * (24 + 8) + 4096
};

static uint64_t v1_word(uint8_t number, uint64_t above)
{
    return 2 | (uint64_t)number << 40 | above << 48;
}

TEST(an_old_reader_finds_its_words_and_no_encapsulation)
{
    const uint64_t *words = fib_array(fib, NEXTHOP_ARRAY_TABLE);
    const uint64_t port[] = {v1_word(4, 1300), v1_word(4, 1400), v1_word(4, 1), PORT};
    struct mac_address neighbor = mac(2);

    assert_int_equal(sizeof(struct nexthop_table), V1_BYTES);
    set_port(4, 1300);
    assert_memory_equal(words + V1_PORT, port, sizeof(port));
    assert_int_equal(words[V1_ADJACENCIES + path.adjacency], v1_word(2, PORT));
    nexthop_adjacency_encapsulate(writer, path.adjacency, &neighbor, &encapsulations[1]);
    assert_int_equal(words[V1_ADJACENCIES + path.adjacency], 0);
}

static void follow_old_writer_and_then_new(void)
{
    const struct nexthop_rewrite *rewrite;

    close_fib();
    open_fib(false);
    assert_true(fib_taking_over(fib));
    uint64_t *words = fib_array(fib, NEXTHOP_ARRAY_TABLE);
    words[V1_GROUPS] = 0; /* as it does when it starts */
    refresh_reader();
    assert_rewrite(2, 1, 1500);
    words[V1_ADJACENCIES + path.adjacency] = 0;
    assert_int_equal(decide(&rewrite), REASON_UNRESOLVED);
    words[V1_ADJACENCIES + path.adjacency] = v1_word(3, PORT);
    assert_rewrite(3, 1, 1500);
    words[V1_PORT] = v1_word(4, 1300);
    words[V1_PORT + 2] = v1_word(4, 1);
    assert_rewrite(3, 4, 1300);

    restart_writer();
    assert_rewrite(3, 4, 1300);
    resolve(0, 5);
    assert_rewrite(5, 4, 1300);
    refresh_reader();
    assert_rewrite(5, 4, 1300);
    assert_ptr_equal(reader.view.records, reader.shared);
}

TEST(a_downgrade_and_a_second_upgrade_are_followed)
{
    follow_old_writer_and_then_new();
}

/* A new reader comes once only an old one has kept the table alive. */
TEST(a_table_without_records_is_read_and_taken_over)
{
    close_fib();
    open_fib(false);
    fib_finish_takeover(fib);
    fib_reader_destroy(fib_reader);
    fib_reader = fib_reader_create(run_dir, NEXTHOP_OLDEST_VERSION);
    refresh_reader();
    assert_null(reader.shared);
    follow_old_writer_and_then_new();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TABLE_TEST(a_rewrite_stays_as_it_is_until_its_readers_have_passed),
        TABLE_TEST(a_change_of_interface_reaches_the_adjacencies_that_remain),
        TABLE_TEST(without_room_linux_forwards_until_a_grace_period_has_passed),
        TABLE_TEST(an_encapsulation_survives_a_restart_and_an_unsound_one_resolves_nothing),
        TABLE_TEST(an_old_reader_finds_its_words_and_no_encapsulation),
        TABLE_TEST(a_downgrade_and_a_second_upgrade_are_followed),
        TABLE_TEST(a_table_without_records_is_read_and_taken_over),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
