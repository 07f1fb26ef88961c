/* One IS-IS router: circuits, adjacencies, the link state database, flooding and routes.
 *
 * It does no I/O and reads no clock. Events go in with the time; after any of them the caller
 * calls isis_run(), which does the work that is due and says when to call it again. Results come
 * out through callbacks, which must not call back in. One thread owns an instance, and instances
 * share nothing. The same seed and events give the same results. */
#pragma once

#include "control/router/bfd/path_state.h"
#include "control/router/isis/codec/pdu.h"
#include "control/router/isis/counters.h"
#include "control/router/isis/lsdb.h"
#include "control/router/types/route.h"
#include "shared/base/clock.h"
#include "shared/base/error.h"
#include "shared/config/config.h"

struct decision;
struct isis;

/* A packet socket takes 802.2 frames and ISIS_JUMBO_ETHERTYPE, and joins these three groups. */
#define ISIS_ALL_L1_ROUTERS                    \
    {                                          \
        {                                      \
            0x01, 0x80, 0xc2, 0x00, 0x00, 0x14 \
        }                                      \
    }
#define ISIS_ALL_L2_ROUTERS                    \
    {                                          \
        {                                      \
            0x01, 0x80, 0xc2, 0x00, 0x00, 0x15 \
        }                                      \
    }
#define ISIS_ALL_ROUTERS                       \
    {                                          \
        {                                      \
            0x09, 0x00, 0x2b, 0x00, 0x00, 0x05 \
        }                                      \
    }

/* An interface as the system has it. The configuration is matched by name. */
struct isis_interface {
    uint32_t ifindex;
    const char *name;
    struct mac_address mac;
    uint32_t mtu;
    bool up;                           /* enabled, with carrier, and not held down */
    bool loopback;                     /* always passive */
    bool not_ethernet;                 /* a tunnel, say: it can only be passive */
    const struct ip_prefix *addresses; /* with host bits; link-local ones too */
    size_t address_count;
};

/* A neighbor on one interface, whatever its levels. */
struct isis_neighbor {
    uint32_t ifindex;
    const char *interface;
    isis_id system;
    bool up;
    bool has_address[IP_FAMILIES];
    struct ip_address address[IP_FAMILIES];

    /* These are for BFD, and are zero on interfaces without it. */
    bool starting;                         /* not up, but it wants sessions first (RFC 6213) */
    bool bfd_required[IP_FAMILIES];        /* both ends announce BFD */
    bool unnumbered;                       /* its IPv4 address is in none of our subnets */
    struct ip_address source[IP_FAMILIES]; /* ours, as our hellos give it; zero if we have none */
};

/* Any but send may be NULL. Pointers are good for the call only. */
struct isis_callbacks {
    void *context;
    /* A whole Ethernet frame. One that cannot be sent may be dropped. */
    void (*send)(void *context, uint32_t ifindex, const uint8_t *frame, size_t length);
    void (*route)(void *context, const struct route *route);
    void (*routes_done)(void *context); /* ends a batch of routes */
    /* An interface has become active by itself: not in isis_interface_update() or a reload. */
    void (*activated)(void *context, uint32_t ifindex);
    /* A neighbor is starting, came up, changed, or went down. */
    void (*neighbor)(void *context, const struct isis_neighbor *neighbor);
    /* Once after the start: every route has been given, so older ones are stale. */
    void (*synchronized)(void *context);
    /* Time to call isis_save(): something changed, or the saved state would soon look too old. */
    void (*state_changed)(void *context);
    int64_t (*nanoseconds)(void); /* times SPF runs for their log, and affects nothing else */

    /* Whether a session there could come up, with no route to the neighbor. */
    bool (*bfd_can_run)(void *context, uint32_t ifindex, enum ip_family family);
    enum bfd_path_state (*bfd_path_state)(void *context, uint32_t ifindex,
                                          const struct ip_address *neighbor);

    /* For many routers in one process: gives a copy of an LSP that outlasts the instance. */
    lsp_sharer *share_lsp;
    bool floods_only; /* no routes are computed, so none go up to level 2 either */
};

/* The configuration is copied. Without "router isis" and a NET, the instance is idle. */
struct isis *isis_create(const struct config *config, const struct isis_callbacks *callbacks,
                         uint64_t seed, usec_t now);
/* Sends nothing and withdraws nothing. */
void isis_destroy(struct isis *isis);
/* Applies what differs. Only a new system ID, level or network type resets an adjacency. */
void isis_configure(struct isis *isis, const struct config *config, usec_t now);

