#include "control/router/isis/update.h"

#include "control/router/isis/instance.h"
#include "control/router/isis/snp.h"

#define EXPIRIES_PER_RUN 256
#define PURGE_SIZE (LSP_HEADER_SIZE + 3 * (TLV_HEADER_SIZE + TLV_MAX_VALUE))

/* A lifetime of zero means a purge. */
static void install(struct isis *isis, enum isis_level level, const uint8_t *pdu, usec_t lifetime,
                    const struct circuit *source)
{
    struct lsdb *lsdb = &isis->level[level].lsdb;
    const struct lsp *old = lsdb_find(lsdb, lsp_id(pdu));
    bool refresh = old && !old->purged && lsp_same_content(old->pdu, pdu);
    const struct lsp *lsp =
        lsdb_store(lsdb, pdu, isis->now + (lifetime ? lifetime : ZERO_AGE_LIFETIME));
    isis->counters.lsps[level] = lsdb->count;
    if (lsp->purged) /* so that it is protected on the rest of its way */
        lsp_set_checksum(lsp->pdu);

    flood_everywhere(isis, level, lsp, source);
    if (lsp->purged)
        decision_remove_lsp(isis->decision, level, lsp->id, isis->now);
    else if (!refresh && !isis->callbacks.floods_only)
        decision_set_lsp(isis->decision, level, lsp->pdu, isis->now);
}

void update_originate(struct isis *isis, enum isis_level level, const uint8_t *lsp, usec_t lifetime)
{
    install(isis, level, lsp, lifetime, NULL);
    isis->counters.lsps_originated++;
}

/* RFC 6232 3: who made the purge or, if it came without saying so, who passed it on and from whom.
 */
static void write_purge_originator(struct wire_writer *writer, const struct isis *isis,
                                   const struct circuit *source, isis_id upstream)
{
    uint8_t count = source ? 2 : 1;
    isis_tlv_begin(writer, TLV_PURGE_ORIGINATOR, 1 + (size_t)count * ISIS_SYSTEM_ID);
    wire_write8(writer, count);
    isis_id_write(writer, isis->system, ISIS_SYSTEM_ID);
    if (source)
        isis_id_write(writer, upstream, ISIS_SYSTEM_ID);
    advertise_hostname(writer, isis);
}

static void install_new_purge(struct isis *isis, enum isis_level level, struct isis_summary lsp,
                              const struct circuit *source, isis_id upstream)
{
    uint8_t pdu[PURGE_SIZE];
    struct wire_writer writer = wire_writer(pdu, sizeof pdu);
    const struct isis_auth *auth = &isis->level[level].auth;
    struct isis_header header = {.kind = PDU_LSP,
                                 .level = level,
                                 .lsp = {.id = lsp.id, .sequence = lsp.sequence},
                                 .lsp_flags = level == ISIS_L1 ? LSP_TYPE_L1 : LSP_TYPE_L2};
    isis_signed_begin(&writer, &header, auth);
    if (isis->config->isis.purge_originator)
        write_purge_originator(&writer, isis, source, upstream);
    if (!isis_signed_end(&writer, PDU_LSP, auth))
        isis_warn(isis, "libcrypto cannot sign a purge");
    install(isis, level, pdu, 0, source);
}

void update_purge(struct isis *isis, enum isis_level level, isis_id id, uint32_t sequence)
{
    install_new_purge(isis, level, (struct isis_summary){.id = id, .sequence = sequence}, NULL, 0);
    isis->counters.lsps_purged++;
}

static enum isis_drop accept_newer(struct circuit *circuit, const struct isis_pdu *pdu,
                                   const struct lsp *stored)
{
    struct isis *isis = circuit->isis;
    const struct isis_summary *lsp = &pdu->header.lsp;
    enum isis_level level = pdu->header.level;
    /* Even one that is refused is acknowledged, or it would hold up the rest for ever. */
    snp_acknowledge(circuit, level, lsp);
    if (!stored && lsp->lifetime == 0) /* ISO 10589 7.3.16.4 a */
        return ISIS_ACCEPTED;
    if (!overload_admits(isis, level, lsp->id, stored, pdu->length))
        return ISIS_DROP_DATABASE_LIMIT;

    circuit->level[level].flooding.learned_at = isis->now;
    circuit->level[level].flooding.probed = false;
    restart_received(isis, level, lsp);
    if (lsp->lifetime) {
        /* RFC 7987: the lifetime is neither summed nor signed, so a short one is not believed. */
        usec_t seconds = later(lsp->lifetime, isis->config->isis.level[level].max_lsp_lifetime);
        install(isis, level, pdu->bytes, seconds * SECOND, circuit);
    } else if (isis->config->isis.purge_originator &&
               !isis_tlvs_have(pdu->tlvs, TLV_PURGE_ORIGINATOR) &&
               !isis_tlvs_have(pdu->tlvs, TLV_HOSTNAME) && /* RFC 6233 3: it must stay */
               (isis->level[level].auth.kind || !isis_tlvs_have(pdu->tlvs, TLV_AUTHENTICATION))) {
        install_new_purge(isis, level, *lsp, circuit, adjacency_of(circuit, pdu)->header.source);
    } else {
        install(isis, level, pdu->bytes, 0, circuit);
    }
    return ISIS_ACCEPTED;
}

