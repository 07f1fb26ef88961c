/* A line of a table as cells, which point into it and leave it as it is. */
#pragma once

#include "shared/base/address.h"

#define MAX_CELLS 64
#define ANY_SEPARATOR " \t,;|\"'"
/* As a separator: two spaces or more, which is how `spate show` aligns its columns. */
#define CELLS_ALIGNED '\r'

struct cell {
    const char *text;
    size_t length;
};

/* Those past the count are empty, and those past the limit are left out. */
struct cells {
    struct cell at[MAX_CELLS];
    size_t count;
};

/* At any run of these characters. */
void cells_split_words(struct cells *cells, const char *line, const char *separators);
/* At each separator outside double quotes. Cells are trimmed and unquoted, and may be empty. */
void cells_split_columns(struct cells *cells, const char *line, char separator);

static inline struct cell cells_get(const struct cells *cells, size_t position)
{
    return position < cells->count ? cells->at[position] : (struct cell){"", 0};
}

bool cell_is(struct cell cell, const char *word);
/* The list ends with NULL. */
bool cell_is_in(struct cell cell, const char *const *list);
bool cell_to_address(struct cell cell, struct ip_address *address);
bool cell_to_prefix(struct cell cell, struct ip_prefix *prefix);
/* As `ip route` writes one: also a host without a length, or "default", which is taken as IPv4. */
bool cell_to_destination(struct cell cell, struct ip_prefix *prefix);
/* From an address, and a length or a netmask. */
bool cells_to_prefix(struct cell address, struct cell length, struct ip_prefix *prefix);
