/* What Linux's drivers do under XDP and do not announce, from their source. Any thread. */
#pragma once

#include <stdint.h>

enum driver_trait {
    /* These three stand in for the features that Linux announces from 6.3 on. */
    DRIVER_CANNOT_REDIRECT = 1 << 0, /* it may take a program all the same */
    DRIVER_NEVER_SENDS = 1 << 1,     /* the frames that are redirected to it */
    DRIVER_ALWAYS_SENDS = 1 << 2,    /* even without a program of its own */

    DRIVER_QUEUE_PER_CPU = 1 << 3,      /* a CPU sends on the channel of its own number, or fails */
    DRIVER_SENDS_FIRST_BUFFER = 1 << 4, /* and no more, though it announces that it sends all */
    DRIVER_HALVES_CHANNELS = 1 << 5,    /* each channel in use needs a spare one */
    DRIVER_REFUSES_MERGING = 1 << 6,    /* LRO and hardware GRO must be off */
    DRIVER_MISSES_MTU = 1 << 7,         /* under a program, it takes an MTU that it cannot serve */
    DRIVER_LOWERS_MAX_MTU = 1 << 8,     /* under a program */
    DRIVER_ATTACH_WHEN_UP = 1 << 9,     /* or it does not announce that it sends */
    DRIVER_CALLS_FULL_DOWN = 1 << 10    /* a full queue gives ENETDOWN */
};

struct driver {
    const char *name; /* as "ethtool -i" has it; NULL for one that is not listed */
    unsigned traits;
    /* In native mode, with pages of 4 KiB, unless it spreads a frame over several buffers.
     * 0 leaves it to the driver to refuse. */
    uint16_t largest_mtu;
    uint8_t shortest_frame; /* it pads to this when Linux sends, but not when XDP does */
};

/* Never NULL. */
const struct driver *driver_named(const char *name);
