/* A set of LSP slots, at one bit each, that grows as needed. Starts as zero. One thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct bitset {
    uint64_t *words;
    size_t word_count;
    size_t count;
    size_t cursor; /* the word at which bitset_take() looks first */
};

static inline bool bitset_has(const struct bitset *set, size_t member)
{
    return member / 64 < set->word_count && (set->words[member / 64] >> member % 64 & 1);
}

static inline void bitset_remove(struct bitset *set, size_t member)
{
    if (set->count && bitset_has(set, member)) {
        set->words[member / 64] &= ~((uint64_t)1 << member % 64);
        set->count--;
    }
}

void bitset_add(struct bitset *set, size_t member);
/* Removes a member of a set that is not empty, going round so that none waits for ever. */
size_t bitset_take(struct bitset *set);
/* Frees the memory and leaves the set empty. */
void bitset_clear(struct bitset *set);
