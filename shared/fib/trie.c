#include "shared/fib/trie.h"

#include "shared/base/memory.h"

#define DEEPEST (128 / FIB_STRIDE + 2)

static unsigned prefix_bit(unsigned slot, unsigned extra)
{
    return (FIB_SLOTS + slot) >> (FIB_STRIDE - extra);
}

static unsigned extra_of(unsigned bit)
{
    return 31 - __builtin_clz(bit);
}

static unsigned first_slot_of(unsigned bit)
{
    return (bit << (FIB_STRIDE - extra_of(bit))) - FIB_SLOTS;
}

static uint16_t *values_of(const struct fib_node *node)
{
    return (uint16_t *)(node->child + fib_count_bits(node->children));
}

static size_t size_of(const struct fib_node *node)
{
    return (char *)(values_of(node) + fib_count_bits(node->prefixes)) - (char *)node;
}

/* Nodes grow by doubling, in the sizes that malloc() gives without waste. */
static size_t room_for(size_t size)
{
    return ((size_t)2 << (63 - __builtin_clzll(size + 7))) - 8;
}

/* Makes room for `bytes` at `place`, and returns where that is now. */
static void *open_gap(struct fib_node **link, const void *place, size_t bytes)
{
    size_t size = size_of(*link), offset = (const char *)place - (char *)*link;
    if (size + bytes > room_for(size))
        *link = xreallocarray(*link, 1, room_for(size + bytes));
    char *gap = (char *)*link + offset;
    memmove(gap + bytes, gap, size - offset);
    return gap;
}

static void close_gap(struct fib_node *node, void *place, size_t bytes)
{
    char *rest = (char *)place + bytes;
    memmove(place, rest, (char *)node + size_of(node) - rest);
}

static struct fib_node *create_node(void)
{
    struct fib_node *node = xmalloc(room_for(sizeof(*node)));
    *node = (struct fib_node){0};
    return node;
}

int fib_trie_get(const struct fib_trie *trie, fib_key_t key, int length)
{
    const struct fib_node *node = trie->top;
    int depth = trie->top_depth;
    for (; node && length > depth + FIB_STRIDE; depth += FIB_STRIDE)
        node = fib_node_child(node, fib_key_slot(key, depth));
    if (!node)
        return FIB_ABSENT;
    unsigned bit = prefix_bit(fib_key_slot(key, depth), length - depth);
    return node->prefixes >> bit & 1 ? values_of(node)[fib_rank(node->prefixes, bit)] : FIB_ABSENT;
}

FIB_INLINE struct fib_node **reach_child(struct fib_node **link, unsigned slot)
{
    struct fib_node **child = &(*link)->child[fib_rank((*link)->children, slot)];
    if (!((*link)->children >> slot & 1)) {
        child = open_gap(link, child, sizeof(struct fib_node *));
        *child = create_node();
        (*link)->children |= 1U << slot;
    }
    return child;
}

int fib_trie_set(struct fib_trie *trie, fib_key_t key, int length, uint16_t value,
                 const struct fib_node **holder)
{
    struct fib_node **link = &trie->top;
    int depth = trie->top_depth;
    if (!*link)
        *link = create_node();
    for (; length > depth + FIB_STRIDE; depth += FIB_STRIDE)
        link = reach_child(link, fib_key_slot(key, depth));

    unsigned bit = prefix_bit(fib_key_slot(key, depth), length - depth);
    uint16_t *place = values_of(*link) + fib_rank((*link)->prefixes, bit);
    int before = FIB_ABSENT;
    if ((*link)->prefixes >> bit & 1) {
        before = *place;
    } else {
        place = open_gap(link, place, sizeof(*place));
        (*link)->prefixes |= (uint64_t)1 << bit;
    }
    *place = value;
    *holder = *link;
    return before;
}

/* Frees the last node of a path if it is empty, and so on upwards. */
static void prune(struct fib_trie *trie, fib_key_t key, struct fib_node **path, int level)
{
    while (!path[level]->prefixes && !path[level]->children) {
        free(path[level]);
        if (level-- == 0) {
            trie->top = NULL;
            return;
        }
        struct fib_node *parent = path[level];
        unsigned slot = fib_key_slot(key, trie->top_depth + level * FIB_STRIDE);
        close_gap(parent, &parent->child[fib_rank(parent->children, slot)],
                  sizeof(struct fib_node *));
        parent->children &= ~(1U << slot);
    }
}

