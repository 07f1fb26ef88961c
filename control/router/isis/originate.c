#include "control/router/isis/originate.h"

#include "control/router/isis/instance.h"
#include "control/router/isis/update.h"
#include "shared/base/memory.h"

#define PROMPT_GENERATIONS 5
#define FIRST_WAIT (10 * MILLISECOND)
#define DEFAULT_LONGEST_WAIT (500 * MILLISECOND)
#define LONGEST_STREAK 32

#define MAX_LSP_SIZE 4352
#define LEAST_TLV_ROOM 80 /* holds three areas, the other traits and a short name */

/* A copy with this much less to live than ours was sent before a restart. */
#define LIFETIME_TOLERANCE 120
#define CONTEST_PERIOD (60 * SECOND)
#define CONTEST_OVERTAKINGS 8

/* What all fragments of one generation have in common. */
struct generation {
    struct isis *isis;
    enum isis_level level;
    size_t lsp_size;
    size_t tlv_room;
    uint8_t preface[MAX_LSP_SIZE]; /* the TLVs that open the router's fragment 0 */
    size_t preface_size;
};

void origination_free(struct origination *origination)
{
    for (size_t i = 0; i < origination->origin_count; i++) {
        fragments_free(&origination->origins[i]->fragments);
        free(origination->origins[i]->lsps);
        free(origination->origins[i]);
    }
    free(origination->origins);
    *origination = (struct origination){0};
}

static struct origin *origin_of(struct isis *isis, enum isis_level level, isis_id id)
{
    struct origination *origination = &isis->level[level].origination;
    for (size_t i = 0; i < origination->origin_count; i++)
        if (origination->origins[i]->node == isis_id_node(id))
            return origination->origins[i];
    struct origin *origin = xcalloc(1, sizeof *origin);
    origin->node = isis_id_node(id);
    fragments_init(&origin->fragments);
    APPEND(origination->origins, origination->origin_count, origination->origin_capacity, origin);
    return origin;
}

static struct own_lsp *own_lsp(struct origin *origin, size_t fragment)
{
    while (origin->lsp_count <= fragment)
        APPEND(origin->lsps, origin->lsp_count, origin->lsp_capacity,
               (struct own_lsp){.due = NEVER});
    return &origin->lsps[fragment];
}

struct fragments *origination_fragments(struct isis *isis, enum isis_level level, isis_id node)
{
    return &origin_of(isis, level, node)->fragments;
}

void origination_schedule(struct isis *isis, unsigned levels)
{
    FOREACH_LEVEL(level, levels & isis->levels) {
        isis->level[level].origination.pending = true;
    }
}

void origination_hurry(struct isis *isis)
{
    for (enum isis_level level = 0; level < ISIS_LEVELS; level++)
        isis->level[level].origination.streak = 0;
}

void origination_continue_from(struct isis *isis, enum isis_level level, isis_id id,
                               uint32_t sequence)
{
    struct own_lsp *own = own_lsp(origin_of(isis, level, id), isis_id_fragment(id));
    own->sequence = sequence > own->sequence ? sequence : own->sequence;
    own->forced = true;
    isis->level[level].origination.pending = true;
}

void origination_reissue(struct isis *isis, enum isis_level level)
{
    LSDB_FOREACH_OF_SYSTEM(lsp, &isis->level[level].lsdb, isis->system) {
        origination_continue_from(isis, level, lsp->id, lsp->sequence);
    }
}

void origination_adopt(struct isis *isis, enum isis_level level)
{
    LSDB_FOREACH_OF_SYSTEM(lsp, &isis->level[level].lsdb, isis->system) {
        fragments_follow(&origin_of(isis, level, lsp->id)->fragments, lsp->pdu);
    }
    origination_reissue(isis, level);
}

bool origination_defend(struct isis *isis, enum isis_level level, const struct isis_summary *copy,
                        const struct lsp *stored)
{
    if (!isis_is_own(isis, copy->id) || !stored || stored->purged ||
        restart_holds_lsps(isis, level))
        return false;
    enum lsp_order order = lsp_compare(copy, stored);
    bool dies_early = copy->lifetime + LIFETIME_TOLERANCE < lsp_summary(stored, isis->now).lifetime;
    if (order == LSP_OLDER || (order == LSP_SAME && !dies_early))
        return false;
    origination_continue_from(isis, level, copy->id, copy->sequence);
    isis->level[level].origination.overtaking = true;
    isis->counters.own_lsps_overtaken++;
    return true;
}

