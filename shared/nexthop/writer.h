/* The one writer of interfaces, rewrites, adjacencies and groups; it belongs to the thread that
 * writes the FIB.
 *
 * The table is valid after every store, and a call that fails changes nothing. Stop naming a group
 * in the FIB, or an adjacency in groups, before releasing it; its number is then reused only after
 * a grace period. Whatever an earlier writer left keeps working until nexthop_finish_takeover(). */
#pragma once

#include "shared/fib/writer.h"
#include "shared/nexthop/layout.h"

struct nexthop_writer;

/* Fills in the arrays and their format, before fib_open(). */
void nexthop_describe_arrays(struct fib_options *options);

struct nexthop_writer *nexthop_open(struct fib *fib);
/* Leaves the table to its readers. */
void nexthop_close(struct nexthop_writer *writer);
/* Releases all that an earlier writer left and this one has not asked for. Call it straight after
 * fib_finish_takeover(); until then no inherited number is reused. */
void nexthop_finish_takeover(struct nexthop_writer *writer);

const struct nexthop_table *nexthop_table(const struct nexthop_writer *writer);
struct nexthop_view nexthop_view(const struct nexthop_writer *writer);
/* Publishes the rewrites that found no room while old ones waited for their grace period; Linux has
 * their traffic meanwhile. Call it after a batch of changes, and again at the time that it returns.
 */
usec_t nexthop_maintain(struct nexthop_writer *writer, usec_t now);
/* 0 keeps the seed that the table has, which was random at first. */
void nexthop_set_seed(struct nexthop_writer *writer, uint64_t seed);

struct nexthop_counts {
    unsigned ports, adjacencies, groups, bucket_tables;
};
struct nexthop_counts nexthop_in_use(const struct nexthop_writer *writer);
/* The adjacencies, groups and ECMP bucket tables that are free, or will be after a grace period.
 * Cheap. */
struct nexthop_counts nexthop_available(const struct nexthop_writer *writer);

/* A port is an interface that the fast path receives from and sends to. */
struct nexthop_port_settings {
    struct mac_address mac;
    bool up;                    /* with carrier; otherwise what would leave by it goes to Linux */
    uint32_t mtu[IP_FAMILIES];  /* 0 where the family is disabled */
    bool forwards[IP_FAMILIES]; /* otherwise all that arrives on it goes to Linux */
    struct mac_address
        other_macs[NEXTHOP_INTERFACE_MACS - 1]; /* it routes for these too; or zeros */
    uint16_t table;                             /* as in union nexthop_input */
    uint8_t stages;
};

/* Adds or changes a port. Fails only when there is no room, and Linux then serves the interface. */
bool nexthop_port_set(struct nexthop_writer *writer, uint32_t ifindex,
                      const struct nexthop_port_settings *settings);
void nexthop_port_remove(struct nexthop_writer *writer, uint32_t ifindex);
/* The number by which readers know the interface, or 0. */
uint16_t nexthop_port_number(const struct nexthop_writer *writer, uint32_t ifindex);

/* There is one adjacency for each interface and address, and it counts its references. A new one
 * is unresolved; its port may be set before or after. Gives 0, which every call accepts and whose
 * traffic goes to Linux, when there is no room. */
uint16_t nexthop_adjacency_acquire(struct nexthop_writer *writer, uint32_t ifindex,
                                   const struct ip_address *address);
void nexthop_adjacency_release(struct nexthop_writer *writer, uint16_t adjacency);
/* NULL makes it unresolved. An inherited adjacency keeps its MAC address until this is called. */
void nexthop_adjacency_resolve(struct nexthop_writer *writer, uint16_t adjacency,
                               const struct mac_address *mac);

/* What lies between the MAC addresses and the IP header, but for the packet's own EtherType: VLAN
 * tags, and then perhaps another EtherType and a shim, such as a label stack. */
struct nexthop_encapsulation {
    uint8_t length, shim_length; /* both even */
    uint8_t bytes[NEXTHOP_REWRITE_BYTES - ETHERNET_TYPE];
};

/* Resolves it to more than plain Ethernet. What does not fit a rewrite leaves it unresolved. */
void nexthop_adjacency_encapsulate(struct nexthop_writer *writer, uint16_t adjacency,
                                   const struct mac_address *mac,
                                   const struct nexthop_encapsulation *encapsulation);
/* The MAC address that readers put on its packets now. False while it is unresolved. */
bool nexthop_adjacency_mac(const struct nexthop_writer *writer, uint16_t adjacency,
                           struct mac_address *mac);
/* Whether a packet has used it since the last call. */
bool nexthop_adjacency_take_used(struct nexthop_writer *writer, uint16_t adjacency);

struct nexthop_path {
    uint16_t adjacency;
    uint32_t weight; /* 0 counts as 1 */
};

/* A flow's path depends only on the set of paths, whatever their order or history: take one away,
 * in place or by moving to another group, and only its flows move. With no paths, with more than
 * NEXTHOP_MAX_PATHS, or with no bucket table left, the traffic goes to Linux. */
struct nexthop_group_settings {
    enum nexthop_action action;
    uint32_t mtu; /* 0 for none */
    unsigned path_count;
    const struct nexthop_path *paths;
};

/* Gives NEXTHOP_LINUX, which the next two calls ignore, when there is no room. `owner` tells
 * apart groups that are equal now but may be changed separately (a kernel nexthop ID, say): an
 * inherited group with the same owner and settings, or one of several, is taken over under its old
 * number. */
uint16_t nexthop_group_create(struct nexthop_writer *writer, uint64_t owner,
                              const struct nexthop_group_settings *settings);
/* Every prefix that names the group follows at once. */
void nexthop_group_change(struct nexthop_writer *writer, uint16_t group,
                          const struct nexthop_group_settings *settings);
void nexthop_group_release(struct nexthop_writer *writer, uint16_t group);
