/* BFD's clients (RFC 5882): one session for each peer, however many want it. */
#include "control/router/core/state.h"
#include "shared/base/memory.h"

#include <sys/param.h>

#define RETRY_TIME (2 * SECOND)

void bfd_clients_init(struct bfd_clients *clients)
{
    clients->sessions = TABLE_OF(struct shared_session_entry, peer);
    clients->retry_at = NEVER;
    TAILQ_INIT(&clients->untold);
}

void bfd_clients_free(struct bfd_clients *clients)
{
    TABLE_FOREACH(struct shared_session_entry, entry, &clients->sessions) {
        struct bfd_registration *next = TAILQ_FIRST(&entry->session->registrations);
        for (struct bfd_registration *registration; (registration = next);) {
            next = TAILQ_NEXT(registration, siblings);
            free(registration);
        }
        free(entry->session);
    }
    table_clear(&clients->sessions);
}

struct bfd_settings bfd_profile_settings(const struct config *config, const char *profile)
{
    struct config_bfd_profile timers = config_bfd_profile(config, profile);
    return (struct bfd_settings){.transmit_interval = timers.transmit_interval * MILLISECOND,
                                 .receive_interval = timers.receive_interval * MILLISECOND,
                                 .multiplier = timers.detect_multiplier,
                                 .passive = timers.passive,
                                 .shutdown = timers.shutdown};
}

/* A client whose profile is shut down has no say while another wants the session. */
static struct bfd_settings most_demanding(const struct shared_session *session)
{
    struct bfd_settings all = TAILQ_FIRST(&session->registrations)->settings;
    const struct bfd_registration *registration;
    TAILQ_FOREACH(registration, &session->registrations, siblings) {
        const struct bfd_settings *one = &registration->settings;
        if (one->shutdown)
            continue;
        if (all.shutdown)
            all = *one;
        all.transmit_interval = MIN(all.transmit_interval, one->transmit_interval);
        all.receive_interval = MIN(all.receive_interval, one->receive_interval);
        all.multiplier = MIN(all.multiplier, one->multiplier);
        all.passive &= one->passive;
        all.point_to_point |= one->point_to_point;
        all.remembers_failure |= one->remembers_failure;
        all.pings |= one->pings;
    }
    if (session->memory_for) {
        all.remembers_failure = true;
        all.pings |= session->memory_pings;
    }
    return all;
}

static struct ip_address source_of(const struct shared_session *session)
{
    const struct bfd_registration *registration = TAILQ_FIRST(&session->registrations);
    while (ip_address_is_zero(&registration->source) && TAILQ_NEXT(registration, siblings))
        registration = TAILQ_NEXT(registration, siblings);
    return registration->source;
}

static void apply(struct core *core, struct shared_session *session)
{
    struct ip_address source = source_of(session);
    if (!core->host.bfd.open(core->host.bfd.context, &session->peer, &source)) {
        core->bfd.retry_at = earlier(core->bfd.retry_at, core->now + RETRY_TIME);
        return;
    }
    if (!session->open)
        LIST_REMOVE(session, retry);
    session->open = true;
    struct bfd_settings settings = most_demanding(session);
    bfd_watch(lock_bfd(core), &session->peer, &settings, core->now);
    unlock_bfd(core);
}

void bfd_clients_run(struct core *core)
{
    if (core->now < core->bfd.retry_at)
        return;
    core->bfd.retry_at = NEVER;
    struct shared_session *next = LIST_FIRST(&core->bfd.unopened);
    for (struct shared_session *session; (session = next);) {
        next = LIST_NEXT(session, retry);
        apply(core, session);
    }
}

static void end_session(struct core *core, struct shared_session *session)
{
    if (!session->open)
        return;
    bfd_forget(lock_bfd(core), &session->peer, core->now);
    unlock_bfd(core);
    core->host.bfd.close(core->host.bfd.context, &session->peer);
    core->bfd.state.changed = true;
    session->open = false;
    LIST_INSERT_HEAD(&core->bfd.unopened, session, retry);
}

void bfd_clients_shut_down(struct core *core)
{
    TABLE_FOREACH(struct shared_session_entry, entry, &core->bfd.sessions)
        end_session(core, entry->session);
}

struct bfd_registration *client_bfd_register(struct client *client, const struct bfd_peer *peer,
                                             const struct ip_address *source,
                                             const struct bfd_settings *settings, uint64_t cookie)
{
    struct bfd_clients *clients = &client->core->bfd;
    struct shared_session_entry *entry = table_insert(&clients->sessions, peer, NULL);
    if (!entry->session) {
        entry->session = xcalloc(1, sizeof(*entry->session));
        entry->session->peer = *peer;
        TAILQ_INIT(&entry->session->registrations);
        LIST_INSERT_HEAD(&clients->unopened, entry->session, retry);
    }
    struct shared_session *session = entry->session;
    struct bfd_registration *registration = xmalloc(sizeof(*registration));
    *registration =
        (struct bfd_registration){.client = client, .session = session, .cookie = cookie};
    TAILQ_INSERT_TAIL(&session->registrations, registration, siblings);
    if (session->memory_for == client)
        session->memory_for = NULL;
    client_bfd_update(registration, source, settings);
    return registration;
}

