#include "shared/base/input.h"
#include "shared/config/lines.h"
#include "tests/unit/config/support.h"

static struct input read_everything(void)
{
    struct input input;
    struct error error;
    assert_true(input_read(&input, SAMPLES "everything.conf", 1 << 20, &error));
    return input;
}

TEST(a_printed_file_prints_as_itself)
{
    struct input input = read_everything();
    struct config *config = parsed(input.bytes);
    struct config *copy = config_copy(config);
    config_free(config);
    char *text = printed(copy, true);
    assert_string_equal(text, input.bytes);
    free(text);
    config_free(copy);
    input_free(&input);
}

static bool file_uses(const char *path, const char *syntax)
{
    struct input input;
    struct error error;
    assert_true(input_read(&input, path, 1 << 20, &error));
    bool used = false;
    for (char *text; !used && (text = input_next_line(&input));) {
        struct match match = {0};
        for (char *word = strtok(text, " "); word; word = strtok(NULL, " "))
            match.words[match.count++] = word;
        used = match.count > 0 && pattern_match(syntax, &match, NULL);
    }
    input_free(&input);
    return used;
}

/* So the test above covers a line that is added to the table, or fails. */
TEST(the_samples_use_every_setting)
{
    for (const struct block *block = config_blocks; block < config_blocks + BLOCKS; block++) {
        for (const struct config_line *line = block->lines; line->help; line++) {
            if (!file_uses(SAMPLES "everything.conf", line->syntax) &&
                !file_uses(SAMPLES "frr.conf", line->syntax) &&
                !file_uses(SAMPLES "harmless.conf", line->syntax))
                fail_msg("no sample has \"%s\"", line->syntax);
        }
    }
}

static void write_change(void *out, const struct config_change *change)
{
    fprintf(out, "%c %s: %s%s\n", change->added ? '+' : '-', change->block, change->line,
            change->needs_restart ? " (restart)" : "");
}

static void assert_changes(const struct config *before, const struct config *after,
                           const char *wanted)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    config_compare(before, after, write_change, out);
    fclose(out);
    assert_string_equal(text, wanted);
    free(text);
}

TEST(hidden_keys_are_taken_from_the_running_configuration)
{
    struct config *running = parsed_file(SAMPLES "everything.conf");
    char *text = printed(running, false);
    assert_null(strstr(text, "secret"));
    struct config *config = parsed(text);
    struct error error;
    assert_false(config_restore_keys(config, NULL, &error));
    assert_true(config_restore_keys(config, running, &error));
    assert_changes(running, config, "");
    config_free(config);

    config = parsed("interface core\n isis password clear <hidden>");
    assert_false(config_restore_keys(config, running, &error));
    assert_non_null(strstr(error.text, "interface core"));
    config_free(config);
    free(text);
    config_free(running);
}

TEST(only_differences_are_reported)
{
    struct config *before =
        parsed("interface a\n isis metric 5\n isis password md5 one\ninterface b\n isis passive\n");
    struct config *after =
        parsed("interface b\n isis passive\n isis metric 10\ninterface a\n isis password md5 two\n"
               " isis passive\ndataplane\n engine xdp\n");
    assert_changes(before, after,
                   "- interface a: isis metric 5\n"
                   "- interface a: isis password md5 <hidden>\n"
                   "+ dataplane: engine xdp (restart)\n"
                   "+ interface a: isis passive\n"
                   "+ interface a: isis password md5 <hidden>\n");
    config_free(before);
    config_free(after);
}

TEST(settings_that_need_a_restart_keep_their_running_values)
{
    struct config *running =
        parsed("dataplane\n engine dpdk\ninterface a\n port af_xdp x\n isis passive\n");
    struct config *config = parsed("dataplane\n engine dpdk\n workers 2\n fib ipv4-prefixes 99\n"
                                   "interface b\n port af_xdp y\n mtu 1400\n");
    config_keep_fixed_settings(config, running);
    assert_changes(running, config,
                   "- interface a: isis passive\n"
                   "+ dataplane: fib ipv4-prefixes 99\n"
                   "+ : interface b\n"
                   "+ interface b: mtu 1400\n");
    config_free(running);
    config_free(config);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_printed_file_prints_as_itself),
        cmocka_unit_test(the_samples_use_every_setting),
        cmocka_unit_test(hidden_keys_are_taken_from_the_running_configuration),
        cmocka_unit_test(only_differences_are_reported),
        cmocka_unit_test(settings_that_need_a_restart_keep_their_running_values),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
