/* Deals one node's links and prefixes out to LSP fragments, and keeps each where it is.
 *
 * So adding, changing or removing an entry alters one fragment. What finds no room in 256 waits
 * until there is some, and routes from elsewhere then give way to links and subnets. */
#pragma once

#include "control/router/isis/codec/reach.h"
#include "shared/base/table.h"

#include <bsd/sys/queue.h>

#define MAX_FRAGMENTS 256

enum entry_kind {
    ENTRY_LINK,
    ENTRY_SUBNET,
    ENTRY_REDISTRIBUTED,
    ENTRY_LEAKED
};

struct entry_key {
    uint8_t kind;
    uint8_t form;         /* which of the TLVs that can say the same thing */
    uint8_t identity[18]; /* whatever else tells entries apart, metrics aside */
};

TAILQ_HEAD(fragment_items, fragment_item);

struct fragments {
    struct table items;
    uint32_t round;
    struct fragment_items waiting;
    size_t waiting_count;
    struct own_fragment **by_number;
    size_t count, capacity;
    struct table hints;
};

/* It must not move once initialised. */
void fragments_init(struct fragments *fragments);
void fragments_free(struct fragments *fragments);

/* These three say whether anything changed. */
bool fragments_put(struct fragments *fragments, const struct entry_key *key,
                   struct isis_entry entry);
bool fragments_drop(struct fragments *fragments, const struct entry_key *key);
/* For a node that is given whole: drops what has not been put since the last call. */
bool fragments_drop_stale(struct fragments *fragments);

/* Makes the next fragments_place() put entries back where this LSP from before a restart has them.
 */
void fragments_follow(struct fragments *fragments, const uint8_t *lsp);
/* Fits everything into fragments of so many bytes of TLVs, less those reserved in fragment 0. */
void fragments_place(struct fragments *fragments, size_t size, size_t reserved);

bool fragments_is_empty(const struct fragments *fragments, size_t fragment);
/* Whether it has changed since it was last written. */
bool fragments_is_dirty(const struct fragments *fragments, size_t fragment);
void fragments_write(struct fragments *fragments, size_t fragment, struct wire_writer *writer);
