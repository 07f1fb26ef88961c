#include "control/tools/lab/converge.h"

#include "control/tools/lab/inspect.h"
#include "control/tools/lab/process.h"
#include "control/tools/lab/router.h"

#include <unistd.h>

#define LIVENESS_INTERVAL SECOND
/* Looking takes processor time from the routers, so it waits for a lull, though not for ever. */
#define LULL (200 * MILLISECOND)
#define MAX_WAIT_FOR_LULL (2 * SECOND)

struct vigil {
    const struct lab *lab;
    struct stopwatch *stopwatch;
    struct settings *settings;
    struct prediction *prediction;
    usec_t timeout, deadline, next_check;
    bool shows_progress;
};

static bool all_are_running(const struct lab *lab, struct error *error)
{
    for (uint32_t router = 0; router < lab->topology->router_count; router++)
        if (!lab->topology->routers[router].down && !router_is_running(lab, router, error))
            return false;
    return true;
}

/* FRR 8.4 keeps the pseudonode of a DIS that was its last neighbor at one level of a LAN. */
static void blame_frr(const struct vigil *vigil, struct error *error)
{
    const struct lab *lab = vigil->lab;
    for (uint32_t end = 0; end < lab->end_count; end++) {
        const struct lab_segment *lan = segment_of(lab, end);
        uint32_t router = lab->ends[end].router;
        if (!lan->lan || lab->kinds[router] != LAB_FRR || !plan_has_carrier(lab, end))
            continue;
        unsigned alone = vigil->settings[router].config->isis.is_type;
        for (uint32_t other = NO_END; next_end(lan, &other);)
            alone &= other == end ? ~0U : ~prediction_adjacency(vigil->prediction, end, other);
        if (alone) {
            struct error fault = *error;
            error_format(error,
                         "%s. FRR on \"%s\" may still be routing over the LAN \"%s\", where it has "
                         "lost its neighbours",
                         fault.text, lab_router_name(lab, router), lan->lan);
            return;
        }
    }
}

/* Pauses after something was found wrong, unless waiting is of no more use. */
static bool persevere(struct vigil *vigil, const struct error *cause, struct error *error)
{
    if (clock_now() > vigil->next_check) {
        if (!all_are_running(vigil->lab, error))
            return false;
        vigil->next_check = clock_now() + LIVENESS_INTERVAL;
    }
    if (clock_now() > vigil->deadline) {
        error_format(error, "the lab has not converged in %d seconds: %s",
                     (int)(vigil->timeout / SECOND), cause->text);
        blame_frr(vigil, error);
        return false;
    }
    process_pause();
    return true;
}

static void await_lull(struct vigil *vigil)
{
    usec_t end = earlier(clock_now() + MAX_WAIT_FOR_LULL, vigil->deadline);
    while (clock_now() < earlier(stopwatch_last_event(vigil->stopwatch) + LULL, end))
        process_pause();
}

/* Until a router has answered, its file stands in for its settings. */
static bool learn_settings(struct vigil *vigil, uint32_t router, struct error *error)
{
    struct settings *known = &vigil->settings[router];
    if (known->fingerprint || vigil->lab->topology->routers[router].down)
        return true;
    struct settings fresh;
    if (!settings_ask(&fresh, vigil->lab, router, error)) {
        config_free(fresh.config);
        return false;
    }
    prediction_destroy(vigil->prediction);
    config_free(known->config);
    *known = fresh;
    vigil->prediction = prediction_create(vigil->lab, vigil->settings);
    return true;
}

/* Goes round the routers, staying with one that is wrong, until all are right in one round. */
static bool await_routes(struct vigil *vigil, struct error *error)
{
    size_t count = vigil->lab->topology->router_count;
    size_t right = 0;
    for (size_t passed = 0; right < count;) {
        if (process_interrupted())
            return error_set(error, "interrupted");
        if (vigil->shows_progress)
            fprintf(stderr, "\r\033[KWaiting for routes: %zu of %zu routers",
                    passed < count ? passed : count, count);
        uint32_t router = (uint32_t)(passed % count);
        uint32_t fingerprint = vigil->settings[router].fingerprint;
        struct error cause;
        bool answers = learn_settings(vigil, router, &cause);
        if (router_is_right(vigil->lab, vigil->settings, vigil->prediction, router, &cause) &&
            answers) {
            passed++;
            right = fingerprint == vigil->settings[router].fingerprint ? right + 1 : 1;
            continue;
        }
        right = 0;
        if (!persevere(vigil, &cause, error))
            return false;
        await_lull(vigil);
    }
    return all_are_running(vigil->lab, error);
}

json_t *lab_converge(struct stopwatch *stopwatch, usec_t timeout, struct error *error)
{
    const struct lab *lab = stopwatch->lab;
    timeout = timeout ? timeout : (60 + 2 * (usec_t)lab->topology->router_count) * SECOND;
    struct vigil vigil = {lab, stopwatch, .timeout = timeout, .deadline = clock_now() + timeout,
                          .shows_progress = isatty(STDERR_FILENO)};
    await_lull(&vigil);
    vigil.settings = settings_ask_all(lab);
    vigil.prediction = prediction_create(lab, vigil.settings);
    json_t *result = NULL;
    if (await_routes(&vigil, error)) {
        await_lull(&vigil);
        result = stopwatch_stop(stopwatch, vigil.settings);
    }
    if (vigil.shows_progress)
        fprintf(stderr, "\r\033[K");
    prediction_destroy(vigil.prediction);
    settings_free_all(vigil.settings, lab);
    return result;
}
