#include "shared/config/accepted.h"

#include "shared/base/input.h"
#include "shared/base/memory.h"
#include "shared/base/rundir.h"
#include "shared/base/safe_json.h"
#include "shared/base/text.h"
#include "shared/config/listing.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The "spate format" line within gives the version. The last line shows that none is missing. */
#define HEADING "! The last configuration that spated accepted from %s\n"
#define LAST_LINE "end\n"
#define ENDING "\n" LAST_LINE

static char *heading_for(const char *path)
{
    char *directory = path[0] == '/' ? NULL : getcwd(NULL, 0);
    char *whole = xasprintf("%s%s%s", directory ?: "", directory ? "/" : "", path);
    char *printable = text_printable_copy(whole);
    char *heading = xasprintf(HEADING, printable);
    free(printable);
    free(whole);
    free(directory);
    return heading;
}

bool config_save_accepted(const struct config *config, const char *path, const char *state_dir,
                          struct error *error)
{
    char *heading = heading_for(path);
    char *lines = config_text(config, true);
    char *text = xasprintf("%s%s" LAST_LINE, heading, lines);
    bool saved = rundir_create(state_dir, error) &&
                 rundir_write_private(state_dir, CONFIG_ACCEPTED_FILE, text, strlen(text), error);
    free(text);
    free(lines);
    free(heading);
    return saved;
}

struct config *config_load_accepted(const char *path, const char *state_dir)
{
    struct rundir_path stored = rundir_path(state_dir, CONFIG_ACCEPTED_FILE);
    struct stat file;
    struct input input;
    struct error error;
    /* One pipe has the name of another. */
    if ((stat(path, &file) == 0 && !S_ISREG(file.st_mode)) ||
        !input_read(&input, stored.text, CONFIG_MAX_FILE_SIZE, &error))
        return NULL;
    char *heading = heading_for(path);
    struct config *config = NULL;
    if (strncmp(input.bytes, heading, strlen(heading)) == 0) {
        if (strlen(input.bytes) == input.length &&
            strcmp(input.bytes + input.length - strlen(ENDING), ENDING) == 0)
            config = config_parse_quietly(input.bytes);
        if (!config)
            log_warning("%s is damaged or of a later version, and is ignored.", stored.text);
    }
    free(heading);
    input_free(&input);
    return config;
}

struct config *config_load_successor(const char *path, const struct config *previous,
                                     json_t *messages)
{
    struct error error;
    struct config *config = config_load_quietly(path, messages);
    if (!config ||
        (config_restore_keys(config, previous, &error) && config_check_ports(config, &error)))
        return config;
    json_array_append_new(messages, safe_json_sentence("%s: %s", path, error.text));
    config_free(config);
    return NULL;
}

struct config *config_load_at_start(const char *path, const char *state_dir, json_t *messages,
                                    bool *is_last_accepted)
{
    struct config *accepted = config_load_accepted(path, state_dir);
    struct config *config = accepted ? config_load_successor(path, accepted, messages)
                                     : config_load_quietly(path, messages);
    for (size_t i = 0; i < json_array_size(messages); i++)
        fprintf(stderr, "%s\n", json_string_value(json_array_get(messages, i)));
    *is_last_accepted = !config && accepted;
    if (!*is_last_accepted) {
        config_free(accepted);
        return config;
    }
    log_error("%s is refused: starting on the LAST ACCEPTED configuration, from %s. Correct the "
              "file and run \"spate reload\".",
              path, rundir_path(state_dir, CONFIG_ACCEPTED_FILE).text);
    return accepted;
}
