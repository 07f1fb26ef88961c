/* A copy of the kernel's main and local tables, ordered by prefix. Does no I/O. One thread.
 *
 * Routes of one prefix stand in the order in which Linux tries them. Those with the same table,
 * metric, TOS and source form a slot, within which notifications say only roughly what happened;
 * when that leaves doubt, the mirror marks the prefix and asks to be read afresh.
 *
 * A dump runs beside the notifications and corrects the mirror in place, so it is never empty.
 * What the dump does not confirm is swept away afterwards. */
#pragma once

#include "control/rib/target.h"

struct mirror_route {
    struct mirror_route *next;
    struct target *target;
    uint32_t metric;
    uint16_t generation; /* of the latest dump, when we last heard of the route */
    uint8_t protocol;
    bool local_table;
};

struct prefix_node {
    RB_ENTRY(prefix_node) tree;
    struct ip_prefix prefix;
    uint16_t group;       /* in the FIB; 0 if it is not there */
    uint32_t notified_at; /* the mirror's count of dump parts at the last notification */
    uint8_t offered;      /* 1 + the enum config_source under which it is redistributed, or 0 */
    bool in_local_table;  /* as last published */
    bool wants_group;     /* none was left for it */
    bool unconfirmed;     /* dumps leave it unclear whether one of its routes exists */
    bool doubted;         /* its routes are a guess, until a later dump than this generation's: */
    uint16_t doubted_in;
    struct mirror_route *routes;
    struct target *published; /* keeps the group alive */
};

RB_HEAD(prefix_tree, prefix_node);

struct mirror {
    struct prefix_tree tree;
    struct targets targets;
    size_t count[IP_FAMILIES];
    bool in_doubt; /* set here, and cleared by whoever arranges the next dump */

    bool dumping;
    /* A dump may have shown what a notification has yet to tell. Set here, and cleared by whoever
     * has read them all after the dump. */
    bool dump_may_lead;
    uint16_t generation;
    uint32_t dump_parts;
    struct ip_prefix last_dumped;
    struct mirror_route last_dumped_slot;
    size_t last_dumped_rank;
};

void mirror_free(struct mirror *mirror);

struct prefix_node *mirror_find(const struct mirror *mirror, const struct ip_prefix *prefix);
struct prefix_node *mirror_obtain(struct mirror *mirror, const struct ip_prefix *prefix);
/* Frees a node that has no routes, unless a dump needs to know that it was just emptied. */
void mirror_discard(struct mirror *mirror, struct prefix_node *node);
/* The first node at or after a prefix, and the one after a node; NULL at the end. */
struct prefix_node *mirror_from(const struct mirror *mirror, const struct ip_prefix *prefix);
struct prefix_node *mirror_next(const struct prefix_node *node);
/* The longest prefix with routes that holds the address and is no longer than max_length. */
struct prefix_node *mirror_longest(const struct mirror *mirror, const struct ip_address *address,
                                   int max_length);
/* In the main table. */
struct mirror_route *node_find_route(const struct prefix_node *node, uint32_t metric,
                                     uint8_t protocol);

/* These give the node that may have changed, or NULL for a table that is not mirrored. */
struct prefix_node *mirror_added(struct mirror *mirror, const struct kernel_route *route,
                                 uint16_t netlink_flags);
struct prefix_node *mirror_deleted(struct mirror *mirror, const struct kernel_route *route);
struct prefix_node *mirror_dumped(struct mirror *mirror, const struct kernel_route *route);
void mirror_remove(struct mirror *mirror, struct prefix_node *node, struct mirror_route *route);

void mirror_begin_dump(struct mirror *mirror);
/* Call before each part of the dump is read. */
void mirror_begin_part(struct mirror *mirror);
void mirror_end_dump(struct mirror *mirror);
/* An IPv6 dump leaves out a route that was added between two paths of a merged one. */
bool node_may_hide(const struct prefix_node *node, const struct mirror_route *route);
/* How many dumps in a row should have shown the route and did not. */
unsigned mirror_times_missed(const struct mirror *mirror, const struct prefix_node *node,
                             const struct mirror_route *route);

bool route_is_selective(const struct mirror_route *route);
bool routes_share_slot(const struct mirror_route *a, const struct mirror_route *b);
