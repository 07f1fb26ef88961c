/* A user's file, read whole, decompressed, and decoded to UTF-8 lines; stream.h is for larger ones.
 * Every error names the file. */
#pragma once

#include "shared/base/error.h"

#include <stddef.h>

struct input {
    const char *name; /* the caller's, for messages */
    char *bytes;      /* followed by a zero byte */
    size_t length;
    size_t position; /* where the next line starts */
    unsigned line;   /* the number of the line last returned */
};

/* Reads a file or pipe, undoing gzip, bzip2 or xz. Refuses more than `limit` bytes, before or
 * after decompression. After a failure there is nothing to free. */
bool input_read(struct input *input, const char *path, size_t limit, struct error *error);
/* The same for bytes already in memory, which it copies. */
bool input_from_bytes(struct input *input, const char *name, const void *bytes, size_t length,
                      size_t limit, struct error *error);

/* Turns the bytes into UTF-8 with \n line ends, from UTF-8, UTF-16 (with or without a byte-order
 * mark) or Windows-1252, which includes Latin-1. No-break spaces become spaces, and zero-width
 * marks go. Fails with "NAME:LINE: ..." on what is not text; the input must still be freed. */
bool input_decode_text(struct input *input, struct error *error);

/* The next line without its \n, cut in place, or NULL at the end. */
char *input_next_line(struct input *input);

void input_free(struct input *input);
