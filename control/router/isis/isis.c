#include "control/router/isis/isis.h"

#include "control/router/isis/hello.h"
#include "control/router/isis/instance.h"
#include "control/router/isis/snp.h"
#include "control/router/isis/update.h"
#include "shared/base/memory.h"

#define WRONG_KEY_MEMORY (30 * SECOND)

static void on_leak(void *context, const struct decision_leak *leak)
{
    redistribute_leak(context, leak);
}

static void on_attached(void *context, uint16_t topology, bool attached)
{
    advertise_attached(context, topology, attached);
}

/* Without interfaces the decision process routes no family, and so keeps no graphs. */
static struct config config_for_decision(const struct isis *isis)
{
    struct config config = *isis->config;
    if (isis->callbacks.floods_only)
        config.interface_count = 0;
    return config;
}

static void create_decision(struct isis *isis)
{
    struct decision_host host = {.context = isis->callbacks.context,
                                 .route = isis->callbacks.route,
                                 .routes_done = isis->callbacks.routes_done,
                                 .nanoseconds = isis->callbacks.nanoseconds,
                                 .originator = isis,
                                 .leak = on_leak,
                                 .attached = on_attached};
    struct config config = config_for_decision(isis);
    isis->decision = decision_create(&config, &host);
}

static isis_id system_of(const struct config *config)
{
    return isis_id_from_bytes(config->isis.system_id, ISIS_SYSTEM_ID);
}

static unsigned levels_of(const struct config *config)
{
    return config->isis.enabled ? config->isis.is_type : 0;
}

/* Circuits that stop say goodbye under the old configuration, so that must still exist. */
static void take_up_configuration(struct isis *isis)
{
    isis->system = system_of(isis->config);
    isis->levels = levels_of(isis->config);
    for (enum isis_level level = 0; level < ISIS_LEVELS; level++) {
        struct isis_auth auth =
            isis_auth_from(isis->config, &isis->config->isis.level[level].password);
        if (!isis_auth_signs_alike(&auth, &isis->level[level].auth))
            origination_reissue(isis, level);
        isis->level[level].auth = auth;
    }
    FOREACH_CIRCUIT(circuit, isis) {
        circuit_configure(circuit);
    }
    advertise_configure(isis);
    redistribute_reconsider(isis);
}

struct isis *isis_create(const struct config *config, const struct isis_callbacks *callbacks,
                         uint64_t seed, usec_t now)
{
    struct isis *isis = xcalloc(1, sizeof *isis);
    isis->config = config_copy(config);
    isis->callbacks = *callbacks;
    isis->random.state = seed;
    isis->now = now;
    isis->circuits_by_ifindex = TABLE_OF(struct circuit_entry, ifindex);
    TAILQ_INIT(&isis->circuits);
    TAILQ_INIT(&isis->work_list);
    isis->overload.startup_ends = now + config->isis.overload_on_startup * SECOND;
    for (enum isis_level level = 0; level < ISIS_LEVELS; level++) {
        TAILQ_INIT(&isis->level[level].circuits_up);
        isis->level[level].lsdb =
            (struct lsdb){.share = callbacks->share_lsp, .share_context = callbacks->context};
    }
    advertise_init(&isis->advertised);
    redistribute_init(&isis->redistribution);
    restart_begin(isis);
    create_decision(isis);
    take_up_configuration(isis);
    return isis;
}

void isis_destroy(struct isis *isis)
{
    if (!isis)
        return;
    struct circuit *circuit;
    struct circuit *next;
    TAILQ_FOREACH_SAFE(circuit, &isis->circuits, link, next)
        circuit_free(circuit);
    for (enum isis_level level = 0; level < ISIS_LEVELS; level++) {
        lsdb_clear(&isis->level[level].lsdb);
        origination_free(&isis->level[level].origination);
    }
    table_clear(&isis->circuits_by_ifindex);
    min_heap_free(&isis->circuit_timers);
    min_heap_free(&isis->pdu_sizes);
    advertise_free(&isis->advertised);
    redistribute_free(&isis->redistribution);
    restart_free(&isis->restart);
    decision_destroy(isis->decision);
    config_free(isis->config);
    free(isis->frame);
    free(isis);
}

static void leave_levels(struct isis *isis, unsigned levels)
{
    FOREACH_LEVEL(level, levels) {
        origination_withdraw(isis, level);
    }
    FOREACH_CIRCUIT(circuit, isis) {
        if (circuit->levels & levels)
            circuit_stop(circuit);
    }
    FOREACH_LEVEL(level, levels) {
        update_clear(isis, level);
        origination_free(&isis->level[level].origination);
    }
}

void isis_shutdown(struct isis *isis, usec_t now)
{
    isis->now = now;
    leave_levels(isis, isis->levels);
}

