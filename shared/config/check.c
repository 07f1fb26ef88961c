/* The --check of both daemons, and reading with the messages kept apart. */
#include "shared/config/config.h"

#include "shared/base/memory.h"
#include "shared/base/safe_json.h"
#include "shared/base/text.h"

#include <jansson.h>
#include <string.h>

static FILE *open_text(char **text, size_t *length)
{
    FILE *stream = open_memstream(text, length);
    if (!stream)
        abort();
    return stream;
}

struct config *config_parse_quietly(const char *text)
{
    char *messages;
    size_t length;
    FILE *errors = open_text(&messages, &length);
    struct config *config = config_parse("", text, errors);
    fclose(errors);
    free(messages);
    return config;
}

struct config *config_load_quietly(const char *path, json_t *messages)
{
    char *text;
    size_t length;
    FILE *errors = open_text(&text, &length);
    struct config *config = config_load(path, errors);
    fclose(errors);
    char *position;
    for (char *line = strtok_r(text, "\n", &position); line; line = strtok_r(NULL, "\n", &position))
        json_array_append_new(messages, safe_json_sentence("%s", line));
    free(text);
    return config;
}

bool config_check_ports(const struct config *config, struct error *error)
{
    for (size_t i = 0; i < config->interface_count; i++) {
        const struct config_interface *interface = &config->interfaces[i];
        if (config_port_uses_af_xdp(&interface->port) && interface->mtu > CONFIG_AF_XDP_MAX_MTU)
            return error_set(error,
                             "interface %s: an MTU of %u is more than an af_xdp port can carry; "
                             "use %u or less",
                             interface->name, interface->mtu, CONFIG_AF_XDP_MAX_MTU);
    }
    return true;
}

enum exit_status config_check(const char *path, bool json)
{
    json_t *messages = json_array();
    struct config *config = config_load_quietly(path, messages);
    struct error error;
    bool valid = config && config_check_ports(config, &error);
    if (config && !valid)
        json_array_append_new(messages, safe_json_sentence("%s: %s", path, error.text));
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
