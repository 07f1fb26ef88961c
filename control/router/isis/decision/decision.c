/* Schedules the runs, and keeps their log. */
#include "control/router/isis/decision/state.h"

/* A run that changes more routes than this goes on in the next call, so that hellos and BFD are
 * served in between. */
#define PREFIXES_PER_SLICE 1024
/* Alternates wait until the routes themselves have reached the kernel. */
#define ALTERNATES_DELAY (20 * MILLISECOND)
/* Each slice of that work puts off the next round by this much, which bounds it in a storm. */
#define ALTERNATES_REST (10 * MILLISECOND)

/* What work is thought to take, in nanoseconds. A route's includes installing it. Estimates keep
 * the schedule the same on a virtual clock. */
enum {
    WORK_PER_ROUTER = 150,
    WORK_PER_PREFIX = 200,
    WORK_PER_ROUTE = 8000
};

/* Each time this many more routers are known, cache misses add WORK_PER_ROUTER to each. */
#define ROUTERS_IN_CACHE 25000

struct decision *decision_create(const struct config *config, const struct decision_host *host)
{
    struct decision *decision = xcalloc(1, sizeof(*decision));
    decision->host = *host;
    decision->prefixes = TABLE_OF(struct prefix_slot, prefix);
    decision->protected = TABLE_OF(struct protected_interface, name);
    decision->paths = path_store_start();
    contention_start(decision);
    decision->backoff.due = decision->alternates_due = NEVER;
    isis_id system = isis_id_from_bytes(config->isis.system_id, ISIS_SYSTEM_ID);
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++)
        level_start(decision, level, system);
    decision_read_config(decision, config);
    return decision;
}

static void free_prefix(struct decision *decision, struct prefix_entry *entry)
{
    paths_release(&decision->paths, entry->paths);
    free(entry);
}

void decision_destroy(struct decision *decision)
{
    if (!decision)
        return;
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++)
        level_end(&decision->levels[level]);
    prefixes_visit_all(decision, free_prefix);
    table_clear(&decision->prefixes);
    path_store_end(&decision->paths);
    free(decision->stale.items);
    free(decision->flapping.items);
    free(decision->awaiting_alternates.items);
    table_clear(&decision->protected);
    contention_end(decision);
    free(decision->links);
    free(decision->reaches);
    free(decision->arcs);
    lfa_selection_free(&decision->lfa);
    free(decision->walked);
    free(decision);
}

void decision_configure(struct decision *decision, const struct config *config, usec_t now)
{
    if (decision_read_config(decision, config))
        decision_note_event(decision, TRIGGER_CONFIGURATION, 0, 0, now);
}

static void end_batch(struct decision *decision, uint64_t changes_before)
{
    if (decision->counters.route_changes != changes_before && decision->host.routes_done)
        decision->host.routes_done(decision->host.context);
}

void decision_withdraw_all(struct decision *decision)
{
    uint64_t changes_before = decision->counters.route_changes;
    prefixes_visit_all(decision, route_withdraw);
    end_batch(decision, changes_before);
}

void decision_note_event(struct decision *decision, enum trigger trigger, unsigned levels,
                         isis_id cause, usec_t now)
{
    struct run_record *run = &decision->run;
    if (!run->events++) {
        run->trigger = trigger;
        run->cause = cause;
    }
    run->levels |= levels;
    decision->now = now;
    decision->has_events = true;
    decision->has_local_events |= trigger == TRIGGER_ADJACENCY_GONE;
    spf_backoff_event(&decision->backoff, now);
}

/* Routes can be chosen only from trees that are up to date, so a run that is under way takes up
 * new events rather than leave its routes waiting for the timers. */
static usec_t routes_deadline(const struct decision *decision)
{
    if (!decision->has_events)
        return decision->running ? decision->now : NEVER;
    /* A storm elsewhere never delays the repair of one of our own links. */
    if (decision->self_tuned && decision->has_local_events)
        return decision->now;
    usec_t due = decision->running ? decision->now : decision->backoff.due;
    return later(due, spf_backoff_rested(&decision->backoff));
}