/* Give every interface, configured or not, whenever anything about it changes. */
void isis_interface_update(struct isis *isis, const struct isis_interface *interface, usec_t now);
void isis_interface_remove(struct isis *isis, uint32_t ifindex, usec_t now);
/* Whether frames are sent and wanted there: configured, up and not passive. */
bool isis_interface_is_active(const struct isis *isis, uint32_t ifindex);

/* A whole Ethernet frame. Several may be given before the next isis_run(). */
void isis_receive(struct isis *isis, uint32_t ifindex, const uint8_t *frame, size_t length,
                  usec_t now);
/* BFD has lost this neighbor. */
void isis_neighbor_failed(struct isis *isis, uint32_t ifindex, isis_id system, usec_t now);
/* It has announced a restart, which we have acknowledged and which is not over. */
bool isis_neighbor_plans_restart(const struct isis *isis, uint32_t ifindex, isis_id system);
/* The bfd_path_state callback may have a better answer for a neighbor there. */
void isis_bfd_changed(struct isis *isis, uint32_t ifindex, usec_t now);

/* Offers or withdraws a route from elsewhere. Whatever is offered is remembered, and the
 * configuration decides what is advertised: so offer default routes (for default-information
 * originate) and the sources that are redistributed, not a full table that nobody asked for.
 * Routes are computed for these prefixes too: withdraw an offer that loses to one. */
void isis_redistribute(struct isis *isis, enum config_source source, const struct ip_prefix *prefix,
                       bool present, usec_t now);
/* Says that routes from before a restart are still to be offered. Call it before the first
 * isis_run(). The earlier LSPs then stand until isis_redistribution_synchronized(), for at most a
 * minute after the routes are computed. Hellos, flooding, routes and "synchronized" do not wait. */
void isis_await_redistribution(struct isis *isis);
void isis_redistribution_synchronized(struct isis *isis);

/* Why neighbors are asked to route around this router. The caller sets the first three. */
#define ISIS_OVERLOAD_REASONS(X)               \
    X(DRAINED, "drained")                      \
    X(FORWARDER, "forwarder not running")      \
    X(FIB_FULL, "FIB full")                    \
    X(CONFIGURED, "configured")                \
    X(STARTUP, "starting up")                  \
    X(DATABASE_FULL, "database limit reached") \
    X(ADJACENCIES_FULL, "adjacency limit reached")

enum isis_overload {
#define X(name, text) ISIS_OVERLOAD_##name,
    ISIS_OVERLOAD_REASONS(X)
#undef X
    ISIS_OVERLOADS
};

/* Set before the first isis_run(), it is in the very first LSP. A drain or a dead forwarder goes
 * out at the next isis_run(), whatever the back-off. */
void isis_set_overload(struct isis *isis, enum isis_overload reason, bool on, usec_t now);
bool isis_is_overloaded(const struct isis *isis, enum isis_overload reason);
/* Our LSPs are up to date and every point-to-point neighbor has acknowledged them. */
bool isis_is_flooded(const struct isis *isis);

/* Does a bounded amount of work. The result is when to call again: now, if there is more. */
usec_t isis_run(struct isis *isis, usec_t now);

/* Stops for good: purges our LSPs and tells the neighbors, through send, before it returns.
 * Only isis_destroy() may follow. To restart without loss, just save and destroy instead. */
void isis_shutdown(struct isis *isis, usec_t now);

/* The adjacencies and sequence numbers, with a version. The caller frees them. */
uint8_t *isis_save(const struct isis *isis, usec_t now, size_t *size);
/* Resumes from them. Call it after giving the interfaces and before the first isis_run(). "now" is
 * on the clock that they were saved by. If it fails, nothing has changed. */
bool isis_restore(struct isis *isis, const uint8_t *state, size_t size, usec_t now,
                  struct error *error);

const struct isis_counters *isis_counters(const struct isis *isis);
/* The route computation, for its logs and exports. It lasts until isis_configure(). */
struct decision *isis_decision(const struct isis *isis);

struct isis_lsp_summary {
    isis_id id;
    uint32_t sequence;
    uint16_t checksum;
    bool purged;
    const uint8_t *pdu; /* good until the next event */
};

/* The first LSP with an ID of at least "from". */
bool isis_lsp_at_or_after(const struct isis *isis, enum isis_level level, isis_id from,
                          struct isis_lsp_summary *summary);
