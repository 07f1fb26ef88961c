/* The configuration's static routes. Each is installed while one of its next hops is usable. A
 * gateway on no attached subnet is reached through another route, and through the default only if
 * the configuration allows it. */
#pragma once

#include "shared/base/address.h"
#include "shared/base/table.h"

struct rib;
struct config_route;

struct statics {
    struct config_route *lines; /* by prefix, then distance */
    size_t count;
    struct ip_address *remote_gateways; /* sorted; those that depend on other routes */
    size_t remote_count, remote_capacity;
    struct table installed;
    bool stale;
};

void statics_init(struct rib *rib);
void statics_free(struct rib *rib);
void statics_configure(struct rib *rib);
void statics_links_changed(struct rib *rib);
void statics_route_changed(struct rib *rib, const struct ip_prefix *prefix);
/* Resolves the lines again, if anything that they depend on has changed. */
void statics_work(struct rib *rib);
