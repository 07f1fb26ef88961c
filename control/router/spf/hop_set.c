#include "control/router/spf/hop_set.h"

#include "shared/base/memory.h"
#include "shared/base/table.h"

#include <string.h>

enum {
    FIRST_BUCKETS = 16,
    SHORT_DRAFT = 24 /* up to here, insertion beats qsort() */
};

void hop_sets_destroy(struct hop_sets *sets)
{
    for (size_t i = 0; i < sets->bucket_count; i++) {
        for (struct hop_set *set = sets->buckets[i], *next; set; set = next) {
            next = set->next;
            free(set);
        }
    }
    free(sets->buckets);
    free(sets->draft);
}

void hop_sets_add_to_draft(struct hop_sets *sets, struct spf_hop hop)
{
    APPEND(sets->draft, sets->draft_count, sets->draft_capacity, hop);
}

static uint64_t rank(const struct spf_hop *hop)
{
    return (uint64_t)hop->neighbor << 32 | hop->network;
}

static int compare_hops(const void *a, const void *b)
{
    return (rank(a) > rank(b)) - (rank(a) < rank(b));
}

/* Gives how many are left. */
static size_t sort_without_repeats(struct spf_hop *hops, size_t count)
{
    if (count > SHORT_DRAFT)
        qsort(hops, count, sizeof(*hops), compare_hops);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        struct spf_hop hop = hops[i];
        size_t place = kept;
        while (place && rank(&hops[place - 1]) > rank(&hop))
            place--;
        if (place && rank(&hops[place - 1]) == rank(&hop))
            continue;
        for (size_t later = kept++; later > place; later--)
            hops[later] = hops[later - 1];
        hops[place] = hop;
    }
    return kept;
}

static struct hop_set **bucket_of(const struct hop_sets *sets, uint64_t hash)
{
    return &sets->buckets[hash & (sets->bucket_count - 1)];
}

static void file_set(struct hop_sets *sets, struct hop_set *set)
{
    struct hop_set **bucket = bucket_of(sets, set->hash);
    set->next = *bucket;
    *bucket = set;
}

static void add_buckets(struct hop_sets *sets)
{
    struct hop_set **old = sets->buckets;
    size_t old_count = sets->bucket_count;
    sets->bucket_count = old_count ? 2 * old_count : FIRST_BUCKETS;
    sets->buckets = xcalloc(sets->bucket_count, sizeof(struct hop_set *));
    for (size_t i = 0; i < old_count; i++) {
        for (struct hop_set *set = old[i], *next; set; set = next) {
            next = set->next;
            file_set(sets, set);
        }
    }
    free(old);
}

struct hop_set *hop_sets_finish_draft(struct hop_sets *sets)
{
    size_t count = sort_without_repeats(sets->draft, sets->draft_count);
    sets->draft_count = 0;
    if (!count)
        return NULL;
    if (sets->count == sets->bucket_count)
        add_buckets(sets);

    size_t size = count * sizeof(*sets->draft);
    uint64_t hash = hash_bytes(sets->draft, size);
    for (struct hop_set *set = *bucket_of(sets, hash); set; set = set->next)
        if (set->hash == hash && set->count == count && memcmp(set->hops, sets->draft, size) == 0)
            return hop_set_hold(set);

    struct hop_set *set = xmalloc(sizeof(*set) + size);
    *set = (struct hop_set){.hash = hash, .holders = 1, .count = count};
    memcpy(set->hops, sets->draft, size);
    file_set(sets, set);
    sets->count++;
    return set;
}

void hop_sets_remove(struct hop_sets *sets, struct hop_set *set)
{
    struct hop_set **place = bucket_of(sets, set->hash);
    while (*place != set)
        place = &(*place)->next;
    *place = set->next;
    sets->count--;
    free(set);
}
