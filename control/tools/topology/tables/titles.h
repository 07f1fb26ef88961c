/* Tells the titles, counts and totals around a list of links from the links themselves. */
#pragma once

#include "control/tools/topology/sheet.h"

/* For a row at the top that has the form of a link, as "Backbone network" or "5 7" may. If it
 * cannot be told and the row stands apart, it is a link, and a note says so. */
bool title_among_links(struct draft *draft, const struct sheet *sheet, size_t row);
/* For a row above the first link, once the links have been read. */
bool title_is_mistyped_link(const struct draft *draft, const struct sheet *sheet, size_t row,
                            size_t first);
void title_note(struct draft *draft, const struct sheet *sheet, size_t row);

/* For a row near the end, once those above it have been read. A note says so. */
bool title_is_total(struct draft *draft, const struct sheet *sheet, size_t row);
