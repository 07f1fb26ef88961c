/* The parts of a simulated network. Private to this folder. */
#pragma once

#include "control/daemon/damping.h"
#include "control/router/bfd/bfd.h"
#include "control/tools/sim/network/network.h"
#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "shared/base/table.h"

#define LOOPBACK_IFINDEX 1

/* Where a router meets a link. */
struct port {
    uint32_t router;
    uint32_t interface; /* its place in the router's configuration */
    bool mute;
    bool held; /* by flap damping */
    struct damping damping;
};

struct link {
    struct port *ports;
    size_t port_count;
    struct network_faults faults;
    bool carrier;
};

/* A neighbor that BFD watches. */
struct watch {
    struct bfd_peer peer;
    isis_id system;
    bool failed;  /* and IS-IS has yet to be told */
    bool came_up; /* the same */
};

struct saved_bytes {
    uint8_t *bytes;
    size_t size;
};

struct router {
    struct network *network;
    uint32_t number;
    struct config *config;
    uint32_t *links;
    size_t link_count, link_capacity;
    struct isis *isis; /* NULL while stopped, and so is bfd */
    struct bfd *bfd;
    struct watch *watches;
    size_t watch_count, watch_capacity;
    struct saved_bytes saved_isis, saved_bfd;
    bool ready;        /* it has a turn coming before the clock moves on */
    usec_t alarm;      /* the time of its queued turn, which may be sooner than it needs */
    usec_t isis_due;   /* so that a turn for BFD alone is cheap */
    usec_t release_at; /* when damping next lets a link go */
};

enum event_kind {
    EVENT_TURN,
    EVENT_ISIS,
    EVENT_BFD
};

struct packet {
    uint32_t link, from;
    size_t length;
    uint8_t bytes[];
};

struct event {
    usec_t time;
    uint64_t order; /* among events of one time */
    struct packet *packet;
    uint32_t router;
    enum event_kind kind;
};

struct network {
    struct network_observer observer;
    struct random random;
    usec_t now, last_activity;
    struct router **routers;
    size_t router_count, router_capacity;
    struct link *links;
    size_t link_count, link_capacity;
    struct event *events; /* a binary heap */
    size_t event_count, event_capacity;
    uint64_t next_order;
    uint32_t *ready;
    size_t ready_count, ready_capacity;
    bool floods_only, halted;
    struct table shared_lsps;
};

/* events.c */

/* Gives a router a turn once everything else of this moment has arrived. */
void events_wake(struct router *router);
/* Gives it one at this time or sooner. */
void events_set_alarm(struct router *router, usec_t time);
/* Sends to the others on a link: to all of them, or to `only` unless that is NETWORK_NO_ROUTER. */
void events_transmit(struct network *network, enum event_kind kind, uint32_t link, uint32_t from,
                     uint32_t only, const uint8_t *bytes, size_t length);

/* network.c */

uint8_t *network_share_lsp(struct network *network, const uint8_t *pdu);
struct port *port_of(const struct network *network, uint32_t link, uint32_t router);

/* router.c: what the daemon does around the protocols. All but the last need a running router. */

void router_receive(struct router *router, enum event_kind kind, const struct packet *packet);
void router_take_turn(struct router *router);
void router_update_interface(struct router *router, uint32_t link);
void router_note_loss(struct router *router, uint32_t link);
void router_free(struct router *router);
