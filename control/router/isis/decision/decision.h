/* The IS-IS decision process (ISO 10589 7.2): from LSPs and adjacencies to routes.
 *
 * It keeps its own summary of what it is told and no pointer to its inputs. Telling it what it
 * already knows schedules nothing, so a refresh is free. Inputs only record; all computing and all
 * callbacks happen inside decision_run(). It does no I/O and belongs to one thread. */
#pragma once

#include "control/router/isis/codec/id.h"
#include "control/router/types/route.h"
#include "shared/base/clock.h"
#include "shared/config/config.h"

/* An adjacency that is up. Level, ifindex and system identify it. */
struct decision_adjacency {
    enum isis_level level;
    uint32_t ifindex;
    isis_id system;
    char interface[CONFIG_INTERFACE_SIZE]; /* for its fast-reroute settings */
    bool on_lan;
    isis_id lan; /* the pseudonode; 0 until a DIS is known */
    uint32_t metric;
    bool standard_topology, ipv6_topology; /* which ones both ends have on this link */
    /* The neighbor's addresses, all zero where there is none. IPv4 then uses the IPv6 one. */
    struct ip_address gateways[IP_FAMILIES];
    bool onlink; /* the IPv4 gateway is in none of the interface's subnets */
};

/* A level-1 route that belongs in this router's level-2 LSP (RFC 1195 3.2, RFC 5302). */
struct decision_leak {
    struct ip_prefix prefix;
    bool present; /* false takes it out again */
    bool external;
    bool external_metric;
    uint32_t metric;
};

/* Callbacks must not call the decision process. */
struct decision_host {
    /* For the RIB. These three may be NULL. */
    void *context;
    void (*route)(void *context, const struct route *route);
    void (*routes_done)(void *context); /* ends a batch of routes */
    int64_t (*nanoseconds)(void);       /* times runs for the log, and affects nothing else */

    /* For our own LSPs. */
    void *originator;
    void (*leak)(void *originator, const struct decision_leak *leak); /* only with both levels */
    /* The ATT bit: whether level 2 reaches another area, in ISIS_MT_STANDARD or ISIS_MT_IPV6. */
    void (*attached)(void *originator, uint16_t topology, bool attached);
};

struct decision;

/* A new system ID needs a new decision process: call decision_withdraw_all() on the old one. */
struct decision *decision_create(const struct config *config, const struct decision_host *host);
void decision_destroy(struct decision *decision);
void decision_configure(struct decision *decision, const struct config *config, usec_t now);
/* Withdraws every route at once. Only decision_destroy() may follow. */
void decision_withdraw_all(struct decision *decision);

/* Give every live LSP that is stored, whole, this router's own included: its pseudonodes count
 * like any other, but its links are taken from the adjacencies, which are fresher. */
void decision_set_lsp(struct decision *decision, enum isis_level level, const uint8_t *lsp,
                      usec_t now);
/* The LSP was purged, expired or dropped. An unknown one is ignored. */
void decision_remove_lsp(struct decision *decision, enum isis_level level, isis_id id, usec_t now);

/* Adds or changes. */
void decision_set_adjacency(struct decision *decision, const struct decision_adjacency *given,
                            usec_t now);
/* An unknown one is ignored. */
void decision_remove_adjacency(struct decision *decision, enum isis_level level, uint32_t ifindex,
                               isis_id system, usec_t now);

/* The subnet of an IS-IS interface gets no route. */
void decision_set_own_prefix(struct decision *decision, const struct ip_prefix *prefix, bool own,
                             usec_t now);

/* The levels, as a set of ISIS_LEVEL_BIT, into which this router redistributes a prefix. A floating
 * one will be withdrawn if the RIB prefers our route to it, and so gets one. Any other gets none,
 * except that a default offered to level 1 alone takes level 2's. */
void decision_set_redistributed(struct decision *decision, const struct ip_prefix *prefix,
                                unsigned levels, bool floating, usec_t now);

/* Does what is due. Call it after flooding. */
void decision_run(struct decision *decision, usec_t now);
/* When decision_run() next has work, or NEVER. Inputs can bring this forward. */
usec_t decision_deadline(const struct decision *decision);
/* Whether the routes handed out reflect every input so far; alternates may still be to come. */
bool decision_is_settled(const struct decision *decision);
