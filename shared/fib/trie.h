/* The writer's own record of one family's prefixes, from which the table is expanded.
 *
 * A node spans the same five bits as a word of the table, and holds the prefixes that end within
 * them. There are no empty nodes. The default route is not kept here. */
#pragma once

#include "shared/fib/key.h"

#define FIB_ABSENT (-1)
/* A route just deleted, which expands to the default route's group in full where nothing covers it.
 * Any other value is what goes in a cell. */
#define FIB_TOMBSTONE 0

struct fib_node {
    uint64_t prefixes; /* bit (1 << n) + b: the prefix that is n bits longer, those bits being b */
    uint32_t children; /* by slot */
    struct fib_node *child[]; /* one for each bit above, then likewise a value for each prefix */
};

struct fib_trie {
    struct fib_node *top;
    int top_depth; /* negative, so that a level of nodes starts where the table's root words do */
};

static inline struct fib_trie fib_trie(enum ip_family family)
{
    return (struct fib_trie){.top_depth = (int)fib_root_bits(family) % FIB_STRIDE - FIB_STRIDE};
}

static inline unsigned fib_rank(uint64_t bits, unsigned bit)
{
    return fib_count_bits(bits & (((uint64_t)1 << bit) - 1));
}

static inline const struct fib_node *fib_node_child(const struct fib_node *node, unsigned slot)
{
    return node->children >> slot & 1 ? node->child[fib_rank(node->children, slot)] : NULL;
}

/* The slots of a prefix that is `extra` bits longer than its node, given one of them. */
static inline uint32_t fib_slots_of(unsigned slot, unsigned extra)
{
    unsigned width = FIB_SLOTS >> extra;
    return ((1U << width) - 1) << (slot & -width);
}

/* These three return the prefix's value before the call, or FIB_ABSENT. Length is at least 1. */
int fib_trie_get(const struct fib_trie *trie, fib_key_t key, int length);
int fib_trie_set(struct fib_trie *trie, fib_key_t key, int length, uint16_t value,
                 const struct fib_node **holder);
int fib_trie_remove(struct fib_trie *trie, fib_key_t key, int length);
void fib_trie_clear(struct fib_trie *trie);

/* The value of one slot, or of all, under `inherited` from above. `tombstone` is what tombstones
 * expand to. */
uint16_t fib_node_value(const struct fib_node *node, unsigned slot, uint16_t inherited,
                        uint16_t tombstone);
void fib_node_values(const struct fib_node *node, uint16_t inherited, uint16_t tombstone,
                     uint16_t values[FIB_SLOTS]);
/* Whether the node has no children, and no prefix within the one `extra` bits long at this slot. */
bool fib_node_is_plain(const struct fib_node *node, unsigned slot, unsigned extra);
/* The slots taken by routes that are more than `extra` bits longer than the node. */
uint32_t fib_node_covered(const struct fib_node *node, unsigned extra);
