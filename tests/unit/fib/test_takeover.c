/* Writers that die, and those that come after them. */
#include <bpf/bpf.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/shm.h>
#include <sys/wait.h>
#include <unistd.h>

#include "shared/base/memory.h"
#include "shared/base/rundir.h"
#include "shared/fib/header.h"
#include "shared/fib/maps.h"
#include "tests/unit/fib/fixture.h"
#include "tests/unit/fib/script.h"

static void kill_self_within(struct random *random, long nanoseconds)
{
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGKILL};
    struct itimerspec when = {.it_value.tv_nsec = 1 + (long)random_below(random, nanoseconds)};
    timer_t timer;
    if (timer_create(CLOCK_MONOTONIC, &event, &timer) < 0 ||
        timer_settime(timer, 0, &when, NULL) < 0)
        _exit(1);
}

/* One writer in four dies while it is still taking over. The others wait until the reader has
 * their tables, since a table that nobody has mapped goes with its writer. */
static void write_until_killed(struct fixture *fixture, struct script *script, uint64_t seed)
{
    struct random random = {seed};
    struct error error;
    if (seed % 4 == 0)
        kill_self_within(&random, 400000L << seed / 4 % 4);
    struct fib *fib = fib_open(&fixture->options, &error);
    if (!fib || !fib_taking_over(fib))
        _exit(1);
    script_load(script, fib);
    if (seed % 4 == 0)
        pause();

    fib_finish_takeover(fib);
    raise(SIGSTOP);
    /* So that the kills fall all over the script, however slow the machine is. */
    for (unsigned i = 0; i < SCRIPT_STEPS / 100; i++)
        script_step(script, fib);
    kill_self_within(&random, 300000);
    for (;;)
        script_step(script, fib);
}

static void kill_one_writer(struct fixture *fixture, struct script *script, uint64_t seed)
{
    int status;
    pid_t child = fork();
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        write_until_killed(fixture, script, seed);
    }
    assert_int_equal(waitpid(child, &status, WUNTRACED), child);
    if (WIFSTOPPED(status)) {
        assert_int_equal(script_count_wrong(script, fixture->reader, 0), 0);
        kill(child, SIGCONT);
        assert_int_equal(waitpid(child, &status, 0), child);
    }
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
}

static void close_writer(struct fixture *fixture)
{
    fib_close(fixture->fib);
    fixture->fib = NULL;
}

static void a_thousand_kills_each_leave_a_valid_table(void **state)
{
    struct fixture *fixture = *state;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        struct script *script = script_create(family, 3);
        for (unsigned i = 0; i < 500; i++) {
            close_writer(fixture);
            kill_one_writer(fixture, script, i);
            assert_int_equal(script_count_wrong(script, fixture->reader, 1), 0);

            reopen(fixture);
            assert_true(fib_taking_over(fixture->fib));
            script_load(script, fixture->fib);
            assert_int_equal(script_count_wrong(script, fixture->reader, 1), 0);
            fib_finish_takeover(fixture->fib);
            assert_int_equal(script_count_wrong(script, fixture->reader, 0), 0);
        }
        assert_true(atomic_load(&script->done) > SCRIPT_STEPS);
        script_destroy(script);
    }
}

static void a_takeover_keeps_the_old_table_whole_until_the_new_one_is(void **state)
{
    struct fixture *fixture = *state;
    size_t empty = fib_usage(fixture->fib, IP_V4).used_bytes;
    set_text(fixture, "10.0.0.0/8", 2);
    set_text(fixture, "10.1.1.0/24", 3);
    set_text(fixture, "192.0.2.1/32", 4);
    ((uint64_t *)fib_array(fixture->fib, 0))[5] = 42;

    reopen(fixture);
    assert_int_equal(((uint64_t *)fib_array(fixture->fib, 0))[5], 42);
    set_text(fixture, "10.0.0.0/8", 5);
    assert_int_equal(answer_for(fixture, "10.1.1.1"), 3);
    assert_int_equal(answer_for(fixture, "192.0.2.1"), 4);

    fib_finish_takeover(fixture->fib);
    assert_false(fib_taking_over(fixture->fib));
    assert_int_equal(answer_for(fixture, "10.1.1.1"), 5);
    assert_int_equal(answer_for(fixture, "192.0.2.1"), FIB_NO_ROUTE);
    assert_int_equal(fib_usage(fixture->fib, IP_V4).used_bytes, empty);
}

static void assert_refused(struct fib_reader *reader, const char *reason)
{
    struct error error;
    assert_false(fib_reader_refresh(reader, &error));
    assert_false(fib_reader_enter(reader));
    if (!strstr(error.text, reason))
        fail_msg("\"%s\" does not say \"%s\"", error.text, reason);
}

static void a_reader_follows_a_fib_that_is_withdrawn_and_made_again(void **state)
{
    struct fixture *fixture = *state;
    fib_withdraw(fixture->fib);
    assert_false(fib_reader_enter(fixture->reader));
    assert_refused(fixture->reader, "no FIB in");

    fixture->options.load_first = true;
    reopen(fixture);
    set_text(fixture, "10.0.0.0/8", 2);
    assert_refused(fixture->reader, "not filled");
    fib_finish_takeover(fixture->fib);
    assert_int_equal(answer_for(fixture, "10.0.0.1"), 2);
}

static void a_table_that_went_with_its_writer_is_not_replaced_by_an_older_one(void **state)
{
    struct fixture *fixture = *state;
    set_text(fixture, "10.0.0.0/8", 2);
    reopen(fixture);
    fib_finish_takeover(fixture->fib);
    close_writer(fixture);
    assert_false(fib_reader_enter(fixture->reader));
    assert_refused(fixture->reader, "start spated");

    reopen(fixture);
    set_text(fixture, "10.0.0.0/8", 3);
    fib_finish_takeover(fixture->fib);
    assert_int_equal(answer_for(fixture, "10.0.0.1"), 3);
}

