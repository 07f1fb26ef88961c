#include "control/isis/decision/state.h"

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

static const struct level *exported_level(const struct decision *decision)
{
    return &decision->levels[decision->settings.has_level[ISIS_L2] ? ISIS_L2 : ISIS_L1];
}

static bool is_exported(const struct level *level, const struct vertex *vertex)
{
    return vertex && (vertex == level->root || vertex_is_described(vertex));
}

static struct isis_id_text id_text(const struct vertex *vertex)
{
    return isis_id_text(vertex->id, vertex_is_lan(vertex) ? ISIS_NODE_ID : ISIS_SYSTEM_ID);
}

json_t *decision_next_router_row(const struct decision *decision, size_t *cursor)
{
    const struct level *level = exported_level(decision);
    while (*cursor < level->by_node.count) {
        const struct vertex *vertex = level->by_node.items[(*cursor)++];
        if (!is_exported(level, vertex))
            continue;
        struct isis_id_text id = id_text(vertex);
        bool is_named = vertex->hostname && !vertex_is_lan(vertex);
        json_t *row =
            json_pack("{ss ss}", "id", id.text, "name", is_named ? vertex->hostname : id.text);
        if (vertex_is_lan(vertex))
            json_object_set_new(row, "lan", json_true());
        else if (vertex->traits.standard.overload)
            json_object_set_new(row, "overloaded", json_true());
        return row;
    }
    return NULL;
}

/* The cursor holds a node in its upper half, and a place among that node's links in the lower. */
json_t *decision_next_link_row(const struct decision *decision, size_t *cursor)
{
    const struct level *level = exported_level(decision);
    const struct spf_graph *graph =
        level->planes[decision->settings.families[IP_V4] ? IP_V4 : IP_V6].graph;
    size_t place = (uint32_t)*cursor;
    for (size_t node = *cursor >> 32; graph && node < spf_graph_node_count(graph); node++) {
        const struct vertex *from = level->by_node.items[node];
        for (struct spf_arc arc; spf_graph_next_arc(graph, node, &place, &arc);) {
            const struct vertex *to = level->by_node.items[arc.to];
            if (!is_exported(level, from) || !is_exported(level, to))
                continue;
            *cursor = node << 32 | place;
            uint64_t metric =
                arc.cost == EXCLUDED_COST ? ISIS_MAX_LINK_METRIC : metric_of_cost(arc.cost);
            return json_pack("{ss ss sI}", "from", id_text(from).text, "to", id_text(to).text,
                             "cost", (json_int_t)metric);
        }
        place = 0;
    }
    return NULL;
}
