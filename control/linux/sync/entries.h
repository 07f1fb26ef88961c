/* Writes the FIB's entry for a prefix, and keeps in the cache's node what was written. An entry
 * that finds no room leads to Linux, and never to a shorter prefix. */
#pragma once

#include "control/linux/sync/decision.h"

struct entries {
    struct fib *fib; /* NULL with engine kernel, when nothing is written */
    struct groups *groups;
    size_t lacking_groups;
};

/* The number of the group that the FIB names for the node, or 0 if it has no entry. */
static inline uint16_t entry_number(const struct prefix_node *node)
{
    return node->user_number;
}

/* NULL where the prefix itself is diverted, or has no entry. */
static inline struct group *entry_group(const struct prefix_node *node)
{
    return node->user;
}

/* No number was left for its group. */
static inline bool entry_lacks_group(const struct prefix_node *node)
{
    return node->user_flags;
}

/* Returns whether there was room for all that it needs. */
bool entries_write(struct entries *entries, struct prefix_node *node,
                   const struct entry_decision *decision);

/* Whether no longer entry starts at the prefix's first address, so that a lookup there shows it. */
bool entry_is_visible(const struct prefix_node *node);
/* Whether it had no room for a group or an adjacency; or, as far as a lookup can show, none in the
 * prefix table. */
bool entry_lacks_next_hop(const struct prefix_node *node);
bool entries_refused(const struct entries *entries, const struct prefix_node *node);
size_t entries_refused_count(const struct entries *entries);
