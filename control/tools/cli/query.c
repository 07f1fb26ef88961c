/* The commands that spated answers. Rows are printed as they arrive, so that a table of a million
 * routes takes no more memory than one of ten. */
#include "control/api/client.h"
#include "control/tools/cli/commands.h"
#include "shared/base/safe_json.h"

#include <ctype.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define NAME_SIZE 32

struct answer {
    const struct presentation *presentation;
    struct table_printer *table;
    size_t lists;
    size_t rows; /* of the present list */
    bool shown;  /* something has been printed */
};

static void print_json_value(const json_t *value)
{
    safe_json_write(stdout, value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
}

static void begin_json_member(struct answer *answer, const char *name)
{
    printf("%s\"%s\": ", answer->shown ? ",\n " : "{", name);
    answer->shown = true;
}

static void end_json_list(const struct answer *answer)
{
    if (answer->lists > 0)
        fputs(answer->rows ? "\n ]" : "]", stdout);
}

static void json_list(void *context, const char *name)
{
    struct answer *answer = context;
    end_json_list(answer);
    begin_json_member(answer, name);
    fputc('[', stdout);
    answer->lists++;
    answer->rows = 0;
}

static void json_row(void *context, json_t *row)
{
    struct answer *answer = context;
    fputs(answer->rows++ ? ",\n  " : "\n  ", stdout);
    print_json_value(row);
}

static void json_end(void *context, json_t *members)
{
    struct answer *answer = context;
    const char *name;
    json_t *value;
    end_json_list(answer);
    json_object_foreach(members, name, value) {
        begin_json_member(answer, name);
        print_json_value(value);
    }
    puts(answer->shown ? "}" : "{}");
}

static void end_table(struct answer *answer)
{
    if (answer->table)
        table_printer_finish(answer->table);
    else if (answer->lists == 1 && answer->rows == 0 && answer->presentation->when_empty)
        puts(answer->presentation->when_empty);
    answer->table = NULL;
}

static void text_list(void *context, const char *name)
{
    (void)name;
    struct answer *answer = context;
    end_table(answer);
    answer->lists++;
    answer->rows = 0;
}

/* 0 for a pipe or a file. */
static size_t terminal_width(void)
{
    struct winsize size;
    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 ? size.ws_col : 0;
}

static void text_row(void *context, json_t *row)
{
    struct answer *answer = context;
    const struct presentation *presentation = answer->presentation;
    answer->rows++;
    if (presentation->prepare_row && !presentation->prepare_row(row))
        return;
    if (!answer->table) {
        fputs(answer->shown ? "\n" : "", stdout);
        answer->table =
            table_printer_create(stdout, answer->lists == 1 ? presentation->columns : NULL);
        if (presentation->folds)
            table_printer_fold(answer->table, terminal_width());
        answer->shown = true;
    }
    table_printer_add(answer->table, row);
}

static void text_end(void *context, json_t *members)
{
    struct answer *answer = context;
    end_table(answer);
    if (answer->shown && json_object_size(members) > 0)
        fputc('\n', stdout);
    if (answer->presentation->print_members)
        answer->presentation->print_members(members);
    else
        render_details(stdout, members);
}

/* Finds the word's place in the usage, and adds it to the arguments under that name. */
static bool add_argument(json_t *arguments, const char *usage, const char *word)
{
    char text_name[NAME_SIZE] = "";
    for (const char *slot = strchr(usage, '['); slot; slot = strchr(slot, '[')) {
        size_t length = strcspn(++slot, "]");
        if (strlen(word) == length && strncmp(slot, word, length) == 0 &&
            !isupper((unsigned char)*slot))
            return json_object_set_new(arguments, word + strspn(word, "-"), json_true()) == 0;
        for (size_t i = 0; isupper((unsigned char)slot[i]) && i + 1 < NAME_SIZE; i++)
            text_name[i] = (char)tolower((unsigned char)slot[i]);
    }
    return text_name[0] && word[0] != '-' && !json_object_get(arguments, text_name) &&
           json_object_set_new(arguments, text_name, json_string(word)) == 0;
}

/* An answer that breaks off must still leave one JSON document. */
static int report_error(const struct invocation *invocation, struct answer *answer, bool as_json,
                        enum exit_status status, const struct error *error)
{
    struct invocation rest = *invocation;
    if (as_json && answer->shown) {
        json_t *members = json_pack("{so}", "error", safe_json_sentence("%s", error->text));
        json_end(answer, members);
        json_decref(members);
        rest.json = false;
    }
    if (answer->table)
        table_printer_finish(answer->table);
    fflush(stdout);
    return invocation_fail(&rest, status, "%s", error->text);
}

int query_command(const struct command *command, const struct invocation *invocation, int words)
{
    json_t *arguments = json_object();
    for (int i = words; i < invocation->argc; i++) {
        if (add_argument(arguments, command->usage, invocation->argv[i]))
            continue;
        json_decref(arguments);
        return invocation_fail(invocation, EXIT_BAD_INPUT, "unexpected \"%s\"; usage: spate %s%s%s",
                               invocation->argv[i], command->name, *command->usage ? " " : "",
                               command->usage);
    }
    struct answer answer = {.presentation = command->presentation};
    bool as_json = invocation->json || command->presentation->always_json;
    struct api_receiver receiver =
        as_json ? (struct api_receiver){json_list, json_row, json_end, &answer}
                : (struct api_receiver){text_list, text_row, text_end, &answer};
    struct error error;
    enum exit_status status =
        api_receive(invocation->run_directory, command->name, arguments, &receiver, &error);
    json_decref(arguments);
    return error.text[0] ? report_error(invocation, &answer, as_json, status, &error) : (int)status;
}
