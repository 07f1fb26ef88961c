#include "shared/base/stream.h"

#include "shared/base/memory.h"

#include <string.h>

#define STEP_BYTES 65536

struct stream stream_start(struct source *source, const char *name)
{
    return (struct stream){.name = name, .source = source, .next_line = 1};
}

void stream_close(struct stream *stream)
{
    source_close(stream->source);
    free(stream->raw.bytes);
    free(stream->text.bytes);
}

static size_t held(const struct stream_buffer *buffer)
{
    return buffer->end - buffer->start;
}

/* Gives the end of what it holds, with room for `more` and a zero byte. */
static char *make_room(struct stream_buffer *buffer, size_t more)
{
    if (buffer->bytes && buffer->start)
        memmove(buffer->bytes, buffer->bytes + buffer->start, held(buffer));
    buffer->end -= buffer->start;
    buffer->start = 0;
    RESERVE(buffer->bytes, buffer->capacity, buffer->end + more + 1);
    return buffer->bytes + buffer->end;
}

bool stream_peek(struct stream *stream, size_t wanted, const char **bytes, size_t *length,
                 struct error *error)
{
    struct stream_buffer *raw = &stream->raw;
    while (!stream->source_ended && (!raw->bytes || held(raw) < wanted)) {
        size_t count;
        if (!source_read(stream->source, make_room(raw, STEP_BYTES), STEP_BYTES, &count, error))
            return false;
        raw->end += count;
        stream->source_ended = count < STEP_BYTES;
    }
    *bytes = raw->bytes + raw->start;
    *length = held(raw);
    return true;
}

void stream_skip(struct stream *stream, size_t length)
{
    stream->raw.start += length;
    stream->offset += length;
}

static bool decode_more(struct stream *stream, struct error *error)
{
    const char *bytes;
    size_t length;
    if (!stream_peek(stream, STEP_BYTES, &bytes, &length, error) ||
        (!stream->text.bytes &&
         !decoder_start(&stream->decoder, stream->name, bytes, length, error)))
        return false;
    const char *in = bytes;
    char *out = make_room(&stream->text, DECODER_GROWTH * length);
    if (!decoder_run(&stream->decoder, &in, bytes + length, stream->source_ended, &out, error))
        return false;
    *out = '\0';
    stream->text.end = (size_t)(out - stream->text.bytes);
    stream_skip(stream, (size_t)(in - bytes));
    return true;
}

bool stream_peek_text(struct stream *stream, const char **text, struct error *error)
{
    if (!stream->text.bytes && !decode_more(stream, error))
        return false;
    *text = stream->text.bytes + stream->text.start;
    return true;
}

bool stream_until(struct stream *stream, char mark, char **piece, bool *marked, struct error *error)
{
    struct stream_buffer *text = &stream->text;
    char *end = NULL;
    stream->line = stream->next_line;
    while (!text->bytes ||
           (!(end = memchr(text->bytes + text->start, mark, held(text))) &&
            held(text) <= STREAM_MAX_PIECE && (held(&stream->raw) || !stream->source_ended)))
        if (!decode_more(stream, error))
            return false;

    char *start = text->bytes + text->start;
    size_t length = end ? (size_t)(end - start) : held(text);
    if (length > STREAM_MAX_PIECE)
        return error_set(error, "%s:%u: %s is longer than the limit of %zu MiB", stream->name,
                         stream->line, mark == '\n' ? "the line" : "an entry",
                         STREAM_MAX_PIECE >> 20);
    *piece = end || length ? start : NULL;
    if (marked)
        *marked = end != NULL;
    text->start += length + (end != NULL);
    for (char *at = start; (at = memchr(at, '\n', (size_t)(text->bytes + text->start - at))); at++)
        stream->next_line++;
    start[length] = '\0';
    return true;
}
