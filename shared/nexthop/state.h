/* The next-hop writer's private state, shared by the files for ports, rewrites, adjacencies and
 * groups. An entry is "inherited" while only an earlier writer has asked for it. */
#pragma once

#include "shared/base/table.h"
#include "shared/nexthop/ecmp.h"
#include "shared/nexthop/numbers.h"

struct port_state {
    uint32_t adjacencies; /* they keep the slot, even when the port is removed */
    uint16_t first_adjacency;
    bool is_set;
    bool was_inherited; /* if so, the slot is not reused during the takeover */
    bool is_retired;
    uint64_t ticket;
};

struct adjacency_state {
    uint32_t references; /* 0 while inherited */
    uint16_t port;
    uint16_t previous, next;       /* on the same port */
    bool lacks_rewrite;            /* there was no room for it */
    struct nexthop_rewrite wanted; /* all zeros while unresolved */
};

struct adjacency_entry {
    struct nexthop_neighbor neighbor;
    uint16_t number;
};

struct inherited_group {
    uint64_t signature;
    uint16_t number; /* the first of those not yet claimed, or 0 */
};

struct group_state {
    uint64_t owner;
    uint16_t next_equal; /* the next inherited group with this one's signature, or 0 */
    bool is_inherited;
};

struct nexthop_writer {
    struct fib *fib;
    struct nexthop_table *table;
    struct nexthop_records *records;
    struct nexthop_usage *usage;
    bool taking_over;
    unsigned lacking_rewrites;
    struct ecmp_quantiles quantiles;
    struct numbers rewrite_numbers, adjacency_numbers, group_numbers, bucket_table_numbers;
    struct table adjacency_entries; /* of struct adjacency_entry */
    struct table inherited_groups;  /* of struct inherited_group */
    struct port_state ports[NEXTHOP_PORTS];
    struct adjacency_state adjacencies[NEXTHOP_ADJACENCIES];
    struct group_state groups[NEXTHOP_GROUPS];
};

/* Tells the readers that keep copies, after a group or an adjacency has changed. */
static inline void announce_path_change(struct nexthop_table *table)
{
    NEXTHOP_STORE(table->path_changes, table->path_changes + 1);
}

void rewrites_inherit(struct nexthop_writer *writer);
/* Gives readers the adjacency's wanted rewrite, on its interface as that is now. */
void rewrite_publish(struct nexthop_writer *writer, uint16_t adjacency);

void ports_inherit(struct nexthop_writer *writer);
void ports_remove_stale(struct nexthop_writer *writer);
/* For an adjacency. Gives 0 when there is no room. */
uint16_t port_acquire(struct nexthop_writer *writer, uint32_t ifindex);
void port_release(struct nexthop_writer *writer, uint16_t port);

void adjacencies_inherit(struct nexthop_writer *writer);
void adjacencies_remove_stale(struct nexthop_writer *writer);

void groups_inherit(struct nexthop_writer *writer);
void groups_remove_stale(struct nexthop_writer *writer);
