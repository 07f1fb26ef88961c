/* Chooses what the FIB holds for each prefix of the mirror, and writes it.
 *
 * Besides Linux's routes, the FIB has a host entry for each resolved neighbor on an attached
 * subnet, as far as there is room, and an entry for each prefix that a policy rule diverts. */
#pragma once

#include "control/rib/hosts.h"
#include "control/rib/mirror.h"
#include "control/rib/own_gateways.h"
#include "shared/base/clock.h"
#include "shared/base/table.h"
#include "shared/nexthop/layout.h"

struct rib;

/* A pass over the mirror, a slice at a time. */
struct walk {
    bool active;
    struct ip_prefix next;
};

struct publisher {
    struct walk walk;
    bool walk_again;
    bool hosts_stale;
    size_t wanting_groups;
    struct table own_gateways; /* by prefix; kept by own_gateways.c */
    size_t own_gateway_cursor;
    struct hosts hosts;
    bool full, lacks_spreads; /* as last reported */
};

struct decision {
    bool present;                     /* the prefix belongs in the FIB */
    const struct mirror_route *route; /* the one that Linux uses, if the prefix has any */
    enum obstacle obstacle;           /* of the prefix, apart from any of the route's target */
    bool attached;                    /* Linux ignores the route's gateway */
    uint32_t host_ifindex;            /* nonzero for a host entry */
    uint32_t host_mtu;
    const struct prefix_node *subnet; /* of a host, whether it has an entry or waits for one */
};

void publish_init(struct rib *rib);
void publish_free(struct rib *rib);

const struct mirror_route *node_best_route(const struct prefix_node *node);
struct decision publish_decide(const struct rib *rib, const struct prefix_node *node);

/* Brings one prefix up to date, with the hosts inside it. May free the node. Takes NULL. */
void publish_node(struct rib *rib, struct prefix_node *node);
void publish_host(struct rib *rib, const struct ip_address *address);
/* Brings up to date a subnet that has become crowded, without its hosts. */
void publish_crowded(struct rib *rib, const struct ip_prefix *subnet);
/* These only arrange for it to be done, in the background. */
void publish_all(struct rib *rib);
void publish_all_hosts(struct rib *rib);

/* Returns whether more is left. */
bool publish_work(struct rib *rib, usec_t deadline);
void publish_tick(struct rib *rib);
/* Whether no longer entry starts at the prefix's first address, so that a lookup there shows it. */
bool publish_is_visible(const struct prefix_node *node);
/* Whether the prefix table had no room for it, as far as a lookup can show. */
bool publish_was_refused(const struct rib *rib, const struct prefix_node *node);
size_t publish_refused(const struct rib *rib);
/* Tells the daemon when the FIB has become full, or has room again. */
void publish_report_fullness(struct rib *rib);

/* Visits nodes until the deadline, and returns whether the walk is still active. The visitor may
 * add and free any node. */
bool walk_step(struct rib *rib, struct walk *walk, usec_t deadline,
               void (*visit)(struct rib *rib, struct prefix_node *node));
