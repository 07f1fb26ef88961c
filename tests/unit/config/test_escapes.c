/* Whatever text a configuration holds, its listing is printable and loads to the same. */
#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "shared/base/text.h"
#include "tests/unit/config/support.h"

/* Each @ is a word of its own, and each digit after $ the same word everywhere. */
static const char template[] = "hostname @\n"
                               "key chain $1\n key 1\n  key-string @\n exit\nexit\n"
                               "bfd\n profile $2\n  detect-multiplier 5\n exit\nexit\n"
                               "interface $3\n description @ @\n ip router isis $4\n"
                               " isis bfd\n isis bfd profile $2\n isis password md5 @\nexit\n"
                               "ip route 198.18.0.0/24 $3\n"
                               "router isis $4\n net 49.0001.0000.0000.0001.00\n"
                               " area-password clear @\nexit\n";

static void write_word(FILE *out, uint64_t seed)
{
    static const char *const pieces[] = {
        "\x1b",         "\x07",     "\x7f",  "\x01",  "\x1a",
        "\xc2\x9b",     "\xc2\x85",
        "\xe2\x80\xae", // NOLINT(misc-misleading-bidirectional)
        "\xe2\x80\xa8", "\xff",     "\x9b",  "\xc3",  "é",
        "\\",           "\\x",      "\\x1b", "\\x5c", "x",
        "1b",           "\"",       "!",     "#",     "\xf0\x9f\x99\x82"};
    struct random random = {seed};
    fputc('Q', out);
    for (uint64_t count = random_below(&random, 4); count > 0; count--)
        fputs(pieces[random_below(&random, COUNT_OF(pieces))], out);
}

static char *random_file(uint64_t seed)
{
    struct random random = {seed};
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    for (const char *at = template; *at; at++) {
        if (*at == '@')
            write_word(out, random_next(&random));
        else if (*at == '$')
            write_word(out, seed * 256 + (uint8_t) * ++at);
        else
            fputc(*at, out);
    }
    fclose(out);
    return text;
}

static void fail_on_change(void *context, const struct config_change *change)
{
    fail_msg("seed %d: \"%s\" differs", (int)*(uint64_t *)context, change->line);
}

TEST(a_listing_is_printable_and_loads_back)
{
    size_t escaped = 0;
    for (uint64_t seed = 1; seed <= test_setting("SPATE_SEEDS", 2000); seed++) {
        char *file = random_file(seed);
        struct config *config = parsed(file);
        char *listing = printed(config, true);
        struct config *again = parsed(listing);
        config_compare(config, again, fail_on_change, &seed);
        assert_string_equal(again->hostname, config->hostname);
        assert_string_equal(again->interfaces[0].description, config->interfaces[0].description);
        escaped += strstr(listing, "\nspate escapes\n") != NULL;

        char *position;
        for (char *line = strtok_r(listing, "\n", &position); line;
             line = strtok_r(NULL, "\n", &position)) {
            char *printable = text_printable_copy(line);
            assert_string_equal(printable, line);
            free(printable);
        }
        config_free(again);
        config_free(config);
        free(listing);
        free(file);
    }
    assert_true(escaped > 0);
}

TEST(a_backslash_is_plain_text_unless_the_file_says_otherwise)
{
    struct config *config = parsed("hostname a\\x1b\\xZZ\n");
    assert_string_equal(config->hostname, "a\\x1b\\xZZ");
    char *listing = printed(config, true);
    assert_string_equal(listing, "spate format 1\nhostname a\\x1b\\xZZ\n");
    free(listing);
    config_free(config);

    config = parsed("spate escapes\n! \\x\nhostname a\\x1B\\x5cx\\n\\xc2\\x9b\n");
    assert_string_equal(config->hostname, "a\x1b\\x\\n\xc2\x9b");
    config_free(config);
}

TEST(an_escape_gives_nothing_that_a_file_could_not_hold)
{
    static const char *const bad[] = {"\\x00", "\\x0a", "\\x20", "\\x41",
                                      "\\xff", "\\xc2", "\\x1",  "\\x"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        char *file = xasprintf("spate escapes\nhostname a%s\n", bad[i]), *errors;
        size_t length;
        FILE *out = open_memstream(&errors, &length);
        assert_null(config_parse("new\nline\x1b", file, out));
        fclose(out);
        assert_ptr_equal(strstr(errors, "new\\x0aline\\x1b:2: bad escape"), errors);
        free(errors);
        free(file);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_listing_is_printable_and_loads_back),
        cmocka_unit_test(a_backslash_is_plain_text_unless_the_file_says_otherwise),
        cmocka_unit_test(an_escape_gives_nothing_that_a_file_could_not_hold),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
