#include "shared/fib/expand.h"

#include "shared/fib/encode.h"

#define LINUX_VALUE (FIB_TO_LINUX + 1)

/* A word of the table, with the node that describes it. */
struct place {
    uint32_t at;
    const struct fib_node *node; /* NULL if no prefix ends inside the word */
    uint16_t inherited;
    int depth; /* of the node, or of the first that is missing on the way to it */
};

/* Rewrites a word, then the children in `changed` and any that were never built. */
static bool expand(struct fib_expansion *expansion, uint32_t at, const struct fib_node *node,
                   uint16_t inherited, uint32_t changed)
{
    struct fib_space *space = &expansion->space;
    uint16_t values[FIB_SLOTS];
    if (!node) {
        fib_encode_uniform(space, at, inherited);
        return true;
    }
    fib_node_values(node, inherited, expansion->tombstone, values);
    if (!fib_encode(space, at, values, node->children))
        return false;

    uint64_t word = fib_space_words(space)[at];
    struct fib_node *const *child = node->child;
    for (uint32_t rest = node->children; rest; rest &= rest - 1, child++) {
        unsigned slot = __builtin_ctz(rest);
        uint32_t run = fib_word_run(word, slot);
        if (!(changed >> slot & 1) && fib_word_has_block(fib_space_words(space)[run]))
            continue;
        uint32_t open = (*child)->children ? ~fib_node_covered(*child, 0) : 0;
        if (!expand(expansion, run, *child, values[slot], open))
            return false;
    }
    return true;
}

FIB_INLINE void step_down(const struct fib_expansion *expansion, struct place *place, unsigned slot)
{
    if (place->node->prefixes)
        place->inherited =
            fib_node_value(place->node, slot, place->inherited, expansion->tombstone);
    place->node = fib_node_child(place->node, slot);
    place->depth += FIB_STRIDE;
}

FIB_INLINE struct place find_root(const struct fib_expansion *expansion, uint32_t root)
{
    int root_bits = (int)fib_root_bits(expansion->space.family);
    struct place place = {FIB_ROOT_WORD + root, expansion->trie.top, 0, expansion->trie.top_depth};
    while (place.node && place.depth < root_bits)
        step_down(expansion, &place,
                  root >> (root_bits - FIB_STRIDE - place.depth) & (FIB_SLOTS - 1));
    return place;
}

static bool is_diverted(const struct fib_expansion *expansion, uint32_t root)
{
    return expansion->diverted.count && table_find(&expansion->diverted, &root);
}

static bool divert(struct fib_expansion *expansion, uint32_t root)
{
    fib_encode_uniform(&expansion->space, FIB_ROOT_WORD + root, LINUX_VALUE);
    table_insert(&expansion->diverted, &root, NULL);
    return false;
}

static bool has_own_word(uint64_t word, unsigned slot)
{
    uint64_t bounds = fib_word_bitmap(word) | (uint64_t)1 << FIB_SLOTS;
    return fib_word_is_inner(word) && (bounds >> slot & 3) == 3;
}

/* The prefix ends in this word. Most have nothing within them, and need only a splice. */
static bool expand_slots(struct fib_expansion *expansion, struct place place, unsigned slot,
                         unsigned extra)
{
    const struct fib_node *node = place.node;
    uint32_t slots = fib_slots_of(slot, extra);
    if (fib_node_is_plain(node, slot, extra))
        return fib_encode_range(&expansion->space, place.at, slots,
                                fib_node_value(node, slot, place.inherited, expansion->tombstone));

    uint32_t changed = node->children & slots;
    if (changed)
        changed &= ~fib_node_covered(node, extra);
    return expand(expansion, place.at, node, place.inherited, changed);
}

/* Starts from the deepest word on the prefix's way that both the trie and the table have. */
static bool expand_within_root(struct fib_expansion *expansion, uint32_t root, fib_key_t key,
                               int length)
{
    struct place place = find_root(expansion, root);
    while (place.node) {
        unsigned slot = fib_key_slot(key, place.depth), extra = length - place.depth;
        if (extra <= FIB_STRIDE)
            return expand_slots(expansion, place, slot, extra);
        uint64_t word = fib_space_words(&expansion->space)[place.at];
        if (!(place.node->children >> slot & 1) || !has_own_word(word, slot))
            break;
        step_down(expansion, &place, slot);
        place.at = fib_word_run(word, slot);
    }
    return expand(expansion, place.at, place.node, place.inherited, 0);
}

static bool expand_roots(struct fib_expansion *expansion, uint32_t root, uint32_t end)
{
    int root_bits = (int)fib_root_bits(expansion->space.family);
    bool whole = true;
    while (root < end) {
        /* Where the trie ends above the root, all the words below that point are alike. */
        struct place place = find_root(expansion, root);
        uint32_t last = root | ((1U << (root_bits - place.depth)) - 1);
        uint32_t open = place.node && place.node->children ? ~fib_node_covered(place.node, 0) : 0;
        for (; root <= last && root < end; root++) {
            if (is_diverted(expansion, root))
                whole = false;
            else if (!expand(expansion, FIB_ROOT_WORD + root, place.node, place.inherited, open))
                whole = divert(expansion, root);
        }
    }
    return whole;
}

bool fib_expand_prefix(struct fib_expansion *expansion, fib_key_t key, int length)
{
    int root_bits = (int)fib_root_bits(expansion->space.family);
    uint32_t root = key >> (128 - root_bits);
    if (length <= root_bits)
        return expand_roots(expansion, root, root + (1U << (root_bits - length)));
    if (is_diverted(expansion, root))
        return false;
    return expand_within_root(expansion, root, key, length) || divert(expansion, root);
}

/* A route with nothing within it expands to only its own value, so what covers it does not matter,
 * and the trie need not be walked again. */
bool fib_expand_route(struct fib_expansion *expansion, fib_key_t key, int length, uint16_t value,
                      const struct fib_node *holder)
{
    int depth = (int)fib_root_bits(expansion->space.family);
    uint32_t root = key >> (128 - depth), at = FIB_ROOT_WORD + root;
    if (length <= depth || expansion->diverted.count)
        return fib_expand_prefix(expansion, key, length);

    unsigned slot = fib_key_slot(key, depth);
    while (length > depth + FIB_STRIDE) {
        uint64_t word = fib_space_words(&expansion->space)[at];
        if (!has_own_word(word, slot))
            return fib_expand_prefix(expansion, key, length);
        at = fib_word_run(word, slot);
        depth += FIB_STRIDE;
        slot = fib_key_slot(key, depth);
    }
    if (!fib_node_is_plain(holder, slot, length - depth))
        return fib_expand_prefix(expansion, key, length);
    return fib_encode_range(&expansion->space, at, fib_slots_of(slot, length - depth), value) ||
           divert(expansion, root);
}

/* Half built, the word would give wrong answers, so it is built where no lookup goes. */
bool fib_expand_restore(struct fib_expansion *expansion)
{
    struct fib_space *space = &expansion->space;
    const struct fib_diverted *next =
        table_at(&expansion->diverted, expansion->restore_turn++ % expansion->diverted.count);
    struct place place = find_root(expansion, next->root);

    if (!expand(expansion, FIB_SCRATCH_WORD, place.node, place.inherited, 0)) {
        fib_encode_uniform(space, FIB_SCRATCH_WORD, 0);
        return false;
    }
    fib_store_word(space, place.at, fib_space_words(space)[FIB_SCRATCH_WORD]);
    fib_store_word(space, FIB_SCRATCH_WORD, 0);
    table_remove(&expansion->diverted, next);
    return true;
}