static void overwrite_header(const struct fixture *fixture, size_t offset, uint32_t value)
{
    int file = open(rundir_path(fixture->directory, FIB_HEADER_FILE).text, O_WRONLY);
    assert_int_equal(pwrite(file, &value, sizeof(value), (off_t)offset), sizeof(value));
    close(file);
}

static void a_wrong_header_is_refused_by_name_and_replaced(void **state)
{
    static const struct {
        size_t offset;
        const char *reason;
    } faults[] = {{offsetof(struct fib_header, magic), "magic number"},
                  {offsetof(struct fib_header, format), "FIB format version 99"},
                  {offsetof(struct fib_header, array_format), "next-hop format version 99"},
                  {offsetof(struct fib_header, array_count), "damaged"},
                  {offsetof(struct fib_header, token), "start spated"}};
    struct fixture *fixture = *state;

    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct fib_reader *late =
            fib_reader_create(fixture->directory, fixture->options.array_format);
        overwrite_header(fixture, faults[i].offset, 99);
        assert_refused(late, faults[i].reason);
        fib_reader_destroy(late);

        reopen(fixture);
        assert_false(fib_taking_over(fixture->fib));
        set_text(fixture, "10.0.0.0/8", 2 + i);
        refresh(fixture);
        assert_int_equal(answer_for(fixture, "10.0.0.1"), 2 + i);
    }
}

static void nothing_outlives_its_last_user(void **state)
{
    struct fixture *fixture = *state;
    struct error error;
    struct shmid_ds status;
    struct fib_header *header = fib_header_map(fixture->directory, false, NULL, &error);
    assert_non_null(header);
    fib_handle_t handles[] = {header->tables[IP_V4], header->tables[IP_V6], header->readers,
                              header->arrays[0]};
    fib_header_unmap(header);

    close_writer(fixture);
    for (size_t i = 0; i < COUNT_OF(handles); i++)
        assert_int_equal(shmctl((int)handles[i], IPC_STAT, &status), 0);
    fib_reader_destroy(fixture->reader);
    fixture->reader = NULL;
    for (size_t i = 0; i < COUNT_OF(handles); i++)
        assert_int_equal(shmctl((int)handles[i], IPC_STAT, &status), -1);
    reopen(fixture);
    assert_false(fib_taking_over(fixture->fib));
}

static void use_bpf(struct fixture *fixture, enum fib_storage storage)
{
    if (!fib_maps_permitted()) {
        print_message("BPF maps are not permitted here\n");
        skip();
    }
    fixture->options.storage = storage;
    reopen(fixture);
    refresh(fixture);
}

static void dpdk_arrays_are_bpf_maps_that_a_reader_keeps_alive(void **state)
{
    struct fixture *fixture = *state;
    uint32_t key = 3;
    uint64_t value;
    use_bpf(fixture, FIB_STORAGE_DPDK);
    ((uint64_t *)fib_array(fixture->fib, 0))[key] = 42;
    reopen(fixture);
    assert_true(fib_taking_over(fixture->fib));
    assert_int_equal(bpf_map_lookup_elem(fib_array_descriptor(fixture->fib, 0), &key, &value), 0);
    assert_int_equal(value, 42);
    assert_int_equal(((const uint64_t *)fib_reader_array(fixture->reader, 0))[key], 42);
}

/* The copied descriptors stand in for an attached program. */
static void xdp_tables_grow_and_are_found_again(void **state)
{
    struct fixture *fixture = *state;
    use_bpf(fixture, FIB_STORAGE_XDP);
    int tables = dup(fib_tables_descriptor(fixture->fib));
    int array = dup(fib_array_descriptor(fixture->fib, 0));
    size_t mapped = fib_usage(fixture->fib, IP_V6).mapped_bytes;
    while (fib_usage(fixture->fib, IP_V6).mapped_bytes == mapped)
        set_route(fixture, &(struct ip_prefix){random_address(&fixture->random, IP_V6), 128},
                  2 + fixture->model.count);
    struct model_route last = fixture->model.routes[fixture->model.count - 1];
    check_edges(fixture);

    uint64_t ticket = fib_grace_start(fixture->fib);
    for (usec_t deadline = clock_now() + 60 * SECOND; !fib_grace_passed(fixture->fib, ticket);)
        assert_true(usleep(1000) == 0 && clock_now() < deadline);

    fib_reader_destroy(fixture->reader);
    fixture->reader = fib_reader_create(fixture->directory, fixture->options.array_format);
    reopen(fixture);
    assert_true(fib_taking_over(fixture->fib));
    refresh(fixture);
    assert_int_equal(answer_for(fixture, ip_address_text(&last.prefix.address).text), last.group);
    close(tables);
    close(array);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIB_TEST(a_thousand_kills_each_leave_a_valid_table),
        FIB_TEST(a_takeover_keeps_the_old_table_whole_until_the_new_one_is),
        FIB_TEST(a_reader_follows_a_fib_that_is_withdrawn_and_made_again),
        FIB_TEST(a_table_that_went_with_its_writer_is_not_replaced_by_an_older_one),
        FIB_TEST(a_wrong_header_is_refused_by_name_and_replaced),
        FIB_TEST(nothing_outlives_its_last_user),
        FIB_TEST(dpdk_arrays_are_bpf_maps_that_a_reader_keeps_alive),
        FIB_TEST(xdp_tables_grow_and_are_found_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
