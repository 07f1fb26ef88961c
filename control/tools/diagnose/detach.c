#include "control/api/render.h"
#include "control/linux/xdp/xdp.h"
#include "control/tools/diagnose/commands.h"

int xdp_detach_command(const struct invocation *invocation)
{
    if (invocation->argc != 2)
        return invocation_fail(invocation, EXIT_BAD_INPUT, "usage: spate xdp detach");
    unsigned detached;
    struct error error;
    if (!xdp_detach_all(&detached, &error))
        return invocation_fail(invocation, EXIT_FAILED, "%s", error.text);
    if (invocation->json) {
        json_t *answer = json_pack("{s:i}", "detached", (int)detached);
        render_json(stdout, answer);
        json_decref(answer);
    } else if (detached) {
        printf("Detached Spate's program from %u interface%s; Linux forwards now.\n", detached,
               detached == 1 ? "" : "s");
    } else {
        puts("No interface of this network namespace has Spate's program.");
    }
    return EXIT_DONE;
}
