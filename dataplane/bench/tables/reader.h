/* Reading one routing table's file: what the reader of each format hands its routes to. */
#pragma once

#include "dataplane/bench/tables/route.h"
#include "shared/base/stream.h"
#include "shared/base/table.h"

#include <jansson.h>

#define TABLE_MAX_BYTES ((size_t)8 << 30) /* a collector's full dump, with every peer */
#define TABLE_MAX_PREFIXES 16000000
#define TABLE_MAX_LABEL 1024
#define TABLE_SHOWN_BYTES 80

/* Equal labels give equal next hops. Without one, the prefix stands for it. */
struct table_entry {
    struct ip_prefix prefix;
    bool first_counts; /* in this format a prefix's best route comes before its others */
    size_t label_length;
    char label[TABLE_MAX_LABEL];
};

struct table_reader {
    struct stream stream;
    struct error *error;
    struct table *routes; /* of struct bench_route, from all the files so far */
    const char *format;
    size_t route_count; /* with repeats */
    size_t repeats[IP_FAMILIES], host_bits[IP_FAMILIES];
    size_t skipped;
    json_t *examples; /* the first few that were skipped */
};

/* Takes over the source, and adds to `routes`. Gives {file, format, routes, prefixes, repeats,
 * host_bits, skipped_lines, skipped}, or NULL with the line or the offset of what is wrong. */
json_t *table_read(struct source *source, const char *name, struct table *routes,
                   struct error *error);

bool table_add(struct table_reader *reader, const struct table_entry *entry);
/* Adds to the label, less any separators, so that it is the same however it was set apart. */
void table_label(struct table_entry *entry, const char *text, size_t length);
/* Counts a line as skipped; line 0 stands for the current record of a binary file. */
void table_skip(struct table_reader *reader, unsigned line, const char *text, const char *reason);
/* Sets "FILE:LINE: "TEXT" REASON" and is false. */
bool table_refuse(struct table_reader *reader, unsigned line, const char *text, size_t length,
                  const char *reason);

bool table_is_mrt(const char *bytes, size_t length);
bool table_read_mrt(struct table_reader *reader);

bool table_is_json(const char *text);
bool table_read_json(struct table_reader *reader);

bool table_read_text(struct table_reader *reader);
