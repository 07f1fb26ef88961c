/* Linux's side of the XDP benchmark: a network namespace that holds the table, with one TAP that
 * leads nowhere. The calling thread moves into it, and it goes when the process ends. */
#pragma once

#include "dataplane/bench/routes.h"

struct linux_router {
    int tap;
    uint32_t ifindex;
    struct mac_address mac;
};

bool linux_router_create(struct linux_router *router, struct error *error);
/* Adds the family's next hops as permanent neighbors, and every route. */
bool linux_router_load(const struct linux_router *router, const struct bench_routes *table,
                       struct error *error);

/* Next hop 1 to BENCH_NEXT_HOPS. */
struct ip_address next_hop_address(enum ip_family family, uint8_t next_hop);
struct mac_address next_hop_mac(uint8_t next_hop);
