/* Tables as text. Each line is told by its own look, so the output of several commands may be
 * joined. */
#include "dataplane/bench/tables/lines.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define MAX_TITLES 20

static bool hand_over(struct lines *lines)
{
    if (lines->unknown.waiting && lines->unknown.beside_plain_ipv6)
        lines->held.prefix.address.family = IP_V6;
    lines->unknown.waiting = false;
    return !lines->holding || table_add(lines->reader, &lines->held);
}

enum line_result lines_begin(struct lines *lines, const char *format,
                             const struct ip_prefix *prefix, bool first_counts)
{
    if (!hand_over(lines))
        return LINE_FAILED;
    if (!lines->holding)
        lines->reader->format = format;
    lines->holding = true;
    lines->held.prefix = *prefix;
    lines->held.first_counts = first_counts;
    lines->held.label_length = 0;
    return LINE_TAKEN;
}

enum line_result lines_skip(struct lines *lines, const char *line, const char *reason)
{
    table_skip(lines->reader, lines->reader->stream.line, line, reason);
    return LINE_TAKEN;
}

/* A mistyped prefix is no title: it has a digit before a dot or a colon, or after a slash. */
static bool looks_like_prefix(struct cell cell)
{
    for (size_t i = 0; i + 1 < cell.length; i++) {
        const unsigned char *at = (const unsigned char *)cell.text + i;
        if ((isdigit(at[0]) && (at[1] == '.' || at[1] == ':')) ||
            (at[0] == '/' && isdigit(at[1])) || (at[0] == ':' && at[1] == ':'))
            return true;
    }
    return false;
}

/* The cell that was meant to be the prefix, as far as one can tell. A date is not. */
static struct cell find_culprit(const struct lines *lines, const char *line)
{
    struct cells cells;
    cells_split_words(&cells, line, ANY_SEPARATOR);
    for (size_t i = 0; i < cells.count; i++) {
        const char *slash = memchr(cells.at[i].text, '/', cells.at[i].length);
        if (slash &&
            looks_like_prefix((struct cell){cells.at[i].text, (size_t)(slash - cells.at[i].text)}))
            return cells.at[i];
    }
    struct cell first = cells_get(&cells, 0);
    if (lines->header.separator)
        cells_split_columns(&cells, line, lines->header.separator);
    struct cell named = cells_get(&cells, lines->header.prefix);
    return lines->header.prefix && named.length ? named : first;
}

static bool refuse(struct lines *lines, struct cell culprit)
{
    struct ip_address address;
    struct ip_prefix prefix;
    char reason[80] = "is not a prefix such as 192.0.2.0/24 or 2001:db8::/32";
    const char *slash = memchr(culprit.text, '/', culprit.length);
    struct cell before = {culprit.text, slash ? (size_t)(slash - culprit.text) : culprit.length};
    if (cell_to_prefix(culprit, &prefix))
        snprintf(reason, sizeof(reason), "is not in the column of the other prefixes");
    else if (cell_to_address(before, &address))
        snprintf(reason, sizeof(reason), "needs a length from /0 to /%u",
                 ip_family_bits(address.family));
    return table_refuse(lines->reader, lines->reader->stream.line, culprit.text, culprit.length,
                        reason);
}

/* As in "r1:~$ ip -6 route", pasted along with its output. */
static bool is_command(const char *line)
{
    const char *command = line + strcspn(line, " ");
    if (command == line || !strchr("$#>", command[-1]))
        return false;
    return strstr(command, " ip ") || strstr(command, " show ") ||
           (!command[strspn(command, " ")] && !memchr(line, '/', (size_t)(command - line)));
}

/* Only titles and headers are passed over: any other line may be a route that was mistyped. */
static bool read_other(struct lines *lines, const char *line)
{
    struct table_reader *reader = lines->reader;
    struct cell culprit = find_culprit(lines, line);
    if (looks_like_prefix(culprit))
        return refuse(lines, culprit);
    if (read_header(lines, line))
        return lines_skip(lines, line, "a header");
    if (lines->holding)
        return refuse(lines, culprit);
    if (reader->skipped < MAX_TITLES)
        return lines_skip(lines, line, "a title");
    const json_t *second = json_array_get(reader->examples, 1);
    const json_t *text = json_object_get(second, "text");
    return table_refuse(reader, (unsigned)json_integer_value(json_object_get(second, "line")),
                        json_string_value(text), json_string_length(text),
                        "is not a prefix, nor are the lines after it; `spate-bench --help` lists "
                        "the formats");
}

/* As `ip -color` writes them. */
static void remove_colours(char *line)
{
    char *out = strchr(line, '\033');
    for (const char *in = out; in;) {
        size_t length = in[0] == '\033' && in[1] == '[' ? 2 + strspn(in + 2, "0123456789;") : 0;
        if (length && in[length] == 'm')
            in += length + 1;
        else if (!(*out++ = *in++))
            return;
    }
}

static bool read_line(struct lines *lines, char *line)
{
    remove_colours(line);
    char first = line[strspn(line, " \t,\"'")];
    char separator = lines->header.separator;
    /* Under a header these may begin a row: a spreadsheet's #N/A, and an empty cell. */
    bool is_row =
        separator && (first == '#' ? isupper((unsigned char)line[1]) && strchr(line, separator)
                                   : line[0] == separator && line[1] != ' ');
    if (!first || strncmp(line, "```", 3) == 0 || ((first == '#' || first == ';') && !is_row))
        return true;
    if (is_command(line))
        return lines_skip(lines, line, "a command");
    enum line_result result = read_bgpdump_line(lines, line);
    result = result == LINE_OTHER ? read_iproute_line(lines, line) : result;
    result = result == LINE_OTHER ? read_columns_line(lines, line) : result;
    return result == LINE_OTHER ? read_other(lines, line) : result == LINE_TAKEN;
}

bool table_read_text(struct table_reader *reader)
{
    struct lines lines = {.reader = reader};
    for (char *line; stream_until(&reader->stream, '\n', &line, NULL, reader->error);) {
        if (!line)
            return hand_over(&lines);
        if (!read_line(&lines, line))
            return false;
    }
    return false;
}
