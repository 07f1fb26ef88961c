/* Grace periods: the slots in which readers show how old their view is, and the writer's reading
 * of them.
 *
 * The writer ends an epoch after unpublishing something. A reader that shows a later epoch, or
 * none, cannot reach that thing. Each side stores, then fences, then loads what the other side
 * stored, so either the writer sees the reader or the reader sees the change. */
#pragma once

#include <stdalign.h>
#include <stdatomic.h>

#include "shared/base/clock.h"
#include "shared/fib/fib.h"
#include "shared/fib/rcu.h"

#define FIB_PATIENCE SECOND

struct fib_reader_slot {
    alignas(128) _Atomic uint64_t epoch; /* in which its section began; 0 outside one */
};

struct fib_readers {
    _Atomic uint64_t epoch;     /* from 1 */
    _Atomic uint64_t abandoned; /* tickets no longer wait for sections of this epoch or before */
    _Atomic uint32_t slots_used;
    struct fib_reader_slot slots[FIB_MAX_READERS];
};

/* The writer's. */
struct fib_grace {
    struct fib_readers *readers;
    struct fib_rcu *rcu; /* or NULL */
    uint64_t epoch;      /* the ticket that the next fib_grace_advance() gives */
    uint64_t passed, abandoned;
    uint64_t stuck_epoch; /* the oldest section seen holding a ticket back, and since when */
    usec_t stuck_since;
};

static inline uint64_t fib_readers_enter(const struct fib_readers *readers,
                                         struct fib_reader_slot *slot)
{
    uint64_t epoch = atomic_load_explicit(&readers->epoch, memory_order_acquire);
    atomic_store_explicit(&slot->epoch, epoch, memory_order_release);
    atomic_thread_fence(memory_order_seq_cst);
    return epoch;
}

static inline bool fib_readers_leave(const struct fib_readers *readers,
                                     struct fib_reader_slot *slot, uint64_t epoch)
{
    atomic_thread_fence(memory_order_acquire);
    uint64_t abandoned = atomic_load_explicit(&readers->abandoned, memory_order_relaxed);
    atomic_store_explicit(&slot->epoch, 0, memory_order_release);
    return abandoned < epoch;
}

/* For a reader that holds the slot's lock. */
struct fib_reader_slot *fib_readers_register(struct fib_readers *readers, unsigned number);

void fib_grace_init(struct fib_grace *grace, struct fib_readers *readers, struct fib_rcu *rcu);
/* Ends the current epoch and returns it, as a ticket. */
uint64_t fib_grace_advance(struct fib_grace *grace);
/* The latest ticket that every program, and every section begun after `ignored`, has passed. */
uint64_t fib_grace_horizon(const struct fib_grace *grace, uint64_t ignored);
/* Abandons a section that has held tickets back for FIB_PATIENCE. */
bool fib_grace_over(struct fib_grace *grace, uint64_t ticket, usec_t now);
