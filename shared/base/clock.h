/* Time, in microseconds. Protocol code is given the time and never calls clock_now(). */
#pragma once

#include <stdint.h>
#include <time.h>

typedef int64_t usec_t;

#define MILLISECOND ((usec_t)1000)
#define SECOND ((usec_t)1000000)
#define NEVER INT64_MAX

static inline int64_t clock_nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

/* Monotonic, and the same in every process on the host. */
static inline usec_t clock_now(void)
{
    return clock_nanoseconds() / 1000;
}

static inline usec_t earlier(usec_t a, usec_t b)
{
    return a < b ? a : b;
}

static inline usec_t later(usec_t a, usec_t b)
{
    return a > b ? a : b;
}