int fib_trie_remove(struct fib_trie *trie, fib_key_t key, int length)
{
    struct fib_node *path[DEEPEST], *node = path[0] = trie->top;
    int depth = trie->top_depth, level = 0;
    for (; node && length > depth + FIB_STRIDE; depth += FIB_STRIDE)
        node = path[++level] = (struct fib_node *)fib_node_child(node, fib_key_slot(key, depth));
    if (!node)
        return FIB_ABSENT;
    unsigned bit = prefix_bit(fib_key_slot(key, depth), length - depth);
    if (!(node->prefixes >> bit & 1))
        return FIB_ABSENT;

    uint16_t *place = values_of(node) + fib_rank(node->prefixes, bit);
    int before = *place;
    close_gap(node, place, sizeof(*place));
    node->prefixes &= ~((uint64_t)1 << bit);
    prune(trie, key, path, level);
    return before;
}

static void free_nodes(struct fib_node *node)
{
    for (unsigned i = 0, count = fib_count_bits(node->children); i < count; i++)
        free_nodes(node->child[i]);
    free(node);
}

void fib_trie_clear(struct fib_trie *trie)
{
    if (trie->top)
        free_nodes(trie->top);
    trie->top = NULL;
}

static uint16_t over(uint16_t value, uint16_t beneath, uint16_t tombstone)
{
    if (value != FIB_TOMBSTONE)
        return value;
    return beneath ? beneath : tombstone;
}

uint16_t fib_node_value(const struct fib_node *node, unsigned slot, uint16_t inherited,
                        uint16_t tombstone)
{
    uint64_t covers = 0;
#pragma GCC unroll 5
    for (unsigned extra = 1; extra <= FIB_STRIDE; extra++)
        covers |= (uint64_t)1 << prefix_bit(slot, extra);
    for (covers &= node->prefixes; covers; covers &= covers - 1) {
        unsigned rank = fib_rank(node->prefixes, __builtin_ctzll(covers));
        inherited = over(values_of(node)[rank], inherited, tombstone);
    }
    return inherited;
}

/* Shorter prefixes have lower bits, so longer ones overwrite them. */
void fib_node_values(const struct fib_node *node, uint16_t inherited, uint16_t tombstone,
                     uint16_t values[FIB_SLOTS])
{
    const uint16_t *next = values_of(node);
    for (unsigned slot = 0; slot < FIB_SLOTS; slot++)
        values[slot] = inherited;
    for (uint64_t rest = node->prefixes; rest; rest &= rest - 1) {
        unsigned bit = __builtin_ctzll(rest), first = first_slot_of(bit);
        uint16_t value = over(*next++, values[first], tombstone);
        for (unsigned i = 0; i < (unsigned)FIB_SLOTS >> extra_of(bit); i++)
            values[first + i] = value;
    }
}

bool fib_node_is_plain(const struct fib_node *node, unsigned slot, unsigned extra)
{
    if (node->children || extra == FIB_STRIDE)
        return !node->children;
    uint64_t longer = 0;
    unsigned bit = prefix_bit(slot, extra);
#pragma GCC unroll 4
    for (unsigned more = 1; more < FIB_STRIDE; more++)
        longer |= bit << more < 64 ? ((1UL << (1U << more)) - 1) << (bit << more) % 64 : 0;
    return !(node->prefixes & longer);
}

uint32_t fib_node_covered(const struct fib_node *node, unsigned extra)
{
    if (extra == FIB_STRIDE)
        return 0;
    unsigned first_bit = 2U << extra;
    const uint16_t *next = values_of(node) + fib_rank(node->prefixes, first_bit);
    uint32_t covered = 0;
    for (uint64_t rest = node->prefixes >> first_bit << first_bit; rest; rest &= rest - 1) {
        unsigned bit = __builtin_ctzll(rest);
        if (*next++ != FIB_TOMBSTONE)
            covered |= fib_slots_of(first_slot_of(bit), extra_of(bit));
    }
    return covered;
}
