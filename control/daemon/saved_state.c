#include "control/daemon/saved_state.h"

#include "control/daemon/schedule.h"
#include "shared/base/input.h"
#include "shared/base/memory.h"
#include "shared/base/rundir.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define DRAINED_FILE "drained"
#define LARGEST_STATE (16 << 20)

bool saved_state_load(void *context, const char *name, core_restorer *restore, void *target)
{
    const struct daemon *daemon = context;
    struct rundir_path path = rundir_path(daemon->run_dir, name);
    if (access(path.text, F_OK) != 0)
        return false;
    struct input input;
    struct error error;
    bool restored = input_read(&input, path.text, LARGEST_STATE, &error) &&
                    restore(target, (const uint8_t *)input.bytes, input.length, &error);
    if (!restored) {
        char *aside = xasprintf("%s.rejected", path.text);
        rename(path.text, aside);
        log_warning("Starting cold: %s is set aside as %s: %s", path.text, aside, error.text);
        free(aside);
    }
    input_free(&input);
    return restored;
}

void saved_state_save(void *context, const char *name, const uint8_t *state, size_t size)
{
    struct daemon *daemon = context;
    struct error error;
    if (!state)
        unlink(rundir_path(daemon->run_dir, name).text);
    else if (!rundir_rewrite(daemon->run_dir, name, state, size, &error))
        log_limited(&daemon->log_limit, clock_now(), LOG_LEVEL_WARNING, "%s", error.text);
}

void saved_state_restore_drain(struct daemon *daemon)
{
    if (access(rundir_path(daemon->run_dir, DRAINED_FILE).text, F_OK) == 0) {
        log_warning("This router is still drained; \"spate undrain\" ends that.");
        core_set_overload(daemon->core, OVERLOAD_DRAINED, true, clock_now());
    }
}

bool saved_state_drain(struct daemon *daemon, bool drained, struct error *error)
{
    struct rundir_path path = rundir_path(daemon->run_dir, DRAINED_FILE);
    if (drained && !rundir_write(daemon->run_dir, DRAINED_FILE, "", 0, error))
        return false;
    if (!drained && unlink(path.text) != 0 && errno != ENOENT)
        return error_set(error, "Cannot remove %s: %s.", path.text, strerror(errno));
    log_info(drained ? "Draining: neighbours are asked to route around this router."
                     : "No longer drained.");
    core_set_overload(daemon->core, OVERLOAD_DRAINED, drained, clock_now());
    daemon_run_core(daemon);
    return true;
}
