/* The programs that a lab runs, and the processes that live in its namespaces.
 * Arguments are always passed as a list, never through a shell. */
#pragma once

#include "control/tools/lab/plan.h"

#include <stdio.h>

#define ARGUMENTS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Where a program runs. */
struct place {
    struct lab_name namespace;        /* empty for the caller's own */
    struct rundir_path run_directory; /* the router's, if any */
    bool frr;                         /* FRR finds that directory where it expects its own */
    struct lab_name hostname;         /* for FRR, which takes its name from the system */
};

struct place place_of_router(const struct lab *lab, uint32_t router);

/* The path of one of Spate's programs, which stand side by side. */
struct rundir_path sibling_program(const char *name);

/* Becomes the command. Returns only if that fails. */
void process_become(const struct place *place, const char *const *command, struct error *error);
/* Runs the command to its end. `input` and `output` may be NULL; the caller frees *output. */
bool process_run(const struct place *place, const char *const *command, const char *input,
                 char **output, struct error *error);
/* Starts a daemon, given by its full path, that outlives the caller. */
bool process_start(const struct place *place, const char *const *command, const char *log,
                   struct error *error);

/* Runs in a namespace, and leaves the cause of a failure in errno. */
typedef bool namespace_job(void *argument);
/* The caller itself enters the network namespace for as long as the job takes. */
bool process_visit(const char *name, namespace_job *job, void *argument, struct error *error);

/* Lines that are gathered in memory, mostly for one run of `ip -batch`. */
struct batch {
    FILE *lines;
    char *text;
    size_t length;
};

void batch_open(struct batch *batch);
/* Gives the lines as a text to free. */
char *batch_close(struct batch *batch);
/* Runs the lines and frees them. `namespace` may be NULL. */
bool batch_run(struct batch *batch, const char *namespace, struct error *error);

/* An object with the process ID of each program in the namespace, under its name. */
json_t *process_list(const char *namespace);
/* By SIGSTOP or a debugger. */
bool process_is_frozen(pid_t process);
/* Kills everything in the namespaces whose names are or start with `name`, and waits for that. */
bool process_kill_all(const char *name, bool as_prefix, struct error *error);

#define NAMESPACE_FOLDER "/run/netns"

/* After this, Ctrl-C and SIGTERM only make process_interrupted() true. */
void process_defer_interrupts(void);
bool process_interrupted(void);
/* The pause between two looks at something that is awaited. */
void process_pause(void);
