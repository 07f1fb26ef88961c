/* A random network, as it really is and as its routers believe it to be.
 *
 * scenario.c builds and torments it, and oracle.c judges it. The oracle shares no code with the
 * routers: it works from the truth kept here, and never reads an LSP. */
#pragma once

#include "control/tools/sim/network/network.h"
#include "shared/base/random.h"
#include "shared/base/table.h"
#include "shared/config/config.h"

#define WORLD_MAX_ENDS 6
#define WORLD_MAX_STATICS 6
#define WORLD_PASSIVE_METRIC 10
#define WORLD_HOLD_SECONDS 12
#define WORLD_RARE_CSNP_SECONDS 600

struct world_end {
    uint32_t router, metric;
    bool mute;
};

struct world_link {
    size_t end_count;
    struct world_end ends[WORLD_MAX_ENDS];
    bool is_lan, carrier, has_bfd;
    bool reordered; /* at any time */
    bool held;      /* by dampening, so far as the scenario knows */
};

struct world_static {
    enum {
        STATIC_DIRECT,
        STATIC_WITH_BFD,
        STATIC_FLOATING, /* at a distance worse than IS-IS's */
        STATIC_RECURSIVE
    } kind;
    struct ip_prefix prefix;
    struct ip_address gateway;
    uint32_t link, peer;      /* unless it is recursive */
    struct ip_prefix through; /* if it is: a loopback, or an earlier static route's prefix */
};

struct world_router {
    bool running, overloaded, has_blackholes;
    uint8_t levels, area;
    size_t static_count;
    struct world_static statics[WORLD_MAX_STATICS];
};

struct world {
    uint64_t seed;
    struct random random;
    struct network *network;
    struct world_router *routers;
    struct world_link *links;
    uint32_t router_count, link_count;
    uint64_t route_changes; /* that made a difference to forwarding */
    uint64_t alternates_judged, statics_judged;
    uint64_t frames, trace; /* the trace is a hash of every frame and its time */
    /* Repeated CSNPs between two routers would hide a fault in acknowledgement or retransmission,
     * so some worlds do without. Nothing else repairs a corrupted PSNP, so those have no
     * corruption. */
    bool repeats_csnps;
    bool has_statics;
    struct table live_copies; /* see limits.c */
    bool purge_overtook, given_more_time;
    bool verbose;
    struct error problem;
};

/* Runs one seed, with a size of its choosing if router_count is 0. */
bool world_run(struct world *world, uint64_t seed, uint32_t router_count);

void world_build(struct world *world, uint32_t router_count);
/* Prints each router's neighbors and database. */
void world_describe(const struct world *world);
void world_free(struct world *world);
uint64_t world_nexthop_hash(uint32_t ifindex, const struct ip_address *gateway);

/* statics.c */
void statics_choose(struct world *world);
void statics_configure(struct world *world, uint32_t number);

/* limits.c: two faults that IS-IS itself takes minutes to get over. */
void limits_start(struct world *world);
void limits_see_frame(struct world *world, const struct network_frame *frame);
/* How much longer recovery may take because of them; 0 if neither has happened. */
usec_t limits_extra_time(const struct world *world);

/* Each says what is wrong in world->problem. */
bool oracle_databases_agree(struct world *world);
bool oracle_routes_are_right(struct world *world);

static inline uint32_t world_pick(struct world *world, uint32_t bound)
{
    return random_below(&world->random, bound);
}

static inline bool world_chance(struct world *world, unsigned percent)
{
    return random_percent(&world->random, percent);
}
