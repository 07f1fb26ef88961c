/* The state that lets the next core carry on where this one ends, however it ends. */
#include "control/router/core/state.h"
#include "shared/base/memory.h"

#define BFD_STATE_NAME "bfd.state"
#define BFD_FAILURES_NAME "bfd.failures"

/* An ordinary change is saved at once, before a kill can lose it, and a storm of them takes a
 * bounded share of the CPU. A save costs more the larger it is. */
static const struct rate save_rate = {.interval = 10 * MILLISECOND, .burst = 26};
#define COST_PER_BYTE 2

static bool restore_sessions(void *target, const uint8_t *state, size_t size, struct error *error)
{
    bool restored = bfd_restore(lock_bfd(target), state, size, error);
    unlock_bfd(target);
    return restored;
}

static bool restore_failures(void *target, const uint8_t *state, size_t size, struct error *error)
{
    const struct core *core = target;
    bool restored = bfd_restore_failures(lock_bfd(core), state, size, core->now, error);
    unlock_bfd(core);
    return restored;
}

static bool restore_protocol(void *target, const uint8_t *state, size_t size, struct error *error)
{
    struct client *client = target;
    return client->protocol->restore(client_wake(client), state, size, client->core->now, error);
}

static bool load(const struct core *core, const char *name, core_restorer *restore, void *target)
{
    return name && core->host.load && core->host.load(core->host.context, name, restore, target);
}

void saved_restore_bfd(struct core *core)
{
    load(core, BFD_STATE_NAME, restore_sessions, core);
    load(core, BFD_FAILURES_NAME, restore_failures, core);
}

bool saved_restore_protocols(struct core *core)
{
    bool resumes = false;
    FOREACH_CLIENT(client, core)
        resumes |= load(core, client->protocol->state_name, restore_protocol, client);
    return resumes;
}

static void note_saved(struct saved_state *saved, size_t size, usec_t now)
{
    saved->changed = false;
    struct rate cost = {.interval = save_rate.interval + (usec_t)size * COST_PER_BYTE};
    token_bucket_take(&saved->saves, cost, now);
}

static void save_protocol(struct client *client)
{
    const struct core *core = client->core;
    size_t size;
    uint8_t *state = client->protocol->save(client->instance, core->now, &size);
    core->host.save(core->host.context, client->protocol->state_name, state, size);
    free(state);
    note_saved(&client->state, size, core->now);
}

static void save_bfd(struct core *core)
{
    size_t sessions_size, failures_size;
    const struct bfd *bfd = lock_bfd(core);
    uint8_t *sessions = bfd_save(bfd, &sessions_size);
    uint8_t *failures = bfd_save_failures(bfd, &failures_size);
    unlock_bfd(core);
    core->host.save(core->host.context, BFD_STATE_NAME, sessions, sessions_size);
    core->host.save(core->host.context, BFD_FAILURES_NAME, failures, failures_size);
    free(sessions);
    free(failures);
    note_saved(&core->bfd.state, sessions_size + failures_size, core->now);
}

void client_state_changed(struct client *client)
{
    client->state.changed = true;
}

static usec_t due(const struct saved_state *saved)
{
    return saved->changed ? token_bucket_ready_at(&saved->saves, save_rate) : NEVER;
}

usec_t saved_run(struct core *core)
{
    if (!core->host.save)
        return NEVER;
    if (due(&core->bfd.state) <= core->now)
        save_bfd(core);
    usec_t deadline = due(&core->bfd.state);
    FOREACH_CLIENT(client, core) {
        if (due(&client->state) <= core->now)
            save_protocol(client);
        deadline = earlier(deadline, due(&client->state));
    }
    return deadline;
}

/* A protocol's state is saved even if it has not changed, since it says how old it is. */
void core_save(struct core *core, usec_t now)
{
    core->now = now;
    if (!core->host.save)
        return;
    if (core->bfd.state.changed)
        save_bfd(core);
    FOREACH_CLIENT(client, core) {
        if (client->protocol->state_name)
            save_protocol(client);
    }
}

void saved_forget(struct core *core)
{
    const struct core_host *host = &core->host;
    if (!host->save)
        return;
    host->save(host->context, BFD_STATE_NAME, NULL, 0);
    host->save(host->context, BFD_FAILURES_NAME, NULL, 0);
    FOREACH_CLIENT(client, core) {
        if (client->protocol->state_name)
            host->save(host->context, client->protocol->state_name, NULL, 0);
    }
}
