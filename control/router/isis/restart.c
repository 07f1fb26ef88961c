#include "control/router/isis/restart.h"

#include "control/router/isis/codec/reach.h"
#include "control/router/isis/hello.h"
#include "control/router/isis/instance.h"
#include "control/router/isis/snp.h"

#define LEARNING_LIMIT (60 * SECOND) /* RFC 8706's T2 */
#define PHASE_LIMIT (5 * SECOND)
#define REDISTRIBUTION_LIMIT (60 * SECOND)
#define REQUEST_INTERVAL (250 * MILLISECOND) /* T1 */
#define MAX_REQUESTS 3
#define QUIET_TIME (400 * MILLISECOND)
#define OTHER_LEVEL_LIMIT (2 * SECOND)
#define EXPECTATION_LIMIT (12 * SECOND) /* two retransmissions, or one periodic CSNP */

struct expected {
    isis_id id;
    uint32_t sequence;
};

struct refused {
    isis_id id;
};

void restart_begin(struct isis *isis)
{
    isis->restart = (struct restart){
        .phase_began = isis->now,
        .expected = {TABLE_OF(struct expected, id), TABLE_OF(struct expected, id)},
        .refused = {TABLE_OF(struct refused, id), TABLE_OF(struct refused, id)},
        .answered_at = {NEVER, NEVER},
    };
}

void restart_free(struct restart *restart)
{
    for (enum isis_level level = 0; level < ISIS_LEVELS; level++) {
        table_clear(&restart->expected[level]);
        table_clear(&restart->refused[level]);
    }
}

void restart_resume(struct isis *isis)
{
    isis->restart.holds_lsps = CONFIG_LEVEL_1_2;
    isis->restart.holds_routes = true;
    isis->overload.startup_ends = 0;
    FOREACH_CIRCUIT(circuit, isis) {
        circuit->requests_restart = circuit->adjacency_count && isis->config->isis.graceful_restart;
    }
}

static bool redistributes(const struct config_isis_level *config)
{
    bool any = false;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        any |= config->default_information[family].enabled;
        for (enum config_source source = 0; source < CONFIG_SOURCES; source++)
            any |= config->redistribute[family][source].enabled;
    }
    return any;
}

void isis_await_redistribution(struct isis *isis)
{
    FOREACH_LEVEL(level, isis->levels) {
        isis->restart.awaits_redistribution |= redistributes(&isis->config->isis.level[level]);
    }
}

void isis_redistribution_synchronized(struct isis *isis)
{
    isis->restart.awaits_redistribution = false;
}

static void stop_requesting(struct circuit *circuit)
{
    if (circuit->requests_restart)
        hello_trigger(circuit, circuit->levels);
    circuit->requests_restart = false;
}

void restart_heard_neighbor(struct circuit *circuit)
{
    if (circuit->point_to_point)
        stop_requesting(circuit);
}

void restart_expect(struct isis *isis, enum isis_level level, const struct isis_summary *lsp)
{
    struct table *table = &isis->restart.expected[level];
    if (isis->restart.phase != RESTART_LEARNING || lsp->lifetime == 0 ||
        table->count >= isis->config->isis.max_lsps)
        return;
    bool added;
    struct expected *expected = table_insert(table, &lsp->id, &added);
    expected->sequence = lsp->sequence;
    if (added)
        isis->restart.progress_at = isis->now;
}

void restart_received(struct isis *isis, enum isis_level level, const struct isis_summary *lsp)
{
    struct table *table = &isis->restart.expected[level];
    const struct expected *expected = table_find(table, &lsp->id);
    isis->restart.answered_at[level] = earlier(isis->restart.answered_at[level], isis->now);
    if (!expected || lsp->sequence < expected->sequence)
        return;
    table_remove(table, &lsp->id);
    isis->restart.progress_at = isis->now;
}

void restart_refused(struct isis *isis, const struct isis_header *header)
{
    struct table *table = &isis->restart.refused[header->level];
    isis_id id = header->kind == PDU_LSP ? header->lsp.id : header->source;
    if (isis->restart.phase <= RESTART_MEETING && table->count < isis->config->isis.max_lsps)
        table_insert(table, &id, NULL);
}

/* One that has also come with the right key is judged by that copy. */
static bool is_refused(const struct isis *isis, enum isis_level level, isis_id id)
{
    return ((isis->restart.ignored & ISIS_LEVEL_BIT(level)) ||
            table_find(&isis->restart.refused[level], &id)) &&
           !lsdb_find(&isis->level[level].lsdb, id);
}

