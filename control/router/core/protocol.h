/* A routing protocol, as a client of the router core: what it implements, and what it may ask.
 *
 * A protocol does no I/O and reads no clock. The core calls run() after any other of its functions,
 * and at the deadline that run() last gave. A protocol may make any client_ call from any of its
 * functions, and none of those calls back into it. */
#pragma once

#include "control/router/bfd/transport.h"
#include "control/router/rib/rib.h"
#include "shared/config/config.h"

/* The core's end of one protocol instance. */
struct client;
/* One client's interest in one BFD session. */
struct bfd_registration;

/* Why neighbors are asked to route around this router. */
enum overload_reason {
    OVERLOAD_DRAINED,
    OVERLOAD_FORWARDER, /* it is not running */
    OVERLOAD_FIB_FULL,
    OVERLOAD_REASONS
};

/* Only source, create, destroy, configure and run are required. */
struct protocol {
    const struct route_source *source;
    /* The distance at which an earlier process's routes stand in for this protocol's until it has
     * synchronized, or 0 if they do not. */
    uint8_t stale_distance;

    /* A configuration is good until the next one has been given. `options` are the protocol's own,
     * and may be NULL. Every interface is reported, and state restored, before the first run(). */
    void *(*create)(struct client *client, const struct config *config, const void *options,
                    uint64_t seed, usec_t now);
    /* Sends nothing and withdraws nothing. The core frees the BFD registrations that are left. */
    void (*destroy)(void *instance);
    /* Every interface is then reported again, a few before each run(). */
    void (*configure)(void *instance, const struct config *config, usec_t now);
    /* Does a bounded amount of work, and gives the time to call it again: now, if there is more. */
    usec_t (*run)(void *instance, usec_t now);
    /* Stops for good, and tells the neighbors before it returns. Only destroy() follows. */
    void (*shutdown)(void *instance, usec_t now);

    /* Any interface, configured or not; the RIB has heard first. One that dampening has suppressed
     * may be running, but no adjacency is to form there. */
    void (*interface_changed)(void *instance, const struct interface *interface, bool suppressed,
                              usec_t now);
    void (*interface_removed)(void *instance, const struct interface *interface, usec_t now);
    /* A whole Ethernet frame. */
    void (*receive)(void *instance, uint32_t ifindex, const uint8_t *frame, size_t length,
                    usec_t now);

    /* As struct rib_subscriber, for what client_redistribute() asks for. */
    void (*redistributed)(void *instance, const struct rib_redistributed *route, usec_t now);
    void (*redistribution_synchronized)(void *instance, usec_t now);

    /* Each is called once for each registration, with its cookie. When sessions fail together,
     * bfd_failed() is called for them all first, and may only call client_gateway_failed(): so
     * traffic moves once, and before any protocol reacts. */
    void (*bfd_failed)(void *instance, const struct bfd_event *event, uint64_t cookie);
    void (*bfd_changed)(void *instance, const struct bfd_event *event, uint64_t cookie, usec_t now);
    /* After those, for any peer: a failure is remembered, and forgotten, without a session. */
    void (*bfd_path_changed)(void *instance, const struct bfd_peer *peer, usec_t now);

    void (*set_overload)(void *instance, enum overload_reason reason, bool on, usec_t now);
    bool (*has_neighbors)(const void *instance);
    /* The neighbors have acknowledged all that it has to say of this router. */
    bool (*is_flooded)(const void *instance);

    /* For a graceful restart. The core frees the bytes. If restore() fails, nothing has changed. */
    const char *state_name;
    uint8_t *(*save)(const void *instance, usec_t now, size_t *size);
    bool (*restore)(void *instance, const uint8_t *state, size_t size, usec_t now,
                    struct error *error);
};

/* The time of the event that is being handled. */
usec_t client_now(const struct client *client);
/* Gives nanoseconds, to time work for a log and for nothing else. It may be NULL. */
typedef int64_t stopwatch(void);
stopwatch *client_stopwatch(const struct client *client);

/* ---- Routes ---- */

/* For rib_offer(), rib_withdraw() and looking. The core runs the RIB after the protocols. */
struct rib_table *client_table(const struct client *client);
/* Once after the start: every route has been offered, so an earlier process's are stale. */
void client_synchronized(struct client *client);
/* A bit for each enum config_source. Default routes are told in any case. */
void client_redistribute(struct client *client, enum ip_family family, uint32_t sources);
/* As their namesakes in struct route_sink. Failures are gathered, and told together. */
void client_gateway_failed(struct client *client, const struct route_gateway *gateway, usec_t hold);
void client_gateway_restored(struct client *client, const struct route_gateway *gateway);

/* ---- Interfaces. Pointers are good until an interface next changes. ---- */

/* NULL if there is none. */
const struct interface *client_interface(const struct client *client, uint32_t ifindex);
const struct interface *client_interface_named(const struct client *client, const char *name);
/* Whether it speaks there. Frames are received only where some protocol has spoken, and a loss of
 * carrier counts towards dampening only where one does. */
void client_set_active(struct client *client, uint32_t ifindex, bool active);
/* A whole Ethernet frame. One that cannot be sent is dropped. */
void client_send(struct client *client, uint32_t ifindex, const uint8_t *frame, size_t length);
/* For dampening: the link has failed though its carrier stays, or it works again. */
void client_link_failed(struct client *client, uint32_t ifindex);
void client_link_recovered(struct client *client, uint32_t ifindex);

/* ---- BFD: one session for each peer, with the most demanding of its clients' settings ---- */

/* The timers and modes of a profile, or the defaults for an empty name. */
struct bfd_settings bfd_profile_settings(const struct config *config, const char *profile);
/* `source` is our address for the session; with zero, another client or the host chooses. A session
 * that the earlier process had up carries on, if it is registered by the end of the first run(). */
struct bfd_registration *client_bfd_register(struct client *client, const struct bfd_peer *peer,
                                             const struct ip_address *source,
                                             const struct bfd_settings *settings, uint64_t cookie);
void client_bfd_update(struct bfd_registration *registration, const struct ip_address *source,
                       const struct bfd_settings *settings);
/* The session ends with its last client. */
void client_bfd_unregister(struct bfd_registration *registration);
/* Takes the session down because the neighbor's other one has failed, unless it has other clients.
 */
void client_bfd_fail(struct bfd_registration *registration);
/* As bfd_path_state(). Ask after registering, since the session may be up already, and at each
 * bfd_changed(). */
enum bfd_path_state client_bfd_state(struct client *client, const struct bfd_peer *peer);
/* As bfd_forget_failures(). The core does so itself when the carrier goes. */
void client_bfd_forget_failures(struct client *client, uint32_t ifindex);
/* Whether a session there could come up, with no route to the peer. */
bool client_bfd_can_run(struct client *client, uint32_t ifindex, enum ip_family family);
/* What stands between an unnumbered interface and its IPv4 peers. */
enum rp_filter client_bfd_rp_filter(struct client *client, uint32_t ifindex);

/* ---- Restart ---- */

/* The core calls save() soon, once for a burst of changes. */
void client_state_changed(struct client *client);
