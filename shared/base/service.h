/* What both daemons share as programs: their command line, and their word to systemd. */
#pragma once

#include "shared/base/clock.h"

#include <stdbool.h>

struct service_arguments {
    const char *config_path;
    const char *run_dir;
    const char *state_dir; /* the run directory, unless another is named */
    bool check;            /* validate the file and touch nothing */
    bool json;
};

/* Exits by itself after --help, --version or wrong usage. `about` is the help's description. */
struct service_arguments service_parse_arguments(const char *program, const char *about, int argc,
                                                 char **argv);

/* These do nothing outside systemd. */
void service_ready(void);
void service_stopping(void);
void service_alive(void);
/* How often to call service_alive(), or 0 if nobody is watching. */
usec_t service_alive_interval(void);
