#include "shared/base/source.h"

#include "shared/base/memory.h"

#include <bzlib.h>
#include <errno.h>
#include <fcntl.h>
#include <lzma.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>
#include <zlib.h>

#define READ_BYTES 65536
#define XZ_MEMORY_LIMIT ((uint64_t)512 << 20)

enum progress {
    PROGRESS_MORE,
    PROGRESS_END,
    PROGRESS_CORRUPT
};

/* A step lowers the two lengths by what it read and wrote. */
struct window {
    const char *in;
    unsigned in_length;
    char *out;
    unsigned out_length;
};

union stream {
    z_stream gzip;
    bz_stream bzip2;
    lzma_stream xz;
};

static bool gzip_start(union stream *stream)
{
    return inflateInit2(&stream->gzip, 16 + MAX_WBITS) == Z_OK;
}

static enum progress gzip_step(union stream *stream, struct window *window)
{
    z_stream *gzip = &stream->gzip;
    gzip->next_in = (Bytef *)window->in;
    gzip->avail_in = window->in_length;
    gzip->next_out = (Bytef *)window->out;
    gzip->avail_out = window->out_length;
    int status = inflate(gzip, Z_NO_FLUSH);
    window->in_length = gzip->avail_in;
    window->out_length = gzip->avail_out;
    if (status == Z_STREAM_END)
        return PROGRESS_END;
    return status == Z_OK || status == Z_BUF_ERROR ? PROGRESS_MORE : PROGRESS_CORRUPT;
}

static void gzip_end(union stream *stream)
{
    inflateEnd(&stream->gzip);
}

static bool bzip2_start(union stream *stream)
{
    return BZ2_bzDecompressInit(&stream->bzip2, 0, 0) == BZ_OK;
}

static enum progress bzip2_step(union stream *stream, struct window *window)
{
    bz_stream *bzip2 = &stream->bzip2;
    bzip2->next_in = (char *)window->in;
    bzip2->avail_in = window->in_length;
    bzip2->next_out = window->out;
    bzip2->avail_out = window->out_length;
    int status = BZ2_bzDecompress(bzip2);
    window->in_length = bzip2->avail_in;
    window->out_length = bzip2->avail_out;
    if (status == BZ_STREAM_END)
        return PROGRESS_END;
    return status == BZ_OK ? PROGRESS_MORE : PROGRESS_CORRUPT;
}

static void bzip2_end(union stream *stream)
{
    BZ2_bzDecompressEnd(&stream->bzip2);
}

static bool xz_start(union stream *stream)
{
    return lzma_stream_decoder(&stream->xz, XZ_MEMORY_LIMIT, 0) == LZMA_OK;
}

static enum progress xz_step(union stream *stream, struct window *window)
{
    lzma_stream *xz = &stream->xz;
    xz->next_in = (const uint8_t *)window->in;
    xz->avail_in = window->in_length;
    xz->next_out = (uint8_t *)window->out;
    xz->avail_out = window->out_length;
    lzma_ret status = lzma_code(xz, LZMA_RUN);
    window->in_length = xz->avail_in;
    window->out_length = xz->avail_out;
    if (status == LZMA_STREAM_END)
        return PROGRESS_END;
    return status == LZMA_OK || status == LZMA_BUF_ERROR ? PROGRESS_MORE : PROGRESS_CORRUPT;
}

static void xz_end(union stream *stream)
{
    lzma_end(&stream->xz);
}

static const struct format {
    const char *name;
    const char *magic;
    bool (*start)(union stream *stream);
    enum progress (*step)(union stream *stream, struct window *window);
    void (*end)(union stream *stream);
} formats[] = {
    {"gzip", "\037\213", gzip_start, gzip_step, gzip_end},
    {"bzip2", "BZh", bzip2_start, bzip2_step, bzip2_end},
    {"xz", "\3757zXZ", xz_start, xz_step, xz_end},
};

struct source {
    const char *name;
    size_t limit;
    int file;           /* negative once nothing more is to be read from it */
    char *buffer;       /* for a file */
    const char *stored; /* the bytes at hand, as the file has them */
    size_t stored_count;
    size_t offset; /* of `stored` in the file */
    size_t given;
    const struct format *format; /* NULL for none */
    bool running;
    union stream stream;
};

