#include "control/router/isis/flood.h"

#include "control/router/isis/instance.h"
#include "control/router/isis/snp.h"
#include "shared/base/memory.h"

#define RETRANSMIT_INTERVAL (5 * SECOND) /* ISO 10589's minimumLSPTransmissionInterval */
#define FAST_RETRANSMIT_INTERVAL SECOND  /* for a neighbor that acknowledges promptly */
#define CSNP_PATIENCE SECOND
#define CORRECTION_JITTER (100 * MILLISECOND)
#define LSPS_PER_RUN 64

/* For a neighbor that does not say what it can take. */
static const struct rate cautious_rate = {.interval = MILLISECOND, .burst = 32};

static void defer_database(struct circuit *circuit, enum isis_level level)
{
    struct flooding *flooding = &circuit->level[level].flooding;
    const struct lsdb *lsdb = &circuit->isis->level[level].lsdb;
    for (size_t slot = 0; slot < lsdb->slot_count; slot++)
        if (lsdb->slots[slot] && !flood_has_srm(flooding, lsdb->slots[slot]))
            bitset_add(&flooding->deferred, slot);
    flooding->deferred_until = circuit->isis->now + CSNP_PATIENCE;
}

void flood_resynchronize(struct circuit *circuit, enum isis_level level)
{
    defer_database(circuit, level);
    snp_describe_database(circuit, level);
}

void flood_synchronize(struct circuit *circuit, enum isis_level level)
{
    struct flooding *flooding = &circuit->level[level].flooding;
    flooding->learned_at = circuit->isis->now;
    if (circuit->point_to_point) {
        flood_resynchronize(circuit, level);
    } else if (circuit->level[level].is_dis) {
        /* The other routers there may not have met the newcomer yet. */
        snp_describe_database(circuit, level);
        flooding->csnp_twice = true;
    } else if (circuit->level[level].neighbors_up == 1) {
        flooding->csnp_due = NEVER;
    }
}

void flood_close(struct circuit *circuit, enum isis_level level)
{
    struct flooding *flooding = &circuit->level[level].flooding;
    bitset_clear(&flooding->srm);
    bitset_clear(&flooding->unacknowledged);
    bitset_clear(&flooding->deferred);
    free(flooding->sent);
    free(flooding->ssn);
    *flooding = (struct flooding){0};
}

/* RFC 9681 6.2.1.2: a LAN goes at the rate of its slowest router. */
void flood_choose_rate(struct circuit *circuit, enum isis_level level)
{
    struct flooding *flooding = &circuit->level[level].flooding;
    struct rate slowest = {.interval = 1, .burst = UINT16_MAX};
    FOREACH_ADJACENCY(adjacency, circuit) {
        const struct isis_flow *flow = &adjacency->hello.flow;
        if (adjacency->state != ISIS_UP || !(adjacency->levels & ISIS_LEVEL_BIT(level)))
            continue;
        usec_t interval = flow->interval ? earlier(flow->interval, SECOND) : cautious_rate.interval;
        slowest.interval = later(slowest.interval, interval);
        slowest.burst =
            (uint32_t)earlier(slowest.burst, flow->burst ? flow->burst : cautious_rate.burst);
        flooding->window = circuit->point_to_point ? flow->window : 0;
    }
    flooding->rate = slowest;
    /* A burst sent at a slower rate must not be paid off at that rate. */
    flooding->bucket.full_at =
        earlier(flooding->bucket.full_at, circuit->isis->now + slowest.interval * slowest.burst);
}

void flood_clear_srm(struct flooding *flooding, const struct lsp *lsp)
{
    bitset_remove(&flooding->srm, lsp->slot);
    bitset_remove(&flooding->unacknowledged, lsp->slot);
    bitset_remove(&flooding->deferred, lsp->slot);
}

void flood_set_srm(struct flooding *flooding, const struct lsp *lsp)
{
    flood_clear_srm(flooding, lsp);
    bitset_add(&flooding->srm, lsp->slot);
}

bool flood_has_srm(const struct flooding *flooding, const struct lsp *lsp)
{
    return bitset_has(&flooding->srm, lsp->slot) ||
           bitset_has(&flooding->unacknowledged, lsp->slot) ||
           bitset_has(&flooding->deferred, lsp->slot);
}

/* Every router on a LAN hears an old copy. If all answered at once, answers that were themselves
 * out of date on arrival would multiply. Each waits a random time, and the first spares the rest.
 */
void flood_correct(struct circuit *circuit, enum isis_level level, const struct lsp *lsp)
{
    struct isis *isis = circuit->isis;
    struct flooding *flooding = &circuit->level[level].flooding;
    if (circuit->point_to_point) {
        flood_set_srm(flooding, lsp);
    } else if (!flood_has_srm(flooding, lsp)) {
        if (!flooding->deferred.count)
            flooding->deferred_until =
                isis->now + (usec_t)random_below(&isis->random, CORRECTION_JITTER);
        bitset_add(&flooding->deferred, lsp->slot);
    }
}

