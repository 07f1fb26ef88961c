/* cmocka, with the headers that it needs before it, and what every test may use. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

/* A number from the environment, such as a seed. */
static inline uint64_t test_setting(const char *name, uint64_t otherwise)
{
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : otherwise;
}

/* For want of a program or a privilege. CI has them all, so there it is a failure. */
#define skip_unless_required(reason)            \
    do {                                        \
        if (test_setting("SPATE_NO_SKIPS", 0))  \
            fail_msg("%s", reason);             \
        print_message("skipped: %s\n", reason); \
        skip();                                 \
    } while (0)