static bool within_limit(const struct source *source, struct error *error)
{
    return source->offset + source->stored_count <= source->limit ||
           error_set(error, "%s: it is larger than the limit of %zu bytes", source->name,
                     source->limit);
}

/* Leaves nothing at hand only at the end of the file. */
static bool refill(struct source *source, struct error *error)
{
    if (source->stored_count || source->file < 0)
        return true;
    source->stored = source->buffer;
    while (source->file >= 0 && source->stored_count < READ_BYTES) {
        ssize_t count = read(source->file, source->buffer + source->stored_count,
                             READ_BYTES - source->stored_count);
        if (count < 0 && errno != EINTR)
            return error_set(error, "%s: cannot read it: %s", source->name, strerror(errno));
        source->stored_count += (size_t)MAX(count, 0);
        if (count == 0) {
            close(source->file);
            source->file = -1;
        }
    }
    return within_limit(source, error);
}

static void consume(struct source *source, size_t count)
{
    source->stored += count;
    source->stored_count -= count;
    source->offset += count;
}

static struct source *start(struct source first, struct error *error)
{
    struct source *source = xmemdup(&first, sizeof(first));
    if (!within_limit(source, error) || !refill(source, error)) {
        source_close(source);
        return NULL;
    }
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        size_t length = strlen(formats[i].magic);
        if (source->stored_count >= length && !memcmp(source->stored, formats[i].magic, length))
            source->format = &formats[i];
    }
    return source;
}

struct source *source_open(const char *path, size_t limit, struct error *error)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        error_format(error, "%s: cannot open it: %s", path, strerror(errno));
        return NULL;
    }
    return start((struct source){path, limit, file, .buffer = xmalloc(READ_BYTES)}, error);
}

struct source *source_of_bytes(const char *name, const void *bytes, size_t length, size_t limit,
                               struct error *error)
{
    return start((struct source){name, limit, -1, .stored = bytes, .stored_count = length}, error);
}

void source_close(struct source *source)
{
    if (source->running)
        source->format->end(&source->stream);
    if (source->file >= 0)
        close(source->file);
    free(source->buffer);
    free(source);
}

static bool expand(struct source *source, char *out, unsigned size, size_t *count,
                   struct error *error)
{
    const struct format *format = source->format;
    /* Parallel compressors write several streams into one file, and archives pad with zeros. */
    while (!source->running && source->stored_count && !*source->stored)
        consume(source, 1);
    if (!source->running && !source->stored_count)
        return true;
    if (!source->running) {
        memset(&source->stream, 0, sizeof(source->stream));
        source->running = format->start(&source->stream);
        if (!source->running)
            return error_set(error, "%s: no memory to undo %s", source->name, format->name);
    }

    unsigned offered = (unsigned)MIN(source->stored_count, READ_BYTES);
    struct window window = {source->stored, offered, out, size};
    enum progress progress = format->step(&source->stream, &window);
    consume(source, offered - window.in_length);
    *count += size - window.out_length;
    if (progress == PROGRESS_END) {
        format->end(&source->stream);
        source->running = false;
    } else if (progress == PROGRESS_CORRUPT ||
               (window.in_length == offered && window.out_length == size)) {
        return error_set(error, "%s: the %s data is %s at offset %zu", source->name, format->name,
                         progress == PROGRESS_MORE ? "cut off" : "corrupt", source->offset);
    }
    return true;
}

bool source_read(struct source *source, char *out, unsigned size, size_t *count,
                 struct error *error)
{
    for (*count = 0; *count < size;) {
        if (!refill(source, error))
            return false;
        if (!source->stored_count && !source->running)
            break;
        if (!source->format) {
            size_t taken = MIN(source->stored_count, size - *count);
            memcpy(out + *count, source->stored, taken);
            consume(source, taken);
            *count += taken;
        } else if (!expand(source, out + *count, (unsigned)(size - *count), count, error)) {
            return false;
        }
    }
    source->given += *count;
    return source->given <= source->limit ||
           error_set(error, "%s: it expands to more than the limit of %zu bytes", source->name,
                     source->limit);
}
