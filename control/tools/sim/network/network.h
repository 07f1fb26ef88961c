/* Many routers in one process: the daemon's router core, on a virtual clock and on links that can
 * be made to misbehave. The same seed and calls give the same run. One thread owns a network.
 *
 * Add routers and links, then start the routers. Both are numbered from 0 as they are added.
 * Router N has system ID N + 1 and one IPv4 and one IPv6 loopback address. */
#pragma once

#include "control/router/isis/isis.h"

#define NETWORK_NO_ROUTER UINT32_MAX

/* Chances are in parts per million, for each frame and receiver. */
struct network_faults {
    uint32_t loss, repeat, corruption;
    usec_t delay;  /* of every frame */
    usec_t jitter; /* up to this much more, which reorders frames */
};

struct network_frame {
    usec_t sent, arrives;
    uint32_t link, from, to;
    bool lost;
    const uint8_t *bytes; /* the Ethernet frame as it was sent */
    size_t length;
};

/* Any may be NULL. None may call back in, and pointers are good for the call only. */
struct network_observer {
    void *context;
    /* An IS-IS frame for which this is true vanishes, as if it had not been sent. */
    bool (*withholds)(void *context, const uint8_t *bytes, size_t length);
    /* As a frame is sent, once for each router that it is meant for. */
    void (*frame)(void *context, const struct network_frame *frame);
    /* After a router has been given an LSP, whether or not it took it. Its database may be read. */
    void (*lsp_arrived)(void *context, uint32_t router, const uint8_t *pdu);
    /* Packets take another way: those of this prefix, or with NULL those of every route that names
     * some next-hop object. */
    void (*forwarding_changed)(void *context, uint32_t router, const struct ip_prefix *prefix);
};

struct network_end {
    uint32_t router;
    uint32_t metric; /* paid on leaving that router */
};

struct network;

struct network *network_create(uint64_t seed, const struct network_observer *observer);
void network_destroy(struct network *network);

/* Call it first. Routers then compute no routes, pad no hellos, and share one copy of each LSP. The
 * copies last as long as the network. */
void network_flood_only(struct network *network);

/* A stopped, level-2-only router. */
uint32_t network_add_router(struct network *network);
/* A point-to-point link with a delay of 1 ms and no faults. Running routers take it up at once. */
uint32_t network_add_link(struct network *network, struct network_end a, struct network_end b);
/* The same for a LAN of up to 254 routers. */
uint32_t network_add_lan(struct network *network, const struct network_end *ends, size_t count);

void network_set_faults(struct network *network, uint32_t link, struct network_faults faults);
/* Every router on the link sees its carrier change. */
void network_set_carrier(struct network *network, uint32_t link, bool up);
/* All that this router sends on the link is lost, so it works one way only. */
void network_set_mute(struct network *network, uint32_t link, uint32_t router, bool mute);
void network_set_metric(struct network *network, uint32_t link, uint32_t router, uint32_t metric);

/* Starts with no memory of an earlier life. */
void network_start_router(struct network *network, uint32_t number);
/* A crash: it says nothing, and its links keep their carrier. */
void network_stop_router(struct network *network, uint32_t number);
/* Starts as after a hitless restart, from the state that it last saved and with the routes that it
 * left. Reading those takes `reading_time`, as it does beside a full table. */
void network_resume_router(struct network *network, uint32_t number, usec_t reading_time);

/* Changes to a running router's configuration take effect at network_reconfigure(). Its first
 * interface is the loopback, and the rest follow in the order of its links. BFD and dampening
 * run as it says. */
struct config *network_config(struct network *network, uint32_t router);
void network_reconfigure(struct network *network, uint32_t number);
/* Frees the interfaces of that configuration, of which a running router has its own copy. It must
 * only flood, and neither it nor its links may change again. */
void network_drop_interfaces(struct network *network, uint32_t number);
/* Replaces a router's static routes by those of these "ip route" and "ipv6 route" lines. Link N's
 * interface is named ethN. As config_parse(), it writes what is wrong to `errors`. */
bool network_set_routes(struct network *network, uint32_t number, const char *lines, FILE *errors);

/* The route that a running router forwards a prefix by, resolved; it has none for its own subnets.
 * A path's ifindex is network_ifindex() of its link. Good until the network runs. */
bool network_route(const struct network *network, uint32_t number, const struct ip_prefix *prefix,
                   struct route *route);
/* Of such prefixes. */
size_t network_route_count(const struct network *network, uint32_t number);
/* Whether the router has asked that traffic avoid the gateway (PIC). */
bool network_gateway_has_failed(const struct network *network, uint32_t number,
                                const struct route_gateway *gateway);
/* NULL while the router is stopped. */
const struct isis *network_isis(const struct network *network, uint32_t router);

/* Stops the clock for good. An observer may call this. */
void network_halt(struct network *network);
usec_t network_now(const struct network *network);
void network_run_until(struct network *network, usec_t time);
/* Runs until every router's own LSPs are acknowledged, and no LSP has been sent and no adjacency
 * or route has changed for `quiet`, which on lossy links must outlast a retransmission. Gives the
 * time of the last such activity, or NEVER if `limit`, a time on the network's clock, came first.
 */
usec_t network_settle(struct network *network, usec_t quiet, usec_t limit);

/* The link's interface has this index in every router on it. */
static inline uint32_t network_ifindex(uint32_t link)
{
    return link + 2;
}

static inline isis_id network_system_id(uint32_t router)
{
    return (isis_id)(router + 1) << 16;
}

/* The router that an LSP, node or system ID belongs to. */
static inline uint32_t network_router_of(isis_id id)
{
    return (uint32_t)(id >> 16) - 1;
}

struct ip_prefix network_loopback(uint32_t router, enum ip_family family);
/* A router's address on a link. The IPv6 one is link-local, and the same on all its links. */
struct ip_prefix network_address(const struct network *network, uint32_t link, uint32_t router,
                                 enum ip_family family);
