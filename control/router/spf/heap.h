/* A radix heap: the priority queue of one tree. Private to this folder.
 *
 * Dijkstra never queues a cost below the last one taken, so an entry can be filed by the highest
 * digit in which it differs from that one, with no comparisons. The last digit's buckets hold one
 * cost each. A node may be queued more than once; the caller skips the entries that are stale. */
#pragma once

#include "control/router/spf/graph.h"
#include "shared/base/memory.h"

enum {
    HEAP_DIGIT_BITS = 6,
    HEAP_RADIX = 1 << HEAP_DIGIT_BITS,
    HEAP_DIGITS = (64 + HEAP_DIGIT_BITS - 1) / HEAP_DIGIT_BITS
};

#define HEAP_END UINT32_MAX

struct heap_entry {
    spf_cost_t cost;
    spf_node_t node;
    uint32_t next;
};

struct heap {
    spf_cost_t floor;
    uint32_t digits_used;
    uint32_t spare; /* the first of a list of entries to use again */
    struct heap_entry *entries;
    size_t count, capacity;
    uint64_t buckets_used[HEAP_DIGITS];
    uint32_t buckets[HEAP_DIGITS][HEAP_RADIX]; /* meaningful only where used */
};

static inline void heap_reset(struct heap *heap)
{
    for (; heap->digits_used; heap->digits_used &= heap->digits_used - 1)
        heap->buckets_used[__builtin_ctz(heap->digits_used)] = 0;
    heap->floor = 0;
    heap->count = 0;
    heap->spare = HEAP_END;
}

static inline void heap_file(struct heap *heap, uint32_t index)
{
    struct heap_entry *entry = &heap->entries[index];
    unsigned digit = (63u - __builtin_clzll((entry->cost ^ heap->floor) | 1)) / HEAP_DIGIT_BITS;
    unsigned bucket = (entry->cost >> (digit * HEAP_DIGIT_BITS)) % HEAP_RADIX;
    uint32_t if_empty = (uint32_t)(heap->buckets_used[digit] >> bucket & 1) - 1;
    entry->next = heap->buckets[digit][bucket] | if_empty;
    heap->buckets[digit][bucket] = index;
    heap->buckets_used[digit] |= (uint64_t)1 << bucket;
    heap->digits_used |= 1u << digit;
}

static inline void heap_push(struct heap *heap, spf_node_t node, spf_cost_t cost)
{
    uint32_t index = heap->spare;
    if (index != HEAP_END) {
        heap->spare = heap->entries[index].next;
    } else {
        RESERVE(heap->entries, heap->capacity, heap->count + 1);
        index = heap->count++;
    }
    heap->entries[index] = (struct heap_entry){.cost = cost, .node = node};
    heap_file(heap, index);
}

static inline void heap_mark_empty(struct heap *heap, unsigned digit, unsigned bucket)
{
    heap->buckets_used[digit] &= ~((uint64_t)1 << bucket);
    heap->digits_used &= ~((uint32_t)!heap->buckets_used[digit] << digit);
}

/* Raises the floor to the least cost, and files its bucket again under the lower digits. */
static inline void heap_cascade(struct heap *heap)
{
    unsigned digit = __builtin_ctz(heap->digits_used);
    unsigned bucket = __builtin_ctzll(heap->buckets_used[digit]);
    uint32_t first = heap->buckets[digit][bucket];
    heap_mark_empty(heap, digit, bucket);

    spf_cost_t least = SPF_INFINITY;
    for (uint32_t index = first; index != HEAP_END; index = heap->entries[index].next)
        least = heap->entries[index].cost < least ? heap->entries[index].cost : least;
    heap->floor = least;
    for (uint32_t index = first, next; index != HEAP_END; index = next) {
        next = heap->entries[index].next;
        heap_file(heap, index);
    }
}

static inline bool heap_pop(struct heap *heap, struct heap_entry *least)
{
    if (!heap->digits_used)
        return false;
    if (!heap->buckets_used[0])
        heap_cascade(heap);
    unsigned bucket = __builtin_ctzll(heap->buckets_used[0]);
    uint32_t index = heap->buckets[0][bucket];
    *least = heap->entries[index];
    heap->buckets[0][bucket] = least->next;
    if (least->next == HEAP_END)
        heap_mark_empty(heap, 0, bucket);
    heap->entries[index].next = heap->spare;
    heap->spare = index;
    return true;
}

/* The node that is next among those of the least cost, or SPF_NO_NODE. A hint for prefetching. */
static inline spf_node_t heap_next_after(const struct heap *heap, const struct heap_entry *popped)
{
    return popped->next == HEAP_END ? SPF_NO_NODE : heap->entries[popped->next].node;
}
