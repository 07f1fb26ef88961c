/* A routing table. It joins the parts below, each of which calls only those under it:
 *
 *     rib.c  connected.c  lookup.c     the calls of rib.h
 *     table.c                          what a change sets off, and the work that is put off
 *     resolve.c  redistribute.c  export.c
 *     routes.c                         candidates and selection
 *     nexthop.c                        next-hop objects and tracked gateways
 *     paths.c
 */
#pragma once

#include "control/router/rib/export.h"
#include "control/router/rib/redistribute.h"
#include "control/router/rib/resolve.h"

/* What an interface's address gives the table. It has no padding. */
struct connected_address {
    struct ip_address local;
    struct ip_prefix subnet;
    bool running;
};

struct connected_interface {
    uint32_t ifindex;
    struct connected_address *addresses;
    size_t count;
};

struct rib_table {
    struct rib_table *next;
    uint32_t id;
    struct rib_export *export;
    struct rib_routes routes;
    struct rib_nexthops nexthops;
    struct resolver resolver;
    struct redistribution redistribution;
    struct table interfaces; /* of struct connected_interface */
    size_t offered_count;
    bool awaits_host_routes;
    bool host_paths_changed; /* since the gateways were last made stale */

    struct ring queue; /* routes whose next hop or whose rival on the host has come or gone */
    struct route_path looked_up; /* for rib_lookup() to point to */
};

struct rib_table *rib_table_create(uint32_t id, struct rib_export *export);
void rib_table_destroy(struct rib_table *table);

/* A route was added to the prefix or taken from it. `first` is its best route now, or NULL. */
void rib_table_prefix_changed(struct rib_table *table, const struct ip_prefix *prefix,
                              struct rib_route *first);
void rib_table_run(struct rib_table *table);
bool rib_table_busy(const struct rib_table *table);
/* Whether the sink has all that it should. */
bool rib_table_settled(const struct rib_table *table);
