/* What the files of this folder share. core.c calls the others, and they do not call it. */
#pragma once

#include "control/router/core/core.h"
#include "control/router/core/dampening.h"
#include "shared/base/min_heap.h"
#include "shared/base/token_bucket.h"

#include <sys/queue.h>

/* Something that is saved for a restart. */
struct saved_state {
    bool changed;
    struct token_bucket saves;
};

struct client {
    struct core *core;
    const struct protocol *protocol;
    void *instance;
    usec_t deadline;
    struct rib_subscription *subscription;
    struct saved_state state;
};

struct core_interface {
    struct interface interface; /* it owns the addresses */
    struct dampening dampening;
    struct heap_node reuse;
    TAILQ_ENTRY(core_interface) queue;
    uint32_t active_clients; /* a bit for each, by its place */
    bool queued;
    bool suppressed; /* as the protocols were last told */
    bool charged;    /* for the failure that it has not yet recovered from */
    bool listening;
};

struct interface_table {
    struct table by_ifindex, by_name;
    struct min_heap suppressed;              /* by the time of reuse */
    TAILQ_HEAD(, core_interface) unreported; /* to the protocols */
};

struct bfd_registration {
    struct client *client;
    struct shared_session *session;
    struct ip_address source;
    struct bfd_settings settings;
    uint64_t cookie;
    const struct bfd_event *event; /* that it has yet to be told, or NULL */
    TAILQ_ENTRY(bfd_registration) siblings, untold;
};

/* A BFD session, and those who want it. */
struct shared_session {
    struct bfd_peer peer;
    TAILQ_HEAD(, bfd_registration) registrations;
    LIST_ENTRY(shared_session) retry; /* while it is not open */
    bool open;
    /* A client that remembers failures has left, and will ask about the path before it returns. */
    const struct client *memory_for;
    bool memory_pings;
};

struct shared_session_entry {
    struct bfd_peer peer;
    struct shared_session *session;
};

struct bfd_clients {
    struct table sessions;
    LIST_HEAD(, shared_session) unopened;
    usec_t retry_at;
    TAILQ_HEAD(, bfd_registration) untold;
    struct saved_state state;
    struct log_limit log_limit;
};

struct core {
    struct core_host host;
    const struct config *config;
    usec_t now;
    struct rib *rib;
    struct rib_table *table;
    struct client *clients;
    size_t client_count;
    bool overloaded[OVERLOAD_REASONS];
    struct interface_table interfaces;
    struct bfd_clients bfd;

    struct route_gateway *failed; /* that the sink has yet to hear of */
    size_t failed_count, failed_capacity;
    usec_t failed_hold;
};

#define FOREACH_CLIENT(each, core)                                                               \
    for (struct client *each = (core)->clients; (each) < (core)->clients + (core)->client_count; \
         (each)++)

/* For calling a protocol about an event: it is then due to run. */
static inline void *client_wake(struct client *client)
{
    client->deadline = 0;
    return client->instance;
}

static inline struct bfd *lock_bfd(const struct core *core)
{
    return core->host.bfd.lock(core->host.bfd.context);
}

static inline void unlock_bfd(const struct core *core)
{
    core->host.bfd.unlock(core->host.bfd.context);
}

static inline struct shared_session *shared_session_find(const struct core *core,
                                                         const struct bfd_peer *peer)
{
    const struct shared_session_entry *entry = table_find(&core->bfd.sessions, peer);
    return entry ? entry->session : NULL;
}

/* routes.c */

void client_routes_open(struct core *core);
void client_routes_configure(struct core *core);
void client_routes_subscribe(struct client *client);
void client_routes_report_failures(struct core *core);

/* interfaces.c */

void interface_table_init(struct interface_table *interfaces);
void interface_table_free(struct interface_table *interfaces);
void interface_table_queue_all(struct interface_table *interfaces);
void interface_table_run(struct core *core);
usec_t interface_table_deadline(const struct interface_table *interfaces);

/* bfd_clients.c */

void bfd_clients_init(struct bfd_clients *clients);
void bfd_clients_free(struct bfd_clients *clients);
void bfd_clients_run(struct core *core);
/* Tells every peer that its session ends on purpose. */
void bfd_clients_shut_down(struct core *core);
enum rp_filter unnumbered_rp_filter(const struct core *core, uint32_t ifindex);

/* saved.c */

void saved_restore_bfd(struct core *core);
bool saved_restore_protocols(struct core *core);
usec_t saved_run(struct core *core);
void saved_forget(struct core *core);
