/* A user's file that may be larger than memory, read from start to end as bytes or as text.
 * It takes what input.h takes. Once text has been asked for, bytes may not be. */
#pragma once

#include "shared/base/encoding.h"
#include "shared/base/source.h"

#define STREAM_MAX_PIECE ((size_t)1 << 20)

struct stream_buffer {
    char *bytes;
    size_t start, end, capacity;
};

struct stream {
    const char *name;
    size_t offset; /* of the next byte */
    unsigned line; /* on which the piece last returned starts */
    unsigned next_line;
    struct source *source;
    bool source_ended;
    struct decoder decoder;
    struct stream_buffer raw, text;
};

/* Takes over the source. */
struct stream stream_start(struct source *source, const char *name);
void stream_close(struct stream *stream);

/* Shows the next bytes: at least `wanted`, unless the file ends first. */
bool stream_peek(struct stream *stream, size_t wanted, const char **bytes, size_t *length,
                 struct error *error);
/* No more than the last peek showed. */
void stream_skip(struct stream *stream, size_t length);

/* The start of the text: the first 64 KiB or so. */
bool stream_peek_text(struct stream *stream, const char **text, struct error *error);
/* The text up to the next `mark`, or to the end; NULL after that. `marked` tells which, and may be
 * NULL. The piece may be changed, and holds until the next call. One above the limit is an error.
 */
bool stream_until(struct stream *stream, char mark, char **piece, bool *marked,
                  struct error *error);
