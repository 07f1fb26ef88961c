/* Which interfaces are on the fast path, and what the next-hop table says of each. It tells the
 * cache which links to poll and which lie on a dead device; the caller then refreshes the paths. */
#pragma once

#include "control/linux/cache/cache.h"
#include "control/linux/sync/diversions.h"
#include "shared/base/log.h"
#include "shared/config/config.h"
#include "shared/nexthop/writer.h"

struct ports {
    struct cache *cache;
    const struct config *config;
    struct nexthop_writer *nexthops; /* NULL with engine kernel, which has no ports */
    struct table by_ifindex;
    struct diversions diversions;
    struct log_limit *log_limit;
};

void ports_init(struct ports *ports, struct cache *cache, struct nexthop_writer *nexthops,
                struct log_limit *log_limit);
void ports_free(struct ports *ports);

/* Reads Linux's filters before any port is set up, so that not one packet slips past. Until then
 * there is no port. `changed` is called for each later reading that differs. */
bool ports_start_survey(struct ports *ports, struct event_base *base,
                        void (*changed)(void *context), void *context, struct error *error);
void ports_resurvey(struct ports *ports);
/* Tells the survey of new ports, or takes its answer ahead of the event loop. */
void ports_work(struct ports *ports);

/* Looks at one link that has changed, and at any port that it lies beneath. */
void ports_link_changed(struct ports *ports, const struct link *link);
void ports_remove(struct ports *ports, uint32_t ifindex);
/* Looks at every link, after a change of configuration, filters, sysctls or rules. */
void ports_refresh(struct ports *ports);

bool ports_include(const struct ports *ports, uint32_t ifindex);
/* Whether Linux must see a family's packets that leave by a port. */
bool ports_divert_output(const struct ports *ports, uint32_t ifindex, enum ip_family family);