void restart_described(struct circuit *circuit, const struct isis_header *csnp)
{
    struct flooding *flooding = &circuit->level[csnp->level].flooding;
    if (csnp->first > flooding->described_up_to || csnp->last < flooding->described_up_to)
        return;
    flooding->described_up_to = csnp->last + 1;
    flooding->described |= csnp->last == ISIS_ID_LAST;
    if (!flooding->described)
        flooding->learned_at = circuit->isis->now;
}

/* Helpers extend our hold time only once while we keep asking, so we stop soon. */
static usec_t repeat_requests(struct isis *isis)
{
    struct restart *restart = &isis->restart;
    if (!restart->holds_routes || restart->requests_sent >= MAX_REQUESTS)
        return NEVER;
    usec_t due = restart->phase_began + (restart->requests_sent + 1) * REQUEST_INTERVAL;
    if (due > isis->now)
        return due;
    restart->requests_sent++;
    FOREACH_CIRCUIT(circuit, isis) {
        if (circuit->requests_restart)
            hello_trigger(circuit, circuit->levels);
        if (restart->requests_sent == MAX_REQUESTS)
            stop_requesting(circuit);
    }
    return isis->now;
}

static bool has_neighbors_lsps(const struct circuit *circuit, enum isis_level level)
{
    FOREACH_ADJACENCY(adjacency, circuit) {
        if (adjacency_is_usable(adjacency, level) &&
            !lsdb_find(&circuit->isis->level[level].lsdb, adjacency->header.source) &&
            !is_refused(circuit->isis, level, adjacency->header.source))
            return false;
    }
    return true;
}

/* A neighbor that has not noticed our restart describes its database late or never. But it does
 * answer our CSNPs with whatever we lack, so silence after a set of them means that we have all. */
static usec_t learn_database(struct circuit *circuit, enum isis_level level)
{
    struct flooding *flooding = &circuit->level[level].flooding;
    usec_t now = circuit->isis->now;
    if (flooding->described)
        return NEVER;
    if (flooding->csnp_first)
        flooding->learned_at = now;
    if (now < flooding->learned_at + QUIET_TIME)
        return flooding->learned_at + QUIET_TIME;
    if (flooding->probed && has_neighbors_lsps(circuit, level)) {
        flooding->described = true;
        snp_insist(circuit, level); /* the silence may have been that of a lossy link */
        return NEVER;
    }
    flooding->probed = true;
    flooding->learned_at = now;
    snp_describe_database(circuit, level);
    return now;
}

/* These functions give NEVER when there is nothing more to wait for. */
static usec_t learn_circuit(struct circuit *circuit, enum isis_level level)
{
    const struct isis *isis = circuit->isis;
    usec_t deadline = circuit->level[level].neighbors_up ? learn_database(circuit, level) : NEVER;
    bool complete = circuit->point_to_point && circuit->adjacency_count &&
                    circuit->adjacencies->state == ISIS_UP;
    usec_t all_heard =
        isis->restart.phase_began + (circuit->config->level[level].hello_interval + 1) * SECOND;
    /* A saved state names all the neighbors; without one, each needs time to speak. */
    if (!complete && !isis->restart.holds_routes && isis->now < all_heard)
        deadline = earlier(deadline, all_heard);
    return deadline;
}

static void set_learning(struct circuit *circuit, bool learning)
{
    circuit->isis->restart.circuits_learning += learning - circuit->learning;
    circuit->learning = learning;
}

usec_t restart_run_circuit(struct circuit *circuit)
{
    usec_t deadline = NEVER;
    if (circuit->isis->restart.phase != RESTART_LEARNING || !circuit->active)
        return deadline;
    FOREACH_LEVEL(level, circuit->levels) {
        deadline = earlier(deadline, learn_circuit(circuit, level));
    }
    set_learning(circuit, deadline != NEVER);
    return deadline;
}

void restart_forget_circuit(struct circuit *circuit)
{
    circuit->requests_restart = false;
    set_learning(circuit, false);
}

/* A damaged CSNP may name an LSP that never comes, and unrelated LSPs must not prolong the wait. */
static usec_t await_expected(struct isis *isis, enum isis_level level)
{
    struct table *table = &isis->restart.expected[level];
    usec_t limit = isis->restart.progress_at + EXPECTATION_LIMIT;
    TABLE_FOREACH(struct expected, expected, table) {
        const struct lsp *lsp = lsdb_find(&isis->level[level].lsdb, expected->id);
        if ((!lsp || lsp->sequence < expected->sequence) && isis->now < limit &&
            !is_refused(isis, level, expected->id))
            return limit;
        table_remove(table, &expected->id);
    }
    return NEVER;
}

