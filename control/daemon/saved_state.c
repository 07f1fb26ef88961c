#include "control/daemon/saved_state.h"

#include "shared/base/input.h"
#include "shared/base/memory.h"
#include "shared/base/rundir.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define ISIS_STATE_FILE "isis.state"
#define DRAINED_FILE "drained"
#define LARGEST_STATE (16 << 20)

typedef bool restorer(struct daemon *daemon, const uint8_t *state, size_t size,
                      struct error *error);

static bool restore_isis(struct daemon *daemon, const uint8_t *state, size_t size,
                         struct error *error)
{
    return isis_restore(daemon->isis, state, size, clock_now(), error);
}

static bool restore_bfd(struct daemon *daemon, const uint8_t *state, size_t size,
                        struct error *error)
{
    return bfd_runner_restore(daemon->bfd, state, size, error);
}

static bool restore_bfd_failures(struct daemon *daemon, const uint8_t *state, size_t size,
                                 struct error *error)
{
    return bfd_runner_restore_failures(daemon->bfd, state, size, error);
}

static bool restore_file(struct daemon *daemon, const char *name, restorer *restore)
{
    struct rundir_path path = rundir_path(daemon->run_dir, name);
    if (access(path.text, F_OK) != 0)
        return false;
    struct input input;
    struct error error;
    bool restored = input_read(&input, path.text, LARGEST_STATE, &error) &&
                    restore(daemon, (const uint8_t *)input.bytes, input.length, &error);
    if (!restored) {
        char *aside = xasprintf("%s.rejected", path.text);
        rename(path.text, aside);
        log_warning("Starting cold: %s is set aside as %s: %s", path.text, aside, error.text);
        free(aside);
    }
    input_free(&input);
    return restored;
}

void saved_state_restore(struct daemon *daemon)
{
    if (access(rundir_path(daemon->run_dir, DRAINED_FILE).text, F_OK) == 0) {
        log_warning("This router is still drained; \"spate undrain\" ends that.");
        isis_set_overload(daemon->isis, ISIS_OVERLOAD_DRAINED, true, clock_now());
    }
    /* BFD first: IS-IS names the sessions to resume as it restores its neighbors. */
    restore_file(daemon, BFD_STATE_FILE, restore_bfd);
    restore_file(daemon, BFD_FAILURES_FILE, restore_bfd_failures);
    if (restore_file(daemon, ISIS_STATE_FILE, restore_isis))
        log_info("Resuming from the state saved in %s.", daemon->run_dir);
}

void saved_state_write(struct daemon *daemon)
{
    struct error error;
    size_t size;
    uint8_t *state = isis_save(daemon->isis, clock_now(), &size);
    if (!rundir_rewrite(daemon->run_dir, ISIS_STATE_FILE, state, size, &error))
        log_limited(&daemon->log_limit, clock_now(), LOG_LEVEL_WARNING, "%s", error.text);
    free(state);
    daemon->state_changed = false;
}

void saved_state_remove(const struct daemon *daemon)
{
    unlink(rundir_path(daemon->run_dir, ISIS_STATE_FILE).text);
}

bool daemon_drain(struct daemon *daemon, bool drained, struct error *error)
{
    struct rundir_path path = rundir_path(daemon->run_dir, DRAINED_FILE);
    if (drained && !rundir_write(daemon->run_dir, DRAINED_FILE, "", 0, error))
        return false;
    if (!drained && unlink(path.text) != 0 && errno != ENOENT)
        return error_set(error, "Cannot remove %s: %s.", path.text, strerror(errno));
    log_info(drained ? "Draining: neighbours are asked to route around this router."
                     : "No longer drained.");
    isis_set_overload(daemon->isis, ISIS_OVERLOAD_DRAINED, drained, clock_now());
    daemon_run_isis(daemon);
    return true;
}
