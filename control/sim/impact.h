/* What a change did to the routes. */
#pragma once

#include "control/sim/model.h"

/* Compares two models of one topology, from before and after a change. Counts the routes from
 * `from` to `to`, either of which may be NO_ROUTER for all, and lists the first `limit` that
 * differ. */
json_t *impact_of(const struct model *before, const struct model *after, uint32_t from, uint32_t to,
                  size_t limit);

struct impact_page {
    uint32_t from, to;
    const char *effect; /* the one to list, such as "lost", or NULL for all */
    size_t offset, limit;
};

/* The same, but lists from any place on, and adds "offset" and the "total" that can be listed. */
json_t *impact_page(const struct model *before, const struct model *after,
                    const struct impact_page *page, struct error *error);