/* A purge may have no checksum, or still have that of the LSP that it was made from. Any other
 * wrong one means damage, and a damaged sequence number would silence the owner for a lifetime. */
static bool is_damaged_purge(const struct isis_pdu *pdu, const struct lsp *stored)
{
    const struct isis_summary *lsp = &pdu->header.lsp;
    if (lsp->lifetime || !lsp->checksum || lsp_checksum_is_right(pdu->bytes))
        return false;
    return lsp->sequence != stored->sequence ||
           (!stored->purged && lsp->checksum != stored->checksum);
}

enum isis_drop update_receive(struct circuit *circuit, const struct isis_pdu *pdu)
{
    struct isis *isis = circuit->isis;
    const struct isis_summary *lsp = &pdu->header.lsp;
    enum isis_level level = pdu->header.level;
    struct flooding *flooding = &circuit->level[level].flooding;
    const struct lsp *stored = lsdb_find(&isis->level[level].lsdb, lsp->id);
    enum lsp_order order = lsp_compare(lsp, stored);

    if (stored && is_damaged_purge(pdu, stored))
        return ISIS_DROP_BAD_CHECKSUM;
    if (origination_defend(isis, level, lsp, stored))
        return ISIS_ACCEPTED;
    /* One of ours that we no longer want, or two that claim to be the same. */
    bool disowned = isis_is_own(isis, lsp->id) && !restart_holds_lsps(isis, level) && lsp->lifetime;
    if (order == LSP_CONFUSED || (order == LSP_NEWER && disowned)) {
        if (!overload_admits(isis, level, lsp->id, stored, LSP_HEADER_SIZE))
            return ISIS_DROP_DATABASE_LIMIT;
        update_purge(isis, level, lsp->id, lsp->sequence);
    } else if (order == LSP_NEWER) {
        return accept_newer(circuit, pdu, stored);
    } else if (order == LSP_SAME) {
        flood_clear_srm(flooding, stored);
        snp_acknowledge(circuit, level, lsp);
    } else {
        flood_correct(circuit, level, stored);
    }
    return ISIS_ACCEPTED;
}

static void remove_lsp(struct isis *isis, enum isis_level level, struct lsp *lsp)
{
    FOREACH_CIRCUIT_UP(circuit, isis, level) {
        if (flood_has_srm(&circuit->level[level].flooding, lsp))
            circuit_schedule(circuit); /* its window opens */
        flood_clear_srm(&circuit->level[level].flooding, lsp);
    }
    lsdb_remove(&isis->level[level].lsdb, lsp);
    isis->counters.lsps[level]--;
}

usec_t update_age(struct isis *isis, enum isis_level level)
{
    for (unsigned done = 0;; done++) {
        struct lsp *lsp = lsdb_oldest(&isis->level[level].lsdb);
        if (!lsp)
            return NEVER;
        if (lsp->expiry.key > isis->now || done == EXPIRIES_PER_RUN)
            return lsp->expiry.key;
        if (lsp->purged)
            remove_lsp(isis, level, lsp);
        else
            update_purge(isis, level, lsp->id, lsp->sequence);
    }
}

void update_clear(struct isis *isis, enum isis_level level)
{
    struct lsdb *lsdb = &isis->level[level].lsdb;
    for (const struct lsp *lsp = lsdb_at_or_after(lsdb, 0); lsp; lsp = lsdb_next(lsp))
        decision_remove_lsp(isis->decision, level, lsp->id, isis->now);
    lsdb_clear(lsdb);
    isis->counters.lsps[level] = 0;
}
