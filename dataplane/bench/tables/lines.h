/* The kinds of line that a table in text may have. A route is held back until the next one begins,
 * since the lines under it may add to it. */
#pragma once

#include "dataplane/bench/tables/cells.h"
#include "dataplane/bench/tables/reader.h"

#define NO_COLUMN SIZE_MAX

enum line_result {
    LINE_OTHER, /* not of this kind */
    LINE_TAKEN,
    LINE_FAILED
};

/* `ip route` writes both families' default routes alike. */
struct default_route {
    bool waiting;           /* for a sign of its family */
    bool beside_plain_ipv6; /* the last route was IPv6, from an `ip` too old to write "pref" */
};

struct header {
    char separator; /* 0 without a header */
    size_t count, prefix, length, label;
};

struct lines {
    struct table_reader *reader;
    struct table_entry held;
    bool holding;
    struct default_route unknown;
    struct header header;
    /* Without a header, either every route's line begins with its prefix or none does. */
    bool prefix_is_later;
    unsigned first_line; /* of the first route, which may yet turn out to be a title */
    char first_text[TABLE_SHOWN_BYTES];
};

/* Hands over the route that is held, and begins another. */
enum line_result lines_begin(struct lines *lines, const char *format,
                             const struct ip_prefix *prefix, bool first_counts);
enum line_result lines_skip(struct lines *lines, const char *line, const char *reason);

enum line_result read_bgpdump_line(struct lines *lines, const char *line);
enum line_result read_iproute_line(struct lines *lines, const char *line);
/* Cuts off a comment. */
enum line_result read_columns_line(struct lines *lines, char *line);
/* Takes a line before the first route as the header, if it names columns. */
bool read_header(struct lines *lines, const char *line);