void origination_withdraw(struct isis *isis, enum isis_level level)
{
    LSDB_FOREACH_OF_SYSTEM(lsp, &isis->level[level].lsdb, isis->system) {
        if (lsp->purged)
            continue;
        update_purge(isis, level, lsp->id, lsp->sequence);
        FOREACH_CIRCUIT_UP(circuit, isis, level) {
            flood_transmit(circuit, level, lsp);
        }
    }
}

/* ISO 10589 7.3.16.1: wait until every copy has gone, and begin again at 1. */
static void exhaust(const struct generation *generation, isis_id id, struct own_lsp *own)
{
    struct isis *isis = generation->isis;
    usec_t rest =
        isis->config->isis.level[generation->level].max_lsp_lifetime * SECOND + ZERO_AGE_LIFETIME;
    *own = (struct own_lsp){.exhausted = true, .due = isis->now + rest};
    update_purge(isis, generation->level, id, UINT32_MAX);
    isis->counters.sequence_wraps++;
    isis_warn(isis, "LSP %s has run out of sequence numbers and is withdrawn for %lld seconds",
              isis_id_text(id, ISIS_LSP_ID).text, (long long)(rest / SECOND));
}

static bool build(const struct generation *generation, struct origin *origin,
                  struct isis_summary summary, struct wire_writer *writer)
{
    struct isis *isis = generation->isis;
    const struct isis_auth *auth = &isis->level[generation->level].auth;
    bool first = summary.id == isis->system;
    struct isis_header header = {.kind = PDU_LSP,
                                 .level = generation->level,
                                 .lsp = summary,
                                 .lsp_flags = advertise_flags(isis, generation->level, first)};
    isis_signed_begin(writer, &header, auth);
    if (first)
        wire_write_bytes(writer, generation->preface, generation->preface_size);
    fragments_write(&origin->fragments, isis_id_fragment(summary.id), writer);
    return isis_signed_end(writer, PDU_LSP, auth);
}

static void issue(const struct generation *generation, struct origin *origin, isis_id id,
                  const struct lsp *stored)
{
    struct isis *isis = generation->isis;
    const struct config_isis_level *config = &isis->config->isis.level[generation->level];
    struct own_lsp *own = own_lsp(origin, isis_id_fragment(id));
    bool needed = own->forced || own->due <= isis->now || !stored || stored->purged;
    if (!needed && id != isis->system &&
        !fragments_is_dirty(&origin->fragments, isis_id_fragment(id)))
        return;

    uint32_t latest = stored && stored->sequence > own->sequence ? stored->sequence : own->sequence;
    struct isis_summary summary = {id, latest + 1, (uint16_t)config->max_lsp_lifetime, 0};
    uint8_t pdu[MAX_LSP_SIZE];
    struct wire_writer writer = wire_writer(pdu, generation->lsp_size);
    if (!build(generation, origin, summary, &writer)) {
        isis_warn(isis, "libcrypto cannot sign our LSP");
        own->due = isis->now + SECOND;
    } else if (!needed && lsp_same_content(pdu, stored->pdu)) {
        return;
    } else if (latest == UINT32_MAX) {
        exhaust(generation, id, own);
    } else {
        *own = (struct own_lsp){.sequence = summary.sequence,
                                .due = isis_jittered(isis, config->lsp_refresh_interval * SECOND)};
        update_originate(isis, generation->level, pdu, summary.lifetime * SECOND);
    }
}

static void update_fragment(const struct generation *generation, struct origin *origin,
                            size_t number)
{
    struct isis *isis = generation->isis;
    isis_id id = origin->node | number;
    struct own_lsp *own = own_lsp(origin, number);
    const struct lsp *stored = lsdb_find(&isis->level[generation->level].lsdb, id);
    if (own->exhausted && own->due > isis->now)
        return;
    own->exhausted = false;
    bool wanted = origin->node == isis->system || origin->fragments.items.count;
    if (wanted && (number == 0 || !fragments_is_empty(&origin->fragments, number))) {
        issue(generation, origin, id, stored);
        return;
    }
    own->due = NEVER;
    if (stored && !stored->purged)
        update_purge(isis, generation->level, id, (uint32_t)later(own->sequence, stored->sequence));
}

