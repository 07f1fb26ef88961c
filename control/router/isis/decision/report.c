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
    size_t covered = counts[EQUAL_COST] + counts[NODE_PROTECTED] + counts[LINK_PROTECTED];
    size_t routes = covered + counts[UNPROTECTED];
    /* Rounded down, so that 100 means all. */
    size_t percent = routes ? 100 * covered / routes : 100;
    return json_pack("{ss sI sI sI sI sI sI}", "family", ip_family_name(family), "routes",
                     (json_int_t)routes, "equal_cost", (json_int_t)counts[EQUAL_COST],
                     "node_protected", (json_int_t)counts[NODE_PROTECTED], "link_protected",
                     (json_int_t)counts[LINK_PROTECTED], "unprotected",
                     (json_int_t)counts[UNPROTECTED], "coverage_percent", (json_int_t)percent);
}

static const struct exit *exit_on(const struct level *level, uint32_t ifindex)
{
    const struct neighbor *neighbor;
    const struct exit *exit;
    LIST_FOREACH(neighbor, &level->neighbors, of_level)
        LIST_FOREACH(exit, &neighbor->exits, of_neighbor)
            if (exit->adjacency.ifindex == ifindex)
                return exit;
    return NULL;
}

static const char *why_unprotected(const struct destination *destination, const struct exit *exit)
{
    if (!exit || destination->stale || destination->awaits_alternates)
        return "being computed";
    return exit->reroute ? "no loop-free neighbour" : "fast reroute is off on the interface";
}

json_t *decision_next_unprotected_row(const struct decision *decision, size_t *cursor)
{
    while (*cursor < decision->destinations.count) {
        const struct destination_entry *entry = table_at(&decision->destinations, (*cursor)++);
        const struct destination *destination = entry->destination;
        if (!destination->paths || destination->protection != UNPROTECTED)
            continue;
        const struct exit *exit =
            exit_on(&decision->levels[destination->level], destination->paths->nexthops[0].ifindex);
        return json_pack("{ss si sI ss ss}", "prefix", ip_prefix_text(&destination->prefix).text,
                         "level", destination->level + 1, "metric", (json_int_t)destination->metric,
                         "interface", exit ? exit->adjacency.interface : "", "reason",
                         why_unprotected(destination, exit));
    }
    return NULL;
}

bool decision_area_has(const struct decision *decision, const struct ip_prefix *prefix)
{
    const struct destination_entry *entry = table_find(&decision->destinations, prefix);
    const struct advert *advert;
    if (entry)
        LIST_FOREACH(advert, &entry->destination->adverts, of_destination)
            if (advert->vertex->level == ISIS_L1)
                return true;
    return false;
}
