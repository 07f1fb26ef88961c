/* Small helpers for text that comes from users, files and the wire. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* Decodes one UTF-8 character and returns its length in bytes, or 0 if it is not valid. */
size_t utf8_decode(const void *bytes, size_t length, uint32_t *code);
/* Writes up to four bytes and returns how many. */
size_t utf8_encode(uint32_t code, char *out);

/* Not a control character, and not one that changes the direction or the line. */
bool text_is_printable(uint32_t code);

/* Copies any bytes as valid UTF-8 that is safe on a terminal, in JSON and in a log line: control
 * characters, direction overrides and invalid bytes become \xNN. Cuts between characters if `out`
 * is too small; 4 * length + 1 is always enough. Returns `out`. */
char *text_printable(char *out, size_t size, const void *bytes, size_t length);
/* The same for the whole of a text. The caller frees it. */
char *text_printable_copy(const char *text);
/* Writes "PREFIX" and the printable text as one line. */
void text_print_line(FILE *out, const char *prefix, const char *text);
/* Reads one \xNN from the start of the text. */
bool text_read_escape(const char *text, uint8_t *byte);

/* Reads the whole text as a decimal number from `least` to `most`. */
bool text_to_number(const char *text, uint64_t least, uint64_t most, uint64_t *number);

/* Cuts white space from both ends, in place. */
char *text_trim(char *text);

/* Finds the known word nearest to a mistyped one: start with {.typed = word}, offer each known
 * word, then read `nearest`. It stays NULL if none is plausible. */
struct spelling {
    const char *typed;
    const char *nearest;
    size_t distance;
};

void spelling_offer(struct spelling *spelling, const char *known);
