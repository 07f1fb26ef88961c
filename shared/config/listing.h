/* A configuration as lines again: to print it, to compare two, and to document the dialect.
 * Only what differs from the defaults is listed, always in the same order. */
#pragma once

#include "shared/config/config.h"

/* Writes a file that parses to the same configuration, in printable text. */
void config_print(const struct config *config, bool show_keys, FILE *out);

struct config_change {
    bool added;         /* otherwise removed */
    bool needs_restart; /* a reload cannot make this change */
    const char *block;  /* the opening lines around it, or "" */
    const char *line;   /* with any key hidden */
};

/* Reports each line that only one of the two has, and gives how many there were. */
size_t config_compare(const struct config *before, const struct config *after,
                      void (*report)(void *context, const struct config_change *change),
                      void *context);

/* Sets back to their running values the settings that only a restart can change. */
void config_keep_fixed_settings(struct config *config, const struct config *running);

/* Writes every line of the dialect as Markdown tables. */
void config_print_reference(FILE *out);
