#include "control/tools/lab/stopwatch.h"

#include "control/api/render.h"
#include "shared/base/memory.h"

#include <string.h>

#define RESULT_FILE "convergence.json"

bool stopwatch_open(struct stopwatch *stopwatch, const struct lab *lab, struct error *error)
{
    *stopwatch = (struct stopwatch){.lab = lab, .record = record_open(lab, error)};
    stopwatch->fingerprints = xcalloc(LAB_MAX_ROUTERS, sizeof(*stopwatch->fingerprints));
    return stopwatch->record != NULL;
}

void stopwatch_close(struct stopwatch *stopwatch)
{
    record_close(stopwatch->record);
    free(stopwatch->fingerprints);
}

static uint32_t read_fingerprint(const struct lab *lab, uint32_t router)
{
    struct error error;
    struct settings settings;
    settings_ask(&settings, lab, router, &error);
    config_free(settings.config);
    return settings.fingerprint;
}

void stopwatch_survey(struct stopwatch *stopwatch)
{
    for (uint32_t router = 0; router < stopwatch->lab->topology->router_count; router++)
        stopwatch->fingerprints[router] = read_fingerprint(stopwatch->lab, router);
}

static void reset(struct stopwatch *stopwatch)
{
    struct record *record = stopwatch->record;
    for (size_t router = 0; router < stopwatch->lab->topology->router_count; router++) {
        record->routers[router].count = 0;
        record->fingerprints[router] = stopwatch->fingerprints[router];
    }
    record->change = stopwatch->change;
    record->started_at = 0;
}

void stopwatch_start(struct stopwatch *stopwatch)
{
    record_catch_up(stopwatch->record);
    reset(stopwatch);
    stopwatch->record->started_at = clock_now();
}

void stopwatch_excuse(struct stopwatch *stopwatch, uint32_t router)
{
    stopwatch->record->fingerprints[router] = read_fingerprint(stopwatch->lab, router);
}

/* A stopped router's routes are cleared by the lab, in its own time. */
static const struct route_changes *changes_of(const struct stopwatch *stopwatch, uint32_t router)
{
    const struct route_changes *changes = &stopwatch->record->routers[router];
    return changes->count && !stopwatch->lab->topology->routers[router].down ? changes : NULL;
}

struct summary {
    usec_t first, last;
    uint32_t last_router;
    json_int_t count;
};

static struct summary summarise(const struct stopwatch *stopwatch)
{
    record_catch_up(stopwatch->record);
    struct summary summary = {
        .first = NEVER, .last = stopwatch->record->started_at, .last_router = NO_ROUTER};
    for (uint32_t router = 0; router < stopwatch->lab->topology->router_count; router++) {
        const struct route_changes *changes = changes_of(stopwatch, router);
        if (!changes)
            continue;
        summary.count += changes->count;
        summary.first = earlier(summary.first, changes->first);
        if (changes->last >= summary.last) {
            summary.last = changes->last;
            summary.last_router = router;
        }
    }
    return summary;
}

usec_t stopwatch_last_event(struct stopwatch *stopwatch)
{
    return summarise(stopwatch).last;
}

static json_t *seconds_between(usec_t start, usec_t end)
{
    return start ? json_real((double)(end > start ? end - start : 0) / SECOND) : json_null();
}

/* `start` is 0 if it is not known. */
static json_t *describe(const struct stopwatch *stopwatch, const struct summary *summary,
                        usec_t start, json_t *edited)
{
    const struct lab *lab = stopwatch->lab;
    const struct record *record = stopwatch->record;
    json_t *routers = json_array();
    for (uint32_t router = 0; router < lab->topology->router_count; router++) {
        const struct route_changes *changes = changes_of(stopwatch, router);
        if (changes)
            json_array_append_new(routers,
                                  json_pack("{ss so sI}", "name", lab_router_name(lab, router),
                                            "seconds", seconds_between(start, changes->last),
                                            "route_changes", (json_int_t)changes->count));
    }
    bool changed = summary->last_router != NO_ROUTER;
    return json_pack("{so? so so ss? sI so sO}", "change",
                     record->started_at ? json_string(record->change.text) : NULL, "seconds",
                     seconds_between(start, summary->last), "first_seconds",
                     seconds_between(changed ? start : 0, summary->first), "last_router",
                     changed ? lab_router_name(lab, summary->last_router) : NULL, "route_changes",
                     summary->count, "routers", routers, "edited", edited);
}

json_t *stopwatch_stop(struct stopwatch *stopwatch, const struct settings *settings)
{
    const struct lab *lab = stopwatch->lab;
    struct record *record = stopwatch->record;
    struct summary summary = summarise(stopwatch);
    json_t *edited = json_array();
    bool has_history = false;
    for (uint32_t router = 0; router < lab->topology->router_count; router++) {
        uint32_t before = record->fingerprints[router];
        uint32_t now = stopwatch->fingerprints[router] = settings[router].fingerprint;
        has_history |= before != 0;
        if (before && now && before != now)
            json_array_append_new(edited, json_string(lab_router_name(lab, router)));
    }

    /* With nothing new, the last answer stands. */
    bool by_hand = json_array_size(edited) > 0;
    json_t *result = NULL;
    if (!record->started_at && !by_hand && has_history)
        result = json_load_file(rundir_path(lab->directory.text, RESULT_FILE).text, 0, NULL);
    if (result) {
        json_object_set_new(result, "later_route_changes", json_integer(summary.count));
    } else {
        /* When a user made a change is unknown, so that one is timed from its first effect. */
        usec_t start = by_hand ? 0 : record->started_at;
        if (by_hand && !record->started_at && summary.count)
            start = summary.first;
        result = describe(stopwatch, &summary, start, edited);
        json_object_set_new(result, "later_route_changes", json_integer(0));
        struct error unimportant;
        char *text = json_dumps(result, JSON_COMPACT);
        rundir_write(lab->directory.text, RESULT_FILE, text, strlen(text), &unimportant);
        free(text);
        reset(stopwatch);
    }
    json_decref(edited);
    return result;
}

void stopwatch_print(const json_t *convergence)
{
    const json_t *seconds = json_object_get(convergence, "seconds");
    const json_t *edited = json_object_get(convergence, "edited");
    const char *change = json_string_value(json_object_get(convergence, "change"));
    const char *last = json_string_value(json_object_get(convergence, "last_router"));
    if (json_is_number(seconds) && last)
        printf("The lab converged in %.3f s. That is from %s to the last route change, on %s.\n",
               json_number_value(seconds), change ? change : "the first", last);
    else if (json_is_number(seconds))
        printf("The lab has converged. No route changed after %s.\n", change);
    else
        puts("The lab has converged. The time is not known.");
    if (json_array_size(edited)) {
        fputs("Changed by hand, at a time that the lab cannot know: ", stdout);
        render_value(stdout, edited);
        puts(".");
    }
    if (json_integer_value(json_object_get(convergence, "later_route_changes")))
        puts("Routes have changed again since, through no command of the lab's.");
}
