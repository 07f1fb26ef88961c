#include "control/router/isis/bitset.h"

#include "shared/base/memory.h"

#include <string.h>

void bitset_add(struct bitset *set, size_t member)
{
    if (bitset_has(set, member))
        return;
    size_t had = set->word_count;
    RESERVE(set->words, set->word_count, member / 64 + 1);
    memset(set->words + had, 0, (set->word_count - had) * sizeof *set->words);
    set->words[member / 64] |= (uint64_t)1 << member % 64;
    if (set->count++ == 0)
        set->cursor = member / 64;
}

size_t bitset_take(struct bitset *set)
{
    while (!set->words[set->cursor])
        set->cursor = (set->cursor + 1) % set->word_count;
    size_t member = 64 * set->cursor + (size_t)__builtin_ctzll(set->words[set->cursor]);
    bitset_remove(set, member);
    set->cursor = (set->cursor + 1) % set->word_count;
    return member;
}

void bitset_clear(struct bitset *set)
{
    free(set->words);
    *set = (struct bitset){0};
}
