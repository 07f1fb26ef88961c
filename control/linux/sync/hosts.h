/* Which resolved hosts have an entry in the FIB, and which wait for one. Only bookkeeping.
 *
 * A host's entry takes a prefix, a group and an adjacency, but it is only a cache: without it the
 * subnet's entry hands the packet to Linux. So hosts give way to routes, the least recently used
 * first, and never make the FIB count as full.
 *
 * A subnet with waiting hosts has overflowed: what goes to it is transit traffic, and no request to
 * resolve. The calls that can make a subnet overflow return whether they did. */
#pragma once

#include "shared/base/address.h"
#include "shared/base/clock.h"
#include "shared/base/ring.h"
#include "shared/base/table.h"

struct resolved_host {
    struct ring ring;
    struct ip_address address;
    struct ip_prefix subnet;
    bool waiting;
    usec_t used_at;
};

struct hosts {
    struct table by_address;
    struct table overflows;            /* by subnet */
    struct ring admitted[IP_FAMILIES]; /* least recently used first */
    struct ring waiting[IP_FAMILIES];  /* next to be admitted first */
    size_t waiting_count;
    bool overflow_ended; /* some subnet may have no waiting host left */
};

void hosts_init(struct hosts *hosts);
void hosts_free(struct hosts *hosts);

/* Records that an address is a host on a subnet. A new host is admitted if there is room. */
bool hosts_set(struct hosts *hosts, const struct ip_address *address,
               const struct ip_prefix *subnet, bool has_room);
void hosts_remove(struct hosts *hosts, const struct ip_address *address);
void hosts_admit(struct hosts *hosts, struct resolved_host *host);
/* Sends an admitted host to the end of the queue. */
bool hosts_defer(struct hosts *hosts, struct resolved_host *host);
void hosts_note_used(struct hosts *hosts, const struct ip_address *address);

/* Each may give NULL. */
struct resolved_host *hosts_find(const struct hosts *hosts, const struct ip_address *address);
struct resolved_host *hosts_next_waiting(const struct hosts *hosts, enum ip_family family);
struct resolved_host *hosts_least_used_of(const struct hosts *hosts, enum ip_family family);
struct resolved_host *hosts_least_used(const struct hosts *hosts);

bool hosts_is_waiting(const struct hosts *hosts, const struct ip_address *address);
bool hosts_overflow(const struct hosts *hosts, const struct ip_prefix *subnet);
/* Ends the overflow of one subnet that has no waiting host left. False if there is none. */
bool hosts_end_overflow(struct hosts *hosts, struct ip_prefix *subnet);
