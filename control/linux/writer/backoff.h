/* Limits how often one route or object is put back, so that a program that keeps changing it cannot
 * draw us into a loop. After a few repairs the wait doubles with each. Times are in ticks. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define BACKOFF_FREE_REPAIRS 10
#define BACKOFF_DOUBLINGS 6
#define BACKOFF_RESET_TIME 120

/* Starts as zero. */
struct backoff {
    uint32_t last_repair;
    uint8_t repairs;
};

static inline bool backoff_allows(const struct backoff *backoff, uint32_t now)
{
    return backoff->repairs < BACKOFF_FREE_REPAIRS ||
           now - backoff->last_repair >= 1u << (backoff->repairs - BACKOFF_FREE_REPAIRS);
}

static inline void backoff_count_repair(struct backoff *backoff, uint32_t now)
{
    if (now - backoff->last_repair > BACKOFF_RESET_TIME)
        backoff->repairs = 0;
    backoff->repairs += backoff->repairs < BACKOFF_FREE_REPAIRS + BACKOFF_DOUBLINGS;
    backoff->last_repair = now;
}
