/* The table of commands. Dispatch, help, completion, the manual page and the reference all derive
 * from it, as do the arguments of the commands that spated answers. */
#pragma once

#include "control/api/invocation.h"
#include "control/api/render.h"

/* How spated's answer is shown to a person. Every member may be NULL. */
struct presentation {
    const struct column *columns; /* of the first list; NULL takes them from its rows */
    const char *when_empty;
    /* May rewrite a row for the table. Gives false if it has shown the row, or nothing should. */
    bool (*prepare_row)(json_t *row);
    void (*print_members)(json_t *members); /* after the lists; NULL prints them as details */
    bool always_json;
    bool folds; /* its tables, to fit a terminal */
};

struct command {
    const char *name;  /* its words; NULL ends the table */
    const char *usage; /* what may follow them */
    const char *summary;
    /* A command has one of these two. If spated answers it, each "[word]" or "[--word]" of the
     * usage is a flag of that name, and one "[WORD]" is text, named in lower case. */
    command_entry *entry;
    const struct presentation *presentation;
};

extern const struct command commands[];

/* Asks spated and prints its answer. The arguments start after `words` words. */
int query_command(const struct command *command, const struct invocation *invocation, int words);

extern const struct presentation bfd_presentation, config_presentation, counters_presentation,
    database_presentation, fast_reroute_presentation, fib_presentation, interfaces_presentation,
    neighbors_presentation, reload_presentation, routes_presentation, spf_log_presentation,
    status_presentation, topology_presentation, verify_presentation;

command_entry complete_command;
command_entry drain_command;
command_entry reference_command;
command_entry top_command;

/* Every command whose name starts with these words. */
void print_help(FILE *out, int count, char *const *words);
/* Whether a command's name starts with these words, and if so what is left of it. */
const char *name_after(const char *name, int count, char *const *words);
