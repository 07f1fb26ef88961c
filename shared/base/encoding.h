/* Turns a user's text into UTF-8, a part at a time; input_decode_text() says how. */
#pragma once

#include "shared/base/error.h"

#include <stddef.h>
#include <stdint.h>

/* One byte becomes this many at most. */
#define DECODER_GROWTH 3

enum encoding {
    ENCODING_BYTES, /* UTF-8 where valid and Windows-1252 elsewhere, as edited files mix them */
    ENCODING_UTF16_LITTLE,
    ENCODING_UTF16_BIG
};

struct decoder {
    const char *name;
    enum encoding encoding;
    unsigned line;
    uint32_t previous;
};

/* Looks at the start of the file, and refuses a known kind of binary. */
bool decoder_start(struct decoder *decoder, const char *name, const char *bytes, size_t length,
                   struct error *error);
/* Advances *in and *out. Unless `end` is the file's, it leaves the last few bytes for next time. */
bool decoder_run(struct decoder *decoder, const char **in, const char *end, bool last, char **out,
                 struct error *error);
