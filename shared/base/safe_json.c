#include "shared/base/safe_json.h"

#include "shared/base/text.h"

#include <stdlib.h>

static json_t *printable_string(const char *text)
{
    char *printable = text_printable_copy(text);
    json_t *string = json_string(printable);
    free(printable);
    return string;
}

json_t *safe_json_value(const char *text)
{
    json_t *string = json_string(text);
    return string ? string : printable_string(text);
}

json_t *safe_json_vsentence(const char *format, va_list arguments)
{
    char *text;
    if (vasprintf(&text, format, arguments) < 0)
        abort();
    json_t *string = printable_string(text);
    free(text);
    return string;
}

json_t *safe_json_sentence(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    json_t *string = safe_json_vsentence(format, arguments);
    va_end(arguments);
    return string;
}

/* Jansson gives whole characters, and has escaped those below the space. */
static int write_piece(const char *bytes, size_t length, void *out)
{
    size_t written = 0;
    for (size_t at = 0; at < length;) {
        uint32_t code;
        size_t width = (uint8_t)bytes[at] < 0x7f ? 0 : utf8_decode(bytes + at, length - at, &code);
        if (width && !text_is_printable(code)) {
            fwrite(bytes + written, 1, at - written, out);
            fprintf(out, "\\u%04X", code);
            written = at + width;
        }
        at += width ? width : 1;
    }
    return fwrite(bytes + written, 1, length - written, out) == length - written ? 0 : -1;
}

void safe_json_write(FILE *out, const json_t *value, size_t flags)
{
    json_dump_callback(value, write_piece, out, flags);
}
