/* The configuration that spated last accepted, kept so that a mistake in the file cannot keep
 * either daemon from starting again. It is a configuration file itself, keys included, and only
 * its owner may read it. */
#pragma once

#include "shared/config/config.h"

#define CONFIG_ACCEPTED_FILE "accepted.conf"

/* `path` is the file that it came from. The copy stands in for no other. */
bool config_save_accepted(const struct config *config, const char *path, const char *state_dir,
                          struct error *error);
/* NULL if there is none. */
struct config *config_load_accepted(const char *path, const char *state_dir);

/* Reads the file by the rules of a reload, with `previous` as the source of any hidden key. Appends
 * each error and warning to an array of strings. */
struct config *config_load_successor(const char *path, const struct config *previous,
                                     struct json_t *messages);

/* What a daemon starts on: the file if a reload would take it, and otherwise the last accepted
 * configuration, or NULL. Writes the messages to stderr too. In the absence of an accepted one,
 * hidden keys stay hidden and a port that cannot work is left to be reported when it is opened. */
struct config *config_load_at_start(const char *path, const char *state_dir,
                                    struct json_t *messages, bool *is_last_accepted);
