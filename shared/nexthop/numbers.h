/* Hands out the numbers of one kind of entry, and takes them back after a grace period.
 * Private to the next-hop writer. */
#pragma once

#include "shared/fib/writer.h"

struct retired_number {
    uint64_t ticket;
    uint32_t number;
};

/* A number stays marked as taken in the shared table until its grace period is over, so that a
 * writer that takes over never reuses one too soon. */
struct numbers {
    struct fib *fib;
    void *owner;
    void (*erase)(void *owner, uint32_t number); /* clears that mark; may be NULL */
    uint32_t fresh;                              /* never used, from here to the limit */
    uint32_t limit;
    uint32_t in_use;
    bool frozen; /* the tables of an earlier writer may still lead to any retired number */
    uint32_t *free;
    size_t free_count, free_capacity;
    struct retired_number *retired; /* oldest first */
    size_t retired_count, retired_capacity;
};

/* Counts a number that an earlier writer left as in use. Call it in rising order. */
void numbers_inherit(struct numbers *numbers, uint32_t number);
/* Starts the grace period of all that was retired while frozen. */
void numbers_thaw(struct numbers *numbers);
void numbers_close(struct numbers *numbers);

/* Gives 0 when none is free. */
uint32_t numbers_take(struct numbers *numbers);
void numbers_retire(struct numbers *numbers, uint32_t number);
