/* Readers that idle, stop and die, and what the writer may do meanwhile. */
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "shared/fib/grace.h"
#include "tests/unit/fib/fixture.h"

/* Each change retires a block; together they would fill the first table many times. */
static void flap(struct fixture *fixture, unsigned times)
{
    for (unsigned i = 0; i < times; i++) {
        set_text(fixture, "10.0.6.0/24", 100 + i % 1000);
        delete_route(fixture, prefix_from("10.0.6.0/24"));
    }
}

static void fill_one_word(struct fixture *fixture)
{
    struct ip_prefix prefix = prefix_from("10.0.0.0/24");
    for (; prefix.address.bytes[2] < 32; prefix.address.bytes[2] += 4)
        set_route(fixture, &prefix, 2 + prefix.address.bytes[2]);
}

static void a_grace_period_waits_for_open_sections_only(void **state)
{
    struct fixture *fixture = *state;
    assert_true(fib_grace_passed(fixture->fib, fib_grace_start(fixture->fib)));

    assert_true(fib_reader_enter(fixture->reader));
    uint64_t ticket = fib_grace_start(fixture->fib);
    assert_false(fib_grace_passed(fixture->fib, ticket));
    assert_true(fib_reader_leave(fixture->reader));

    assert_true(fib_reader_enter(fixture->reader));
    assert_true(fib_grace_passed(fixture->fib, ticket));
    assert_true(fib_reader_leave(fixture->reader));
}

static void memory_is_held_while_a_reader_could_reach_it(void **state)
{
    struct fixture *fixture = *state;
    fill_one_word(fixture);
    assert_true(fib_reader_enter(fixture->reader));
    flap(fixture, 500);
    assert_true(fib_maintain(fixture->fib, clock_now()) != NEVER);
    assert_true(fib_usage(fixture->fib, IP_V4).held_bytes >= (size_t)1000 * 32);

    assert_true(fib_reader_leave(fixture->reader));
    assert_true(fib_maintain(fixture->fib, clock_now()) == NEVER);
    assert_int_equal(fib_usage(fixture->fib, IP_V4).held_bytes, 0);
}

static void a_stopped_reader_costs_bounded_memory_and_keeps_a_sound_table(void **state)
{
    struct fixture *fixture = *state;
    struct ip_prefix old = prefix_from("10.0.4.0/24");
    fill_one_word(fixture);
    size_t mapped = fib_usage(fixture->fib, IP_V4).mapped_bytes;

    assert_true(fib_reader_enter(fixture->reader));
    flap(fixture, 50000);
    set_route(fixture, &old, 9999);
    settle(fixture->fib);
    assert_int_equal(fib_usage(fixture->fib, IP_V4).mapped_bytes, mapped);
    assert_int_equal(fib_usage(fixture->fib, IP_V4).held_bytes, 0);
    assert_int_equal(fib_lookup(fixture->reader, &old.address), 6);
    fib_reader_leave(fixture->reader);
    check_edges(fixture);
}

static void a_reader_that_is_given_up_on_learns_so(void **state)
{
    struct fixture *fixture = *state;
    fill_one_word(fixture);
    assert_true(fib_reader_enter(fixture->reader));
    flap(fixture, 1);
    uint64_t ticket = fib_grace_start(fixture->fib);

    usec_t start = clock_now();
    fib_maintain(fixture->fib, start);
    assert_true(fib_maintain(fixture->fib, start + FIB_PATIENCE - 1) != NEVER);
    assert_true(fib_maintain(fixture->fib, start + FIB_PATIENCE) == NEVER);
    assert_true(fib_grace_passed(fixture->fib, ticket));
    assert_false(fib_reader_leave(fixture->reader));
    check_edges(fixture);
}

