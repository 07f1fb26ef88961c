#include "control/tools/lab/reconfigure.h"

#include "control/tools/lab/edit.h"
#include "control/tools/lab/process.h"
#include "control/tools/lab/router.h"
#include "control/tools/lab/segments.h"
#include "control/tools/lab/settings.h"
#include "control/tools/lab/vty.h"
#include "shared/base/memory.h"

#include <string.h>

#define FRR_PATIENCE (30 * SECOND)

/* One router's part in a change. It has none while the texts are NULL. */
struct revision {
    char *before, *after; /* of its file */
    /* FRR's file would undo what its user has typed into vtysh, so it is given only these. */
    char *frr_lines, *frr_undoing;
    bool written, loaded;
};

static void revision_clear(struct revision *revision)
{
    free(revision->before);
    free(revision->after);
    free(revision->frr_lines);
    free(revision->frr_undoing);
}

static bool is_running_frr(const struct lab *lab, uint32_t router)
{
    return lab->kinds[router] == LAB_FRR && !lab->topology->routers[router].down;
}

static bool load(const struct lab *lab, uint32_t router, const char *frr_lines, struct error *error)
{
    if (!is_running_frr(lab, router))
        return lab->topology->routers[router].down || router_reload(lab, router, error);
    char *lines = xasprintf("configure terminal\n%send", frr_lines);
    char *output = vty_run(lab, router, "isisd", lines, FRR_PATIENCE, error);
    bool loaded = output != NULL;
    free(output);
    free(lines);
    return loaded;
}

/* The file as it stands comes first, so that the line numbers of its faults are right. */
static bool check_file(const struct lab *lab, uint32_t router, const struct revision *revision,
                       struct error *error)
{
    return router_accepts(lab, router, revision->before, error) &&
           router_accepts(lab, router, revision->after, error);
}

static void roll_back(const struct lab *lab, const struct revision *revisions, struct error *error)
{
    struct error cause = *error;
    struct error trouble;
    bool restored = true;
    for (uint32_t router = 0; router < lab->topology->router_count; router++) {
        const struct revision *revision = &revisions[router];
        if (revision->written)
            restored &= edit_write(lab, router, revision->before, &trouble);
        if (revision->loaded)
            restored &= load(lab, router, revision->frr_undoing, &trouble);
    }
    if (restored)
        error_format(error, "%s; the change was not made", cause.text);
    else
        error_format(error, "%s; undoing the change failed too: %s", cause.text, trouble.text);
}

static enum exit_status commit(const struct lab *lab, struct revision *revisions,
                               struct stopwatch *stopwatch, struct error *error)
{
    uint32_t count = (uint32_t)lab->topology->router_count;
    for (uint32_t router = 0; router < count; router++)
        if (revisions[router].after && !check_file(lab, router, &revisions[router], error))
            return EXIT_FAILED;
    bool done = true;
    for (uint32_t router = 0; done && router < count; router++)
        if (revisions[router].after)
            done = revisions[router].written =
                edit_write(lab, router, revisions[router].after, error);
    if (done)
        stopwatch_start(stopwatch);
    for (uint32_t router = 0; done && router < count; router++)
        if (revisions[router].after)
            done = revisions[router].loaded = load(lab, router, revisions[router].frr_lines, error);
    if (!done)
        roll_back(lab, revisions, error);
    for (uint32_t router = 0; router < count; router++)
        if (revisions[router].loaded)
            stopwatch_excuse(stopwatch, router);
    return done ? EXIT_DONE : EXIT_FAILED;
}

static enum exit_status finish(const struct lab *lab, struct revision *revisions,
                               enum exit_status status)
{
    for (size_t router = 0; router < lab->topology->router_count; router++)
        revision_clear(&revisions[router]);
    free(revisions);
    return status;
}

struct recosting {
    const struct lab *lab;
    const bool *chosen;
    cost_t old_unit;
};

/* `config`, which may be NULL, has the old metrics. An interface that it lacks has the lab's. */
static bool find_metrics(const struct recosting *job, const struct lab_port *port,
                         const struct config *config, uint32_t metrics[CONFIG_LEVELS],
                         struct error *error)
{
    const struct lab *lab = job->lab;
    const struct config_interface *interface =
        config && !job->chosen[port->end] ? config_find_interface(config, port->interface.text)
                                          : NULL;
    for (enum config_level level = 0; level < CONFIG_LEVELS; level++) {
        metrics[level] = interface ? interface->isis.level[level].metric
                                   : segments_metric(lab, port->end, level);
        if (!interface || metrics[level] >= TOPOLOGY_MAX_ISIS_METRIC)
            continue;
        cost_sum_t cost = (cost_sum_t)metrics[level] * job->old_unit;
        if (cost % lab->unit || cost / lab->unit > TOPOLOGY_MAX_ISIS_METRIC)
            return error_set(error,
                             "this cost changes the scale of all metrics, and the metric %u of %s "
                             "on \"%s\" does not fit the new one",
                             metrics[level], port->interface.text,
                             lab_router_name(lab, lab->ends[port->end].router));
        metrics[level] = (uint32_t)(cost / lab->unit);
    }
    return true;
}

