/* A copy of one of Linux's routing tables, ordered by prefix. It tells nobody of changes:
 * prefixes.h does. The main table also holds the local one, as Linux's own trie does.
 *
 * Routes of one prefix stand in the order in which Linux tries them. Those with the same table,
 * metric, TOS and source form a slot, within which notifications say only roughly what happened;
 * when that leaves doubt, the table marks the prefix and asks to be read afresh.
 *
 * A dump runs beside the notifications and corrects the table in place, so it is never empty.
 * What the dump does not confirm is stale, and is removed afterwards. */
#pragma once

#include "control/linux/cache/dump_gaps.h"
#include "control/linux/cache/path_list.h"
#include "shared/base/clock.h"

struct cached_route {
    struct cached_route *next;
    struct path_list *list;
    uint32_t metric;
    uint16_t generation; /* of the latest dump, when we last heard of the route */
    uint8_t protocol;
    bool local_table;
};

struct prefix_node {
    RB_ENTRY(prefix_node) tree;
    struct ip_prefix prefix;
    uint16_t doubted_in;     /* the generation; only a later dump settles the doubt */
    uint32_t notified_at;    /* the table's count of dump parts at the last notification */
    uint8_t pins;            /* events under way */
    bool doubted : 1;        /* its routes are a guess */
    bool unconfirmed : 1;    /* dumps leave it unclear whether one of its routes exists */
    bool in_local_table : 1; /* as last told */
    bool in_policy : 1;      /* a rule or IPsec policy names it */

    /* For the one listener that forwards; they start as zero. */
    bool held; /* keeps a node that has no routes */
    uint16_t user_number, user_flags;
    void *user;

    struct cached_route *routes;
};

RB_HEAD(prefix_tree, prefix_node);

/* A pass over a table, a slice at a time. */
struct table_walk {
    bool active;
    struct ip_prefix next;
};

struct route_table {
    uint32_t id; /* Linux's */
    struct prefix_tree tree;
    struct path_lists *lists;
    size_t count[IP_FAMILIES];
    bool complete; /* once: it has had every route since */
    bool in_doubt; /* set here, and cleared by whoever arranges the next dump */

    /* Kept by prefixes.c, but anyone may set revisit_due. */
    bool revisit_due; /* prefix_changed is to be told of every prefix, in the background */
    struct table_walk revisit;

    bool dumping;
    /* A dump may have shown what a notification has yet to tell. Set here, and cleared by whoever
     * has read them all after the dump. */
    bool dump_may_lead;
    struct dump_gaps gaps;
    uint16_t generation;
    uint32_t dump_parts;
    struct ip_prefix last_dumped;
    struct cached_route last_dumped_slot;
    size_t last_dumped_rank;
};

void route_table_init(struct route_table *table, uint32_t id, struct path_lists *lists);
void route_table_free(struct route_table *table);

struct prefix_node *route_table_find(const struct route_table *table,
                                     const struct ip_prefix *prefix);
struct prefix_node *route_table_obtain(struct route_table *table, const struct ip_prefix *prefix);
/* Frees a node that has no routes, unless it is held, doubted, named by policy or being told of,
 * or a dump needs to know that it was just emptied. */
void route_table_discard(struct route_table *table, struct prefix_node *node);
/* The first node at or after a prefix, and the one after a node; NULL at the end. */
struct prefix_node *route_table_from(const struct route_table *table,
                                     const struct ip_prefix *prefix);
struct prefix_node *route_table_next(const struct prefix_node *node);
/* The longest prefix with routes that holds the address and is no longer than max_length. */
struct prefix_node *route_table_longest(const struct route_table *table,
                                        const struct ip_address *address, int max_length);
/* Visits nodes until the deadline, and returns whether the walk is still active. The visitor may
 * add and free any node. */
bool route_table_walk(struct route_table *table, struct table_walk *walk, usec_t deadline,
                      void (*visit)(void *context, struct prefix_node *node), void *context);

/* The one that Linux uses; NULL if there is none. */
const struct cached_route *prefix_best_route(const struct prefix_node *node);
/* Whether Linux chooses between the best route and another by what we cannot see. */
bool prefix_is_tied(const struct prefix_node *node, const struct cached_route *best);
/* Not in the local table. The node may be NULL. */
struct cached_route *prefix_find_route(const struct prefix_node *node, uint32_t metric,
                                       uint8_t protocol);
/* It is only for some sources or one TOS. */
bool route_is_selective(const struct cached_route *route);

static inline int routes_compare_slots(const struct cached_route *a, const struct cached_route *b)
{
    if (a->local_table != b->local_table)
        return a->local_table ? -1 : 1;
    if (a->metric != b->metric)
        return a->metric < b->metric ? -1 : 1;
    if (a->list->key.tos != b->list->key.tos)
        return a->list->key.tos < b->list->key.tos ? -1 : 1;
    return ip_prefix_compare(&a->list->key.source, &b->list->key.source);
}

static inline bool routes_share_slot(const struct cached_route *a, const struct cached_route *b)
{
    return a && b && routes_compare_slots(a, b) == 0;
}

/* Whether the latest dump, or a notification since it began, has shown the route. */
static inline bool route_is_confirmed(const struct route_table *table,
                                      const struct cached_route *route)
{
    return route->generation == table->generation;
}

/* These give the node that may have changed, or NULL for a route of another table. */
struct prefix_node *route_table_added(struct route_table *table, const struct kernel_route *route,
                                      uint16_t netlink_flags);
struct prefix_node *route_table_deleted(struct route_table *table,
                                        const struct kernel_route *route);
struct prefix_node *route_table_dumped(struct route_table *table, const struct kernel_route *route);
void route_table_remove(struct route_table *table, struct prefix_node *node,
                        struct cached_route *route);

void route_table_begin_dump(struct route_table *table);
/* Call before each part of the dump is read. */
void route_table_begin_part(struct route_table *table);
void route_table_end_dump(struct route_table *table);
/* An IPv6 dump leaves out a route that was added between two paths of a merged one. */
bool prefix_may_hide(const struct prefix_node *node, const struct cached_route *route);
/* How many dumps in a row should have shown the route and did not. */
unsigned route_times_missed(const struct route_table *table, const struct prefix_node *node,
                            const struct cached_route *route);
