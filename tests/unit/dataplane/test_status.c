/* The status file, as forwarders of this version and of others write it. */
#include "shared/base/rundir.h"
#include "shared/status/file.h"
#include "shared/status/status.h"
#include "tests/unit/scratch.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define V1_SIZE 36864
#define V2_SIZE 51968

static struct status seen;
static struct error error;

static void put(char *file, size_t offset, uint64_t value)
{
    memcpy(file + offset, &value, sizeof(value));
}

/* The offsets are those that the compiler gave the released layout. */
TEST(version_1_is_read)
{
    char *folder = scratch_create();
    int fd;
    char *file = mapped_file_create(folder, "forwarder.status", V1_SIZE, 0, &fd, &error);

    put(file, 0, 0x7375746174537053);
    memcpy(file + 8, (uint32_t[]){1, 2, 2}, 12); /* version, workers, ports */
    memcpy(file + 136, "east", 5);
    put(file, 224, 11);
    put(file, 3256, 12);
    put(file, 7424, 13);
    put(file, 7496, 14);
    put(file, 7576, 15);
    assert_true(mapped_file_lock(fd) && mapped_file_publish(folder, "forwarder.status", &error));

    assert_true(status_read(folder, &seen, &error));
    assert_string_equal(seen.ports[1].name, "east");
    assert_string_equal(seen.ports[0].down_reason, "");
    assert_int_equal(seen.ports[1].rx_errors, 11);
    assert_int_equal(status_reason_count(&seen, REASON_PUNT_FULL), 12);
    assert_int_equal(status_reason_count(&seen, REASON_NO_REDIRECT), 13);
    assert_int_equal(status_over_budget(&seen, PUNT_TRANSIT), 14);
    assert_int_equal(status_port_traffic(&seen, 1).tx_bytes, 15);

    put(file, 3136, (uint64_t)clock_now());
    put(file, 5120, (uint64_t)clock_now());
    put(file, 7104, (uint64_t)(clock_now() - 120 * SECOND));
    assert_int_equal(status_health(folder, 60 * SECOND), FORWARDER_STUCK);
    put(file, 7104, (uint64_t)clock_now());
    assert_int_equal(status_health(folder, 60 * SECOND), FORWARDER_RUNNING);
    munmap(file, V1_SIZE);
    close(fd);
    scratch_remove(folder);
}

TEST(version_2_is_read)
{
    char *folder = scratch_create();
    int fd;
    char *file = mapped_file_create(folder, "forwarder.status", V2_SIZE, 0, &fd, &error);

    put(file, 0, 0x7375746174537053);
    memcpy(file + 8, (uint32_t[]){2, 2, 2}, 12);
    memcpy(file + 2952, "east", 5);
    put(file, 3040, 11);
    put(file, 19040, 12); /* what the second worker has received on each port */
    put(file, 19088, 13);
    assert_true(mapped_file_lock(fd) && mapped_file_publish(folder, "forwarder.status", &error));

    memset(&seen, 1, sizeof(seen));
    assert_true(status_read(folder, &seen, &error));
    assert_int_equal(status_find_port(&seen, "east")->rx_errors, 11);
    assert_int_equal(status_port_traffic(&seen, 1).rx_packets, 13);
    assert_int_equal(seen.workers[1].rx_packets, 25);
    assert_false(seen.takes_requests);
    munmap(file, V2_SIZE);
    close(fd);
    scratch_remove(folder);
}

TEST(counters_are_found_by_name)
{
    char *folder = scratch_create();
    struct status_file file;

    assert_true(status_create(&file, folder, &error) && status_publish(folder, &error));
    struct status *status = file.status;
    status->worker_count = 1;
    memset(status->reason_names[REASON_RUNT], 'x', STATUS_NAME_SIZE);
    status->workers[0].reasons[REASON_RUNT] = 1;
    memcpy(status->reason_names[STATUS_MAX_REASONS - 1], "runt", 5);
    status->workers[0].reasons[STATUS_MAX_REASONS - 1] = 2;
    status->workers[0].reasons[REASON_VLAN] = 3;
    memcpy(status->class_names[PUNT_BFD], "isis", 5);
    memcpy(status->class_names[PUNT_ISIS], "later", 6);
    status->workers[0].over_budget[PUNT_BFD] = 4;
    memset(status->ports[0].down_reason, 'x', sizeof(status->ports[0].down_reason));

    assert_true(status_read(folder, &seen, &error));
    assert_int_equal(status_reason_count(&seen, REASON_RUNT), 2);
    assert_int_equal(status_reason_count(&seen, REASON_VLAN), 3);
    assert_int_equal(status_over_budget(&seen, PUNT_ISIS), 4);
    assert_int_equal(status_over_budget(&seen, PUNT_BFD), 0);
    assert_int_equal(strlen(seen.ports[0].down_reason), sizeof(seen.ports[0].down_reason) - 1);

    status->version++;
    assert_false(status_read(folder, &seen, &error));
    assert_non_null(strstr(error.text, "another version"));
    status_close(&file);
    scratch_remove(folder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(version_1_is_read),
        cmocka_unit_test(version_2_is_read),
        cmocka_unit_test(counters_are_found_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
