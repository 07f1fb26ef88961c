/* The router's life, and the order in which its parts run. */
#include "control/router/core/state.h"
#include "shared/base/memory.h"
#include "shared/base/random.h"

#include <sys/param.h>

/* At the start, each protocol's first words should include what the ones before it offer, unless
 * that is much. */
#define FIRST_RIB_RUNS 32

struct core *core_create(const struct protocol *const *protocols, const struct config *config,
                         const struct core_host *host, uint64_t seed, usec_t now)
{
    struct core *core = xcalloc(1, sizeof(*core));
    core->host = *host;
    core->config = config;
    core->now = now;
    interface_table_init(&core->interfaces);
    bfd_clients_init(&core->bfd);
    client_routes_open(core);
    /* First, since a protocol may name a session as soon as it hears of an interface. */
    saved_restore_bfd(core);

    while (protocols[core->client_count])
        core->client_count++;
    core->clients = xcalloc(core->client_count, sizeof(*core->clients));
    struct random random = {seed};
    FOREACH_CLIENT(client, core) {
        const struct protocol *protocol = protocols[client - core->clients];
        const void *options = host->options ? host->options(host->context, protocol) : NULL;
        *client = (struct client){.core = core, .protocol = protocol};
        if (protocol->redistributed)
            client_routes_subscribe(client);
        client->instance = protocol->create(client, config, options, random_next(&random), now);
    }
    return core;
}

bool core_start(struct core *core, usec_t now)
{
    core->now = now;
    bool resumes = saved_restore_protocols(core);
    FOREACH_CLIENT(client, core) {
        client->deadline = client->protocol->run(client->instance, now);
        int runs = 1;
        while (rib_run(core->rib) && runs < FIRST_RIB_RUNS)
            runs++;
    }
    bfd_end_restore(lock_bfd(core));
    unlock_bfd(core);
    return resumes;
}

/* Protocols go first, so that an LSP is flooded before its routes are written. */
usec_t core_run(struct core *core, usec_t now)
{
    core->now = now;
    interface_table_run(core);
    bfd_clients_run(core);
    FOREACH_CLIENT(client, core) {
        if (client->deadline <= now)
            client->deadline = client->protocol->run(client->instance, now);
    }
    client_routes_report_failures(core);
    usec_t deadline = rib_run(core->rib) ? now : NEVER;

    deadline = earlier(deadline, saved_run(core));
    deadline = earlier(deadline, interface_table_deadline(&core->interfaces));
    deadline = earlier(deadline, core->bfd.retry_at);
    FOREACH_CLIENT(client, core)
        deadline = earlier(deadline, client->deadline);
    return MAX(deadline, now);
}

void core_shutdown(struct core *core, usec_t now)
{
    core->now = now;
    FOREACH_CLIENT(client, core) {
        if (client->protocol->shutdown)
            client->protocol->shutdown(client->instance, now);
    }
    bfd_clients_shut_down(core);
    saved_forget(core);
}

void core_destroy(struct core *core)
{
    FOREACH_CLIENT(client, core)
        client->protocol->destroy(client->instance);
    bfd_clients_free(&core->bfd);
    interface_table_free(&core->interfaces);
    rib_destroy(core->rib);
    free(core->failed);
    free(core->clients);
    free(core);
}

void core_configure(struct core *core, const struct config *config, usec_t now)
{
    core->now = now;
    core->config = config;
    client_routes_configure(core);
    FOREACH_CLIENT(client, core)
        client->protocol->configure(client_wake(client), config, now);
    interface_table_queue_all(&core->interfaces);
}

void core_set_overload(struct core *core, enum overload_reason reason, bool on, usec_t now)
{
    core->now = now;
    core->overloaded[reason] = on;
    FOREACH_CLIENT(client, core) {
        if (client->protocol->set_overload)
            client->protocol->set_overload(client_wake(client), reason, on, now);
    }
}

void core_receive(struct core *core, uint32_t ifindex, const uint8_t *frame, size_t length,
                  usec_t now)
{
    core->now = now;
    FOREACH_CLIENT(client, core) {
        if (client->protocol->receive)
            client->protocol->receive(client_wake(client), ifindex, frame, length, now);
    }
}

void client_send(struct client *client, uint32_t ifindex, const uint8_t *frame, size_t length)
{
    const struct core_host *host = &client->core->host;
    host->send(host->context, ifindex, frame, length);
}

usec_t client_now(const struct client *client)
{
    return client->core->now;
}

stopwatch *client_stopwatch(const struct client *client)
{
    return client->core->host.nanoseconds;
}

void *core_instance(const struct core *core, const struct protocol *protocol)
{
    FOREACH_CLIENT(client, core) {
        if (client->protocol == protocol)
            return client->instance;
    }
    return NULL;
}

bool core_is_overloaded(const struct core *core, enum overload_reason reason)
{
    return core->overloaded[reason];
}

bool core_has_neighbors(const struct core *core)
{
    FOREACH_CLIENT(client, core) {
        if (client->protocol->has_neighbors && client->protocol->has_neighbors(client->instance))
            return true;
    }
    return false;
}

bool core_is_flooded(const struct core *core)
{
    FOREACH_CLIENT(client, core) {
        if (client->protocol->is_flooded && !client->protocol->is_flooded(client->instance))
            return false;
    }
    return true;
}
