#include "shared/config/escapes.h"

#include "shared/base/text.h"

#include <string.h>

#define ESCAPE_SIZE 4
#define LONGEST_CHARACTER 4

/* How many bytes at the start of the text are one printable character. */
static size_t printable_width(const char *text)
{
    uint32_t code;
    size_t width = utf8_decode(text, strnlen(text, LONGEST_CHARACTER), &code);
    return width && text_is_printable(code) ? width : 0;
}

bool escapes_are_needed(const char *text)
{
    for (size_t width; (width = printable_width(text));)
        text += width;
    return *text;
}

void escapes_write(FILE *out, const char *text)
{
    while (*text) {
        size_t width = strncmp(text, "\\x", 2) == 0 ? 0 : printable_width(text);
        if (width)
            fwrite(text, 1, width, out);
        else
            fprintf(out, "\\x%02x", (uint8_t)*text);
        text += width ? width : 1;
    }
}

const char *escapes_undo(char *text)
{
    char *out = text;
    while (*text) {
        if (strncmp(text, "\\x", 2) != 0) {
            *out++ = *text++;
            continue;
        }
        uint8_t bytes[LONGEST_CHARACTER];
        size_t count = 0;
        while (count < sizeof(bytes) && text_read_escape(text + ESCAPE_SIZE * count, &bytes[count]))
            count++;
        uint32_t code;
        size_t width = utf8_decode(bytes, count, &code);
        /* Blanks and the ends of lines are no part of a word, so no listing has them. */
        if (!width || !code || (code >= '\t' && code <= '\r') ||
            (text_is_printable(code) && code != '\\'))
            return text;
        out = mempcpy(out, bytes, width);
        text += ESCAPE_SIZE * width;
    }
    *out = '\0';
    return NULL;
}
