#include "shared/nexthop/numbers.h"

#include "shared/base/memory.h"

#include <string.h>

void numbers_inherit(struct numbers *numbers, uint32_t number)
{
    for (; numbers->fresh < number; numbers->fresh++)
        APPEND(numbers->free, numbers->free_count, numbers->free_capacity, numbers->fresh);
    numbers->fresh++;
    numbers->in_use++;
    numbers->frozen = true;
}

void numbers_thaw(struct numbers *numbers)
{
    uint64_t ticket = fib_grace_start(numbers->fib);
    for (size_t i = 0; i < numbers->retired_count; i++)
        numbers->retired[i].ticket = ticket;
    numbers->frozen = false;
}

void numbers_close(struct numbers *numbers)
{
    free(numbers->free);
    free(numbers->retired);
}

static void reclaim(struct numbers *numbers)
{
    size_t passed = 0;
    for (; passed < numbers->retired_count; passed++) {
        const struct retired_number *retired = &numbers->retired[passed];
        if (!fib_grace_passed(numbers->fib, retired->ticket))
            break;
        if (numbers->erase)
            numbers->erase(numbers->owner, retired->number);
        APPEND(numbers->free, numbers->free_count, numbers->free_capacity, retired->number);
    }
    if (!passed)
        return;
    numbers->retired_count -= passed;
    memmove(numbers->retired, numbers->retired + passed,
            numbers->retired_count * sizeof(*numbers->retired));
}

uint32_t numbers_take(struct numbers *numbers)
{
    if (!numbers->free_count && !numbers->frozen)
        reclaim(numbers);
    if (!numbers->free_count && numbers->fresh == numbers->limit)
        return 0;
    numbers->in_use++;
    return numbers->free_count ? numbers->free[--numbers->free_count] : numbers->fresh++;
}

void numbers_retire(struct numbers *numbers, uint32_t number)
{
    numbers->in_use--;
    APPEND(numbers->retired, numbers->retired_count, numbers->retired_capacity,
           (struct retired_number){fib_grace_start(numbers->fib), number});
}
