/* The bytes of a user's file, a part at a time, with gzip, bzip2 or xz undone. Compression is
 * recognised by content. Every error names the file. */
#pragma once

#include "shared/base/error.h"

#include <stddef.h>

struct source;

/* A file or a pipe, of at most `limit` bytes before and after decompression. NULL on failure. */
struct source *source_open(const char *path, size_t limit, struct error *error);
/* The same for bytes in memory, which it borrows. */
struct source *source_of_bytes(const char *name, const void *bytes, size_t length, size_t limit,
                               struct error *error);
void source_close(struct source *source);

/* Gives fewer bytes than `size` only at the end. */
bool source_read(struct source *source, char *out, unsigned size, size_t *count,
                 struct error *error);
