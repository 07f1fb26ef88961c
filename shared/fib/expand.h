/* Prefix expansion: brings one family's table into line with its trie, visiting only what a change
 * can reach.
 *
 * When memory runs out under a root word, the whole word is diverted to Linux, which takes no
 * memory, and is left so until fib_expand_restore() can build it afresh. */
#pragma once

#include "shared/base/table.h"
#include "shared/fib/space.h"
#include "shared/fib/trie.h"

struct fib_expansion {
    struct fib_space space;
    struct fib_trie trie;
    uint16_t tombstone;    /* what tombstones expand to */
    struct table diverted; /* of struct fib_diverted */
    size_t restore_turn;
};

struct fib_diverted {
    uint32_t root;
};

/* Call after the trie changed at this prefix. Returns false if some of it is diverted. */
bool fib_expand_prefix(struct fib_expansion *expansion, fib_key_t key, int length);
/* The same, but quicker, for a route that now has this value in this node. */
bool fib_expand_route(struct fib_expansion *expansion, fib_key_t key, int length, uint16_t value,
                      const struct fib_node *holder);
/* Tries the next diverted word, of which there must be one. */
bool fib_expand_restore(struct fib_expansion *expansion);
