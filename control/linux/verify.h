/* The verifications under way; kernel.h has their interface. */
#pragma once

#include "control/linux/cache/cache.h"

#include <sys/queue.h>

struct verifications {
    LIST_HEAD(, kernel_verify) list;
    struct cache_listener listener;
};

void verifications_init(struct verifications *verifications, struct cache *cache);
/* Each holds a copy of the table, so it is freed in slices. Returns whether more is left. */
bool verifications_free_ended(struct verifications *verifications, usec_t deadline);
