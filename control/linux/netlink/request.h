/* Builds the rtnetlink requests that change Linux. Pure: netlink.h sends them. */
#pragma once

#include "control/linux/netlink/decode.h"
#include "control/linux/netlink/netlink.h"

/* One of our routes. */
struct route_request {
    struct ip_prefix prefix;
    uint32_t metric;
    uint32_t nexthop_id; /* 0 for a blackhole or unreachable route */
    uint8_t protocol;
    uint8_t type;
    const struct route_path *path; /* if not NULL, in place of the object */
    uint32_t table;                /* 0 for the main one */
};

/* Adds the route, or replaces the one with that metric in a single step. */
void request_route(struct netlink_request *request, const struct route_request *route);
/* Removes the route with that prefix, metric and protocol, wherever it leads. */
void request_route_removal(struct netlink_request *request, const struct route_request *route);
/* Asks how Linux would send to an address, by one interface unless that is 0. The answer is the
 * route that matches with `whole_route`, and otherwise the one next hop that Linux would use. */
void request_route_lookup(struct netlink_request *request, const struct ip_address *address,
                          uint32_t ifindex, bool whole_route);
/* For netlink_dump_begin(). The family is a socket's, or AF_UNSPEC for all. */
void request_route_dump(struct netlink_request *request, uint8_t family, uint8_t table);
/* The same for the routes of one protocol, in any table. */
void request_route_dump_by_protocol(struct netlink_request *request, enum ip_family family,
                                    uint8_t protocol);

/* Adds or replaces a path, a blackhole, or a group with weights of 1 to 256. */
void request_nexthop(struct netlink_request *request, const struct kernel_nexthop *nexthop);
void request_nexthop_removal(struct netlink_request *request, uint32_t id);
void request_nexthop_lookup(struct netlink_request *request, uint32_t id);

/* The peer is the zero address on an ordinary subnet. */
void request_address(struct netlink_request *request, uint32_t ifindex,
                     const struct ip_prefix *prefix, const struct ip_address *peer, bool add);
/* For netlink_dump_begin(): one link's addresses, of every family. */
void request_address_dump(struct netlink_request *request, uint32_t ifindex);
void request_link_lookup(struct netlink_request *request, uint32_t ifindex);
void request_link_state(struct netlink_request *request, uint32_t ifindex, bool up);
void request_link_mtu(struct netlink_request *request, uint32_t ifindex, uint32_t mtu);

void request_neighbor(struct netlink_request *request, uint32_t ifindex,
                      const struct ip_address *address);
/* Has Linux treat a neighbor as if it had just sent to it: resolve it, or confirm it if stale.
 * This makes a permanent entry an ordinary one, so it must not be asked of those. Linux refuses
 * with EEXIST or ENOENT unless `exists` is right. */
void request_neighbor_use(struct netlink_request *request, uint32_t ifindex,
                          const struct ip_address *address, bool exists);
/* Ends a resolution under way and keeps its queued packets, so that the next use asks at once. */
void request_neighbor_reset(struct netlink_request *request, uint32_t ifindex,
                            const struct ip_address *address);
