/* A configuration as lines again: to print it, to compare two, and to document the dialect.
 * Only what differs from the defaults is listed, always in the same order. */
#pragma once

#include "shared/config/config.h"

/* Writes a file that parses to the same configuration, in printable text. */
void config_print(const struct config *config, bool show_keys, FILE *out);
/* The same as text, which the caller frees. */
char *config_text(const struct config *config, bool show_keys);

struct config_change {
    bool added;         /* otherwise removed */
    bool needs_restart; /* a reload cannot make this change */
    const char *block;  /* the opening lines around it, or "" */
    const char *line;   /* with any key hidden */
    bool is_port;       /* it needs a spate-fwd that can change its ports, or a restart */
};

/* Reports each line that only one of the two has, unless report is NULL, and counts them. */
size_t config_compare(const struct config *before, const struct config *after,
                      void (*report)(void *context, const struct config_change *change),
                      void *context);

/* Fixed settings are those that only a restart can change, and the ports, which only spate-fwd can.
 * The first gives a configuration that has no others. The second sets them to their running values,
 * and the third only those that spate-fwd reads. */
struct config *config_fixed_settings(const struct config *config);
void config_keep_fixed_settings(struct config *config, const struct config *running);
void config_keep_forwarder_settings(struct config *config, const struct config *running);
/* Gives it the other's ports, and an interface for each that lacks one. */
void config_keep_ports(struct config *config, const struct config *running);
bool config_has_port(const struct config *config, const char *name, const struct config_port *port);
bool config_has_same_ports(const struct config *a, const struct config *b);

/* Writes every line of the dialect as Markdown tables. */
void config_print_reference(FILE *out);
