/* The lines of `bgpdump -m` and -M: TYPE|TIME|KIND|PEER|PEER AS|PREFIX|[PATH ID|]AS PATH|...
 * As in MRT, a prefix's label is the origin AS of its first route. */
#include "dataplane/bench/tables/lines.h"

#include <ctype.h>
#include <endian.h>
#include <stdlib.h>
#include <string.h>

enum {
    TYPE,
    KIND = 2,
    PREFIX = 5,
    PATH
};

static void label_by_origin(struct table_entry *entry, struct cell path)
{
    const char *end = path.text + path.length;
    while (end > path.text && !isdigit((unsigned char)end[-1]))
        end--;
    const char *start = end;
    while (start > path.text && isdigit((unsigned char)start[-1]))
        start--;
    if (start == end)
        return;
    uint32_t origin = htobe32((uint32_t)strtoul(start, NULL, 10));
    memcpy(entry->label, &origin, sizeof(origin));
    entry->label_length = sizeof(origin);
}

enum line_result read_bgpdump_line(struct lines *lines, const char *line)
{
    if (strncmp(line, "TABLE_DUMP", strlen("TABLE_DUMP")) != 0 &&
        strncmp(line, "BGP4MP", strlen("BGP4MP")) != 0)
        return LINE_OTHER;
    struct cells cells;
    /* A spreadsheet may have changed the separator. */
    cells_split_columns(&cells, line, line[strcspn(line, "|;,\t")]);
    if (cell_is(cells_get(&cells, KIND), "W"))
        return lines_skip(lines, line, "a withdrawal");
    if (cell_is(cells_get(&cells, KIND), "STATE"))
        return lines_skip(lines, line, "a session's change of state");

    struct ip_prefix prefix;
    if (cells.count <= PATH || !cell_to_prefix(cells.at[PREFIX], &prefix)) {
        struct cell culprit =
            cells.count > PATH ? cells.at[PREFIX] : (struct cell){line, strlen(line)};
        table_refuse(lines->reader, lines->reader->stream.line, culprit.text, culprit.length,
                     cells.count > PATH ? "is not a prefix" : "is cut off before its AS path");
        return LINE_FAILED;
    }
    bool path_ids = memmem(line, cells.at[TYPE].length, "_AP", strlen("_AP")) != NULL;
    enum line_result result = lines_begin(lines, "bgpdump", &prefix, true);
    label_by_origin(&lines->held, cells_get(&cells, PATH + path_ids));
    return result;
}
