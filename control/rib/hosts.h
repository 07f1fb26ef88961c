/* Which resolved hosts have an entry in the FIB.
 *
 * A host's entry takes a prefix, a group and an adjacency, but it is only a cache: without it the
 * subnet's entry hands the packet to Linux. So hosts give way to routes, the least recently used
 * first, and never make the FIB count as full. Those left out take turns in the places of idle
 * ones, and keep the place if packets use it. */
#pragma once

#include "shared/base/address.h"
#include "shared/base/clock.h"
#include "shared/base/ring.h"
#include "shared/base/table.h"

struct rib;

struct hosts {
    struct table by_address;
    struct table crowded;             /* the subnets of waiting hosts */
    struct ring cached[IP_FAMILIES];  /* least recently used first */
    struct ring waiting[IP_FAMILIES]; /* next to be admitted first */
    size_t waiting_count;
    size_t trials_left[IP_FAMILIES]; /* idle hosts that may yet be replaced before the next tick */
    bool admitting[IP_FAMILIES];
    bool subnets_emptied; /* some crowded subnet may have no waiting host left */
    bool evicting;
};

void hosts_init(struct rib *rib);
void hosts_free(struct rib *rib);

/* Records that an address is a host on that subnet, or with NULL that it is none. A new host is
 * cached if there is room. The caller then writes its entry. */
void hosts_update(struct rib *rib, const struct ip_address *address,
                  const struct ip_prefix *subnet);
/* For a cached host whose entry could not be written after all. The caller removes the entry. */
void hosts_defer(struct rib *rib, const struct ip_address *address);
void hosts_note_used(struct rib *rib, const struct ip_address *address);

/* Each evicts hosts until a route's entry fits, or none is left. That frees their nodes. */
void hosts_free_group(struct rib *rib);
void hosts_free_prefix(struct rib *rib, enum ip_family family);
/* Whether eviction has anything to give. */
bool hosts_are_cached(const struct rib *rib);

bool hosts_is_waiting(const struct rib *rib, const struct ip_address *address);
/* What goes to a crowded subnet is transit traffic, not a request to resolve. */
bool hosts_crowd(const struct rib *rib, const struct ip_prefix *subnet);

void hosts_tick(struct rib *rib);
/* Returns whether more is left. */
bool hosts_work(struct rib *rib, usec_t deadline);
