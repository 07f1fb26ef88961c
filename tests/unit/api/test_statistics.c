/* A driver's statistics, on their way from the forwarder's file to the metrics. */
#include "control/daemon/driver_statistics.h"
#include "control/daemon/metrics_text.h"
#include "shared/base/memory.h"
#include "shared/base/rundir.h"
#include "shared/status/statistics.h"
#include "tests/unit/scratch.h"

#include <string.h>
#include <unistd.h>

static struct error error;

TEST(any_names_become_distinct_labels)
{
    struct statistic written[] = {{"east", "a\"} 1\nspate_up{x=\"\xff\x1b", 1},
                                  {"east", "twice", 2},
                                  {"east", "twice#2", 3},
                                  {"east", "twice", 4},
                                  {"west", "twice", 5},
                                  {"west", "", 6}};
    struct driver_statistics query = {.run_dir = scratch_create(), .serial = clock_now()};
    struct evbuffer *page = evbuffer_new();
    json_t *rows;

    memset(written[5].name, 'x', sizeof(written[5].name));
    assert_true(statistics_write(query.run_dir, query.serial, written, COUNT_OF(written), &error));
    assert_true(driver_statistics_take(&query, &rows, &error));
    json_t *document = json_pack("{so}", "statistics", rows);
    metrics_write(page, document);
    evbuffer_add(page, "", 1);
    const char *text = (const char *)evbuffer_pullup(page, -1);
    assert_non_null(strstr(text, "{interface=\"east\",name=\"twice\"} 2\n"));
    assert_non_null(strstr(text, "{interface=\"east\",name=\"twice#2\"} 3\n"));
    assert_non_null(strstr(text, "{interface=\"east\",name=\"twice#3\"} 4\n"));
    assert_non_null(strstr(text, "{interface=\"west\",name=\"twice\"} 5\n"));
    assert_non_null(strstr(text, "xxx\"} 6\n"));
    assert_non_null(strstr(text, "name=\"a\\\"} 1"));
    assert_null(strstr(text, "\nspate_up"));
    assert_null(strpbrk(text, "\xff\x1b"));
    evbuffer_free(page);
    json_decref(document);
    scratch_remove((char *)query.run_dir);
}

TEST(an_old_or_damaged_file_is_no_answer)
{
    struct driver_statistics query = {.run_dir = scratch_create(), .serial = clock_now()};
    struct statistic row = {"east", "packets", 1};
    json_t *rows;
    size_t count;

    assert_true(statistics_write(query.run_dir, query.serial - 1, &row, 1, &error));
    assert_null(statistics_read(query.run_dir, query.serial, &count));
    assert_true(statistics_write(query.run_dir, query.serial, &row, 1, &error));
    assert_int_equal(truncate(rundir_path(query.run_dir, "forwarder.statistics").text, 40), 0);
    query.serial -= 60 * SECOND;
    assert_true(driver_statistics_take(&query, &rows, &error));
    assert_null(rows);
    assert_non_null(strstr(error.text, "does not answer"));
    scratch_remove((char *)query.run_dir);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_names_become_distinct_labels),
        cmocka_unit_test(an_old_or_damaged_file_is_no_answer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
