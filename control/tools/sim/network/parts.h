/* The parts of a simulated network. Private to this folder. */
#pragma once

#include "control/router/isis/client/client.h"
#include "control/tools/sim/network/forwarding.h"
#include "control/tools/sim/network/network.h"
#include "shared/base/memory.h"
#include "shared/base/random.h"
#include "shared/base/table.h"

#include <string.h>

#define LOOPBACK_IFINDEX 1

/* Where a router meets a link. */
struct port {
    uint32_t router;
    uint32_t interface; /* its place in the router's configuration */
    bool mute;
};

struct medium {
    struct port *ports;
    size_t port_count;
    struct network_faults faults;
    bool carrier;
};

struct saved_file {
    const char *name;
    uint8_t *bytes;
    size_t size;
};

struct router {
    struct network *network;
    uint32_t number;
    struct config *config;
    uint32_t *links;
    size_t link_count, link_capacity;
    struct core *core; /* NULL while stopped, and so is bfd */
    struct bfd *bfd;
    struct forwarding *forwarding;
    struct saved_file *files;
    size_t file_count, file_capacity;
    bool ready; /* it has a turn coming before the clock moves on */
    bool has_bfd_events;
    usec_t alarm;         /* the time of its queued turn, which may be sooner than it needs */
    usec_t core_due;      /* so that a turn for BFD alone is cheap */
    usec_t table_read_at; /* when the host's routes will be complete, or NEVER once they are */
};

enum event_kind {
    EVENT_ISIS,
    EVENT_BFD,
    EVENT_ECHO_REQUEST,
    EVENT_ECHO_REPLY
};

struct envelope {
    uint8_t kind;   /* enum event_kind */
    uint8_t family; /* of all but IS-IS */
    uint32_t link, from;
};

struct packet {
    struct envelope envelope;
    uint32_t length;
    uint8_t bytes[];
};

struct event {
    usec_t time;
    uint64_t order;        /* among events of one time */
    struct packet *packet; /* NULL for a turn */
    uint32_t router;
};

struct network {
    struct network_observer observer;
    struct random random;
    usec_t now, last_activity;
    struct router **routers;
    size_t router_count, router_capacity;
    struct medium *links;
    size_t link_count, link_capacity;
    struct event *events; /* a binary heap */
    size_t event_count, event_capacity;
    uint64_t next_order;
    uint32_t *ready;
    size_t ready_count, ready_capacity;
    bool halted;
    struct isis_options isis_options;
    struct table shared_lsps;
};

static inline uint32_t link_of(uint32_t ifindex)
{
    return ifindex - network_ifindex(0);
}

/* events.c */

/* Gives a router a turn once everything else of this moment has arrived. */
void events_wake(struct router *router);
/* Gives it one at this time or sooner. */
void events_set_alarm(struct router *router, usec_t time);
/* Sends to the others on a link: to all of them, or to `only` unless that is NETWORK_NO_ROUTER. */
void events_transmit(struct network *network, struct envelope envelope, uint32_t only,
                     const uint8_t *bytes, size_t length);

/* network.c */

struct port *port_of(const struct network *network, uint32_t link, uint32_t router);

/* bfd.c */

struct bfd_transport router_start_bfd(struct router *router);
void router_receive_ip(struct router *router, const struct packet *packet);

/* router.c. All but the last need a running router. */

void router_receive_frame(struct router *router, const struct packet *packet);
void router_take_turn(struct router *router);
void router_update_interface(struct router *router, uint32_t link);
void router_free(struct router *router);
