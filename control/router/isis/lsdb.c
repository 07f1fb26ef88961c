#include "control/router/isis/lsdb.h"

#include "shared/base/memory.h"

static int compare_ids(const struct lsp *a, const struct lsp *b)
{
    return a->id < b->id ? -1 : a->id > b->id;
}

RB_GENERATE_INTERNAL(lsp_tree, lsp, tree, compare_ids, __attribute__((unused)) static)

static void free_pdu(const struct lsdb *lsdb, const struct lsp *lsp)
{
    if (!lsdb->share || lsp->purged)
        free(lsp->pdu);
}

void lsdb_clear(struct lsdb *lsdb)
{
    for (size_t slot = 0; slot < lsdb->slot_count; slot++) {
        if (lsdb->slots[slot])
            free_pdu(lsdb, lsdb->slots[slot]);
        free(lsdb->slots[slot]);
    }
    min_heap_free(&lsdb->expiries);
    free(lsdb->slots);
    free(lsdb->free_slots);
    *lsdb = (struct lsdb){.share = lsdb->share, .share_context = lsdb->share_context};
}

struct lsp *lsdb_at_or_after(const struct lsdb *lsdb, isis_id id)
{
    return RB_NFIND(lsp_tree, (struct lsp_tree *)&lsdb->tree, &(struct lsp){.id = id});
}

struct lsp *lsdb_find(const struct lsdb *lsdb, isis_id id)
{
    struct lsp *lsp = lsdb_at_or_after(lsdb, id);
    return lsp && lsp->id == id ? lsp : NULL;
}

struct lsp *lsdb_next(const struct lsp *lsp)
{
    return RB_NEXT(lsp_tree, NULL, (struct lsp *)lsp);
}

struct lsp *lsdb_oldest(const struct lsdb *lsdb)
{
    struct heap_node *first = min_heap_first(&lsdb->expiries);
    return first ? CONTAINER_OF(first, struct lsp, expiry) : NULL;
}

static struct lsp *add(struct lsdb *lsdb, isis_id id)
{
    struct lsp *lsp = xcalloc(1, sizeof *lsp);
    lsp->id = id;
    RB_INSERT(lsp_tree, &lsdb->tree, lsp);
    lsdb->count++;
    if (lsdb->free_count) {
        lsp->slot = lsdb->free_slots[--lsdb->free_count];
        lsdb->slots[lsp->slot] = lsp;
    } else {
        lsp->slot = (uint32_t)lsdb->slot_count;
        APPEND(lsdb->slots, lsdb->slot_count, lsdb->slot_capacity, lsp);
    }
    return lsp;
}

struct lsp *lsdb_store(struct lsdb *lsdb, const uint8_t *pdu, usec_t expires)
{
    struct wire_reader reader = wire_reader(pdu + LSP_LIFETIME_AT, ISIS_SUMMARY_SIZE);
    struct isis_summary summary = isis_summary_read(&reader);
    struct lsp *lsp = lsdb_find(lsdb, summary.id);
    if (lsp)
        lsdb->bytes -= lsp_length(lsp->pdu);
    else
        lsp = add(lsdb, summary.id);

    free_pdu(lsdb, lsp);
    lsp->pdu = lsdb->share && summary.lifetime ? lsdb->share(lsdb->share_context, pdu)
                                               : xmemdup(pdu, lsp_length(pdu));
    lsdb->bytes += lsp_length(pdu);
    lsp->sequence = summary.sequence;
    lsp->checksum = summary.checksum;
    lsp->purged = summary.lifetime == 0;
    lsp->version = ++lsdb->version;
    min_heap_set(&lsdb->expiries, &lsp->expiry, expires);
    return lsp;
}

void lsdb_remove(struct lsdb *lsdb, struct lsp *lsp)
{
    RB_REMOVE(lsp_tree, &lsdb->tree, lsp);
    min_heap_remove(&lsdb->expiries, &lsp->expiry);
    lsdb->count--;
    lsdb->slots[lsp->slot] = NULL;
    APPEND(lsdb->free_slots, lsdb->free_count, lsdb->free_capacity, lsp->slot);
    lsdb->bytes -= lsp_length(lsp->pdu);
    free_pdu(lsdb, lsp);
    free(lsp);
}

struct isis_summary lsp_summary(const struct lsp *lsp, usec_t now)
{
    struct isis_summary summary = {lsp->id, lsp->sequence, 0, lsp->checksum};
    if (!lsp->purged)
        summary.lifetime =
            lsp->expiry.key - now < SECOND ? 1 : (uint16_t)((lsp->expiry.key - now) / SECOND);
    return summary;
}

enum lsp_order lsp_compare(const struct isis_summary *other, const struct lsp *stored)
{
    if (!stored)
        return LSP_NEWER;
    if (other->sequence != stored->sequence)
        return other->sequence > stored->sequence ? LSP_NEWER : LSP_OLDER;
    bool purged = other->lifetime == 0;
    if (purged != stored->purged) /* ISO 10589 7.3.16.3: the purge wins a tie */
        return purged ? LSP_NEWER : LSP_OLDER;
    return purged || other->checksum == stored->checksum ? LSP_SAME : LSP_CONFUSED;
}

static bool next_content(struct isis_tlvs *tlvs, struct isis_tlv *tlv)
{
    while (isis_tlv_next(tlvs, tlv))
        if (tlv->type != TLV_AUTHENTICATION)
            return true;
    return false;
}

bool lsp_same_content(const uint8_t *a, const uint8_t *b)
{
    if (lsp_length(a) != lsp_length(b) || lsp_flags(a) != lsp_flags(b))
        return false;
    struct isis_tlvs in_a = lsp_tlvs(a);
    struct isis_tlvs in_b = lsp_tlvs(b);
    struct isis_tlv from_a;
    struct isis_tlv from_b;
    while (next_content(&in_a, &from_a))
        if (!next_content(&in_b, &from_b) || from_a.type != from_b.type ||
            from_a.length != from_b.length ||
            memcmp(from_a.value, from_b.value, from_a.length) != 0)
            return false;
    return !next_content(&in_b, &from_b);
}
