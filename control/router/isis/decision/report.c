#include "control/router/isis/decision/state.h"

static const char *const trigger_names[] = {
#define X(name, text) [TRIGGER_##name] = (text),
    TRIGGERS(X)
#undef X
};

static const char *const kind_names[] = {
    [SPF_RUN_NONE] = "prefixes",
    [SPF_RUN_INCREMENTAL] = "incremental",
    [SPF_RUN_FULL] = "full",
};

static json_t *trigger_text(const struct run_record *run)
{
    const char *name = trigger_names[run->trigger];
    if (run->trigger == TRIGGER_OWN_PREFIX || run->trigger == TRIGGER_CONFIGURATION)
        return json_string(name);
    bool is_lsp = run->trigger == TRIGGER_LSP || run->trigger == TRIGGER_LSP_GONE;
    return json_sprintf("%s %s", name,
                        isis_id_text(run->cause, is_lsp ? ISIS_LSP_ID : ISIS_SYSTEM_ID).text);
}

json_t *decision_next_log_row(const struct decision *decision, size_t *cursor, usec_t now)
{
    static const char *const level_names[] = {"", "1", "2", "1-2"};
    if (*cursor + RUN_LOG_SIZE < decision->logged)
        *cursor = decision->logged - RUN_LOG_SIZE;
    if (*cursor >= decision->logged)
        return NULL;
    const struct run_record *run = &decision->log[(*cursor)++ % RUN_LOG_SIZE];
    return json_pack(
        "{sI ss so ss sI sI sI sI}", "age_ms", (json_int_t)((now - run->began) / MILLISECOND),
        "level", level_names[run->levels], "trigger", trigger_text(run), "kind",
        kind_names[run->kind], "events", (json_int_t)run->events, "routers_touched",
        (json_int_t)run->routers_touched, "routes_changed", (json_int_t)run->routes_changed,
        "microseconds", (json_int_t)((run->nanoseconds + 999) / 1000));
}

json_t *decision_next_coverage_row(const struct decision *decision, size_t *cursor)
{
    if (*cursor >= IP_FAMILIES)
        return NULL;
    enum ip_family family = (*cursor)++;
    const size_t *counts = decision->protection_counts[family];
    size_t covered = counts[ECMP_PROTECTED] + counts[NODE_PROTECTED] + counts[LINK_PROTECTED];
    size_t routes = covered + counts[UNPROTECTED];
    /* Rounded down, so that 100 means all. */
    size_t percent = routes ? 100 * covered / routes : 100;
    return json_pack("{ss sI sI sI sI sI sI}", "family", ip_family_name(family), "routes",
                     (json_int_t)routes, "equal_cost", (json_int_t)counts[ECMP_PROTECTED],
                     "node_protected", (json_int_t)counts[NODE_PROTECTED], "link_protected",
                     (json_int_t)counts[LINK_PROTECTED], "unprotected",
                     (json_int_t)counts[UNPROTECTED], "coverage_percent", (json_int_t)percent);
}

static const struct root_adjacency *adjacency_on(const struct level *level, uint32_t ifindex)
{
    const struct neighbor *neighbor;
    const struct root_adjacency *adjacency;
    LIST_FOREACH(neighbor, &level->neighbors, of_level)
        LIST_FOREACH(adjacency, &neighbor->adjacencies, of_neighbor)
            if (adjacency->given.ifindex == ifindex)
                return adjacency;
    return NULL;
}

static const char *why_unprotected(const struct prefix_entry *entry,
                                   const struct root_adjacency *adjacency)
{
    if (!adjacency || entry->stale || entry->awaits_alternates)
        return "being computed";
    return adjacency->lfa ? "no loop-free neighbour" : "fast reroute is off on the interface";
}

json_t *decision_next_unprotected_row(const struct decision *decision, size_t *cursor)
{
    while (*cursor < decision->prefixes.count) {
        const struct prefix_slot *slot = table_at(&decision->prefixes, (*cursor)++);
        const struct prefix_entry *entry = slot->entry;
        if (!entry->paths || entry->protection != UNPROTECTED)
            continue;
        const struct root_adjacency *adjacency =
            adjacency_on(&decision->levels[entry->level], entry->paths->nexthops[0].ifindex);
        return json_pack("{ss si sI ss ss}", "prefix", ip_prefix_text(&entry->prefix).text, "level",
                         entry->level + 1, "metric", (json_int_t)entry->metric, "interface",
                         adjacency ? adjacency->given.interface : "", "reason",
                         why_unprotected(entry, adjacency));
    }
    return NULL;
}

bool decision_area_has(const struct decision *decision, const struct ip_prefix *prefix)
{
    const struct prefix_slot *slot = table_find(&decision->prefixes, prefix);
    const struct advert *advert;
    if (slot)
        LIST_FOREACH(advert, &slot->entry->adverts, of_prefix)
            if (advert->vertex->level == ISIS_L1)
                return true;
    return false;
}
