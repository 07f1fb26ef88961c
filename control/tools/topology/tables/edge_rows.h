/* What the readers of lists of links share, with a header or without. */
#pragma once

#include "control/tools/topology/columns.h"

/* The header is a row of its own sheet if it was a comment. Links start at the row `first`. */
bool edge_table_read(struct draft *draft, const struct sheet *sheet, size_t first,
                     const struct sheet *header, size_t header_row, const struct columns *columns);

/* Finds or adds the two ends. "lan:NAME" is a LAN. */
bool edge_ends(struct draft *draft, struct draft_arc *arc, const char *from, const char *to);

#define LAN_PREFIX "lan:"