bool decision_is_settled(const struct decision *decision)
{
    return !decision->has_events && !decision->running;
}

usec_t decision_deadline(const struct decision *decision)
{
    usec_t due =
        decision_is_settled(decision) ? decision->alternates_due : routes_deadline(decision);
    return earlier(due, min_heap_least(&decision->contention_timers));
}

static int64_t stopwatch(const struct decision *decision)
{
    return decision->host.nanoseconds ? decision->host.nanoseconds() : 0;
}

static void take_up_events(struct decision *decision, usec_t now)
{
    if (!decision->running)
        decision->run.began = now;
    decision->running = true;
    decision->has_events = decision->has_local_events = false;
    spf_backoff_begin_run(&decision->backoff, now);
    topologies_update(decision);
    decision->round++;
}

static size_t update_routes(struct decision *decision)
{
    size_t count = 0;
    for (; count < PREFIXES_PER_SLICE; count++) {
        struct prefix_entry *entry = prefix_take_stale(decision);
        if (!entry)
            break;
        entry->stale = false;
        route_update(decision, entry);
        prefix_tidy(decision, entry);
    }
    return count;
}

static void finish_run(struct decision *decision, usec_t now)
{
    struct decision_counters *counters = &decision->counters;
    counters->full_runs += decision->run.kind == SPF_RUN_FULL;
    counters->incremental_runs += decision->run.kind == SPF_RUN_INCREMENTAL;
    counters->prefix_runs += decision->run.kind == SPF_RUN_NONE;
    counters->nanoseconds += decision->run.nanoseconds;
    decision->log[decision->logged++ % RUN_LOG_SIZE] = decision->run;
    decision->run = (struct run_record){0};
    decision->running = false;
    if (decision->protected.count || decision->all_alternates_stale)
        decision->alternates_due =
            earlier(decision->alternates_due,
                    later(now + ALTERNATES_DELAY, decision->alternates_rest_until));
}

static uint64_t work_per_router(const struct decision *decision)
{
    size_t routers = decision->levels[ISIS_L1].by_id.count + decision->levels[ISIS_L2].by_id.count;
    return WORK_PER_ROUTER * (1 + routers / ROUTERS_IN_CACHE);
}

static void run_slice(struct decision *decision, usec_t now)
{
    struct run_record *run = &decision->run;
    uint64_t changes_before = decision->counters.route_changes;
    uint32_t touched_before = run->routers_touched;
    int64_t started = stopwatch(decision);
    if (decision->has_events)
        take_up_events(decision, now);
    uint64_t prefixes = update_routes(decision);
    run->nanoseconds += stopwatch(decision) - started;
    end_batch(decision, changes_before);

    uint64_t routes = decision->counters.route_changes - changes_before;
    uint64_t routers = run->routers_touched - touched_before;
    uint64_t work =
        routers * work_per_router(decision) + prefixes * WORK_PER_PREFIX + routes * WORK_PER_ROUTE;
    spf_backoff_charge(&decision->backoff, (usec_t)(work / 1000), now);
    run->routes_changed += routes;
    if (prefix_queue_is_empty(&decision->stale) && prefix_queue_is_empty(&decision->flapping))
        finish_run(decision, now);
}

static void run_alternates(struct decision *decision, usec_t now)
{
    uint64_t changes_before = decision->counters.route_changes;
    if (alternates_update(decision)) {
        decision->alternates_due = NEVER;
        decision->counters.alternate_runs++;
    }
    end_batch(decision, changes_before);
    decision->alternates_rest_until = later(decision->alternates_rest_until, now) + ALTERNATES_REST;
}

void decision_run(struct decision *decision, usec_t now)
{
    decision->now = now;
    contention_run_timers(decision);
    if (routes_deadline(decision) <= now)
        run_slice(decision, now);
    else if (decision_is_settled(decision) && decision->alternates_due <= now)
        run_alternates(decision, now);
}

struct decision_counters decision_counters(const struct decision *decision)
{
    return decision->counters;
}
