/* A binary heap of nodes that are part of their owners, least key first: timers, for the most part.
 *
 * Heap and nodes start as zero. A node must not move while it is in a heap. One thread. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct heap_node {
    int64_t key;
    uint32_t position; /* counts from 1; 0 while it is in no heap */
};

struct min_heap {
    struct heap_node **nodes;
    size_t count, capacity;
};

/* Adds the node, or gives it a new key. */
void min_heap_set(struct min_heap *heap, struct heap_node *node, int64_t key);
/* One that is in no heap is ignored. */
void min_heap_remove(struct min_heap *heap, struct heap_node *node);
/* Does not touch the nodes, which may have been freed. */
void min_heap_free(struct min_heap *heap);

/* NULL if it is empty. */
static inline struct heap_node *min_heap_first(const struct min_heap *heap)
{
    return heap->count ? heap->nodes[0] : NULL;
}

/* INT64_MAX, which as a time is NEVER, if it is empty. */
static inline int64_t min_heap_least(const struct min_heap *heap)
{
    return heap->count ? heap->nodes[0]->key : INT64_MAX;
}
