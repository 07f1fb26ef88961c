/* The decision process as the operator sees it. For the thread that owns it; nothing is changed.
 *
 * Reports come a row at a time: start with *cursor at 0, and stop at NULL. The caller owns each
 * row. The process may run between two calls. */
#pragma once

#include "control/router/isis/decision/decision.h"

#include <jansson.h>

struct decision_counters {
    uint64_t full_runs, incremental_runs, prefix_runs, alternate_runs;
    uint64_t route_changes, nanoseconds;
    uint64_t routes; /* the present number, not a total */
};

struct decision_counters decision_counters(const struct decision *decision);

/* Recent runs, oldest first: {age_ms, level, trigger, kind: "full"|"incremental"|"prefixes",
 * events, routers_touched, routes_changed, microseconds}. */
json_t *decision_next_log_row(const struct decision *decision, size_t *cursor, usec_t now);

/* For each family: {family, routes, equal_cost, node_protected, link_protected, unprotected,
 * coverage_percent}. */
json_t *decision_next_coverage_row(const struct decision *decision, size_t *cursor);
/* Routes that one link's failure would cut: {prefix, level, metric, interface, reason}. */
json_t *decision_next_unprotected_row(const struct decision *decision, size_t *cursor);

/* Whether another router advertises the prefix at level 1. */
bool decision_area_has(const struct decision *decision, const struct ip_prefix *prefix);
