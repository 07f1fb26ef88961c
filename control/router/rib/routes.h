/* The candidate routes of a table, and the selection among them.
 *
 * Offered and connected routes stand in one tree, by prefix and then by preference. The host's are
 * read in place. Nothing about selection is stored, so it cannot be out of date. */
#pragma once

#include "control/router/rib/nexthop.h"
#include "control/router/types/host_routes.h"
#include "control/router/types/sources.h"

struct rib_route {
    RB_ENTRY(rib_route) tree;
    struct ring ring; /* queued to be looked at again, or with its recursive next hop */
    const struct route_source *source;
    struct rib_nexthop *nexthop;      /* NULL if it was offered no paths */
    struct rib_nexthop *sink_nexthop; /* the one that the sink knows it by */
    union {
        struct {
            uint32_t metric, tag;
        };
        struct { /* a connected route: there is one for each interface on the subnet */
            uint32_t ifindex, address_count;
        };
    };
    struct ip_prefix prefix;
    uint8_t distance, type, level;
    bool in_sink;
    uint8_t sink_type;
};

struct rib_routes {
    RB_HEAD(rib_route_tree, rib_route) tree;
    uint32_t count_of_length[IP_FAMILIES][129];
    struct host_routes host; /* zero if there are none */
};

/* The candidates for one prefix. Good until the next of these is made, or the table changes. */
struct rib_entry {
    struct rib_route *first;
    bool has_host_route;
    struct host_route host;
};

/* One of them: a route in the tree, or else the host's, or else none. */
struct rib_choice {
    struct rib_route *route;
    const struct route *host;
};

static inline bool rib_route_is_connected(const struct rib_route *route)
{
    return route->source == &source_connected;
}

static inline bool rib_route_has_paths(const struct rib_route *route)
{
    return route->nexthop && nexthop_resolves(&route->nexthop->resolved);
}

static inline bool rib_route_is_usable(const struct rib_route *route)
{
    return rib_route_has_paths(route) || route->type != ROUTE_UNICAST ||
           rib_route_is_connected(route);
}

/* The key is the prefix, source and distance, and a connected route's ifindex. */
struct rib_route *rib_routes_find(const struct rib_routes *routes, const struct rib_route *key);
/* Finds the route, or adds a copy of the key. */
struct rib_route *rib_routes_insert(struct rib_routes *routes, const struct rib_route *key,
                                    bool *added);
/* Frees it, but not its next hops. */
void rib_routes_remove(struct rib_routes *routes, struct rib_route *route);

/* The best route of the first prefix at or after this one; of the first prefix after it; or of
 * exactly this one. */
struct rib_route *rib_routes_from(const struct rib_routes *routes, const struct ip_prefix *prefix);
struct rib_route *rib_routes_after(const struct rib_routes *routes, const struct ip_prefix *prefix);
struct rib_route *rib_routes_at(const struct rib_routes *routes, const struct ip_prefix *prefix);
/* The best route, and the next best, of the same prefix. */
struct rib_route *rib_route_best_sibling(struct rib_route *route);
struct rib_route *rib_route_next_sibling(struct rib_route *route);
/* The longest prefix that holds the address, is no longer than max_length, and may have a route. */
bool rib_routes_longest(const struct rib_routes *routes, const struct ip_address *address,
                        int max_length, struct ip_prefix *prefix);

/* `first` is the prefix's best route in the tree, or NULL if it has none there. */
void rib_entry_read(struct rib_entry *entry, const struct rib_routes *routes,
                    const struct ip_prefix *prefix, struct rib_route *first);
bool rib_entry_prefers_host(const struct rib_entry *entry, const struct rib_route *route);
/* Whether the route loses to the host's, and yet would displace it if it were installed. */
bool rib_entry_withholds(const struct rib_entry *entry, const struct rib_route *route);
struct rib_choice rib_entry_select(const struct rib_entry *entry);
