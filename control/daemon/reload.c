/* Reload. All that can fail happens before anything is changed. */
#include "control/daemon/commands.h"
#include "control/daemon/commands_internal.h"
#include "control/daemon/metrics.h"
#include "shared/base/safe_json.h"
#include "shared/config/listing.h"

#include <sys/stat.h>

#define MAX_LOGGED_MESSAGES 100

struct outcome {
    enum exit_status status;
    json_t *changes;
    json_t *messages; /* errors and warnings */
    size_t deferred;  /* changes that wait for a restart */
    struct error result;
};

static void note_change(void *context, const struct config_change *change)
{
    struct outcome *outcome = context;
    outcome->deferred += change->needs_restart;
    json_array_append_new(outcome->changes,
                          json_pack("{sssssssb}", "change", change->added ? "add" : "remove",
                                    "block", change->block, "line", change->line, "needs_restart",
                                    change->needs_restart));
}

static void refuse(struct outcome *outcome, enum exit_status status, const char *path,
                   const char *cause)
{
    if (cause)
        json_array_append_new(outcome->messages, safe_json_sentence("%s: %s", path, cause));
    json_array_clear(outcome->changes);
    outcome->status = status;
    outcome->deferred = 0;
    error_format(&outcome->result, "Nothing was changed: the router runs as before.");
}

static struct config *read_file(const struct daemon *daemon, struct outcome *outcome)
{
    const char *path = daemon->config_path;
    struct stat file;
    if (stat(path, &file) == 0 && !S_ISREG(file.st_mode)) {
        refuse(outcome, EXIT_BAD_INPUT, path, "not a regular file, so it cannot be read again");
        return NULL;
    }
    struct error error;
    struct config *config = config_load_quietly(daemon_load_config, path, outcome->messages);
    if (config && config_restore_keys(config, daemon->config, &error))
        return config;
    refuse(outcome, EXIT_BAD_INPUT, path, config ? error.text : NULL);
    config_free(config);
    return NULL;
}

static void summarise(struct outcome *outcome, bool dry_run)
{
    size_t applied = json_array_size(outcome->changes) - outcome->deferred;
    char deferred[128] = "";
    if (outcome->deferred)
        snprintf(deferred, sizeof(deferred), "; %zu will take effect only when Spate is restarted",
                 outcome->deferred);
    if (json_array_size(outcome->changes) == 0)
        error_format(&outcome->result, "The file matches the running configuration.");
    else
        error_format(&outcome->result, "%s %zu changed line%s%s.",
                     dry_run ? "Would apply" : "Applied", applied, applied == 1 ? "" : "s",
                     deferred);
}

static void log_outcome(const struct outcome *outcome)
{
    enum log_level level = outcome->status == EXIT_DONE ? LOG_LEVEL_WARNING : LOG_LEVEL_ERROR;
    size_t i;
    json_t *item;
    json_array_foreach(outcome->messages, i, item) {
        if (i < MAX_LOGGED_MESSAGES)
            log_at(level, "%s", json_string_value(item));
    }
    json_array_foreach(outcome->changes, i, item) {
        const char *text[3];
        if (json_is_true(json_object_get(item, "needs_restart")) &&
            json_unpack(item, "{ssssss}", "change", &text[0], "line", &text[1], "block",
                        &text[2]) == 0)
            log_warning("It needs a restart to %s \"%s\" under \"%s\".", text[0], text[1], text[2]);
    }
    log_at(outcome->status == EXIT_DONE ? LOG_LEVEL_INFO : LOG_LEVEL_ERROR, "Reload: %s",
           outcome->result.text);
}

static struct outcome reload(struct commands *commands, bool dry_run)
{
    struct daemon *daemon = commands->daemon;
    struct outcome outcome = {.changes = json_array(), .messages = json_array()};
    struct config *config = read_file(daemon, &outcome);
    struct error error;
    if (config && !dry_run && !metrics_configure(commands->metrics, &config->metrics, &error)) {
        refuse(&outcome, EXIT_FAILED, daemon->config_path, error.text);
    } else if (config) {
        size_t changes = config_compare(daemon->config, config, note_change, &outcome);
        summarise(&outcome, dry_run);
        if (!dry_run && changes > outcome.deferred) {
            config_keep_fixed_settings(config, daemon->config);
            daemon_reconfigure(daemon, config);
            config = NULL;
        }
    }
    config_free(config);
    if (!dry_run)
        log_outcome(&outcome);
    return outcome;
}

void reload_config(struct api_call *call, void *commands)
{
    bool dry_run = api_flag_argument(call, "dry-run");
    struct outcome outcome = reload(commands, dry_run);
    api_begin_list(call, "changes");
    api_add_rows(call, outcome.changes);
    api_finish(call, outcome.status,
               json_pack("{sbsbsoss}", "applied", !dry_run && outcome.status == EXIT_DONE,
                         "needs_restart", outcome.deferred > 0, "messages", outcome.messages,
                         "result", outcome.result.text));
}

void commands_reload(struct commands *commands)
{
    struct outcome outcome = reload(commands, false);
    json_decref(outcome.changes);
    json_decref(outcome.messages);
}
