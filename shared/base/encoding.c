#include "shared/base/encoding.h"

#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <string.h>
#include <sys/param.h>

#define BYTE_ORDER_MARK 0xfeff
#define ZERO_WIDTH_SPACE 0x200b
#define NO_BREAK_SPACE 0xa0
#define DOS_END_OF_FILE 0x1a
#define WIDEST_CHARACTER 4

/* Where Windows-1252 differs from Latin-1: 0x80 to 0x9f. */
static const uint16_t windows_1252[32] = {
    0x20ac, 0xfffd, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
    0x2039, 0x0152, 0xfffd, 0x017d, 0xfffd, 0xfffd, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
    0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0xfffd, 0x017e, 0x0178,
};

/* Without a mark, UTF-16 shows in the zero half of its ASCII characters. */
static enum encoding detect(const uint8_t *bytes, size_t length)
{
    if (length >= 2 && bytes[0] == 0xff && bytes[1] == 0xfe)
        return ENCODING_UTF16_LITTLE;
    if (length >= 2 && bytes[0] == 0xfe && bytes[1] == 0xff)
        return ENCODING_UTF16_BIG;
    size_t pairs = MIN(length, 512) / 2;
    size_t little = 0;
    size_t big = 0;
    for (size_t i = 0; i < pairs; i++) {
        little += bytes[2 * i] && !bytes[2 * i + 1];
        big += !bytes[2 * i] && bytes[2 * i + 1];
    }
    if (2 * little > pairs)
        return ENCODING_UTF16_LITTLE;
    return 2 * big > pairs ? ENCODING_UTF16_BIG : ENCODING_BYTES;
}

static uint32_t utf16_unit(enum encoding encoding, const uint8_t *in)
{
    return encoding == ENCODING_UTF16_BIG ? in[0] << 8 | in[1] : in[1] << 8 | in[0];
}

/* Returns the character's length in bytes, or 0 if it is broken. */
static size_t next_character(enum encoding encoding, const uint8_t *in, size_t left, uint32_t *code)
{
    if (encoding == ENCODING_BYTES) {
        size_t width = utf8_decode(in, left, code);
        if (!width)
            *code = in[0] < 0xa0 ? windows_1252[in[0] & 0x1f] : in[0];
        return width ? width : 1;
    }
    if (left < 2)
        return 0;
    *code = utf16_unit(encoding, in);
    if ((*code & 0xf800) != 0xd800)
        return 2;
    if (*code >= 0xdc00 || left < 4 || (utf16_unit(encoding, in + 2) & 0xfc00) != 0xdc00)
        return 0;
    *code = 0x10000 + ((*code & 0x3ff) << 10 | (utf16_unit(encoding, in + 2) & 0x3ff));
    return 4;
}

static const char *binary_kind(const char *bytes, size_t length)
{
    static const struct {
        const char *magic;
        const char *kind;
    } kinds[] = {
        {"\211PNG", "a PNG image"},  {"\377\330\377", "a JPEG image"},
        {"GIF87a", "a GIF image"},   {"GIF89a", "a GIF image"},
        {"%PDF-", "a PDF document"}, {"PK\003\004", "a ZIP archive or an Office document"},
        {"\177ELF", "a program"},
    };
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        size_t magic_length = strlen(kinds[i].magic);
        if (length >= magic_length && memcmp(bytes, kinds[i].magic, magic_length) == 0)
            return kinds[i].kind;
    }
    return NULL;
}

bool decoder_start(struct decoder *decoder, const char *name, const char *bytes, size_t length,
                   struct error *error)
{
    *decoder = (struct decoder){name, detect((const uint8_t *)bytes, length), .line = 1};
    const char *kind = binary_kind(bytes, length);
    return !kind || error_set(error, "%s:1: this is %s, not text", name, kind);
}

bool decoder_run(struct decoder *decoder, const char **in, const char *end, bool last, char **out,
                 struct error *error)
{
    const char *at = *in;
    char *to = *out;
    bool bytes = decoder->encoding == ENCODING_BYTES;
    uint32_t code = decoder->previous;
    while (end - at > (last ? 0 : WIDEST_CHARACTER)) {
        if (bytes && *at >= ' ' && *at <= '~') {
            code = (uint8_t)(*to++ = *at++);
            continue;
        }
        uint32_t previous = code;
        size_t width =
            next_character(decoder->encoding, (const uint8_t *)at, (size_t)(end - at), &code);
        if (!width || !code)
            return error_set(error, "%s:%u: %s", decoder->name, decoder->line,
                             width ? "a zero byte: this is binary data, not text"
                                   : "the UTF-16 text is broken or cut off");
        at += width;
        if (code == BYTE_ORDER_MARK || code == ZERO_WIDTH_SPACE ||
            (code == '\n' && previous == '\r') || (code == DOS_END_OF_FILE && at == end))
            continue;
        uint32_t plain = code == '\r' ? '\n' : code == NO_BREAK_SPACE ? ' ' : code;
        decoder->line += plain == '\n';
        to += utf8_encode(plain, to);
    }
    decoder->previous = code;
    *in = at;
    *out = to;
    return true;
}
