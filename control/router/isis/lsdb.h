/* One level's link state database: LSPs by ID, in order of expiry, and by slot.
 *
 * It stores and knows nothing of flooding. An LSP keeps its address and its slot, a small number
 * that is reused afterwards, until it is removed. Every operation is logarithmic. One thread. */
#pragma once

#include "control/router/isis/codec/pdu.h"
#include "shared/base/clock.h"
#include "shared/base/min_heap.h"

#include <bsd/sys/tree.h>

#define ZERO_AGE_LIFETIME (60 * SECOND)

struct lsp {
    RB_ENTRY(lsp) tree;
    isis_id id;
    struct heap_node expiry; /* when it must be purged, or a purge removed */
    uint8_t *pdu;            /* as received, so its lifetime field is stale */
    uint32_t sequence;
    uint32_t slot;
    uint32_t version; /* differs after each store */
    uint32_t mark;    /* see lsdb.mark */
    uint16_t checksum;
    bool purged;
};

/* The copy may differ in its lifetime, and is never changed. */
typedef uint8_t *lsp_sharer(void *context, const uint8_t *pdu);

/* Starts as zero. */
struct lsdb {
    RB_HEAD(lsp_tree, lsp) tree;
    size_t count;
    size_t bytes; /* of PDUs */
    struct min_heap expiries;
    struct lsp **slots; /* NULL where free */
    size_t slot_count, slot_capacity;
    uint32_t *free_slots;
    size_t free_count, free_capacity;
    uint32_t version;
    uint32_t mark;     /* increment it, and then set it on LSPs to single them out */
    lsp_sharer *share; /* if set, it owns all PDUs but purges */
    void *share_context;
};

void lsdb_clear(struct lsdb *lsdb);

struct lsp *lsdb_find(const struct lsdb *lsdb, isis_id id);
struct lsp *lsdb_at_or_after(const struct lsdb *lsdb, isis_id id);
struct lsp *lsdb_next(const struct lsp *lsp);
/* The one that expires first. */
struct lsp *lsdb_oldest(const struct lsdb *lsdb);

/* Every fragment and pseudonode of one system. The body may replace them, but not remove them. */
#define LSDB_FOREACH_OF_SYSTEM(each, lsdb, system)          \
    for (struct lsp *each = lsdb_at_or_after(lsdb, system); \
         (each) && isis_id_system((each)->id) == (system); (each) = lsdb_next(each))

/* Adds or replaces, with a copy of the PDU. */
struct lsp *lsdb_store(struct lsdb *lsdb, const uint8_t *pdu, usec_t expires);
void lsdb_remove(struct lsdb *lsdb, struct lsp *lsp);

/* The lifetime is zero for a purge and for nothing else. */
struct isis_summary lsp_summary(const struct lsp *lsp, usec_t now);

enum lsp_order {
    LSP_OLDER,
    LSP_SAME,
    LSP_NEWER,
    LSP_CONFUSED /* one sequence number with two checksums (ISO 10589 7.3.16.2) */
};

/* How another copy stands to the stored one, which may be NULL. */
enum lsp_order lsp_compare(const struct isis_summary *other, const struct lsp *stored);
/* Whether the two say the same, apart from sequence number, lifetime and signature. */
bool lsp_same_content(const uint8_t *a, const uint8_t *b);
