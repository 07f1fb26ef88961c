#include "control/router/isis/snp.h"

#include "control/router/isis/instance.h"
#include "shared/base/memory.h"

#define MAX_SUMMARIES (ISIS_ETHERNET_PDU_SIZE / ISIS_SUMMARY_SIZE)
#define CSNPS_PER_RUN 8
#define CSNP_GAP MILLISECOND
#define SECOND_CSNP_DELAY SECOND
/* Between two routers CSNPs are only a safety net, so a larger database is described less often. */
#define LSPS_PER_CSNP_INTERVAL 2000

static struct isis_auth signing_auth(const struct isis *isis, enum isis_level level)
{
    bool signs = isis->config->isis.level[level].password.snp != CONFIG_SNP_NONE;
    return signs ? isis->level[level].auth : (struct isis_auth){0};
}

static size_t snp_size(const struct circuit *circuit)
{
    return (size_t)earlier((usec_t)circuit_pdu_size(circuit), ISIS_ETHERNET_PDU_SIZE);
}

/* At least one, so that there is always progress. */
static size_t capacity(const struct circuit *circuit, enum isis_level level,
                       enum isis_pdu_kind kind)
{
    struct isis_auth auth = signing_auth(circuit->isis, level);
    size_t others = isis_header_size(kind) + isis_auth_size(&auth);
    size_t room = snp_size(circuit) > others ? snp_size(circuit) - others : 0;
    size_t count = isis_tlv_items_fitting(room, ISIS_SUMMARY_SIZE);
    return count ? count : 1;
}

static void send_snp(struct circuit *circuit, struct isis_header header,
                     const struct isis_summary *summaries, size_t count)
{
    struct isis *isis = circuit->isis;
    struct isis_auth auth = signing_auth(isis, header.level);
    struct wire_writer writer = circuit_writer(circuit, snp_size(circuit));
    header.source = isis->system;
    isis_signed_begin(&writer, &header, &auth);
    isis_summaries_write(&writer, summaries, count);
    if (!isis_signed_end(&writer, header.kind, &auth))
        return;
    circuit_send(circuit, header.level, &writer);
    isis->counters.csnps_sent += header.kind == PDU_CSNP;
    isis->counters.psnps_sent += header.kind == PDU_PSNP;
}

static void send_psnp(struct circuit *circuit, enum isis_level level)
{
    struct flooding *flooding = &circuit->level[level].flooding;
    send_snp(circuit, (struct isis_header){.kind = PDU_PSNP, .level = level}, flooding->ssn,
             flooding->ssn_count);
    flooding->ssn_count = 0;
}

static void set_ssn(struct circuit *circuit, enum isis_level level,
                    const struct isis_summary *summary, usec_t delay)
{
    struct flooding *flooding = &circuit->level[level].flooding;
    usec_t due = circuit->isis->now + delay;
    flooding->psnp_due = flooding->ssn_count ? earlier(flooding->psnp_due, due) : due;
    APPEND(flooding->ssn, flooding->ssn_count, flooding->ssn_capacity, *summary);
    if (flooding->ssn_count >= capacity(circuit, level, PDU_PSNP))
        send_psnp(circuit, level);
    else if (flooding->ssn_count >= FLOOD_OUR_FLOW.lsps_per_psnp)
        flooding->psnp_due = circuit->isis->now;
}

void snp_acknowledge(struct circuit *circuit, enum isis_level level, const struct isis_summary *lsp)
{
    if (!circuit->point_to_point)
        return;
    /* A tenth of the default interval is the 200 ms of RFC 9681 5.1. */
    usec_t delay = circuit->level[level].flooding.window
                       ? FLOOD_OUR_FLOW.psnp_interval * MILLISECOND
                       : circuit->config->level[level].psnp_interval * SECOND / 10;
    set_ssn(circuit, level, lsp, delay);
}

void snp_describe_database(struct circuit *circuit, enum isis_level level)
{
    circuit->level[level].flooding.csnp_due = circuit->isis->now;
    circuit->level[level].flooding.csnp_first = 0;
    circuit_schedule(circuit);
}

void snp_insist(struct circuit *circuit, enum isis_level level)
{
    struct flooding *flooding = &circuit->level[level].flooding;
    if (!circuit->point_to_point)
        return;
    flooding->csnp_due = earlier(flooding->csnp_due, circuit->isis->now + SECOND_CSNP_DELAY);
    flooding->csnp_insistence = SECOND_CSNP_DELAY;
}

/* The ranges of a set touch, so that every possible ID is in one. Is true after the last. */
static bool send_next_csnp(struct circuit *circuit, enum isis_level level)
{
    struct flooding *flooding = &circuit->level[level].flooding;
    struct isis_summary summaries[MAX_SUMMARIES];
    struct isis_header header = {.kind = PDU_CSNP, .level = level, .first = flooding->csnp_first};
    size_t room = capacity(circuit, level, PDU_CSNP);
    size_t count = 0;
    const struct lsp *lsp = lsdb_at_or_after(&circuit->isis->level[level].lsdb, header.first);
    for (; lsp && count < room; lsp = lsdb_next(lsp))
        summaries[count++] = lsp_summary(lsp, circuit->isis->now);
    header.last = lsp ? lsp->id - 1 : ISIS_ID_LAST;
    flooding->csnp_first = lsp ? lsp->id : 0;
    send_snp(circuit, header, summaries, count);
    return !lsp;
}

