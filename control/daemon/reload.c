/* Reload. All that can refuse the file happens before anything is changed. The answer waits until
 * Linux and spate-fwd have followed, which they do between the router's other work. */
#include "control/daemon/commands.h"
#include "control/daemon/commands_internal.h"
#include "control/daemon/metrics.h"
#include "control/linux/host/host.h"
#include "shared/base/memory.h"
#include "shared/base/safe_json.h"
#include "shared/config/listing.h"

#include <string.h>
#include <sys/stat.h>

#define MAX_LOGGED_MESSAGES 100
#define ROWS_PER_STEP 256
#define WAITING_PAUSE (2 * MILLISECOND)

struct outcome {
    enum exit_status status;
    json_t *changes;
    json_t *messages; /* errors and warnings */
    size_t deferred;  /* changes that wait for a restart */
    struct error result;
};

struct comparison {
    struct outcome *outcome;
    const struct config *next; /* to run */
    bool keeps_ports;          /* spate-fwd is not there to change them, or cannot */
};

/* An interface stays for as long as spate-fwd has its port. */
static bool removes_live_port(const struct config *next, const struct config_change *change)
{
    static const char opening[] = "interface ";
    return !change->added && !*change->block &&
           strncmp(change->line, opening, strlen(opening)) == 0 &&
           config_find_interface(next, change->line + strlen(opening));
}

static void note_change(void *context, const struct config_change *reported)
{
    const struct comparison *comparison = context;
    struct config_change change = *reported;
    change.needs_restart |=
        comparison->keeps_ports && (change.is_port || removes_live_port(comparison->next, &change));
    comparison->outcome->deferred += change.needs_restart;
    json_array_append_new(comparison->outcome->changes, configuration_change_row(&change));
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

static struct config *read_file(const struct configuration *configuration, struct outcome *outcome)
{
    const char *path = configuration->arguments.config_path;
    struct stat file;
    if (stat(path, &file) == 0 && !S_ISREG(file.st_mode)) {
        refuse(outcome, EXIT_BAD_INPUT, path, "not a regular file, so it cannot be read again");
        return NULL;
    }
    struct config *config = configuration_read(configuration, outcome->messages);
    if (!config)
        refuse(outcome, EXIT_BAD_INPUT, path, NULL);
    return config;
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
    struct configuration *configuration = commands->configuration;
    struct outcome outcome = {.changes = json_array(), .messages = json_array()};
    configuration_follow_forwarder(configuration);
    struct config *config = read_file(configuration, &outcome);
    struct error error;
    if (config && !dry_run && !metrics_configure(commands->metrics, &config->metrics, &error)) {
        refuse(&outcome, EXIT_FAILED, configuration->arguments.config_path, error.text);
    } else if (config) {
        struct config *next = configuration_to_run(configuration, config);
        config_compare(commands->daemon->config, config, note_change,
                       &(struct comparison){&outcome, next, !config_has_same_ports(next, config)});
        summarise(&outcome, dry_run);
        if (!dry_run) {
            configuration_accept(configuration, config, next, outcome.messages);
            config = next = NULL;
        }
        config_free(next);
    }
    config_free(config);
    if (!dry_run && outcome.status != EXIT_DONE)
        configuration_refuse(configuration, outcome.messages);
    if (!dry_run)
        log_outcome(&outcome);
    return outcome;
}

struct answer {
    const struct commands *commands;
    struct outcome outcome;
    bool applied;
    size_t rows_sent;
    usec_t last_word;
};

static void add_what_linux_did(struct answer *answer)
{
    struct outcome *outcome = &answer->outcome;
    json_t *refusals = answer->commands->configuration->errors;
    size_t changes = kernel_host_report(answer->commands->daemon->kernel)->changes;
    struct error summary = outcome->result;
    if (json_array_size(refusals) > 0) {
        json_array_extend(outcome->messages, refusals);
        outcome->status = EXIT_FAILED;
        error_format(&outcome->result, "The file is accepted, but not all of it is in effect.");
    } else if (changes > 0 && json_array_size(outcome->changes) == outcome->deferred) {
        error_format(&outcome->result, "%s Put back %zu setting%s that had been changed in Linux.",
                     summary.text, changes, changes == 1 ? "" : "s");
    }
}

static void step_answer(struct api_call *call, void *state)
{
    struct answer *answer = state;
    struct outcome *outcome = &answer->outcome;
    size_t count = json_array_size(outcome->changes);
    for (size_t sent = 0; sent < ROWS_PER_STEP && answer->rows_sent < count; sent++)
        api_add_row(call, json_incref(json_array_get(outcome->changes, answer->rows_sent++)));
    if (answer->rows_sent < count ||
        (answer->applied && answer->commands->configuration->is_applying)) {
        if (answer->rows_sent == count)
            api_pause(call, WAITING_PAUSE);
        if (clock_now() > answer->last_word + SECOND) {
            api_keep_alive(call);
            answer->last_word = clock_now();
        }
        return;
    }
    if (answer->applied)
        add_what_linux_did(answer);
    bool needs_restart =
        outcome->deferred > 0 ||
        (answer->applied && configuration_has_port_for_restart(answer->commands->configuration));
    api_finish(call, outcome->status,
               json_pack("{sbsbsOss}", "applied", answer->applied, "needs_restart", needs_restart,
                         "messages", outcome->messages, "result", outcome->result.text));
}

static void free_outcome(struct outcome *outcome)
{
    json_decref(outcome->changes);
    json_decref(outcome->messages);
}

static void free_answer(void *answer)
{
    free_outcome(&((struct answer *)answer)->outcome);
    free(answer);
}

void reload_config(struct api_call *call, void *commands)
{
    bool dry_run = api_flag_argument(call, "dry-run");
    struct answer answer = {commands, reload(commands, dry_run), .last_word = clock_now()};
    answer.applied = !dry_run && answer.outcome.status == EXIT_DONE;
    api_begin_list(call, "changes");
    api_stream(call, step_answer, free_answer, xmemdup(&answer, sizeof(answer)));
}

void commands_reload(struct commands *commands)
{
    struct outcome outcome = reload(commands, false);
    free_outcome(&outcome);
}