/* Whether every circuit with a neighbor passes a test. The search starts at the one that failed
 * last time, so that waiting for it does not cost a visit to all the others. */
static bool all_circuits(struct isis *isis, enum isis_level level,
                         bool (*test)(const struct circuit *circuit, enum isis_level level))
{
    struct circuit *head = TAILQ_FIRST(&isis->level[level].circuits_up);
    struct circuit *first = circuit_find(isis, isis->restart.awaited[level]);
    if (!first || !first->level[level].neighbors_up)
        first = head;
    for (struct circuit *circuit = first; circuit;) {
        if (!test(circuit, level)) {
            isis->restart.awaited[level] = circuit->ifindex;
            return false;
        }
        circuit = TAILQ_NEXT(circuit, level[level].link);
        circuit = circuit ? circuit : head;
        if (circuit == first)
            break;
    }
    return true;
}

static enum isis_level other_level(enum isis_level level)
{
    return level == ISIS_L1 ? ISIS_L2 : ISIS_L1;
}

static bool answers_at_other_level(const struct circuit *circuit, enum isis_level level)
{
    enum isis_level other = other_level(level);
    FOREACH_ADJACENCY(adjacency, circuit) {
        if (adjacency_is_usable(adjacency, level) &&
            !(circuit->level[other].neighbors_up &&
              lsdb_find(&circuit->isis->level[other].lsdb, adjacency->header.source)))
            return false;
    }
    return true;
}

/* Neighbors that refuse our SNPs do not say so. It shows in their answering at one level alone.
 * Gives the time at which to look again. */
static usec_t notice_ignored_levels(struct isis *isis)
{
    struct restart *restart = &isis->restart;
    FOREACH_LEVEL(level, isis->levels & ~restart->ignored) {
        enum isis_level other = other_level(level);
        if (restart->answered_at[level] != NEVER || restart->answered_at[other] == NEVER)
            continue;
        if (isis->now < restart->answered_at[other] + OTHER_LEVEL_LIMIT)
            return restart->answered_at[other] + OTHER_LEVEL_LIMIT;
        if (all_circuits(isis, level, answers_at_other_level))
            restart->ignored |= ISIS_LEVEL_BIT(level);
    }
    return NEVER;
}

static bool lists(const struct lsdb *lsdb, isis_id node, isis_id neighbor)
{
    for (const struct lsp *lsp = lsdb_at_or_after(lsdb, node); lsp && isis_id_node(lsp->id) == node;
         lsp = lsdb_next(lsp)) {
        struct isis_reach_cursor cursor = isis_reach_start(lsp_tlvs(lsp->pdu));
        for (struct isis_link link; !lsp->purged && isis_link_next(&cursor, &link);)
            if (link.node == neighbor)
                return true;
    }
    return false;
}

static bool is_two_way(const struct circuit *circuit, enum isis_level level)
{
    const struct isis *isis = circuit->isis;
    const struct lsdb *lsdb = &isis->level[level].lsdb;
    isis_id lan = circuit->level[level].lan;
    FOREACH_ADJACENCY(adjacency, circuit) {
        if (adjacency_is_usable(adjacency, level) &&
            !is_refused(isis, level, adjacency->header.source) &&
            !lists(lsdb, adjacency->header.source, circuit->point_to_point ? isis->system : lan))
            return false;
    }
    return !lan || is_refused(isis, level, lan) || lists(lsdb, lan, isis->system);
}

static unsigned one_way_levels(struct isis *isis)
{
    FOREACH_LEVEL(level, isis->levels & ~isis->restart.two_way) {
        if (all_circuits(isis, level, is_two_way))
            isis->restart.two_way |= ISIS_LEVEL_BIT(level);
    }
    return isis->levels & ~isis->restart.two_way;
}

static bool knows_another_area(const struct isis *isis)
{
    struct isis_traits ours = advertise_areas(isis);
    for (const struct lsp *lsp = lsdb_at_or_after(&isis->level[ISIS_L2].lsdb, 0); lsp;
         lsp = lsdb_next(lsp)) {
        if (lsp->purged || lsp->id != isis_id_system(lsp->id))
            continue;
        struct isis_traits theirs = lsp_traits(lsp->pdu);
        if (!isis_traits_share_area(&ours, &theirs))
            return true;
    }
    return false;
}

