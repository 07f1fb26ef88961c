/* Tells each subscriber of the selected routes that it wants. It remembers what it has told, and
 * compares that with the table when a prefix is noted as changed, or in a walk over them all. */
#pragma once

#include "control/router/rib/rib.h"
#include "control/router/rib/routes.h"

struct redistribution {
    const struct rib_routes *routes;
    struct rib_subscription *subscriptions;
};

struct rib_subscription *redistribution_subscribe(struct redistribution *redistribution,
                                                  const struct rib_subscriber *subscriber);
void redistribution_free(struct redistribution *redistribution);

/* These only take note. */
void redistribution_entry_changed(struct redistribution *redistribution,
                                  const struct ip_prefix *prefix, const struct rib_entry *entry);
void redistribution_host_route_changed(struct redistribution *redistribution,
                                       const struct ip_prefix *prefix);
void redistribution_all_changed(struct redistribution *redistribution);

/* Looks at no more than `budget` prefixes for each subscriber. `complete` says that the table has
 * all the host's routes. */
void redistribution_run(struct redistribution *redistribution, size_t budget, bool complete);
bool redistribution_busy(const struct redistribution *redistribution, bool complete);
