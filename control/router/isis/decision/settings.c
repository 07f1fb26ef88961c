/* Takes from the configuration what routes depend on. */
#include "control/router/isis/decision/state.h"

#include <string.h>

#define NARROW_MAX_PATH_METRIC 1023 /* ISO 10589 7.5 */

/* A run is usually over in microseconds, so only events that keep coming are worth gathering. */
static const struct spf_backoff_delays built_in_delays = {
    .long_wait = 10 * MILLISECOND,
    .holddown = 25 * MILLISECOND,
    .time_to_learn = 20 * MILLISECOND,
};

static void read_tiebreakers(uint32_t *indexes, const struct config_isis_level *level)
{
    indexes[LFA_DOWNSTREAM] = level->lfa_tiebreakers[CONFIG_TIEBREAKER_DOWNSTREAM];
    indexes[LFA_LOWEST_COST] = level->lfa_tiebreakers[CONFIG_TIEBREAKER_LOWEST_METRIC];
    indexes[LFA_NODE_PROTECTING] = level->lfa_tiebreakers[CONFIG_TIEBREAKER_NODE_PROTECTING];
    if (!indexes[LFA_DOWNSTREAM] && !indexes[LFA_LOWEST_COST] && !indexes[LFA_NODE_PROTECTING]) {
        indexes[LFA_NODE_PROTECTING] = 1;
        indexes[LFA_LOWEST_COST] = 2;
    }
}

static void read_settings(struct settings *settings, const struct config *config)
{
    const struct config_isis *isis = &config->isis;
    memset(settings, 0, sizeof(*settings));
    settings->own.area_count = isis->area_count;
    for (size_t i = 0; i < isis->area_count; i++) {
        settings->own.areas[i].length = isis->areas[i].length;
        memcpy(settings->own.areas[i].bytes, isis->areas[i].bytes, isis->areas[i].length);
    }
    for (size_t i = 0; i < config->interface_count; i++)
        for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++)
            settings->families[family] |= config->interfaces[i].isis.enabled[family];
    settings->mt_ids[IP_V6] = isis->ipv6_topology ? ISIS_MT_IPV6 : ISIS_MT_STANDARD;
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++) {
        settings->has_level[level] = isis->is_type & ISIS_LEVEL_BIT(level);
        settings->share_alternates[level] = isis->level[level].lfa_load_sharing;
        read_tiebreakers(settings->tiebreakers[level], &isis->level[level]);
    }
    bool claims_attached = isis->attached_always && settings->has_level[ISIS_L2];
    settings->follows_attached = !isis->attached_receive_ignore && !claims_attached;
    settings->like_frr = isis->frr_compatible_spf;
    settings->max_paths =
        isis->maximum_paths < ROUTE_MAX_PATHS ? isis->maximum_paths : ROUTE_MAX_PATHS;
    settings->max_path_metric =
        isis->metric_style == CONFIG_METRIC_NARROW ? NARROW_MAX_PATH_METRIC : ISIS_MAX_PATH_METRIC;
}

/* Gives whether they changed. Adjacencies point into the old ones until they are configured again.
 */
static bool read_protected(struct decision *decision, const struct config *config)
{
    struct table protected = TABLE_OF(struct protected_interface, name);
    bool changed = false;
    for (size_t i = 0; i < config->interface_count; i++) {
        const struct config_interface *interface = &config->interfaces[i];
        if (!interface->isis.level[ISIS_L1].lfa && !interface->isis.level[ISIS_L2].lfa)
            continue;
        struct protected_interface *added = table_insert(&protected, interface->name, NULL);
        const struct protected_interface *old = table_find(&decision->protected, interface->name);
        memcpy(added->level, interface->isis.level, sizeof(added->level));
        // NOLINTNEXTLINE(*-suspicious-memory-comparison,cert-*): a false change only costs a run
        changed |= !old || memcmp(old, added, sizeof(*added)) != 0;
    }
    changed |= protected.count != decision->protected.count;
    table_clear(&decision->protected);
    decision->protected = protected;
    return changed;
}

/* "spf-interval", or 0. One run serves both levels, so the shorter of theirs counts. */
static usec_t interval_of(const struct config_isis *isis)
{
    usec_t interval = NEVER;
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++)
        if (isis->is_type & ISIS_LEVEL_BIT(level))
            interval = earlier(interval, isis->level[level].spf_interval * SECOND);
    return interval == NEVER ? 0 : interval;
}

static void read_timers(struct decision *decision, const struct config_isis *isis)
{
    const struct config_spf_delay *delay = &isis->spf_delay;
    struct spf_backoff_delays configured = {
        .initial = delay->initial * MILLISECOND,
        .short_wait = delay->short_delay * MILLISECOND,
        .long_wait = delay->long_delay * MILLISECOND,
        .holddown = delay->holddown * MILLISECOND,
        .time_to_learn = delay->time_to_learn * MILLISECOND,
    };
    decision->backoff.delays = delay->configured ? configured : built_in_delays;
    decision->self_tuned = !delay->configured;
    if (decision->self_tuned && interval_of(isis))
        decision->backoff.delays.long_wait = interval_of(isis);
}

bool decision_read_config(struct decision *decision, const struct config *config)
{
    struct settings settings;
    read_settings(&settings, config);
    read_timers(decision, &config->isis);
    // NOLINTNEXTLINE(*-suspicious-memory-comparison,cert-*): both had their padding zeroed
    bool changed = memcmp(&settings, &decision->settings, sizeof(settings)) != 0;
    memcpy(&decision->settings, &settings, sizeof(settings));
    if (changed) {
        topologies_configure(decision);
        prefixes_visit_all(decision, prefix_mark_stale);
    }
    if (read_protected(decision, config))
        changed = decision->all_alternates_stale = true;
    neighbors_configure(decision);
    return changed;
}
