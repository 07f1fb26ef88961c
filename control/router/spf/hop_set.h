/* Sets of first hops, each stored once, so that equal sets are equal pointers. Private to this
 * folder. A set lives while someone holds it. NULL is the empty set. */
#pragma once

#include "control/router/spf/tree.h"

struct hop_set {
    struct hop_set *next; /* in its bucket */
    uint64_t hash;
    uint32_t holders;
    uint32_t count;
    struct spf_hop hops[];
};

struct hop_sets {
    struct hop_set **buckets;
    size_t bucket_count, count;
    struct spf_hop *draft; /* the set being gathered, in any order and with repeats */
    size_t draft_count, draft_capacity;
};

void hop_sets_destroy(struct hop_sets *sets);
void hop_sets_add_to_draft(struct hop_sets *sets, struct spf_hop hop);
/* Empties the draft, and gives its set, held for the caller. */
struct hop_set *hop_sets_finish_draft(struct hop_sets *sets);
void hop_sets_remove(struct hop_sets *sets, struct hop_set *set);

static inline struct hop_set *hop_set_hold(struct hop_set *set)
{
    if (set)
        set->holders++;
    return set;
}

static inline void hop_set_release(struct hop_sets *sets, struct hop_set *set)
{
    if (set && !--set->holders)
        hop_sets_remove(sets, set);
}
