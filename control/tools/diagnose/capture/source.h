/* Where `spate capture` gets frames: one source for each engine. Both give frames as they arrived,
 * already filtered by the engine. One thread. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "shared/base/error.h"

#define CAPTURE_FILTER_LIMIT 4096

struct capture_order {
    const char *run_directory;
    const char *interface; /* NULL for all */
    const void *filter;    /* classic BPF, whose result is how much of the frame to keep */
    size_t filter_length;  /* in instructions, at most CAPTURE_FILTER_LIMIT */
};

/* Takes one frame; the time is since 1970. */
struct frame_sink {
    void (*take)(void *context, uint64_t nanoseconds, const uint8_t *bytes, uint32_t length,
                 uint32_t wire_length);
    void *context;
};

struct capture_source {
    /* Returns the source's state once the engine is capturing, or NULL. */
    void *(*open)(const struct capture_order *order, struct frame_sink sink, struct error *error);
    /* Gives the sink what is waiting, or waits a moment. False once the engine has gone. */
    bool (*poll)(void *state);
    /* Returns how many frames matched and found no room. */
    uint64_t (*close)(void *state);
};

extern const struct capture_source dpdk_capture_source;
extern const struct capture_source xdp_capture_source;
