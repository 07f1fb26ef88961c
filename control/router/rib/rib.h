/* The RIB: tables of candidate routes, the selection among them, and recursive resolution.
 *
 * Sources offer routes. Every candidate that resolves goes to the sink, so that a floating route is
 * in place before it is needed, and the one with the lowest distance is selected. Subscribers hear
 * of what is selected. It knows no protocol, does no I/O and reads no clock. One thread. */
#pragma once

#include "control/router/types/host_routes.h"
#include "control/router/types/interface.h"
#include "control/router/types/sink.h"

/* The most recursive routes that may stand between a route and a neighbor, counting itself. */
#define RIB_MAX_RECURSION 8

struct rib;
struct rib_table;

/* The sink is copied. */
struct rib *rib_create(const struct route_sink *sink);
/* Tells the sink nothing. */
void rib_destroy(struct rib *rib);

/* Makes the table on first use. It lasts as long as the RIB. */
struct rib_table *rib_table(struct rib *rib, uint32_t id);
/* Whether a default route may carry a recursive path. At first it may not. */
void rib_resolve_via_default(struct rib_table *table, enum ip_family family, bool allowed);

/* Does a bounded amount of the work that the calls below leave, tells subscribers, and commits to
 * the sink. Returns whether more is left. */
bool rib_run(struct rib *rib);
bool rib_busy(const struct rib *rib);

/* ---- Sources ---- */

/* Adds or replaces the route with that prefix, source and distance. One that resolves to nothing
 * is kept, and listed. Unless a path is recursive, the sink is told before this returns. A backup
 * must have an interface. */
void rib_offer(struct rib_table *table, const struct route *offer);
void rib_withdraw(struct rib_table *table, const struct ip_prefix *prefix,
                  const struct route_source *source, uint8_t distance);
/* Whether rib_run() has yet to resolve some offered route, or to tell the sink of it. */
bool rib_is_resolving(const struct rib_table *table);
/* The source has offered all that it has. The sink hears so once those have been resolved. */
void rib_synchronized(struct rib *rib, const struct route_source *source);

/* The subnets of a running interface are its table's connected routes. */
void rib_interface_changed(struct rib_table *table, const struct interface *interface);
void rib_interface_removed(struct rib_table *table, uint32_t ifindex);

/* Gives a table the host's routes. Until rib_host_routes_complete(), some may be missing: so no
 * gateway is resolved, lest it take the wrong way or none, and no source counts as synchronized. */
void rib_attach_host_routes(struct rib_table *table, const struct host_routes *routes);
void rib_host_routes_complete(struct rib_table *table);
/* These two only take note, so the sink may call them. The first is for a route that came, went or
 * changed, and is cheap for a prefix that nothing depends on. */
void rib_host_route_changed(struct rib_table *table, const struct ip_prefix *prefix);
/* The paths of any of them may have changed, though none has come or gone. */
void rib_host_routes_changed(struct rib_table *table);

/* ---- Redistribution ---- */

struct rib_subscription;

/* A prefix is told under the source of its selected route only, and again if its tag or metric
 * changes. When the source changes, the new one is told before the old one goes. */
struct rib_redistributed {
    struct ip_prefix prefix;
    uint8_t source; /* enum config_source */
    bool present;
    uint32_t metric, tag;
};

struct rib_subscriber {
    void *context;
    /* Called only from rib_run(). */
    void (*changed)(void *context, const struct rib_redistributed *route);
    /* Once: the host's routes are complete, and all that is wanted has been told. */
    void (*synchronized)(void *context);
};

/* Default routes are told whatever their source, unless that has none to be redistributed as. */
struct rib_subscription *rib_subscribe(struct rib_table *table,
                                       const struct rib_subscriber *subscriber);
/* A bit for each enum config_source. What is no longer wanted is withdrawn. */
void rib_want(struct rib_subscription *subscription, enum ip_family family, uint32_t sources);

/* ---- Looking. Pointers are good until the RIB next changes. ---- */

struct rib_candidate {
    struct route route;                      /* as offered */
    const struct resolved_nexthop *resolved; /* NULL unless it is unicast, and resolves */
    bool selected;
    bool in_sink;
    const char *inactive_because; /* why it is not in the sink, for the operator; else NULL */
};

/* The routes offered for a prefix, best first; neither connected routes nor the host's. Fills at
 * most `room`, and gives that number. */
size_t rib_candidates(const struct rib_table *table, const struct ip_prefix *prefix,
                      struct rib_candidate *candidates, size_t room);
/* The first prefix at or after `from` that has any. */
bool rib_prefix_from(const struct rib_table *table, const struct ip_prefix *from,
                     struct ip_prefix *prefix);
/* The selected route of the longest match, whatever its source, resolved. */
bool rib_lookup(struct rib_table *table, const struct ip_address *address, struct route *route);
/* The interface of the longest connected route that holds the address. 0 if there is none, or if
 * the address is the router's own. */
uint32_t rib_connected_interface(const struct rib_table *table, const struct ip_address *address);
/* Of the routes that were offered. */
size_t rib_table_route_count(const struct rib_table *table);
