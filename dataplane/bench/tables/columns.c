/* Lines of columns: "PREFIX [LABEL]", CAIDA's pfx2as, CSV, and the tables of `spate show`. */
#include "dataplane/bench/tables/lines.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#define MAX_NAME 32

/* The likeliest first, in lower case and with only letters and digits. */
static const char *const prefix_names[] = {
    "prefix",      "ipprefix", "ipv4prefix", "ipv6prefix",     "cidr", "network", "subnet",
    "destination", "dest",     "dst",        "route",          "net",  "pfx",     "nlri",
    "ip",          "address",  "ipaddress",  "networkaddress", NULL};
static const char *const length_names[] = {
    "prefixlength", "prefixlen", "length",     "len",  "masklength", "masklen", "mask",
    "netmask",      "genmask",   "subnetmask", "plen", "bits",       "cidr",    NULL};
static const char *const label_names[] = {"label", "nexthop", "nexthops", "gateway",
                                          "gw",    "via",     "originas", "originasn",
                                          "asn",   "as",      "asnumber", "autonomoussystemnumber",
                                          NULL};

static size_t find_column(const struct cells *cells, const char *const *names, size_t but)
{
    for (; *names; names++) {
        for (size_t i = 0; i < cells->count; i++) {
            char name[MAX_NAME + 1] = "";
            for (size_t at = 0, length = 0; at < cells->at[i].length && length < MAX_NAME; at++)
                if (isalnum((unsigned char)cells->at[i].text[at]))
                    name[length++] = (char)tolower((unsigned char)cells->at[i].text[at]);
            if (i != but && strcmp(name, *names) == 0)
                return i;
        }
    }
    return NO_COLUMN;
}

static void split(struct cells *cells, const char *line, char separator)
{
    if (separator == ' ')
        cells_split_words(cells, line, " \t\"'");
    else
        cells_split_columns(cells, line, separator);
}

static bool find_header(struct header *header, const char *line, char separator)
{
    struct cells cells;
    split(&cells, line, separator);
    *header = (struct header){separator, cells.count, find_column(&cells, prefix_names, NO_COLUMN),
                              .label = find_column(&cells, label_names, NO_COLUMN)};
    header->length = find_column(&cells, length_names, header->prefix);
    /* Where "cidr" is beside an address, it is the length. */
    if (cells.count > 1 && header->length == NO_COLUMN && header->prefix != NO_COLUMN) {
        size_t other = find_column(&cells, prefix_names, header->prefix);
        if (other != NO_COLUMN && find_column(&cells, length_names, other) == header->prefix) {
            header->length = header->prefix;
            header->prefix = other;
        }
    }
    return cells.count > 1 && header->prefix != NO_COLUMN;
}

bool read_header(struct lines *lines, const char *line)
{
    static const char separators[] = {'\t', ';', '|', ',', CELLS_ALIGNED, ' '};

    bool is_ours = strncmp(line, "Prefix  ", strlen("Prefix  ")) == 0 &&
                   (strstr(line, "  Group  ") || strstr(line, "  Protocol  "));
    struct header header;
    for (size_t i = 0; i < sizeof(separators); i++) {
        if ((separators[i] != CELLS_ALIGNED || is_ours) &&
            find_header(&header, line, separators[i])) {
            lines->header = header;
            return true;
        }
    }
    return false;
}

static void label_with_rest(struct lines *lines, struct cell last)
{
    const char *rest = last.text + last.length;
    table_label(&lines->held, rest, strcspn(rest, "#"));
}

static enum line_result read_under_header(struct lines *lines, const char *line)
{
    const struct header *header = &lines->header;
    bool aligned = header->separator == CELLS_ALIGNED;
    struct cells cells;
    split(&cells, line, header->separator);
    struct cell named = cells_get(&cells, header->prefix);
    if (aligned && lines->holding && !named.length) {
        table_label(&lines->held, cells_get(&cells, 1).text, cells_get(&cells, 1).length);
        return LINE_TAKEN;
    }
    struct ip_prefix prefix;
    struct cell length = cells_get(&cells, header->length);
    bool whole = cell_to_prefix(named, &prefix);
    /* As `route` writes it. */
    struct cell address = cell_is(named, "default") ? (struct cell){"0.0.0.0", 7} : named;
    if (!whole && !cells_to_prefix(address, length, &prefix))
        return LINE_OTHER;

    enum line_result result =
        lines_begin(lines, aligned ? "spate show" : "columns", &prefix, aligned);
    /* A name with a space in it puts the later columns out of step with the header. */
    if (header->label == NO_COLUMN || (header->separator == ' ' && cells.count != header->count)) {
        label_with_rest(lines, whole || length.text < named.text ? named : length);
    } else {
        struct cell label = cells_get(&cells, header->label);
        table_label(&lines->held, label.text, MIN(label.length, strcspn(label.text, "#")));
    }
    return result;
}

/* A semicolon starts a comment after a space or a label, and otherwise sets cells apart. */
static void cut_comment(char *line)
{
    line[strcspn(line, "#")] = '\0';
    char *semicolon = strchr(line, ';');
    const char *start = line + strspn(line, " \t");
    if (semicolon && start + strcspn(start, " \t,") < semicolon)
        *semicolon = '\0';
}

/* Gives how many cells there are up to the prefix's last, or 0 if there is none. The first cell
 * with a slash ends the search, since it may be a prefix that was mistyped. */
static size_t find_prefix(const struct cells *cells, struct ip_prefix *prefix, bool *later)
{
    *later = false;
    if (cells_to_prefix(cells_get(cells, 0), cells_get(cells, 1), prefix))
        return 2;
    for (size_t i = 0; i < cells->count; i++) {
        *later = i != 0;
        if (memchr(cells->at[i].text, '/', cells->at[i].length))
            return cell_to_prefix(cells->at[i], prefix) ? i + 1 : 0;
    }
    return 0;
}

/* Whether a line has its prefix where the others do. "Routes in 10.0.0.0/8" was a title after all,
 * if the next line begins with one. */
static bool fits_the_others(struct lines *lines, const char *line, bool later)
{
    struct table_reader *reader = lines->reader;
    if (lines->prefix_is_later && !later && !reader->route_count && lines->holding) {
        table_skip(reader, lines->first_line, lines->first_text, "a title");
        lines->holding = false;
    }
    if (!lines->holding && !(later && lines->header.separator)) {
        lines->prefix_is_later = later;
        lines->first_line = reader->stream.line;
        snprintf(lines->first_text, sizeof(lines->first_text), "%s", line);
    }
    return later == lines->prefix_is_later;
}

enum line_result read_columns_line(struct lines *lines, char *line)
{
    enum line_result result = lines->header.separator ? read_under_header(lines, line) : LINE_OTHER;
    if (result != LINE_OTHER)
        return result;
    /* In "IP prefix; AS" the semicolon starts no comment. */
    if (!lines->holding && strchr(line, ';') && !strchr(line, '/') && read_header(lines, line))
        return lines_skip(lines, line, "a header");
    cut_comment(line);
    struct cells cells;
    cells_split_words(&cells, line, ANY_SEPARATOR);
    if (!cells.count)
        return LINE_TAKEN;
    struct ip_prefix prefix;
    bool later;
    size_t used = find_prefix(&cells, &prefix, &later);
    if (!used || !fits_the_others(lines, line, later))
        return LINE_OTHER;
    if (cell_is(cells.at[0], "W"))
        return lines_skip(lines, line, "a withdrawal");
    result = lines_begin(lines, used == 2 && !later ? "pfx2as" : "columns", &prefix, false);
    label_with_rest(lines, cells.at[used - 1]);
    return result;
}
