#include "shared/base/input.h"

#include "shared/base/encoding.h"
#include "shared/base/memory.h"
#include "shared/base/source.h"

#include <string.h>

#define READ_BYTES 65536

/* Closes the source. */
static bool read_all(struct input *input, const char *name, struct source *source,
                     struct error *error)
{
    *input = (struct input){.name = name};
    if (!source)
        return false;
    bool read = true;
    for (size_t capacity = 0, count = READ_BYTES; read && count == READ_BYTES;) {
        RESERVE(input->bytes, capacity, input->length + READ_BYTES + 1);
        read = source_read(source, input->bytes + input->length, READ_BYTES, &count, error);
        input->length += count;
    }
    source_close(source);
    if (!read) {
        input_free(input);
        return false;
    }
    /* Many small files should not each keep a large buffer. */
    input->bytes = xreallocarray(input->bytes, input->length + 1, 1);
    input->bytes[input->length] = '\0';
    return true;
}

bool input_read(struct input *input, const char *path, size_t limit, struct error *error)
{
    return read_all(input, path, source_open(path, limit, error), error);
}

bool input_from_bytes(struct input *input, const char *name, const void *bytes, size_t length,
                      size_t limit, struct error *error)
{
    return read_all(input, name, source_of_bytes(name, bytes, length, limit, error), error);
}

bool input_decode_text(struct input *input, struct error *error)
{
    struct decoder decoder;
    if (!decoder_start(&decoder, input->name, input->bytes, input->length, error))
        return false;
    const char *in = input->bytes;
    char *text = xmalloc(DECODER_GROWTH * input->length + 1);
    char *end = text;
    if (!decoder_run(&decoder, &in, in + input->length, true, &end, error)) {
        free(text);
        return false;
    }
    *end = '\0';
    size_t length = (size_t)(end - text);
    free(input->bytes);
    *input = (struct input){input->name, xreallocarray(text, length + 1, 1), length, 0, 0};
    return true;
}

char *input_next_line(struct input *input)
{
    if (input->position >= input->length)
        return NULL;
    char *line = input->bytes + input->position;
    char *end = memchr(line, '\n', input->length - input->position);
    if (!end)
        end = input->bytes + input->length;
    *end = '\0';
    input->position = end + 1 - input->bytes;
    input->line++;
    return line;
}

void input_free(struct input *input)
{
    free(input->bytes);
    *input = (struct input){.name = input->name};
}