static void update_origin(const struct generation *generation, struct origin *origin)
{
    struct origination *origination = &generation->isis->level[generation->level].origination;
    bool router = origin->node == generation->isis->system;
    fragments_place(&origin->fragments, generation->tlv_room,
                    router ? generation->preface_size : 0);
    origination->unadvertised += origin->fragments.waiting_count;

    size_t count = origin->fragments.count ? origin->fragments.count : 1;
    /* Fragment 0 goes last, since with it the others start to count. */
    for (size_t number = count > origin->lsp_count ? count : origin->lsp_count; number-- > 0;) {
        update_fragment(generation, origin, number);
        origination->refresh_at = earlier(origination->refresh_at, origin->lsps[number].due);
    }
}

/* No larger than our own links carry, nor so small that nothing fits. */
static void choose_size(struct generation *generation)
{
    const struct isis *isis = generation->isis;
    size_t overhead = LSP_HEADER_SIZE + isis_auth_size(&isis->level[generation->level].auth);
    size_t size =
        isis->config->isis.lsp_mtu < MAX_LSP_SIZE ? isis->config->isis.lsp_mtu : MAX_LSP_SIZE;
    if (min_heap_least(&isis->pdu_sizes) < (int64_t)size)
        size = (size_t)min_heap_least(&isis->pdu_sizes);
    generation->lsp_size = size > overhead + LEAST_TLV_ROOM ? size : overhead + LEAST_TLV_ROOM;
    generation->tlv_room = generation->lsp_size - overhead;
}

static void generate(struct isis *isis, enum isis_level level)
{
    struct origination *origination = &isis->level[level].origination;
    struct generation generation;
    generation.isis = isis;
    generation.level = level;
    choose_size(&generation);
    struct wire_writer preface = wire_writer(generation.preface, generation.tlv_room);
    advertise_preface(&preface, isis, level);
    generation.preface_size = preface.length;

    bool had_room = origination->unadvertised == 0;
    origination->unadvertised = 0;
    origination->refresh_at = NEVER;
    origination->pending = false;
    origin_of(isis, level, isis->system); /* even with nothing to list */
    for (size_t i = 0; i < origination->origin_count; i++)
        update_origin(&generation, origination->origins[i]);
    if (had_room && origination->unadvertised)
        isis_warn(isis,
                  "all 256 fragments of our level-%d LSP are full; %zu entries are not advertised",
                  level + 1, origination->unadvertised);
}

static usec_t wait_after_last(const struct isis *isis, enum isis_level level)
{
    unsigned streak = isis->level[level].origination.streak;
    usec_t longest = isis->config->isis.level[level].lsp_gen_interval * SECOND;
    if (streak < PROMPT_GENERATIONS)
        return 0;
    return earlier(FIRST_WAIT << (streak - PROMPT_GENERATIONS),
                   longest ? longest : DEFAULT_LONGEST_WAIT);
}

static void count_generation(struct isis *isis, enum isis_level level)
{
    struct origination *origination = &isis->level[level].origination;
    if (isis->now - origination->generated_at >= later(2 * wait_after_last(isis, level), SECOND))
        origination->streak = 0;
    origination->streak += origination->streak < LONGEST_STREAK;
    origination->generated_at = isis->now;
    isis->state_changed = true;
}

static void detect_duplicate_id(struct isis *isis, struct origination *origination)
{
    if (isis->now - origination->contested_at > CONTEST_PERIOD) {
        origination->contested_at = isis->now;
        origination->overtakings = 0;
    }
    if (++origination->overtakings == CONTEST_OVERTAKINGS)
        isis_warn(isis,
                  "our LSPs keep being replaced: another router has the duplicate system ID %s",
                  isis_id_text(isis->system, ISIS_SYSTEM_ID).text);
    origination->overtaking = false;
}

usec_t origination_deadline(const struct isis *isis, enum isis_level level)
{
    const struct origination *origination = &isis->level[level].origination;
    if (restart_holds_lsps(isis, level))
        return NEVER;
    if (!origination->pending)
        return origination->refresh_at;
    return earlier(origination->refresh_at,
                   origination->generated_at + wait_after_last(isis, level));
}

usec_t origination_run(struct isis *isis, enum isis_level level)
{
    struct origination *origination = &isis->level[level].origination;
    if (origination_deadline(isis, level) <= isis->now) {
        uint64_t before = isis->counters.lsps_originated + isis->counters.lsps_purged;
        generate(isis, level);
        if (isis->counters.lsps_originated + isis->counters.lsps_purged != before)
            count_generation(isis, level);
        if (origination->overtaking)
            detect_duplicate_id(isis, origination);
    }
    return origination_deadline(isis, level);
}