void isis_configure(struct isis *isis, const struct config *config, usec_t now)
{
    isis->now = now;
    bool same_router = isis->levels && levels_of(config) && system_of(config) == isis->system;
    leave_levels(isis, same_router ? isis->levels & ~levels_of(config) : isis->levels);

    struct config *old = isis->config;
    isis->config = config_copy(config);
    if (same_router) {
        struct config routed = config_for_decision(isis);
        decision_configure(isis->decision, &routed, now);
    } else {
        isis->levels = 0; /* nothing that the old decision process says goes into an LSP */
        decision_withdraw_all(isis->decision);
        decision_destroy(isis->decision);
        create_decision(isis);
        redistribute_start_over(isis);
        isis->advertised.attached = isis->advertised.ipv6_attached = false;
    }
    take_up_configuration(isis);
    FOREACH_LEVEL(level, isis->levels) {
        const struct config_isis_level *was = &old->isis.level[level];
        if (was->max_lsp_lifetime != config->isis.level[level].max_lsp_lifetime ||
            was->lsp_refresh_interval != config->isis.level[level].lsp_refresh_interval)
            origination_reissue(isis, level);
    }
    config_free(old);
}

static bool is_for_another_instance(const struct isis_pdu *pdu)
{
    struct isis_tlvs tlvs = pdu->tlvs;
    struct isis_tlv tlv;
    if (!isis_tlv_find(&tlvs, TLV_INSTANCE, &tlv))
        return false;
    struct wire_reader reader = isis_tlv_reader(&tlv);
    return wire_read16(&reader) != 0;
}

static bool is_own_hello(const struct isis *isis, const struct isis_pdu *pdu)
{
    if (pdu->header.source != isis->system)
        return false;
    FOREACH_CIRCUIT(circuit, isis) {
        if (circuit->active && memcmp(&circuit->mac, &pdu->sender, sizeof circuit->mac) == 0)
            return true;
    }
    return false;
}

static enum isis_drop receive_hello(struct circuit *circuit, const struct isis_pdu *pdu)
{
    enum isis_drop drop =
        is_own_hello(circuit->isis, pdu) ? ISIS_DROP_OWN_FRAME : hello_receive(circuit, pdu);
    circuit->isis->counters.hellos_received += !drop;
    return drop;
}

static bool is_authentic(const struct isis *isis, const struct isis_pdu *pdu)
{
    enum isis_level level = pdu->header.level;
    if (pdu->header.kind != PDU_LSP &&
        isis->config->isis.level[level].password.snp != CONFIG_SNP_VALIDATE)
        return true;
    return isis_auth_verify(&isis->level[level].auth, pdu);
}

static void receive_snp(struct circuit *circuit, struct adjacency *adjacency,
                        const struct isis_pdu *pdu)
{
    struct isis_flow before = adjacency->hello.flow;
    isis_flow_read(pdu->tlvs, &adjacency->hello.flow);
    circuit->changed |= !isis_flow_same_rate(&before, &adjacency->hello.flow);
    snp_receive(circuit, pdu);
    circuit->isis->counters.csnps_received += pdu->header.kind == PDU_CSNP;
    circuit->isis->counters.psnps_received += pdu->header.kind == PDU_PSNP;
}

static enum isis_drop receive_update(struct circuit *circuit, const struct isis_pdu *pdu)
{
    struct isis *isis = circuit->isis;
    struct adjacency *adjacency = adjacency_of(circuit, pdu);
    if (!adjacency || adjacency->state != ISIS_UP ||
        !(adjacency->levels & ISIS_LEVEL_BIT(pdu->header.level)) ||
        (pdu->header.kind != PDU_LSP && pdu->header.source != adjacency->header.source))
        return ISIS_DROP_NO_ADJACENCY;
    if (!is_authentic(isis, pdu)) {
        adjacency->wrong_key_until = isis->now + WRONG_KEY_MEMORY;
        restart_refused(isis, &pdu->header);
        return ISIS_DROP_AUTHENTICATION;
    }
    if (pdu->header.kind != PDU_LSP) {
        receive_snp(circuit, adjacency, pdu);
        return ISIS_ACCEPTED;
    }
    enum isis_drop drop = update_receive(circuit, pdu);
    isis->counters.lsps_received += !drop;
    return drop;
}

/* Nothing changes before a frame has passed its checks. */
static enum isis_drop receive(struct circuit *circuit, const uint8_t *frame, size_t length,
                              struct isis_pdu *pdu)
{
    if (!circuit || !circuit->active)
        return ISIS_DROP_INACTIVE;
    enum isis_drop drop = isis_frame_decode(frame, length, pdu);
    if (drop)
        return drop;
    if (is_for_another_instance(pdu))
        return ISIS_DROP_OTHER_INSTANCE;
    circuit_schedule(circuit);
    if (pdu->header.kind == PDU_LAN_HELLO || pdu->header.kind == PDU_P2P_HELLO)
        return receive_hello(circuit, pdu);
    return receive_update(circuit, pdu);
}

