#include "tests/unit/config/support.h"

#include "shared/base/input.h"

struct config *parsed(const char *text)
{
    struct config *config = config_parse("f", text, stderr);
    assert_non_null(config);
    return config;
}

struct config *parsed_file(const char *path)
{
    struct input input;
    struct error error;
    assert_true(input_read(&input, path, CONFIG_MAX_FILE_SIZE, &error));
    struct config *config = parsed(input.bytes);
    input_free(&input);
    return config;
}

char *messages_for(const char *text, bool expect_valid)
{
    char *messages;
    size_t length;
    FILE *errors = open_memstream(&messages, &length);
    struct config *config = config_parse("f", text, errors);
    fclose(errors);
    if ((config != NULL) != expect_valid)
        fail_msg("%s\nwas %s: %s", text, config ? "accepted" : "refused", messages);
    config_free(config);
    return messages;
}

char *printed(const struct config *config, bool show_keys)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    config_print(config, show_keys, out);
    fclose(out);
    return text;
}
