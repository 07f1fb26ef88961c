/* spate drain and undrain. Both may be repeated, which is how they wait for the neighbors. */
#include "control/api/client.h"
#include "control/tools/cli/commands.h"
#include "shared/base/clock.h"

#include <unistd.h>

#define PATIENCE (10 * SECOND)
#define POLL_INTERVAL (10 * MILLISECOND)

static bool is_flooded(const json_t *answer)
{
    return json_is_true(json_object_get(answer, "flooded"));
}

static void print_outcome(const json_t *answer)
{
    const json_t *overload = json_object_get(answer, "overload");
    if (json_is_true(json_object_get(answer, "drained"))) {
        puts("Drained: other routers now route around this one wherever they can.");
    } else if (json_array_size(overload) == 0) {
        puts("Undrained: this router carries transit traffic again.");
    } else {
        fputs("Undrained, but the overload bit stays set: ", stdout);
        render_value(stdout, overload);
        puts(".");
    }
}

int drain_command(const struct invocation *invocation)
{
    const char *command = invocation->argv[0];
    if (invocation->argc > 1)
        return invocation_fail(invocation, EXIT_BAD_INPUT, "unexpected \"%s\"; usage: spate %s",
                               invocation->argv[1], command);
    struct error error;
    json_t *answer = api_query(invocation->run_directory, command, NULL, &error);
    for (usec_t end = clock_now() + PATIENCE; answer && !is_flooded(answer) && clock_now() < end;) {
        json_decref(answer);
        usleep(POLL_INTERVAL);
        answer = api_query(invocation->run_directory, command, NULL, &error);
    }
    if (!answer)
        return invocation_fail(invocation, EXIT_FAILED, "%s", error.text);
    int status = EXIT_DONE;
    if (!is_flooded(answer))
        status = invocation_fail(invocation, EXIT_FAILED,
                                 "%sed, but not every neighbour has acknowledged it yet; see spate "
                                 "show neighbors",
                                 command);
    else if (invocation->json)
        render_json(stdout, answer);
    else
        print_outcome(answer);
    json_decref(answer);
    return status;
}