void isis_receive(struct isis *isis, uint32_t ifindex, const uint8_t *frame, size_t length,
                  usec_t now)
{
    isis->now = now;
    struct circuit *circuit = circuit_find(isis, ifindex);
    struct isis_pdu pdu = {0};
    enum isis_drop drop = receive(circuit, frame, length, &pdu);
    if (!drop)
        return;
    isis->counters.drops[drop]++;
    /* A healthy network has these: other protocols, other levels, and links that are coming up. */
    bool routine = drop == ISIS_DROP_INACTIVE || drop == ISIS_DROP_NOT_ISIS ||
                   drop == ISIS_DROP_NO_ADJACENCY || drop == ISIS_DROP_OTHER_INSTANCE;
    enum log_level level = routine ? LOG_LEVEL_DEBUG : LOG_LEVEL_WARNING;
    if (drop == ISIS_DROP_NO_ADJACENCY && isis->config->isis.log_pdu_drops)
        level = LOG_LEVEL_INFO;
    if (circuit && log_enabled(level))
        log_limited(&isis->drop_log, now, level, "IS-IS: dropped a frame from %s on %s: %s",
                    mac_address_text(&pdu.sender).text, circuit->name, isis_drop_text(drop));
}

/* Hellos go before LSPs, so that a neighbor is up when they reach it. */
static usec_t run_circuits(struct isis *isis)
{
    while (min_heap_least(&isis->circuit_timers) <= isis->now) {
        struct heap_node *timer = min_heap_first(&isis->circuit_timers);
        min_heap_remove(&isis->circuit_timers, timer);
        circuit_schedule(CONTAINER_OF(timer, struct circuit, timer));
    }
    advertise_run(isis);
    struct circuit *circuit;
    TAILQ_FOREACH(circuit, &isis->work_list, work_link)
        circuit->run_due = circuit_run(circuit);
    return overload_run(isis);
}

/* What is originated or purged here adds circuits to the work list, which flooding then empties. */
static usec_t run_update(struct isis *isis)
{
    usec_t deadline = NEVER;
    FOREACH_LEVEL(level, isis->levels) {
        deadline = earlier(deadline, origination_run(isis, level));
        deadline = earlier(deadline, update_age(isis, level));
    }
    for (struct circuit *circuit; (circuit = TAILQ_FIRST(&isis->work_list));) {
        usec_t due = earlier(circuit->run_due, restart_run_circuit(circuit));
        FOREACH_LEVEL(level, circuit->levels) {
            due = earlier(due, flood_run(circuit, level));
            due = earlier(due, snp_run(circuit, level));
        }
        circuit_rest(circuit, due);
    }
    return earlier(deadline, min_heap_least(&isis->circuit_timers));
}

static usec_t run_decision(struct isis *isis)
{
    if (isis->restart.holds_routes)
        return NEVER;
    if (decision_deadline(isis->decision) <= isis->now)
        decision_run(isis->decision, isis->now);
    usec_t deadline = decision_deadline(isis->decision);
    /* It may have found something for our LSPs to say. */
    FOREACH_LEVEL(level, isis->levels) {
        deadline = earlier(deadline, origination_deadline(isis, level));
    }
    return deadline;
}

usec_t isis_run(struct isis *isis, usec_t now)
{
    isis->now = now;
    usec_t deadline = run_circuits(isis);
    deadline = earlier(deadline, run_update(isis)); /* flood before computing */
    deadline = earlier(deadline, run_decision(isis));
    deadline = earlier(deadline, restart_run(isis));
    if (isis->state_changed) {
        isis->state_changed = false;
        isis->state_saved_at = now;
        if (isis->callbacks.state_changed)
            isis->callbacks.state_changed(isis->callbacks.context);
    }
    return TAILQ_EMPTY(&isis->work_list) ? later(deadline, now) : now;
}

static bool level_is_flooded(const struct isis *isis, enum isis_level level)
{
    if (isis->level[level].origination.pending)
        return false;
    LSDB_FOREACH_OF_SYSTEM(lsp, &isis->level[level].lsdb, isis->system) {
        FOREACH_CIRCUIT_UP(circuit, isis, level) {
            if (flood_has_srm(&circuit->level[level].flooding, lsp))
                return false;
        }
    }
    return true;
}

bool isis_is_flooded(const struct isis *isis)
{
    return level_is_flooded(isis, ISIS_L1) && level_is_flooded(isis, ISIS_L2);
}

const struct isis_counters *isis_counters(const struct isis *isis)
{
    return &isis->counters;
}

struct decision *isis_decision(const struct isis *isis)
{
    return isis->decision;
}

bool isis_lsp_at_or_after(const struct isis *isis, enum isis_level level, isis_id from,
                          struct isis_lsp_summary *summary)
{
    const struct lsp *lsp = lsdb_at_or_after(&isis->level[level].lsdb, from);
    if (lsp)
        *summary =
            (struct isis_lsp_summary){lsp->id, lsp->sequence, lsp->checksum, lsp->purged, lsp->pdu};
    return lsp != NULL;
}
