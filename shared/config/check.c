/* The --check of both daemons. */
#include "shared/config/config.h"

#include "shared/base/memory.h"
#include "shared/base/safe_json.h"
#include "shared/base/text.h"

#include <jansson.h>
#include <string.h>

struct config *config_load_quietly(struct config *(*load)(const char *path, FILE *errors),
                                   const char *path, json_t *messages)
{
    char *text = NULL;
    size_t length;
    FILE *errors = open_memstream(&text, &length);
    if (!errors)
        abort();
    struct config *config = load(path, errors);
    fclose(errors);
    char *position;
    for (char *line = strtok_r(text, "\n", &position); line; line = strtok_r(NULL, "\n", &position))
        json_array_append_new(messages, safe_json_sentence("%s", line));
    free(text);
    return config;
}

enum exit_status config_check(const char *path, bool json)
{
    json_t *messages = json_array();
    struct config *config = config_load_quietly(config_load, path, messages);
    bool valid = config != NULL;
    config_free(config);
    for (size_t i = 0; i < json_array_size(messages); i++)
        fprintf(stderr, "%s\n", json_string_value(json_array_get(messages, i)));
    json_t *document = json_pack("{sbso}", "valid", valid, "messages", messages);
    if (json) {
        json_dumpf(document, stdout, JSON_INDENT(2));
        fputc('\n', stdout);
    } else if (valid) {
        char *printable = text_printable_copy(path);
        printf("%s is valid.\n", printable);
        free(printable);
    }
    json_decref(document);
    return valid ? EXIT_DONE : EXIT_BAD_INPUT;
}
