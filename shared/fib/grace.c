#include "shared/fib/grace.h"

struct fib_reader_slot *fib_readers_register(struct fib_readers *readers, unsigned number)
{
    uint32_t used = atomic_load(&readers->slots_used);
    while (used <= number && !atomic_compare_exchange_weak(&readers->slots_used, &used, number + 1))
        continue;
    atomic_store(&readers->slots[number].epoch, 0);
    return &readers->slots[number];
}

void fib_grace_init(struct fib_grace *grace, struct fib_readers *readers, struct fib_rcu *rcu)
{
    *grace = (struct fib_grace){.readers = readers,
                                .rcu = rcu,
                                .epoch = atomic_load(&readers->epoch) + 1,
                                .abandoned = atomic_load(&readers->abandoned)};
    atomic_store(&readers->epoch, grace->epoch);
}

uint64_t fib_grace_advance(struct fib_grace *grace)
{
    uint64_t ticket = grace->epoch++;
    atomic_store_explicit(&grace->readers->epoch, grace->epoch, memory_order_release);
    if (grace->rcu)
        fib_rcu_request(grace->rcu, ticket);
    return ticket;
}

static uint64_t oldest_section(const struct fib_grace *grace, uint64_t ignored)
{
    uint64_t oldest = grace->epoch;
    atomic_thread_fence(memory_order_seq_cst);
    uint32_t slots = atomic_load(&grace->readers->slots_used);
    for (uint32_t i = 0; i < slots && i < FIB_MAX_READERS; i++) {
        uint64_t epoch =
            atomic_load_explicit(&grace->readers->slots[i].epoch, memory_order_acquire);
        if (epoch > ignored && epoch < oldest)
            oldest = epoch;
    }
    return oldest;
}

uint64_t fib_grace_horizon(const struct fib_grace *grace, uint64_t ignored)
{
    uint64_t readers = oldest_section(grace, ignored) - 1;
    uint64_t programs = grace->rcu ? fib_rcu_passed(grace->rcu) : readers;
    return readers < programs ? readers : programs;
}

static void lose_patience(struct fib_grace *grace, usec_t now)
{
    uint64_t oldest = oldest_section(grace, grace->abandoned);
    if (oldest == grace->epoch)
        return;
    if (oldest != grace->stuck_epoch) {
        grace->stuck_epoch = oldest;
        grace->stuck_since = now;
    } else if (now - grace->stuck_since >= FIB_PATIENCE) {
        grace->abandoned = oldest;
        atomic_store(&grace->readers->abandoned, oldest);
    }
}

bool fib_grace_over(struct fib_grace *grace, uint64_t ticket, usec_t now)
{
    if (ticket <= grace->passed)
        return true;
    lose_patience(grace, now);
    uint64_t horizon = fib_grace_horizon(grace, grace->abandoned);
    if (horizon > grace->passed)
        grace->passed = horizon;
    return ticket <= grace->passed;
}
