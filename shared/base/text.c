#include "shared/base/text.h"

#include "shared/base/memory.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#define LONGEST_SPELLING 64

size_t utf8_decode(const void *bytes, size_t length, uint32_t *code)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t *in = bytes;
    if (length == 0)
        return 0;
    if (in[0] < 0x80) {
        *code = in[0];
        return 1;
    }
    size_t size = in[0] >= 0xf0 ? 4 : in[0] >= 0xe0 ? 3 : 2;
    if (in[0] < 0xc0 || in[0] >= 0xf8 || size > length)
        return 0;
    uint32_t value = in[0] & (0x7f >> size);
    for (size_t i = 1; i < size; i++) {
        if ((in[i] & 0xc0) != 0x80)
            return 0;
        value = value << 6 | (in[i] & 0x3f);
    }
    if (value < least[size] || value > 0x10ffff || (value >= 0xd800 && value <= 0xdfff))
        return 0;
    *code = value;
    return size;
}

size_t utf8_encode(uint32_t code, char *out)
{
    if (code < 0x80) {
        out[0] = (char)code;
        return 1;
    }
    size_t size = code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
    for (size_t i = size - 1; i > 0; i--, code >>= 6)
        out[i] = (char)(0x80 | (code & 0x3f));
    out[0] = (char)((0xf00 >> size) | code);
    return size;
}

bool text_is_printable(uint32_t code)
{
    bool control = code < 0x20 || (code >= 0x7f && code < 0xa0);
    bool reorders = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return !control && !reorders;
}

char *text_printable(char *out, size_t size, const void *bytes, size_t length)
{
    const uint8_t *in = bytes;
    size_t used = 0;
    for (size_t at = 0; at < length;) {
        uint32_t code;
        size_t width = utf8_decode(in + at, length - at, &code);
        bool plain = width && text_is_printable(code);
        if (used + (plain ? width : 4) >= size)
            break;
        if (plain) {
            memcpy(out + used, in + at, width);
            used += width;
            at += width;
        } else {
            used += snprintf(out + used, size - used, "\\x%02x", in[at++]);
        }
    }
    out[used] = '\0';
    return out;
}

char *text_printable_copy(const char *text)
{
    size_t length = strlen(text);
    return text_printable(xmalloc(4 * length + 1), 4 * length + 1, text, length);
}

void text_print_line(FILE *out, const char *prefix, const char *text)
{
    char *printable = text_printable_copy(text);
    fprintf(out, "%s%s\n", prefix, printable);
    free(printable);
}

bool text_read_escape(const char *text, uint8_t *byte)
{
    if (text[0] != '\\' || text[1] != 'x' || !isxdigit((unsigned char)text[2]) ||
        !isxdigit((unsigned char)text[3]))
        return false;
    *byte = (uint8_t)strtoul((char[]){text[2], text[3], '\0'}, NULL, 16);
    return true;
}

bool text_to_number(const char *text, uint64_t least, uint64_t most, uint64_t *number)
{
    uint64_t value = 0;
    if (!*text)
        return false;
    for (; *text; text++) {
        if (!isdigit((unsigned char)*text) || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, *text - '0', &value))
            return false;
    }
    if (value < least || value > most)
        return false;
    *number = value;
    return true;
}

char *text_trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    size_t length = strlen(text);
    while (length && isspace((unsigned char)text[length - 1]))
        text[--length] = '\0';
    return text;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Insertions, deletions, replacements and swaps of neighbors each count one. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    uint8_t cost[LONGEST_SPELLING + 1][LONGEST_SPELLING + 1];
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            int best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = MIN(best, cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[a_length][b_length];
}

void spelling_offer(struct spelling *spelling, const char *known)
{
    size_t typed_length = strnlen(spelling->typed, LONGEST_SPELLING);
    size_t known_length = strnlen(known, LONGEST_SPELLING);
    size_t distance = edit_distance(spelling->typed, typed_length, known, known_length);
    if (distance > (MAX(typed_length, known_length) + 1) / 2)
        return;
    if (!spelling->nearest || distance < spelling->distance) {
        spelling->nearest = known;
        spelling->distance = distance;
    }
}
