/* One family's routes: their limit, the default route, and what is put off until later.
 *
 * A lookup reads the default route first and the rest of the table after. If the default changed
 * and a route was then deleted, all during one lookup, it would pair the new gap with the old
 * default: an answer that was never right. So until a change of the default has had its grace
 * period, a deleted route stays as a tombstone, which spells out the current default. */
#pragma once

#include "shared/base/log.h"
#include "shared/fib/expand.h"

struct fib_routes {
    struct fib_expansion expansion;
    size_t count; /* the refused ones too */
    size_t limit;
    struct table refused; /* with the groups that they should have */
    struct table tombstones;
    size_t tombstones_left; /* how many were left then */
    int default_value;      /* as in the trie */
    uint64_t default_ticket;
    usec_t restore_time;
    struct log_limit complaints;
};

bool fib_routes_create(struct fib_routes *routes, struct fib_store *store, enum ip_family family,
                       struct error *error);
void fib_routes_destroy(struct fib_routes *routes);

/* As their namesakes in writer.h. */
bool fib_routes_set(struct fib_routes *routes, const struct ip_prefix *prefix, uint16_t group);
bool fib_routes_delete(struct fib_routes *routes, const struct ip_prefix *prefix);
bool fib_routes_get(const struct fib_routes *routes, const struct ip_prefix *prefix,
                    uint16_t *group);
usec_t fib_routes_maintain(struct fib_routes *routes, usec_t now);
