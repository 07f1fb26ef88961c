#include "shared/base/min_heap.h"

#include "shared/base/memory.h"

static void put(struct min_heap *heap, size_t index, struct heap_node *node)
{
    heap->nodes[index] = node;
    node->position = (uint32_t)index + 1;
}

/* Moves a node up or down from an index to where its key belongs. */
static void sift(struct min_heap *heap, size_t index, struct heap_node *node)
{
    while (index > 0 && heap->nodes[(index - 1) / 2]->key > node->key) {
        put(heap, index, heap->nodes[(index - 1) / 2]);
        index = (index - 1) / 2;
    }
    for (size_t child; (child = 2 * index + 1) < heap->count; index = child) {
        if (child + 1 < heap->count && heap->nodes[child + 1]->key < heap->nodes[child]->key)
            child++;
        if (heap->nodes[child]->key >= node->key)
            break;
        put(heap, index, heap->nodes[child]);
    }
    put(heap, index, node);
}

void min_heap_set(struct min_heap *heap, struct heap_node *node, int64_t key)
{
    if (node->position && node->key == key)
        return;
    if (!node->position) {
        // NOLINTNEXTLINE(bugprone-sizeof-expression)
        APPEND(heap->nodes, heap->count, heap->capacity, node);
        node->position = (uint32_t)heap->count;
    }
    node->key = key;
    sift(heap, node->position - 1, node);
}

void min_heap_remove(struct min_heap *heap, struct heap_node *node)
{
    if (!node->position)
        return;
    struct heap_node *last = heap->nodes[--heap->count];
    if (last != node)
        sift(heap, node->position - 1, last);
    node->position = 0;
}

void min_heap_free(struct min_heap *heap)
{
    free(heap->nodes);
    *heap = (struct min_heap){0};
}
