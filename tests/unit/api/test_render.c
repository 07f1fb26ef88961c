#include "control/api/render.h"
#include "control/daemon/metrics_text.h"
#include "tests/unit/unit.h"

#include <locale.h>
#include <stdlib.h>
#include <string.h>

static void assert_table(const struct column *columns, const char *json, const char *wanted)
{
    json_t *rows = json_loads(json, 0, NULL);
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    render_table(out, columns, rows);
    fclose(out);
    assert_string_equal(text, wanted);
    free(text);
    json_decref(rows);
}

TEST(columns_are_aligned_and_blank_ones_left_out)
{
    static const struct column columns[] = {
        {"Name", "n"}, {"Cost", "c"}, {"None", "x"}, {"Via", "v"}, {0}};
    assert_table(columns,
                 "[{\"n\": \"Zürich\", \"c\": 5.6, \"v\": [\"a\", \"b\"]}, {\"n\": \"東京\", "
                 "\"c\": 12345, \"x\": \"\"}]",
                 "Name     Cost  Via\n"
                 "Zürich    5.6  a, b\n"
                 "東京    12345  -\n");
}

TEST(columns_can_come_from_the_rows)
{
    assert_table(NULL, "[{\"a\": true, \"c\": \"z\"}, {\"a\": false, \"b_b\": 1, \"c\": null}]",
                 "A    B b  C\n"
                 "yes    -  z\n"
                 "no     1  -\n");
}

TEST(control_characters_never_reach_the_terminal)
{
    assert_table(NULL, "[{\"a\": \"\\u001b[2J\\n\"}]", "A\n\\x1b[2J\\x0a\n");
}

TEST(a_streamed_table_loses_no_row)
{
    for (int count = 1999; count <= 2001; count++) {
        char *text;
        size_t length;
        FILE *out = open_memstream(&text, &length);
        struct table_printer *printer = table_printer_create(out, NULL);
        for (int i = 0; i < count; i++) {
            json_t *row = json_pack("{si}", "n", i);
            table_printer_add(printer, row);
            json_decref(row);
        }
        table_printer_finish(printer);
        fclose(out);
        assert_int_equal(length, strlen("1999\n") * (size_t)(count + 1));
        free(text);
    }
}

TEST(a_streamed_table_stacks_its_arrays)
{
    json_t *row =
        json_pack("{sis[ss]s[sss]si}", "a", 1, "b", "long", "x", "c", "p", "q", "r", "d", 7);
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    struct table_printer *printer = table_printer_create(out, NULL);
    table_printer_add(printer, row);
    table_printer_finish(printer);
    fclose(out);
    assert_string_equal(text, "A  B     C  D\n"
                              "1  long  p  7\n"
                              "   x     q\n"
                              "         r\n");
    free(text);
    json_decref(row);
}

TEST(a_table_wider_than_the_terminal_is_folded)
{
    json_t *rows = json_loads("[{\"a\": \"x\", \"b\": 100, \"c\": 200, \"d\": 3},"
                              " {\"a\": \"y\", \"b\": 4, \"e\": \"too long for any\"}]",
                              0, NULL);
    static const struct column columns[] = {{"A", "a"}, {"B", "b"}, {"C", "c"},
                                            {"D", "d"}, {"E", "e"}, {0}};
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    struct table_printer *printer = table_printer_create(out, columns);
    table_printer_fold(printer, 11);
    table_printer_add(printer, json_array_get(rows, 0));
    table_printer_add(printer, json_array_get(rows, 1));
    table_printer_finish(printer);
    fclose(out);
    assert_string_equal(text, "A    B    C\nx  100  200\ny    4    -\n"
                              "\nA  D\nx  3\n"
                              "\nA  E\ny  too long for any\n");
    free(text);
    json_decref(rows);
}

TEST(metrics_escape_their_labels)
{
    json_t *document =
        json_pack("{s[{ssss}]s[{sssssi}]s{sI}}", "neighbors", "hostname", "a\"} 1\n\\", "state",
                  "up", "reasons", "reason", "runt", "action", "drop", "packets", 7, "spf",
                  "nanoseconds", (json_int_t)2000000500);
    struct evbuffer *out = evbuffer_new();
    metrics_write(out, document);
    evbuffer_add(out, "", 1);
    const char *text = (const char *)evbuffer_pullup(out, -1);
    assert_non_null(strstr(text, "hostname=\"a\\\"} 1\\n\\\\\",level=\"\",mac=\"\"} 1\n"));
    assert_non_null(strstr(text, "\nspate_dropped_packets_total{reason=\"runt\"} 7\n"));
    assert_null(strstr(text, "spate_punted_packets_total{"));
    assert_non_null(strstr(text, "\nspate_spf_seconds_total 2.000000500\n"));
    evbuffer_free(out);
    json_decref(document);
}

int main(void)
{
    setlocale(LC_CTYPE, "C.UTF-8");
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(columns_are_aligned_and_blank_ones_left_out),
        cmocka_unit_test(columns_can_come_from_the_rows),
        cmocka_unit_test(control_characters_never_reach_the_terminal),
        cmocka_unit_test(a_streamed_table_loses_no_row),
        cmocka_unit_test(a_streamed_table_stacks_its_arrays),
        cmocka_unit_test(a_table_wider_than_the_terminal_is_folded),
        cmocka_unit_test(metrics_escape_their_labels),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
