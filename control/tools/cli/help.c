/* The table of commands as help, completion, Markdown and a manual page. */
#include "control/daemon/metrics_text.h"
#include "control/tools/cli/commands.h"
#include "shared/base/rundir.h"
#include "shared/config/listing.h"

#include <ctype.h>
#include <string.h>

#define LINE_WIDTH 80
#define SUMMARY_COLUMN 24

/* Goes on from `column`, and starts each further line at `indent`. A [group] is split only
 * at a bar. */
static int print_wrapped(FILE *out, const char *text, int column, int indent)
{
    while (*text) {
        int length = (int)strcspn(text, *text == '[' || *text == '|' ? "]" : " ");
        length += (int)strcspn(text + length, " ");
        const char *bar = strstr(text, " | ");
        if (bar && bar < text + length)
            length = (int)(bar - text);
        if (column + 1 + length > LINE_WIDTH)
            column = fprintf(out, "\n%*s", indent - 1, "") - 1;
        column += fprintf(out, " %.*s", length, text);
        text += length + (text[length] == ' ');
    }
    return column;
}

void print_help(FILE *out, int count, char *const *words)
{
    fputs("Usage: spate [--run-dir DIR] COMMAND [--json]\n\n", out);
    for (const struct command *command = commands; command->name; command++) {
        if (!name_after(command->name, count, words))
            continue;
        int column = print_wrapped(out, command->usage, fprintf(out, "  %s", command->name), 6);
        if (column >= SUMMARY_COLUMN - 1)
            column = fprintf(out, "\n") - 1;
        fprintf(out, "%*s", SUMMARY_COLUMN - 1 - column, "");
        print_wrapped(out, command->summary, SUMMARY_COLUMN - 1, SUMMARY_COLUMN);
        fputc('\n', out);
    }
    fputs("\n"
          "  --run-dir DIR         The router to ask: $SPATE_RUN_DIR, or " RUNDIR_DEFAULT ".\n"
          "  --json                Print one JSON document.\n"
          "  --help, --version     Print this, or the version.\n\n"
          "Exit status: 0 done, 1 failed, 2 wrong usage or input.\n",
          out);
}

/* Each option and keyword of a usage, on a line of its own. Placeholders are in capitals. */
static void print_keywords(const char *usage)
{
    while (*usage) {
        int length = (int)strcspn(usage, " []|");
        if (islower((unsigned char)usage[strspn(usage, "-")]))
            printf("%.*s\n", length, usage);
        usage += length ? length : 1;
    }
}

int complete_command(const struct invocation *invocation)
{
    int count = invocation->argc - 1;
    char *const *words = invocation->argv + 1;
    for (const struct command *command = commands; command->name; command++) {
        for (int known = 0; known <= count; known++) {
            const char *rest = name_after(command->name, known, words);
            if (rest && *rest == '\0')
                print_keywords(command->usage);
            else if (rest && known == count)
                printf("%.*s\n", (int)strcspn(rest, " "), rest);
        }
    }
    print_keywords("--json --run-dir --help");
    return EXIT_DONE;
}

static void print_escaping(const char *text, char special)
{
    for (; *text; text++)
        printf("%s%c", *text == special ? "\\" : "", *text);
}

static void print_markdown(void)
{
    puts("| Command | What it does |\n|---|---|");
    for (const struct command *command = commands; command->name; command++) {
        printf("| `%s%s", command->name, *command->usage ? " " : "");
        print_escaping(command->usage, '|');
        printf("` | %s |\n", command->summary);
    }
}

static void print_manual(void)
{
    for (const struct command *command = commands; command->name; command++) {
        fputs(".TP\n\\fB", stdout);
        print_escaping(command->name, '-');
        fputs(*command->usage ? "\\fR " : "\\fR", stdout);
        print_escaping(command->usage, '-');
        fputc('\n', stdout);
        print_escaping(command->summary, '-');
        fputc('\n', stdout);
    }
}

int reference_command(const struct invocation *invocation)
{
    const char *topic = invocation->argc == 2 ? invocation->argv[1] : "";
    if (invocation->json)
        return invocation_fail(invocation, EXIT_BAD_INPUT, "a reference is text; leave out --json");
    if (strcmp(topic, "config") == 0)
        config_print_reference(stdout);
    else if (strcmp(topic, "commands") == 0)
        print_markdown();
    else if (strcmp(topic, "metrics") == 0)
        metrics_print_reference(stdout);
    else if (strcmp(topic, "manual") == 0)
        print_manual();
    else
        return invocation_fail(invocation, EXIT_BAD_INPUT,
                               "name one of config, commands, metrics and manual");
    return EXIT_DONE;
}
