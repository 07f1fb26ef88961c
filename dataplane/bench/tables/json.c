/* Tables as JSON, from `spate show fib --json`, `spate show routes --json` and `ip -json route`.
 * A route is an object in a list at the top, or one level down. Each is parsed by itself, so the
 * document may have any size. */
#include "dataplane/bench/tables/cells.h"
#include "dataplane/bench/tables/reader.h"
#include "shared/base/memory.h"

#include <string.h>

#define MAX_DEPTH 32

struct scan {
    struct table_reader *reader;
    char open[MAX_DEPTH];
    size_t depth;
    bool in_string, escaped;
    size_t route_depth; /* that outside the route being gathered, or 0 */
    unsigned line, route_line;
    char *route;
    size_t length, capacity;
};

bool table_is_json(const char *text)
{
    text += strspn(text, " \t\n");
    const char *next = *text ? text + 1 + strspn(text + 1, " \t\n") : text;
    return (*text == '{' && *next == '"') || (*text == '[' && (*next == '{' || *next == ']'));
}

static bool fail(const struct scan *scan, unsigned line, const char *reason)
{
    return error_set(scan->reader->error, "%s:%u: %s", scan->reader->stream.name, line, reason);
}

static struct cell member(const json_t *object, const char *name)
{
    const json_t *value = json_object_get(object, name);
    return json_is_string(value)
               ? (struct cell){json_string_value(value), json_string_length(value)}
               : (struct cell){"", 0};
}

static void read_path(struct table_entry *entry, const json_t *path, enum ip_family *family)
{
    static const char *const names[] = {"gateway", "interface", "dev", "ip", "interfaceName"};

    for (size_t i = 0; i < COUNT_OF(names); i++)
        table_label(entry, member(path, names[i]).text, member(path, names[i]).length);
    struct ip_address address;
    if (cell_to_address(member(path, "gateway"), &address))
        *family = address.family;
}

static bool read_route(struct scan *scan, const json_t *route)
{
    struct table_entry entry = {.first_counts = true};
    enum ip_family family = json_object_get(route, "pref") ? IP_V6 : IP_V4;
    read_path(&entry, route, &family);
    const json_t *paths = json_object_get(route, "next_hops") ?: json_object_get(route, "nexthops");
    for (size_t i = 0; i < json_array_size(paths); i++)
        read_path(&entry, json_array_get(paths, i), &family);

    struct cell destination = member(route, json_object_get(route, "prefix") ? "prefix" : "dst");
    if (!destination.length)
        return fail(scan, scan->route_line,
                    "this is JSON, but an entry has no \"prefix\" or \"dst\"");
    if (!cell_to_destination(destination, &entry.prefix))
        return table_refuse(scan->reader, scan->route_line, destination.text, destination.length,
                            "is not a prefix");
    if (cell_is(destination, "default"))
        entry.prefix.address.family = family;
    return table_add(scan->reader, &entry);
}

static bool finish_route(struct scan *scan)
{
    json_error_t failure;
    json_t *route = json_loadb(scan->route, scan->length, 0, &failure);
    bool read = route ? read_route(scan, route)
                      : table_refuse(scan->reader, scan->route_line, scan->route, scan->length,
                                     "is broken JSON");
    json_decref(route);
    scan->route_depth = scan->length = 0;
    return read;
}

static bool take(struct scan *scan, char character)
{
    scan->line += character == '\n';
    bool plain = !scan->in_string;
    scan->in_string ^= character == '"' && !scan->escaped;
    scan->escaped = !plain && !scan->escaped && character == '\\';
    if (plain && character == '{' && !scan->route_depth && scan->depth && scan->depth <= 2 &&
        scan->open[scan->depth - 1] == '[') {
        scan->route_depth = scan->depth;
        scan->route_line = scan->line;
    }
    if (scan->route_depth && scan->length == STREAM_MAX_PIECE)
        return fail(scan, scan->route_line, "an entry is longer than the limit of 1 MiB");
    if (scan->route_depth)
        APPEND(scan->route, scan->length, scan->capacity, character);

    if (plain && (character == '{' || character == '[')) {
        if (scan->depth == MAX_DEPTH)
            return fail(scan, scan->line, "the JSON is nested deeper than the limit of 32");
        scan->open[scan->depth++] = character;
    } else if (plain && (character == '}' || character == ']')) {
        if (!scan->depth || scan->open[--scan->depth] != (character == '}' ? '{' : '['))
            return fail(scan, scan->line, "the JSON is broken: its brackets do not match");
        if (scan->route_depth && scan->depth == scan->route_depth)
            return finish_route(scan);
    } else if (plain && !scan->depth && !strchr(" \t\n", character)) {
        return fail(scan, scan->line, "the JSON is broken: there is text after its end");
    }
    return true;
}

bool table_read_json(struct table_reader *reader)
{
    struct scan scan = {.reader = reader, .line = 1};
    reader->format = "JSON";
    char *piece;
    bool marked;
    bool read;
    while ((read = stream_until(&reader->stream, '}', &piece, &marked, reader->error)) && piece) {
        for (; read && *piece; piece++)
            read = take(&scan, *piece);
        if (!(read = read && (!marked || take(&scan, '}'))))
            break;
    }
    free(scan.route);
    return read && (!scan.depth || fail(&scan, scan.line, "the JSON is cut off"));
}
