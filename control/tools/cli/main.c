/* spate: the operator's tool. Finds the command and gives it the rest of the command line. */
#include "control/tools/cli/commands.h"
#include "shared/base/memory.h"
#include "shared/base/rundir.h"
#include "shared/base/text.h"

#include <errno.h>
#include <jansson.h>
#include <locale.h>
#include <string.h>

#define RUN_DIR_OPTION "--run-dir"
#define WORD_SIZE 32

struct command_line {
    struct invocation invocation;
    bool help;
    bool version;
};

/* Takes the options that every command has out of argv. */
static struct command_line read_command_line(int argc, char **argv)
{
    const char *inherited = getenv("SPATE_RUN_DIR");
    struct command_line line = {.invocation = {.argv = argv + 1}};
    struct invocation *invocation = &line.invocation;
    invocation->run_directory = inherited && *inherited ? inherited : RUNDIR_DEFAULT;
    bool passing = false;
    for (int i = 1; i < argc; i++) {
        char *word = argv[i];
        passing |= strcmp(word, "--") == 0;
        const char *option = passing ? "" : word;
        if (strcmp(option, "--json") == 0)
            invocation->json = true;
        else if (strcmp(option, "--help") == 0 || strcmp(option, "-h") == 0)
            line.help = true;
        else if (strcmp(option, "--version") == 0)
            line.version = true;
        else if (strcmp(option, RUN_DIR_OPTION) == 0)
            invocation->run_directory = ++i < argc ? argv[i] : "";
        else if (strncmp(option, RUN_DIR_OPTION "=", sizeof(RUN_DIR_OPTION)) == 0)
            invocation->run_directory = word + sizeof(RUN_DIR_OPTION);
        else
            invocation->argv[invocation->argc++] = word;
    }
    invocation->argv[invocation->argc] = NULL;
    return line;
}

/* Follows the words as far as any command's name does. Gives the command if they complete one. */
static const struct command *find_command(const struct invocation *invocation, int *words)
{
    *words = 0;
    for (const struct command *command = commands; command->name; command++) {
        for (int count = 1; count <= invocation->argc; count++) {
            const char *rest = name_after(command->name, count, invocation->argv);
            if (!rest)
                break;
            *words = count > *words ? count : *words;
            if (*rest == '\0')
                return command;
        }
    }
    return NULL;
}

/* In vtysh it is "show isis neighbor" and "show ip route". */
static bool names_protocol(const char *word)
{
    return !strcmp(word, "isis") || !strcmp(word, "ip") || !strcmp(word, "ipv6");
}

static int refuse_unknown(const struct invocation *invocation, int known_words)
{
    const char *group = known_words ? invocation->argv[0] : "";
    const char *space = known_words ? " " : "";
    const char *typed = invocation->argv[known_words];
    const char *next = invocation->argv[known_words + 1];
    struct spelling spelling = {.typed = next && names_protocol(typed) ? next : typed};
    char nearest[WORD_SIZE] = "";
    for (const struct command *command = commands; command->name; command++) {
        const char *rest = name_after(command->name, known_words, invocation->argv);
        if (!rest)
            continue;
        char word[WORD_SIZE];
        snprintf(word, sizeof(word), "%.*s", (int)strcspn(rest, " "), rest);
        spelling_offer(&spelling, word);
        if (spelling.nearest == word)
            spelling.nearest = memcpy(nearest, word, sizeof(word));
    }
    if (spelling.nearest)
        return invocation_fail(invocation, EXIT_BAD_INPUT,
                               "unknown command \"%s%s%s\"; did you mean \"%s%s%s\"?", group, space,
                               typed, group, space, nearest);
    return invocation_fail(invocation, EXIT_BAD_INPUT,
                           "unknown command \"%s%s%s\"; see spate %s%s--help", group, space, typed,
                           group, space);
}

static int run(struct command_line *line)
{
    struct invocation *invocation = &line->invocation;
    if (invocation->argc > 0 && strcmp(invocation->argv[0], "help") == 0) {
        line->help = true;
        invocation->argc--;
        invocation->argv++;
    }
    if (line->version) {
        printf(invocation->json ? "{\"version\": \"%s\"}\n" : "spate %s\n", SPATE_VERSION);
        return EXIT_DONE;
    }
    int words;
    const struct command *command = find_command(invocation, &words);
    if (line->help && (words > 0 || invocation->argc == 0)) {
        print_help(stdout, words, invocation->argv);
        return EXIT_DONE;
    }
    if (invocation->run_directory[0] == '\0')
        return invocation_fail(invocation, EXIT_BAD_INPUT,
                               "a directory must follow " RUN_DIR_OPTION);
    if (command)
        return command->entry ? command->entry(invocation)
                              : query_command(command, invocation, words);
    if (words < invocation->argc)
        return refuse_unknown(invocation, words);
    print_help(stderr, words, invocation->argv);
    return invocation_fail(invocation, EXIT_BAD_INPUT, "name one of these commands");
}

int main(int argc, char **argv)
{
    setlocale(LC_CTYPE, "C.UTF-8"); /* for the widths of characters in tables */
    /* Jansson would leave out what it cannot allocate, and an answer would still look whole. */
    json_set_alloc_funcs(xmalloc, free);
    struct command_line line = read_command_line(argc, argv);
    int status = run(&line);
    if (fflush(stdout) != 0 && errno != EPIPE) {
        fprintf(stderr, "spate: cannot write the output: %s\n", strerror(errno));
        return EXIT_FAILED;
    }
    return status;
}
