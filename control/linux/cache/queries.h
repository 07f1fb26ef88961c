/* What is asked of Linux and answered at once: the cache's queries, the dumps of everything but
 * routes, and the carrier of polled links. */
#pragma once

#include "control/linux/cache/cache.h"
#include "shared/base/log.h"

struct queries {
    struct cache *cache;
    struct netlink *dumper;
    struct netlink *asker;        /* apart, since a question may come up in the midst of a dump */
    struct netlink *ipsec_dumper; /* NULL unless IPsec's policies are followed */
    struct log_limit complaints;
};

/* Also makes them the cache's queries, until they are closed. Close them after a failure too. */
bool queries_open(struct queries *queries, struct cache *cache, struct error *error);
void queries_close(struct queries *queries);

/* False, or an errno, if it must be done again. */
bool queries_dump_neighbors(struct queries *queries);
bool queries_dump_rules(struct queries *queries);
int queries_dump_objects(struct queries *queries);

/* Learns of a lost carrier before Linux announces it. Returns whether to go on polling.
 *
 * Linux marks the link, searches its whole IPv4 table for routes to delete, and only then sends the
 * notification: tens of milliseconds later, beside a BGP table. So while the table is large, the
 * flags of the polled links are read, with an ioctl that takes no lock. */
bool queries_poll_carrier(struct queries *queries);
