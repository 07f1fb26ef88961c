/* The page's files and its libraries, which `embed` compiles into the program. */
#pragma once

#include <stddef.h>

struct asset {
    const char *name;
    const char *bytes;
    size_t length;
};

/* Ends with {0}. */
extern const struct asset assets[];