static void a_dead_reader_holds_back_neither_memory_nor_its_slot(void **state)
{
    struct fixture *fixture = *state;
    struct fib_reader *readers[FIB_MAX_READERS];
    struct error error;
    int status;
    fill_one_word(fixture);

    pid_t child = fork();
    if (child == 0) {
        struct fib_reader *own =
            fib_reader_create(fixture->directory, fixture->options.array_format);
        if (fib_reader_refresh(own, &error) && fib_reader_enter(own))
            raise(SIGKILL);
        _exit(1);
    }
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFSIGNALED(status));
    flap(fixture, 10);
    settle(fixture->fib);
    assert_int_equal(fib_usage(fixture->fib, IP_V4).held_bytes, 0);

    for (unsigned i = 0; i < FIB_MAX_READERS; i++) {
        readers[i] = fib_reader_create(fixture->directory, fixture->options.array_format);
        assert_int_equal(fib_reader_refresh(readers[i], &error), i < FIB_MAX_READERS - 1);
    }
    assert_non_null(strstr(error.text, "readers already"));
    for (unsigned i = 0; i < FIB_MAX_READERS; i++)
        fib_reader_destroy(readers[i]);
}

static void readers_cannot_write_the_tables(void **state)
{
    struct fixture *fixture = *state;
    const void *mappings[] = {fib_reader_table(fixture->reader, IP_V4),
                              fib_reader_table(fixture->reader, IP_V6),
                              fib_reader_array(fixture->reader, 0)};
    for (unsigned i = 0; i < 3; i++)
        assert_int_equal(mprotect((void *)mappings[i], 1, PROT_READ | PROT_WRITE), -1);
}

static size_t resident_pages(const void *table, size_t bytes)
{
    size_t pages = bytes / getpagesize(), resident = 0;
    unsigned char present[pages];
    assert_int_equal(mincore((void *)table, pages * getpagesize(), present), 0);
    for (size_t i = 0; i < pages; i++)
        resident += present[i] & 1;
    return resident;
}

static void a_hundred_routes_and_a_default_stay_small(void **state)
{
    struct fixture *fixture = *state;
    struct ip_prefix prefix = prefix_from("198.18.0.0/31");
    set_text(fixture, "0.0.0.0/0", 2);
    for (unsigned i = 0; i < 100; i++) {
        prefix.address.bytes[2] = i;
        set_route(fixture, &prefix, 3 + i);
    }
    check_edges(fixture);
    assert_in_range(resident_pages(fib_reader_table(fixture->reader, IP_V4),
                                   fib_usage(fixture->fib, IP_V4).mapped_bytes),
                    1, 32);
}

static struct fixture *interrupted;
static uint32_t *trap;

/* Runs in the middle of a lookup: after it has read the default route, before anything else. */
static void change_routes_mid_lookup(int signal_number)
{
    (void)signal_number;
    set_text(interrupted, "0.0.0.0/0", 3);
    delete_route(interrupted, prefix_from("10.0.0.0/8"));
    fib_maintain(interrupted->fib, clock_now());
    mprotect(trap, 1, PROT_READ);
}

static void an_old_default_never_answers_for_a_new_gap(void **state)
{
    struct fixture *fixture = interrupted = *state;
    struct sigaction action = {.sa_handler = change_routes_mid_lookup}, before;
    uint16_t groups[16];
    trap = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    trap[0] = 0x0a000001;
    sigaction(SIGSEGV, &action, &before);

    for (enum fib_path path = 0; path < FIB_PATHS; path++) {
        fib_reader_set_path(fixture->reader, path);
        set_text(fixture, "0.0.0.0/0", 2);
        set_text(fixture, "10.0.0.0/8", 4);
        settle(fixture->fib);
        mprotect(trap, 1, PROT_NONE);
        assert_true(fib_reader_enter(fixture->reader));
        fib_lookup_ipv4(fixture->reader, trap, groups, 16);
        fib_reader_leave(fixture->reader);
        assert_int_equal(groups[1], 2); /* so the old default was indeed in hand */
        assert_int_equal(groups[0], 3);
    }
    sigaction(SIGSEGV, &before, NULL);
    munmap(trap, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIB_TEST(a_grace_period_waits_for_open_sections_only),
        FIB_TEST(memory_is_held_while_a_reader_could_reach_it),
        FIB_TEST(a_stopped_reader_costs_bounded_memory_and_keeps_a_sound_table),
        FIB_TEST(a_reader_that_is_given_up_on_learns_so),
        FIB_TEST(a_dead_reader_holds_back_neither_memory_nor_its_slot),
        FIB_TEST(readers_cannot_write_the_tables),
        FIB_TEST(a_hundred_routes_and_a_default_stay_small),
        FIB_TEST(an_old_default_never_answers_for_a_new_gap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
