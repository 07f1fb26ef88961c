#include "control/tools/lab/lab.h"

#include "control/tools/lab/changes.h"
#include "control/tools/lab/converge.h"
#include "control/tools/lab/process.h"
#include "control/tools/lab/status.h"
#include "control/tools/lab/up.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <limits.h>
#include <string.h>
#include <sys/file.h>

/* The words of a command line: lab ACTION FIRST... */
#define FIRST_ARGUMENT 2

static enum exit_status show_status(struct lab *lab, const struct invocation *invocation,
                                    struct error *error)
{
    (void)error;
    lab_print_status(lab, NULL, invocation->json);
    return EXIT_DONE;
}

static enum exit_status report_convergence(struct stopwatch *stopwatch, usec_t timeout, bool json,
                                           struct error *error)
{
    json_t *convergence = lab_converge(stopwatch, timeout, error);
    if (!convergence)
        return EXIT_FAILED;
    if (json)
        lab_print_status(stopwatch->lab, convergence, true);
    else
        stopwatch_print(convergence);
    json_decref(convergence);
    return EXIT_DONE;
}

static enum exit_status wait_for_routes(struct lab *lab, const struct invocation *invocation,
                                        struct error *error)
{
    char *const *words = invocation->argv + FIRST_ARGUMENT;
    int count = invocation->argc - FIRST_ARGUMENT;
    usec_t timeout = 0;
    if (count && (count != 2 || strcmp(words[0], "--timeout") != 0))
        return refuse_usage(error, "wait [--timeout SECONDS]");
    if (count && !lab_parse_timeout(words[1], &timeout, error))
        return EXIT_BAD_INPUT;
    struct stopwatch stopwatch;
    enum exit_status status = stopwatch_open(&stopwatch, lab, error)
                                  ? report_convergence(&stopwatch, timeout, invocation->json, error)
                                  : EXIT_FAILED;
    stopwatch_close(&stopwatch);
    return status;
}

static enum exit_status execute(struct lab *lab, const struct invocation *invocation,
                                struct error *error)
{
    char **words = invocation->argv + FIRST_ARGUMENT;
    char **end = invocation->argv + invocation->argc;
    bool on_host = strcmp(*words, "--host") == 0;
    words += on_host;
    uint32_t router;
    if (!topology_require(lab->topology, *words++, &router, error))
        return EXIT_BAD_INPUT;
    if (words < end && strcmp(*words, "--host") == 0) {
        on_host = true;
        words++;
    }
    words += words < end && strcmp(*words, "--") == 0;
    if (words == end || **words == '-')
        return refuse_usage(error, "exec ROUTER [--host] -- COMMAND...");

    struct place place = on_host ? (struct place){.namespace = plan_host_namespace(lab, router)}
                                 : place_of_router(lab, router);
    const char **command = xcalloc((size_t)(end - words) + 1, sizeof(*command));
    memcpy(command, words, (size_t)(end - words) * sizeof(*command));
    process_become(&place, command, error);
    free(command);
    return EXIT_FAILED;
}

/* The command's words, in quotation marks. */
static struct error name_change(char *const *words, int count)
{
    struct error name = {""};
    for (int i = 0; i < count; i++) {
        struct error start = name;
        error_format(&name, "%s%s%s", start.text, i ? " " : "", words[i]);
    }
    char printable[sizeof(name.text) - 2];
    error_format(&name, "\"%s\"",
                 text_printable(printable, sizeof(printable), name.text, strlen(name.text)));
    return name;
}

static enum exit_status make_change(struct lab *lab, const struct invocation *invocation,
                                    lab_change *change, struct error *error)
{
    char **words = invocation->argv + FIRST_ARGUMENT;
    int count = invocation->argc - FIRST_ARGUMENT;
    bool wait = false;
    usec_t timeout = 0;
    for (; count > 2; wait = true) {
        if (strcmp(words[count - 1], "--wait") == 0)
            count--;
        else if (strcmp(words[count - 2], "--timeout") != 0)
            break;
        else if (lab_parse_timeout(words[count - 1], &timeout, error))
            count -= 2;
        else
            return EXIT_BAD_INPUT;
    }
    struct stopwatch stopwatch;
    enum exit_status status = EXIT_FAILED;
    if (stopwatch_open(&stopwatch, lab, error)) {
        stopwatch.change = name_change(words - 1, count + 1);
        stopwatch_survey(&stopwatch);
        status = change(lab, words, count, &stopwatch, error);
    }
    flock(lab->lock, LOCK_UN);
    if (status == EXIT_DONE && wait)
        status = report_convergence(&stopwatch, timeout, invocation->json, error);
    else if (status == EXIT_DONE && invocation->json)
        lab_print_status(lab, NULL, true);
    stopwatch_close(&stopwatch);
    return status;
}

static const struct action {
    const char *name;
    int least_arguments, most_arguments;
    bool is_its_own; /* it finds or makes the lab itself */
    enum exit_status (*run)(struct lab *, const struct invocation *, struct error *);
    lab_change *change;
} actions[] = {
    {"up", 1, INT_MAX, true, .run = lab_up},       {"down", 0, 0, true, .run = lab_down},
    {"status", 0, 0, .run = show_status},          {"wait", 0, 2, .run = wait_for_routes},
    {"exec", 2, INT_MAX, .run = execute},          {"link", 3, 7, .change = change_lab_link},
    {"lan", 2, 5, .change = change_lab_lan},       {"group", 2, 5, .change = change_lab_group},
    {"router", 2, 5, .change = change_lab_router},
};

static enum exit_status run(struct lab *lab, const struct invocation *invocation,
                            struct error *error)
{
    const char *name = invocation->argc >= FIRST_ARGUMENT ? invocation->argv[1] : "";
    const struct action *action = actions;
    while (action < actions + COUNT_OF(actions) && strcmp(action->name, name) != 0)
        action++;
    if (action == actions + COUNT_OF(actions))
        return refuse_usage(
            error, "up|down|status|wait|exec|link|lan|group|router; see `spate lab --help`");
    int count = invocation->argc - FIRST_ARGUMENT;
    if (count < action->least_arguments || count > action->most_arguments) {
        error_format(error, "too %s arguments; see `spate lab %s --help`",
                     count < action->least_arguments ? "few" : "many", name);
        return EXIT_BAD_INPUT;
    }

    if (!action->is_its_own && (!lab_require_root(error) ||
                                (action->change && !lab_lock(lab, error)) || !lab_load(lab, error)))
        return EXIT_FAILED;
    return action->change ? make_change(lab, invocation, action->change, error)
                          : action->run(lab, invocation, error);
}

int lab_command(const struct invocation *invocation)
{
    struct lab lab;
    struct error error;
    lab_locate(&lab, invocation->run_directory);
    enum exit_status status = run(&lab, invocation, &error);
    lab_close(&lab);
    return status == EXIT_DONE ? EXIT_DONE : invocation_fail(invocation, status, "%s", error.text);
}
