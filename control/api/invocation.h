/* How `spate` calls a command that is implemented outside control/tools/cli.
 *
 * The command table in control/tools/cli/commands.c holds each command's usage and summary, and
 * answers
 * --help and completion from them. It takes --json and --run-dir off the command line, wherever
 * they stand before a "--", and hands the rest to the command's entry function. */
#pragma once

#include "shared/base/error.h"

struct invocation {
    int argc;
    char **argv; /* from the command's first word on, ready for getopt_long(): {"lab", "up", ...} */
    const char *run_directory; /* never NULL */
    bool json;                 /* print one JSON document on stdout, and nothing else there */
};

/* Gives an enum exit_status. */
typedef int command_entry(const struct invocation *invocation);

/* Prints "spate: " and the sentence on stderr, and with --json {"error": sentence} on stdout.
 * Gives status, so that a command can end with: return invocation_fail(...). */
int invocation_fail(const struct invocation *invocation, enum exit_status status,
                    const char *format, ...) __attribute__((format(printf, 3, 4)));
