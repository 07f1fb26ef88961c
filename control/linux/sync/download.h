/* Downloads the cache's prefixes and hosts to the FIB, and shares its room between them.
 *
 * A route that needs room evicts hosts. Hosts that are left out take turns in the places of idle
 * ones, and keep the place if packets use it. Call these only if there is a FIB. */
#pragma once

#include "control/linux/sync/entries.h"

struct download {
    struct cache *cache;
    struct entries entries;
    struct hosts hosts;
    bool admitting[IP_FAMILIES];     /* waiting hosts are being tried */
    size_t trials_left[IP_FAMILIES]; /* idle hosts that may yet be replaced before the next tick */
};

void download_init(struct download *download, struct cache *cache, struct groups *groups,
                   struct fib *fib);
void download_free(struct download *download);

/* Brings a prefix up to date, with the hosts inside it. Both may free nodes that have no routes,
 * but for one that is being told of. */
void download_prefix(struct download *download, struct prefix_node *node);
void download_host(struct download *download, const struct ip_address *address);

/* Returns whether more is left. */
bool download_work(struct download *download, usec_t deadline);
void download_tick(struct download *download);
bool download_busy(const struct download *download);
