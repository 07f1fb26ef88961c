/* Deals one node's links and prefixes out to LSP fragments, and keeps each where it is.
 *
 * So adding, changing or removing an entry alters one fragment. What finds no room in 256 waits
 * until there is some. Listed entries (links and interfaces) are given afresh each time and go
 * first; kept entries (routes from elsewhere) are many, and are given only when they change. */
#pragma once

#include "control/router/isis/codec/reach.h"
#include "shared/base/table.h"

#include <bsd/sys/queue.h>

#define MAX_FRAGMENTS 256

/* Whatever tells entries apart, metrics aside. */
struct entry_key {
    uint8_t bytes[20];
};

TAILQ_HEAD(fragment_items, fragment_item);

struct fragments {
    struct table listed;
    struct table kept;
    uint32_t listing; /* numbers the rounds of fragments_list() */
    struct fragment_items waiting;
    size_t waiting_count;
    struct own_fragment **by_number;
    size_t count, capacity;
    struct table hints;
};

/* It must not move once initialised. */
void fragments_init(struct fragments *fragments);
void fragments_free(struct fragments *fragments);

/* Of entries with one key in one round, the cheapest counts. */
void fragments_list(struct fragments *fragments, const struct entry_key *key,
                    struct isis_entry entry, uint32_t metric);
/* Ends a round, and removes what it did not list. */
void fragments_end_list(struct fragments *fragments);

/* These two say whether anything changed. */
bool fragments_keep(struct fragments *fragments, const struct entry_key *key,
                    struct isis_entry entry);
bool fragments_drop(struct fragments *fragments, const struct entry_key *key);

/* Makes the next fragments_place() put entries back where this LSP from before a restart has them.
 */
void fragments_follow(struct fragments *fragments, const uint8_t *lsp);
/* Fits everything into fragments of so many bytes of TLVs, less those reserved in fragment 0. */
void fragments_place(struct fragments *fragments, size_t size, size_t reserved);

bool fragments_is_empty(const struct fragments *fragments, size_t fragment);
/* Whether it has changed since it was last written. */
bool fragments_is_dirty(const struct fragments *fragments, size_t fragment);
void fragments_write(struct fragments *fragments, size_t fragment, struct wire_writer *writer);