bool restart_holds_lsps(const struct isis *isis, enum isis_level level)
{
    return isis->restart.holds_lsps & ISIS_LEVEL_BIT(level);
}

usec_t restart_release_lsps(struct isis *isis, unsigned levels)
{
    struct restart *restart = &isis->restart;
    levels &= restart->holds_lsps;
    restart->holds_lsps &= ~levels;
    if (restart->holds_routes && (levels & ISIS_LEVEL_BIT(ISIS_L1)))
        restart->presumes_attached = knows_another_area(isis);
    FOREACH_LEVEL(level, levels & isis->levels) {
        origination_adopt(isis, level);
    }
    return isis->now;
}

static usec_t enter(struct isis *isis, enum restart_phase phase)
{
    isis->restart.phase = phase;
    isis->restart.phase_began = isis->now;
    return isis->now;
}

static usec_t run_learning(struct isis *isis)
{
    usec_t limit = isis->restart.phase_began + LEARNING_LIMIT;
    usec_t next_look = notice_ignored_levels(isis);
    usec_t deadline = NEVER;
    FOREACH_LEVEL(level, isis->levels) {
        deadline = earlier(deadline, await_expected(isis, level));
    }
    if ((deadline != NEVER || isis->restart.circuits_learning) && isis->now < limit)
        return earlier(earlier(deadline, limit), earlier(next_look, repeat_requests(isis)));
    FOREACH_CIRCUIT(circuit, isis) {
        stop_requesting(circuit);
    }
    return enter(isis, RESTART_MEETING);
}

/* A neighbor that restarted with us may be waiting for our LSP as we wait for its. The other
 * level's stays back, since it needs this one's routes (RFC 8706 3.4.1.1). */
static usec_t run_meeting(struct isis *isis, usec_t limit)
{
    unsigned one_way = isis->now < limit ? one_way_levels(isis) : 0;
    if (one_way & isis->restart.holds_lsps) {
        /* That neighbor's patience ends with ours, so redistribution gets only half of it. */
        usec_t complete_by = isis->restart.awaits_redistribution ? limit - PHASE_LIMIT / 2 : 0;
        return isis->now < complete_by ? complete_by : restart_release_lsps(isis, one_way);
    }
    if (one_way)
        return limit;
    isis->restart.holds_routes = false;
    restart_free(&isis->restart);
    return enter(isis, RESTART_COMPUTING);
}

/* Routes come first where they can, since level 2 must carry those of level 1. They do not wait for
 * redistribution, which may depend on them. */
static usec_t run_computing(struct isis *isis, usec_t limit)
{
    struct restart *restart = &isis->restart;
    if (isis->now < limit && !decision_is_settled(isis->decision))
        return limit;
    if (restart->holds_lsps && !restart->awaits_redistribution)
        return restart_release_lsps(isis, CONFIG_LEVEL_1_2);
    if (restart->presumes_attached)
        origination_schedule(isis, ISIS_LEVEL_BIT(ISIS_L1));
    restart->presumes_attached = false;
    if (isis->callbacks.synchronized)
        isis->callbacks.synchronized(isis->callbacks.context);
    return enter(isis, restart->holds_lsps ? RESTART_REDISTRIBUTING : RESTART_OVER);
}

static usec_t run_redistributing(struct isis *isis)
{
    struct restart *restart = &isis->restart;
    usec_t limit = restart->phase_began + REDISTRIBUTION_LIMIT;
    if (restart->holds_lsps && restart->awaits_redistribution) {
        if (isis->now < limit)
            return limit;
        isis_warn(isis, "redistribution is still incomplete; our LSPs go out as they are");
    }
    restart_release_lsps(isis, CONFIG_LEVEL_1_2);
    return enter(isis, RESTART_OVER);
}

usec_t restart_run(struct isis *isis)
{
    usec_t limit = isis->restart.phase_began + PHASE_LIMIT;
    switch (isis->restart.phase) {
    case RESTART_LEARNING:
        return run_learning(isis);
    case RESTART_MEETING:
        return run_meeting(isis, limit);
    case RESTART_COMPUTING:
        return run_computing(isis, limit);
    case RESTART_REDISTRIBUTING:
        return run_redistributing(isis);
    case RESTART_OVER:
        break;
    }
    return NEVER;
}
