/* The grammar is RFC 8259's. What lies inside strings, and the range of numbers, is jansson's to
 * check. */
#include "shared/json/bounded.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

struct scanner {
    const char *at, *end;
    unsigned line;
    size_t values;
    struct error *error;
};

static int peek(const struct scanner *scanner)
{
    return scanner->at < scanner->end ? (unsigned char)*scanner->at : EOF;
}

static bool take(struct scanner *scanner, int character)
{
    if (peek(scanner) != character)
        return false;
    scanner->at++;
    return true;
}

static void skip_space(struct scanner *scanner)
{
    for (int next; (next = peek(scanner)) == ' ' || next == '\n' || next == '\t' || next == '\r';) {
        scanner->line += next == '\n';
        scanner->at++;
    }
}

static bool expected(struct scanner *scanner, const char *what)
{
    int next = peek(scanner);
    if (next == EOF)
        return error_set(scanner->error, "the JSON is broken: it ends where %s should be", what);
    if (next == '\n')
        return error_set(scanner->error, "the JSON is broken: the line ends without %s", what);
    if (next < ' ' || next > '~')
        return error_set(scanner->error, "the JSON is broken: expected %s, but found byte 0x%02x",
                         what, next);
    return error_set(scanner->error, "the JSON is broken: expected %s, but found '%c'", what, next);
}

static bool scan_string(struct scanner *scanner)
{
    scanner->at++;
    for (int next; (next = peek(scanner)) >= ' ' && next != '"';) {
        scanner->at++;
        if (next == '\\' && peek(scanner) >= ' ')
            scanner->at++;
    }
    return take(scanner, '"') || expected(scanner, "a closing quote");
}

static bool scan_digits(struct scanner *scanner)
{
    const char *start = scanner->at;
    while (isdigit(peek(scanner)))
        scanner->at++;
    return scanner->at > start || expected(scanner, "a digit");
}

static bool scan_number(struct scanner *scanner)
{
    take(scanner, '-');
    if (!take(scanner, '0') && !scan_digits(scanner))
        return false;
    if (take(scanner, '.') && !scan_digits(scanner))
        return false;
    if (!take(scanner, 'e') && !take(scanner, 'E'))
        return true;
    if (!take(scanner, '+'))
        take(scanner, '-');
    return scan_digits(scanner);
}

static bool take_word(struct scanner *scanner, const char *word)
{
    size_t length = strlen(word);
    if ((size_t)(scanner->end - scanner->at) < length || memcmp(scanner->at, word, length) != 0)
        return false;
    scanner->at += length;
    return true;
}

static bool scan_key(struct scanner *scanner, struct json_span *key)
{
    skip_space(scanner);
    if (peek(scanner) != '"')
        return expected(scanner, "a name in double quotes");
    *key = (struct json_span){.start = scanner->at, .line = scanner->line, .values = 1};
    if (!scan_string(scanner))
        return false;
    key->end = scanner->at;
    skip_space(scanner);
    return take(scanner, ':') || expected(scanner, "':'");
}

static bool scan_value(struct scanner *scanner, unsigned depth)
{
    skip_space(scanner);
    scanner->values++;
    int first = peek(scanner);
    if (first == '"')
        return scan_string(scanner);
    if (first == '-' || isdigit(first))
        return scan_number(scanner);
    if (first != '{' && first != '[')
        return take_word(scanner, "true") || take_word(scanner, "false") ||
               take_word(scanner, "null") || expected(scanner, "a value");
    if (depth == JSON_MAX_DEPTH)
        return error_set(scanner->error, "the JSON is nested deeper than the limit of %d",
                         JSON_MAX_DEPTH);

    int last = first == '{' ? '}' : ']';
    scanner->at++;
    skip_space(scanner);
    if (take(scanner, last))
        return true;
    do {
        struct json_span key;
        if ((first == '{' && !scan_key(scanner, &key)) || !scan_value(scanner, depth + 1))
            return false;
        skip_space(scanner);
    } while (take(scanner, ','));
    return take(scanner, last) || expected(scanner, first == '{' ? "',' or '}'" : "',' or ']'");
}

static bool scan_span(struct scanner *scanner, struct json_span *span)
{
    skip_space(scanner);
    *span = (struct json_span){.start = scanner->at, .line = scanner->line};
    bool scanned = scan_value(scanner, 0);
    span->end = scanner->at;
    span->values = scanner->values;
    if (scanned)
        skip_space(scanner);
    return scanned;
}

bool json_scan(const char *text, size_t length, struct json_span *span, struct error *error)
{
    struct scanner scanner = {text, text + length, 1, 0, error};
    if (scan_span(&scanner, span) && (peek(&scanner) == EOF || expected(&scanner, "the end")))
        return true;
    span->line = scanner.line;
    return false;
}

json_t *json_span_load(struct json_span *span, size_t most_values, size_t flags,
                       struct error *error)
{
    if (span->values > most_values) {
        error_format(error, "the JSON holds %zu values in one piece, and the limit is %zu",
                     span->values, most_values);
        return NULL;
    }
    json_error_t failure;
    json_t *value = json_loadb(span->start, (size_t)(span->end - span->start),
                               flags | JSON_DECODE_ANY, &failure);
    if (value)
        return value;
    span->line += failure.line > 0 ? (unsigned)failure.line - 1 : 0;
    /* Jansson gives no reason when it cannot allocate. */
    if (*failure.text)
        error_format(error, "the JSON is broken: %s", failure.text);
    else
        error_format(error, "there is not enough memory to read the JSON");
    return NULL;
}

json_t *json_load_bounded(const char *text, size_t length, size_t most_values, struct error *error)
{
    struct json_span span;
    struct error cause;
    json_t *value = json_scan(text, length, &span, &cause)
                        ? json_span_load(&span, most_values, 0, &cause)
                        : NULL;
    if (!value)
        error_format(error, "line %u: %.400s", span.line, cause.text);
    return value;
}

struct json_walk json_walk_start(const struct json_span *span)
{
    return (struct json_walk){.key = *span,
                              .at = span->start + 1,
                              .end = span->end - 1,
                              .line = span->line,
                              .in_object = *span->start == '{'};
}

bool json_walk_next(struct json_walk *walk)
{
    struct error impossible;
    struct scanner scanner = {walk->at, walk->end, walk->line, 0, &impossible};
    skip_space(&scanner);
    take(&scanner, ',');
    if (peek(&scanner) == EOF)
        return false;
    if (walk->in_object)
        scan_key(&scanner, &walk->key);
    scan_span(&scanner, &walk->value);
    walk->at = scanner.at;
    walk->line = scanner.line;
    return true;
}

bool json_span_is(const struct json_span *span, const char *text)
{
    size_t length = (size_t)(span->end - span->start);
    if (*span->start != '"')
        return false;
    if (!memchr(span->start, '\\', length))
        return length == strlen(text) + 2 && memcmp(span->start + 1, text, length - 2) == 0;
    json_t *unescaped = json_loadb(span->start, length, JSON_DECODE_ANY, NULL);
    bool same = unescaped && strcmp(json_string_value(unescaped), text) == 0;
    json_decref(unescaped);
    return same;
}

bool json_span_member(const struct json_span *object, const char *name, struct json_span *value)
{
    if (*object->start != '{')
        return false;
    for (struct json_walk walk = json_walk_start(object); json_walk_next(&walk);) {
        if (json_span_is(&walk.key, name)) {
            *value = walk.value;
            return true;
        }
    }
    return false;
}