void flood_everywhere(struct isis *isis, enum isis_level level, const struct lsp *lsp,
                      const struct circuit *source)
{
    FOREACH_CIRCUIT_UP(circuit, isis, level) {
        if (circuit == source)
            flood_clear_srm(&circuit->level[level].flooding, lsp);
        else
            flood_set_srm(&circuit->level[level].flooding, lsp);
        circuit_schedule(circuit);
    }
}

static bool fits(const struct circuit *circuit, const struct lsp *lsp)
{
    return lsp_length(lsp->pdu) <= circuit_pdu_size(circuit);
}

void flood_transmit(struct circuit *circuit, enum isis_level level, const struct lsp *lsp)
{
    struct isis *isis = circuit->isis;
    size_t length = lsp_length(lsp->pdu);
    if (!fits(circuit, lsp)) {
        isis->counters.lsps_too_large++;
        isis_warn(isis,
                  "LSP %s has %zu bytes and cannot cross %s with its MTU of %u; lower lsp-mtu on "
                  "its router",
                  isis_id_text(lsp->id, ISIS_LSP_ID).text, length, circuit->name, circuit->mtu);
        return;
    }
    struct wire_writer writer = circuit_writer(circuit, length);
    wire_write_bytes(&writer, lsp->pdu, length);
    wire_patch(&writer, LSP_LIFETIME_AT, lsp_summary(lsp, isis->now).lifetime, 2);
    circuit_send(circuit, level, &writer);
    isis->counters.lsps_sent++;
}

static void await_acknowledgement(struct flooding *flooding, const struct lsp *lsp, usec_t now)
{
    if (flooding->sent_first > flooding->sent_count / 2) {
        flooding->sent_count -= flooding->sent_first;
        memmove(flooding->sent, flooding->sent + flooding->sent_first,
                flooding->sent_count * sizeof *flooding->sent);
        flooding->sent_first = 0;
    }
    bitset_add(&flooding->unacknowledged, lsp->slot);
    APPEND(flooding->sent, flooding->sent_count, flooding->sent_capacity,
           (struct transmission){lsp->slot, lsp->version, now});
}

static usec_t retransmit(struct circuit *circuit, enum isis_level level)
{
    struct isis *isis = circuit->isis;
    struct flooding *flooding = &circuit->level[level].flooding;
    usec_t patience = flooding->window ? FAST_RETRANSMIT_INTERVAL : RETRANSMIT_INTERVAL;
    for (; flooding->sent_first < flooding->sent_count; flooding->sent_first++) {
        const struct transmission *sent = &flooding->sent[flooding->sent_first];
        if (!bitset_has(&flooding->unacknowledged, sent->slot))
            continue;
        const struct lsp *lsp = isis->level[level].lsdb.slots[sent->slot];
        if (lsp->version != sent->version)
            continue;
        if (sent->sent_at + patience > isis->now)
            return sent->sent_at + patience;
        flood_set_srm(flooding, lsp);
        isis->counters.lsps_retransmitted++;
    }
    return NEVER;
}

static usec_t release_deferred(struct flooding *flooding, usec_t now)
{
    if (flooding->deferred.count && now < flooding->deferred_until)
        return flooding->deferred_until;
    while (flooding->deferred.count)
        bitset_add(&flooding->srm, bitset_take(&flooding->deferred));
    return NEVER;
}

static usec_t send_flagged(struct circuit *circuit, enum isis_level level)
{
    struct isis *isis = circuit->isis;
    struct flooding *flooding = &circuit->level[level].flooding;
    for (unsigned sent = 0; flooding->srm.count; sent++) {
        if (sent == LSPS_PER_RUN)
            return isis->now;
        if (flooding->window && flooding->unacknowledged.count >= flooding->window)
            return NEVER;
        if (!flooding->window) {
            /* Waiting for a few at once saves waking up for each. */
            usec_t ready = token_bucket_ready_at(&flooding->bucket, flooding->rate);
            if (ready > isis->now)
                return ready + flooding->rate.interval * (flooding->rate.burst / 4);
            token_bucket_take(&flooding->bucket, flooding->rate, isis->now);
        }
        const struct lsp *lsp = isis->level[level].lsdb.slots[bitset_take(&flooding->srm)];
        flood_transmit(circuit, level, lsp);
        if (circuit->point_to_point && fits(circuit, lsp))
            await_acknowledgement(flooding, lsp, isis->now);
    }
    return NEVER;
}

usec_t flood_run(struct circuit *circuit, enum isis_level level)
{
    if (!circuit->level[level].neighbors_up)
        return NEVER;
    usec_t deadline = release_deferred(&circuit->level[level].flooding, circuit->isis->now);
    retransmit(circuit, level);
    deadline = earlier(deadline, send_flagged(circuit, level));
    return earlier(deadline, retransmit(circuit, level));
}