static usec_t next_csnp_set(struct circuit *circuit, enum isis_level level)
{
    struct isis *isis = circuit->isis;
    usec_t interval = circuit->config->level[level].csnp_interval * SECOND;
    if (circuit->point_to_point)
        interval *= 1 + (usec_t)(isis->level[level].lsdb.count / LSPS_PER_CSNP_INTERVAL);
    else if (!circuit->level[level].is_dis)
        return NEVER;
    struct flooding *flooding = &circuit->level[level].flooding;
    if (flooding->csnp_insistence)
        interval = flooding->csnp_insistence = earlier(2 * flooding->csnp_insistence, interval);
    if (flooding->csnp_twice)
        interval = SECOND_CSNP_DELAY;
    flooding->csnp_twice = false;
    return isis_jittered(isis, interval);
}

usec_t snp_run(struct circuit *circuit, enum isis_level level)
{
    struct flooding *flooding = &circuit->level[level].flooding;
    usec_t now = circuit->isis->now;
    if (!circuit->level[level].neighbors_up)
        return NEVER;
    if (flooding->ssn_count && flooding->psnp_due <= now)
        send_psnp(circuit, level);
    if (flooding->csnp_due <= now) {
        bool complete = false;
        for (unsigned i = 0; i < CSNPS_PER_RUN && !complete; i++)
            complete = send_next_csnp(circuit, level);
        flooding->csnp_due = complete ? next_csnp_set(circuit, level) : now + CSNP_GAP;
    }
    return earlier(flooding->csnp_due, flooding->ssn_count ? flooding->psnp_due : NEVER);
}

/* Naming an older copy asks for the newer; sequence number 0 stands for none at all. */
static void request(struct circuit *circuit, enum isis_level level,
                    const struct isis_summary *theirs, const struct lsp *ours)
{
    struct isis *isis = circuit->isis;
    if (!ours && (theirs->lifetime == 0 || theirs->sequence == 0 || theirs->checksum == 0))
        return;
    if (!ours && !overload_admits(isis, level, theirs->id, NULL, LSP_HEADER_SIZE))
        return;
    struct isis_summary summary = ours ? lsp_summary(ours, isis->now) : *theirs;
    if (!ours)
        summary.sequence = 0;
    set_ssn(circuit, level, &summary, 0);
    restart_expect(isis, level, theirs);
}

static void compare_entry(struct circuit *circuit, const struct isis_header *header,
                          const struct isis_summary *theirs)
{
    struct isis *isis = circuit->isis;
    struct lsdb *lsdb = &isis->level[header->level].lsdb;
    struct flooding *flooding = &circuit->level[header->level].flooding;
    struct lsp *ours = lsdb_find(lsdb, theirs->id);
    if (!ours) {
        request(circuit, header->level, theirs, NULL);
        return;
    }
    enum lsp_order order = lsp_compare(theirs, ours);
    ours->mark = lsdb->mark;
    /* An SNP has no checksum, so a higher number is believed only in the LSP itself. */
    if (order != LSP_NEWER && origination_defend(isis, header->level, theirs, ours))
        return;

    if (order == LSP_NEWER || order == LSP_SAME) {
        if (circuit->point_to_point)
            flood_clear_srm(flooding, ours);
        else
            bitset_remove(&flooding->deferred, ours->slot);
        if (order == LSP_NEWER)
            request(circuit, header->level, theirs, ours);
    } else if (header->kind == PDU_CSNP || !bitset_has(&flooding->unacknowledged, ours->slot)) {
        /* Otherwise the request has crossed the LSP on the way. */
        flood_set_srm(flooding, ours);
    }
}

static void send_unlisted(struct circuit *circuit, const struct isis_header *header)
{
    const struct lsdb *lsdb = &circuit->isis->level[header->level].lsdb;
    for (const struct lsp *lsp = lsdb_at_or_after(lsdb, header->first);
         lsp && lsp->id <= header->last; lsp = lsdb_next(lsp))
        if (lsp->mark != lsdb->mark && !lsp->purged)
            flood_set_srm(&circuit->level[header->level].flooding, lsp);
}

void snp_receive(struct circuit *circuit, const struct isis_pdu *pdu)
{
    const struct isis_header *header = &pdu->header;
    if (header->kind == PDU_PSNP && !circuit->point_to_point &&
        !circuit->level[header->level].is_dis)
        return;

    circuit->isis->level[header->level].lsdb.mark++;
    struct isis_tlvs tlvs = pdu->tlvs;
    for (struct isis_tlv tlv; isis_tlv_find(&tlvs, TLV_LSP_ENTRIES, &tlv);) {
        for (struct wire_reader reader = isis_tlv_reader(&tlv); reader.left;) {
            struct isis_summary theirs = isis_summary_read(&reader);
            compare_entry(circuit, header, &theirs);
        }
    }
    if (header->kind != PDU_CSNP)
        return;
    send_unlisted(circuit, header);
    /* RFC 8706 3.4: on a LAN, one that is restarting does not speak for the others. */
    if (circuit->point_to_point || adjacency_of(circuit, pdu)->restarting != ADJACENCY_RESTARTING)
        restart_described(circuit, header);
}