static void add_frr_metrics(char **lines, const char *interface, uint32_t level_1, uint32_t level_2)
{
    char *longer =
        xasprintf("%sinterface %s\nisis metric level-1 %u\nisis metric level-2 %u\nexit\n",
                  *lines ? *lines : "", interface, level_1, level_2);
    free(*lines);
    *lines = longer;
}

static bool revise_port(const struct recosting *job, const struct lab_port *port,
                        const struct config *stored, struct config *running_frr,
                        struct revision *revision, struct error *error)
{
    const char *name = port->interface.text;
    uint32_t metrics[CONFIG_LEVELS];
    if (!find_metrics(job, port, stored, metrics, error))
        return false;
    char *edited = edit_metric(revision->after ? revision->after : revision->before, name, metrics);
    free(revision->after);
    revision->after = edited;
    if (!running_frr)
        return true;
    if (!find_metrics(job, port, running_frr, metrics, error))
        return false;
    const struct config_circuit_level *old = config_add_interface(running_frr, name)->isis.level;
    add_frr_metrics(&revision->frr_lines, name, metrics[0], metrics[1]);
    add_frr_metrics(&revision->frr_undoing, name, old[0].metric, old[1].metric);
    return true;
}

static enum exit_status revise_metrics(const struct recosting *job, uint32_t router,
                                       struct revision *revision, struct error *error)
{
    const struct lab *lab = job->lab;
    bool rescaled = lab->unit != job->old_unit;
    struct config *stored = NULL;
    struct settings running = {0};
    enum exit_status status = EXIT_DONE;
    struct lab_port port;
    for (size_t cursor = 1; status == EXIT_DONE && plan_next_port(lab, router, &cursor, &port);) {
        if (!rescaled && !job->chosen[port.end])
            continue;
        if (!revision->before) {
            revision->before = edit_read(lab, router, error);
            if (!revision->before || !settings_ask(&running, lab, router, error)) {
                status = EXIT_FAILED;
                break;
            }
            stored = settings_parse(revision->before);
        }
        if (!revise_port(job, &port, stored, is_running_frr(lab, router) ? running.config : NULL,
                         revision, error))
            status = EXIT_BAD_INPUT;
    }
    config_free(stored);
    config_free(running.config);
    return status;
}

enum exit_status reconfigure_metrics(const struct lab *lab, const bool *chosen, cost_t old_unit,
                                     struct stopwatch *stopwatch, struct error *error)
{
    struct recosting job = {lab, chosen, old_unit};
    struct revision *revisions = xcalloc(lab->topology->router_count, sizeof(*revisions));
    for (uint32_t router = 0; router < lab->topology->router_count; router++) {
        enum exit_status status = revise_metrics(&job, router, &revisions[router], error);
        if (status != EXIT_DONE)
            return finish(lab, revisions, status);
    }
    return finish(lab, revisions, commit(lab, revisions, stopwatch, error));
}

static enum exit_status revise_overload(const struct lab *lab, uint32_t router, bool overloaded,
                                        const char *tag, struct stopwatch *stopwatch,
                                        struct error *error)
{
    struct revision *revisions = xcalloc(lab->topology->router_count, sizeof(*revisions));
    struct revision *revision = &revisions[router];
    revision->before = edit_read(lab, router, error);
    if (!revision->before)
        return finish(lab, revisions, EXIT_FAILED);
    revision->after = edit_overload(revision->before, overloaded);
    revision->frr_lines =
        xasprintf("router isis %s\n%sset-overload-bit\n", tag, overloaded ? "" : "no ");
    return finish(lab, revisions, commit(lab, revisions, stopwatch, error));
}

/* FRR has only the line. Spate has a drain of its own, but may have the line as well. */
enum exit_status reconfigure_drain(const struct lab *lab, uint32_t router, bool drained,
                                   struct stopwatch *stopwatch, struct error *error)
{
    bool frr = lab->kinds[router] == LAB_FRR;
    struct settings settings;
    enum exit_status status = settings_ask(&settings, lab, router, error) ? EXIT_DONE : EXIT_FAILED;
    bool by_line = frr || (!drained && settings.config->isis.overload);
    if (status == EXIT_DONE && by_line)
        status = revise_overload(lab, router, drained, settings.config->isis.tag, stopwatch, error);
    config_free(settings.config);
    if (status != EXIT_DONE || frr)
        return status;
    if (!by_line)
        stopwatch_start(stopwatch);
    bool done = router_drain_spate(lab, router, drained, error);
    stopwatch_excuse(stopwatch, router);
    return done ? EXIT_DONE : EXIT_FAILED;
}

enum exit_status reconfigure_reload(const struct lab *lab, uint32_t router,
                                    struct stopwatch *stopwatch, struct error *error)
{
    if (lab->topology->routers[router].down) {
        error_format(error, "\"%s\" is stopped; it reads its file when it starts",
                     lab_router_name(lab, router));
        return EXIT_FAILED;
    }
    stopwatch_start(stopwatch);
    bool done = router_reload(lab, router, error);
    stopwatch_excuse(stopwatch, router);
    return done ? EXIT_DONE : EXIT_FAILED;
}
