/* The run directory, through which one router's processes find each other. */
#pragma once

#include "shared/base/error.h"

#include <limits.h>
#include <stddef.h>
#include <sys/types.h>

#define RUNDIR_DEFAULT "/run/spate"

/* Returned by value, for use within one expression or kept in a variable. */
struct rundir_path {
    char text[PATH_MAX];
};

/* Empty, and so refused by every system call, if it would not fit. */
struct rundir_path rundir_path(const char *directory, const char *name);

/* Makes the directory, closed to other users, and any parents. One that exists is left as it is. */
bool rundir_create(const char *directory, struct error *error);

/* Claims the directory for one program ("spated" or "spate-fwd") until the returned descriptor is
 * closed or the process dies. A holder that has just been killed is given a moment to go.
 * Returns -1 with an error if another holds it. */
int rundir_lock(const char *directory, const char *program, struct error *error);

/* The process that holds the program's lock, or 0. Takes no lock, so it never disturbs a start. */
pid_t rundir_holder(const char *directory, const char *program);

/* Replaces a file so that a reader, or a kill at any moment, finds the old bytes or the new. */
bool rundir_write(const char *directory, const char *name, const void *bytes, size_t length,
                  struct error *error);
/* The same, for a file that only its owner may read. */
bool rundir_write_private(const char *directory, const char *name, const void *bytes, size_t length,
                          struct error *error);
/* The same, for a file that changes often and that no reader keeps open. Two copies take turns,
 * since a file system on a disk waits for it when one file is renamed over another. */
bool rundir_rewrite(const char *directory, const char *name, const void *bytes, size_t length,
                    struct error *error);
