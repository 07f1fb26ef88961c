#include "control/router/isis/overload.h"

#include "control/router/isis/instance.h"
#include "control/router/isis/snp.h"

/* A full router keeps describing its database, and neighbors answer with what it lacks. It is
 * whole again when two such probes have brought nothing that had to be refused. */
#define PROBE_INTERVAL (3 * SECOND)
#define RECOVERY_TIME (2 * PROBE_INTERVAL + SECOND)

const char *overload_text(enum isis_overload reason)
{
    static const char *const texts[] = {
#define X(name, text) text,
        ISIS_OVERLOAD_REASONS(X)
#undef X
    };
    return texts[reason];
}

bool isis_is_overloaded(const struct isis *isis, enum isis_overload reason)
{
    return isis->overload.reasons & 1u << reason;
}

bool overload_repels_traffic(const struct isis *isis)
{
    return isis_is_overloaded(isis, ISIS_OVERLOAD_DRAINED) ||
           isis_is_overloaded(isis, ISIS_OVERLOAD_FORWARDER) ||
           isis_is_overloaded(isis, ISIS_OVERLOAD_FIB_FULL);
}

void isis_set_overload(struct isis *isis, enum isis_overload reason, bool on, usec_t now)
{
    isis->now = now;
    if (isis_is_overloaded(isis, reason) == on)
        return;
    bool repelled = overload_repels_traffic(isis);
    isis->overload.reasons ^= 1u << reason;
    origination_schedule(isis, isis->levels);
    if (on && (reason == ISIS_OVERLOAD_DRAINED || reason == ISIS_OVERLOAD_FORWARDER))
        origination_hurry(isis);
    /* An LSP that is not yet complete does less harm than silence about this. */
    if (on && reason == ISIS_OVERLOAD_FORWARDER && isis->restart.holds_lsps)
        restart_release_lsps(isis, CONFIG_LEVEL_1_2);
    if (repelled != overload_repels_traffic(isis))
        redistribute_reconsider(isis);
    if (isis->levels)
        log_limited(&isis->event_log, now, on ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "IS-IS: %s: %s",
                    on ? "overload bit set" : "no longer a reason for overload",
                    overload_text(reason));
}

bool overload_admits(struct isis *isis, enum isis_level level, isis_id id, const struct lsp *stored,
                     size_t length)
{
    const struct config_isis *config = &isis->config->isis;
    const struct lsdb *lsdb = &isis->level[level].lsdb;
    size_t replaced = stored ? lsp_length(stored->pdu) : 0;
    /* Our own must be seen to be overtaken or purged, and there can be only so many. */
    if (isis_is_own(isis, id) || length <= replaced)
        return true;
    if ((stored || lsdb->count < config->max_lsps) &&
        lsdb->bytes + length - replaced <= (size_t)config->max_database_megabytes << 20)
        return true;

    if (!isis_is_overloaded(isis, ISIS_OVERLOAD_DATABASE_FULL)) {
        isis_warn(isis,
                  "the level-%d database is full at %zu LSPs and %zu bytes; the limits are %u LSPs "
                  "and %u MiB",
                  level + 1, lsdb->count, lsdb->bytes, config->max_lsps,
                  config->max_database_megabytes);
        isis_set_overload(isis, ISIS_OVERLOAD_DATABASE_FULL, true, isis->now);
        isis->overload.probe_at = isis->now + PROBE_INTERVAL;
    }
    isis->overload.lsp_refused_at = isis->now;
    return false;
}

static usec_t watch_database(struct isis *isis)
{
    struct overload *overload = &isis->overload;
    if (isis->now >= overload->lsp_refused_at + RECOVERY_TIME)
        isis_set_overload(isis, ISIS_OVERLOAD_DATABASE_FULL, false, isis->now);
    if (!isis_is_overloaded(isis, ISIS_OVERLOAD_DATABASE_FULL))
        return NEVER;
    if (overload->probe_at <= isis->now) {
        overload->probe_at = isis->now + PROBE_INTERVAL;
        FOREACH_LEVEL(level, isis->levels) {
            FOREACH_CIRCUIT_UP(circuit, isis, level) {
                if (!circuit->level[level].flooding.csnp_first)
                    snp_describe_database(circuit, level);
            }
        }
    }
    return earlier(overload->probe_at, overload->lsp_refused_at + RECOVERY_TIME);
}

void overload_note_limit(struct circuit *circuit, bool reached)
{
    circuit->isis->overload.circuits_at_the_limit += reached - circuit->at_the_limit;
    circuit->at_the_limit = reached;
}

usec_t overload_run(struct isis *isis)
{
    bool starting =
        isis->now < isis->overload.startup_ends && isis->config->isis.overload_on_startup;
    isis_set_overload(isis, ISIS_OVERLOAD_STARTUP, starting, isis->now);
    isis_set_overload(isis, ISIS_OVERLOAD_CONFIGURED, isis->config->isis.overload, isis->now);
    isis_set_overload(isis, ISIS_OVERLOAD_ADJACENCIES_FULL, isis->overload.circuits_at_the_limit,
                      isis->now);
    return earlier(starting ? isis->overload.startup_ends : NEVER, watch_database(isis));
}
