/* Whether a row is the header of a table of links, and which columns name the two routers. */
#pragma once

#include "control/tools/topology/sheet.h"

#define MAX_TITLE_ROWS 10
#define NO_COLUMN SIZE_MAX

enum header_certainty {
    HEADER_NOT,
    HEADER_PERHAPS, /* "node1,node2" or "u v", which could as well be a link */
    HEADER_CERTAIN
};

struct columns {
    enum header_certainty certainty;
    size_t routers[2]; /* the second may be missing from a list of LANs' members */
    size_t ports[2];
    size_t lan, status;
    bool only_ports;   /* it names the interfaces at both ends, but not their routers */
    bool is_plain;     /* no link would be written so */
    bool has_cost;     /* by name */
    bool guessed;      /* the routers' columns were taken by their position */
    bool has_rivals;   /* other columns might name the routers */
    bool has_two_rows; /* a column with no name in this row has it in the one above */
};

struct columns columns_in_row(const struct sheet *sheet, size_t row);

/* The row of a sheet's header, or NO_COLUMN. */
size_t columns_find(const struct sheet *sheet, struct columns *columns);
