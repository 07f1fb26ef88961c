/* Deals one node's links and prefixes out to LSP fragments, and keeps each where it is.
 *
 * So adding, changing or removing an entry alters one fragment. What finds no room in 256 waits
 * until there is some. Listed entries (links and interfaces) are given afresh each time and go
 * first; kept entries (routes from elsewhere) are many, and are given only when they change. */
#pragma once

#include "control/router/isis/codec/reach.h"
#include "shared/base/table.h"

#include <bsd/sys/queue.h>

#define PACKER_FRAGMENTS 256

/* Whatever tells entries apart, metrics aside. */
struct packer_key {
    uint8_t bytes[20];
};

TAILQ_HEAD(packer_items, packer_item);

struct packer {
    struct table listed;
    struct table kept;
    uint32_t listing; /* numbers the rounds of packer_list() */
    struct packer_items waiting;
    size_t waiting_count;
    struct packer_fragment **fragments;
    size_t fragment_count, fragment_capacity;
    struct table hints;
};

/* A packer must not move once initialised. */
void packer_init(struct packer *packer);
void packer_free(struct packer *packer);

/* Of entries with one key in one round, the cheapest counts. */
void packer_list(struct packer *packer, const struct packer_key *key, struct isis_entry entry,
                 uint32_t metric);
/* Ends a round, and removes what it did not list. */
void packer_end_list(struct packer *packer);

/* These two say whether anything changed. */
bool packer_keep(struct packer *packer, const struct packer_key *key, struct isis_entry entry);
bool packer_drop(struct packer *packer, const struct packer_key *key);

/* Makes the next packer_place() put entries back where this LSP from before a restart has them. */
void packer_follow(struct packer *packer, const uint8_t *lsp);
/* Fits everything into fragments of so many bytes of TLVs, less those reserved in fragment 0. */
void packer_place(struct packer *packer, size_t size, size_t reserved);

bool packer_is_empty(const struct packer *packer, size_t fragment);
/* Whether it has changed since it was last written. */
bool packer_is_dirty(const struct packer *packer, size_t fragment);
void packer_write(struct packer *packer, size_t fragment, struct wire_writer *writer);
