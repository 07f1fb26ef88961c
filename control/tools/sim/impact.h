/* What a change did to the routes. */
#pragma once

#include "control/tools/sim/model.h"

/* Refuses a comparison that would take too long or too much memory. */
bool impact_is_affordable(const struct model *before, const struct model *after, uint32_t from,
                          uint32_t to, struct error *error);

/* Compares two models of one topology, from before and after a change. Counts the routes from
 * `from` to `to`, either of which may be NO_ROUTER for all, and lists the first `limit` that
 * differ, or as many as memory has room for. It must be affordable. */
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