void client_bfd_update(struct bfd_registration *registration, const struct ip_address *source,
                       const struct bfd_settings *settings)
{
    registration->source = *source;
    registration->settings = *settings;
    apply(registration->client->core, registration->session);
}

void client_bfd_unregister(struct bfd_registration *registration)
{
    struct core *core = registration->client->core;
    struct shared_session *session = registration->session;
    if (registration->event)
        TAILQ_REMOVE(&core->bfd.untold, registration, untold);
    TAILQ_REMOVE(&session->registrations, registration, siblings);
    if (registration->settings.remembers_failure) {
        session->memory_for = registration->client;
        session->memory_pings = registration->settings.pings;
    }
    free(registration);
    if (!TAILQ_EMPTY(&session->registrations)) {
        apply(core, session);
        return;
    }
    end_session(core, session);
    LIST_REMOVE(session, retry);
    table_remove(&core->bfd.sessions, &session->peer);
    free(session);
}

void client_bfd_fail(struct bfd_registration *registration)
{
    struct core *core = registration->client->core;
    const struct shared_session *session = registration->session;
    if (TAILQ_NEXT(TAILQ_FIRST(&session->registrations), siblings))
        return;
    bfd_fail(lock_bfd(core), &session->peer, core->now);
    unlock_bfd(core);
}

enum bfd_path_state client_bfd_state(struct client *client, const struct bfd_peer *peer)
{
    struct core *core = client->core;
    enum bfd_path_state state = bfd_path_state(lock_bfd(core), peer, core->now);
    unlock_bfd(core);
    return state;
}

/* On an unnumbered interface a neighbor has no connected route to satisfy the filter. Without an
 * address, Linux makes even the loose mode strict. */
enum rp_filter unnumbered_rp_filter(const struct core *core, uint32_t ifindex)
{
    const struct interface *interface = core_interface(core, ifindex);
    if (!interface)
        return RP_FILTER_OFF;
    bool has_address = false;
    for (size_t i = 0; i < interface->address_count; i++) {
        const struct interface_address *address = &interface->addresses[i];
        if (address->prefix.address.family != IP_V4)
            continue;
        if (address->subnet.length < 32 ||
            !ip_prefix_contains(&address->subnet, &address->prefix.address))
            return RP_FILTER_OFF;
        has_address = true;
    }
    enum rp_filter mode = core->host.bfd.rp_filter(core->host.bfd.context, interface);
    return mode != RP_FILTER_OFF && !has_address ? RP_FILTER_STRICT : mode;
}

enum rp_filter client_bfd_rp_filter(struct client *client, uint32_t ifindex)
{
    return unnumbered_rp_filter(client->core, ifindex);
}

bool client_bfd_can_run(struct client *client, uint32_t ifindex, enum ip_family family)
{
    const struct core *core = client->core;
    return core_interface(core, ifindex) &&
           core->host.bfd.can_listen(core->host.bfd.context, family) &&
           (family == IP_V6 || unnumbered_rp_filter(core, ifindex) == RP_FILTER_OFF);
}

bool core_slow_down_bfd(struct core *core, usec_t now)
{
    bool agreed = bfd_slow_down(lock_bfd(core), now);
    unlock_bfd(core);
    return agreed;
}

static void queue_for_clients(struct core *core, const struct bfd_event *event)
{
    const struct shared_session *session = shared_session_find(core, &event->peer);
    if (!session)
        return;
    struct bfd_registration *registration;
    TAILQ_FOREACH(registration, &session->registrations, siblings) {
        const struct client *client = registration->client;
        registration->event = event;
        TAILQ_INSERT_TAIL(&core->bfd.untold, registration, untold);
        if (event->failed && client->protocol->bfd_failed)
            client->protocol->bfd_failed(client->instance, event, registration->cookie);
    }
}

/* A client may end any registration as it is told, which takes that off the queue. */
static void tell_clients(struct core *core)
{
    for (struct bfd_registration *registration; (registration = TAILQ_FIRST(&core->bfd.untold));) {
        const struct bfd_event *event = registration->event;
        struct client *client = registration->client;
        TAILQ_REMOVE(&core->bfd.untold, registration, untold);
        registration->event = NULL;
        if (client->protocol->bfd_changed)
            client->protocol->bfd_changed(client_wake(client), event, registration->cookie,
                                          core->now);
    }
}

static void log_event(struct core *core, const struct bfd_event *event)
{
    log_limited(&core->bfd.log_limit, core->now, event->failed ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO,
                "The BFD session with %s %s.", ip_address_text(&event->peer.address).text,
                event->failed ? "has failed"
                : event->up   ? "is up"
                              : "was shut down");
}

/* However many fail together, the ECMP groups are rewritten once and each protocol runs once. */
void core_take_bfd_events(struct core *core, usec_t now)
{
    core->now = now;
    struct table events = bfd_take_events(lock_bfd(core));
    unlock_bfd(core);
    TABLE_FOREACH(const struct bfd_event, event, &events)
        queue_for_clients(core, event);
    client_routes_report_failures(core);
    tell_clients(core);
    TABLE_FOREACH(const struct bfd_event, event, &events) {
        FOREACH_CLIENT(client, core) {
            if (client->protocol->bfd_path_changed)
                client->protocol->bfd_path_changed(client_wake(client), &event->peer, now);
        }
        if (event->session_changed)
            log_event(core, event);
        core->bfd.state.changed = true;
    }
    table_clear(&events);
}
