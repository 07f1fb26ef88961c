/* A circuit's neighbors: their state, their hold timers, and the next hops that they offer.
 *
 * A point-to-point circuit has at most one adjacency, for one level or both. A LAN has one for each
 * MAC address and level. Adding or removing one moves the others. */
#pragma once

#include "control/router/isis/codec/hello.h"
#include "shared/base/clock.h"

struct circuit;

/* RFC 8706's planned restart state and restart mode, in the order in which they come. */
enum adjacency_restart {
    ADJACENCY_STEADY,
    ADJACENCY_PLANS_RESTART,
    ADJACENCY_RESTARTING
};

struct adjacency {
    struct mac_address mac;
    unsigned levels;
    enum isis_state state; /* it stays down only while it waits for BFD */
    usec_t expires;
    usec_t up_since;

    /* The latest hello. */
    struct isis_header header;
    struct isis_hello hello;
    size_t padded_size; /* 0 if it had no padding */
    bool is_signed;

    enum adjacency_restart restarting;
    bool restart_was_planned;
    uint8_t restart_reply;  /* flags that our next hello owes it */
    usec_t wrong_key_until; /* its LSPs or SNPs have lately failed authentication */

    bool unproven;            /* up, but not to be used before BFD is */
    enum ip_family bfd_fault; /* what it waits for */
};

/* What can be routed through a neighbor. */
struct adjacency_paths {
    struct ip_address gateways[IP_FAMILIES]; /* zero where there is none */
    bool onlink;
    bool wrong_subnet;
    bool shares_protocol;
    bool standard_topology, ipv6_topology;
};

struct adjacency_paths adjacency_paths(const struct circuit *circuit,
                                       const struct isis_hello *hello);

/* The adjacency that a PDU came over, in any state. */
struct adjacency *adjacency_of(const struct circuit *circuit, const struct isis_pdu *pdu);
/* Up, proven, and not asking to be left out of LSPs and SPF (RFC 8706 3.2.2). */
bool adjacency_is_usable(const struct adjacency *adjacency, enum isis_level level);

/* The new one is down. */
struct adjacency *adjacency_add(struct circuit *circuit, const struct mac_address *mac,
                                unsigned levels);
void adjacency_set_state(struct circuit *circuit, struct adjacency *adjacency,
                         enum isis_state state, const char *why);
void adjacency_remove(struct circuit *circuit, struct adjacency *adjacency, const char *why);
/* Takes it out of route computation, until adjacency_update_decision() finds it usable. */
void adjacency_withdraw(const struct circuit *circuit, const struct adjacency *adjacency);

usec_t adjacency_expire(struct circuit *circuit);
/* Brings the decision process up to date. */
void adjacency_update_decision(const struct circuit *circuit);
/* Brings the neighbor callback up to date. */
void adjacency_announce(struct circuit *circuit);
