/* Mapped files in the run directory, whose lock says that a process is alive.
 *
 * Touching a page that a full file system cannot supply raises SIGBUS, and on tmpfs even reading a
 * hole takes a page. So nobody touches a part of a mapping that has not been reserved. */
#pragma once

#include "shared/base/error.h"

#include <stddef.h>

/* Removes NAME, whose owner must be dead. Makes NAME.new, full of zeros, reserves its first bytes
 * and maps it. Gives NULL on failure. */
void *mapped_file_create(const char *run_dir, const char *name, size_t size, size_t reserved,
                         int *fd, struct error *error);
/* Reserves the first bytes of a file. Sets errno on failure. */
bool mapped_file_reserve(int fd, size_t size);
/* Copies word by word, so that no counter is torn. The file may have holes. */
bool mapped_file_copy(int fd, void *copy, size_t size);
/* Renames NAME.new to NAME. */
bool mapped_file_publish(const char *run_dir, const char *name, struct error *error);

/* The lock lasts until the descriptor is closed. */
bool mapped_file_lock(int fd);
/* Whether it is held through another descriptor. */
bool mapped_file_is_locked(int fd);
