/* One router: its interfaces and their dampening, the RIB, BFD's clients and the protocols. The
 * daemon and the simulator both run this.
 *
 * It does no I/O and reads no clock. Events go in with the time; after any of them the caller calls
 * core_run(), which does the work that is due and says when to call it again. Results come out
 * through struct core_host, which may call back in only as sink.h allows. An event costs nothing
 * for the interfaces and sessions that it does not touch. One thread owns a core. */
#pragma once

#include "control/router/core/protocol.h"

#include <jansson.h>

struct core;

typedef bool core_restorer(void *target, const uint8_t *state, size_t size, struct error *error);

/* What the router runs on. */
struct core_host {
    void *context;
    struct route_sink sink;
    struct host_routes routes;
    struct bfd_transport bfd;

    /* A whole Ethernet frame. One that cannot be sent may be dropped. */
    void (*send)(void *context, uint32_t ifindex, const uint8_t *frame, size_t length);

    /* The rest may be NULL. */

    /* Frames are wanted from there, for as long as it exists. If this fails it is asked again when
     * the interface next changes. */
    bool (*listen)(void *context, const struct interface *interface);
    /* Keeps bytes under a name for the next core, or with NULL forgets them. */
    void (*save)(void *context, const char *name, const uint8_t *state, size_t size);
    /* Gives what is kept under the name, if anything, to `restore`. Returns whether that took it.
     */
    bool (*load)(void *context, const char *name, core_restorer *restore, void *target);
    /* For a protocol's create(). */
    const void *(*options)(void *context, const struct protocol *protocol);
    /* As client_stopwatch(). */
    stopwatch *nanoseconds;
};

/* `protocols` ends with NULL. The host is copied, but a configuration is not: it must last until
 * the next has been given. */
struct core *core_create(const struct protocol *const *protocols, const struct config *config,
                         const struct core_host *host, uint64_t seed, usec_t now);
/* Once the interfaces and overload reasons have been given, and before the first core_run().
 * Returns whether it resumes from saved state. */
bool core_start(struct core *core, usec_t now);
/* Does a bounded amount of work. The result is when to call again: now, if there is more. */
usec_t core_run(struct core *core, usec_t now);
/* Stops for good: tells the neighbors, and leaves nothing to resume. */
void core_shutdown(struct core *core, usec_t now);
/* Before a restart: as bfd_slow_down(), and then saving what has not been saved yet. */
bool core_slow_down_bfd(struct core *core, usec_t now);
void core_save(struct core *core, usec_t now);
/* Sends nothing and withdraws nothing. */
void core_destroy(struct core *core);

/* ---- Events ---- */

/* What it means for each interface is worked out by core_run(), a few interfaces at a time. */
void core_configure(struct core *core, const struct config *config, usec_t now);
void core_set_overload(struct core *core, enum overload_reason reason, bool on, usec_t now);

/* Give every interface, configured or not, whenever anything about it changes. */
void core_interface_changed(struct core *core, const struct interface *interface, usec_t now);
void core_interface_removed(struct core *core, uint32_t ifindex, usec_t now);
/* The loss of carrier that follows is not the link's fault, and adds no dampening penalty. */
void core_excuse_loss(struct core *core, uint32_t ifindex);

/* A whole Ethernet frame. Several may be given before the next core_run(). */
void core_receive(struct core *core, uint32_t ifindex, const uint8_t *frame, size_t length,
                  usec_t now);
/* The BFD instance has events waiting. */
void core_take_bfd_events(struct core *core, usec_t now);

/* The main table: for the events of the host's routes in rib.h, and for looking. */
struct rib_table *core_table(const struct core *core);

/* ---- Looking. Pointers are good until the next event; JSON is the caller's. ---- */

/* What the protocol's create() gave. */
void *core_instance(const struct core *core, const struct protocol *protocol);
/* As last given, or NULL. */
const struct interface *core_interface(const struct core *core, uint32_t ifindex);
bool core_is_overloaded(const struct core *core, enum overload_reason reason);
bool core_has_neighbors(const struct core *core);
/* The neighbors have acknowledged all that the protocols have to say of this router. */
bool core_is_flooded(const struct core *core);

/* Adds {flaps, penalty, held: seconds left} to an interface's row. */
void core_describe_dampening(const struct core *core, uint32_t ifindex, json_t *row, usec_t now);
/* An array of {peer, source, interface, state, since (seconds), transmit_ms, detection_ms,
 * local_discriminator, remote_discriminator, diagnostic, reason, clients: [name]}. */
json_t *core_bfd_rows(const struct core *core, usec_t now);
struct bfd_counters core_bfd_counters(const struct core *core);
