/* Reads JSON in bounded memory. A value takes up to a hundred times its text once it is built, so
 * the text is first checked and counted, which allocates nothing. A document that may be large is
 * then built one item at a time. */
#pragma once

#include "shared/base/error.h"

#include <jansson.h>

#define JSON_MAX_DEPTH 32

/* The text of one value, which has passed json_scan(). */
struct json_span {
    const char *start, *end;
    unsigned line; /* of its start; after a failure, of the fault */
    size_t values; /* itself and all that it holds */
};

/* Checks that the text is one value, nested no deeper than the limit. */
bool json_scan(const char *text, size_t length, struct json_span *span, struct error *error);

/* Refuses more than `most_values`, each of which takes up to 320 bytes. Takes jansson's flags. */
json_t *json_span_load(struct json_span *span, size_t most_values, size_t flags,
                       struct error *error);

/* Both of the above, with errors that begin with "line N: ". */
json_t *json_load_bounded(const char *text, size_t length, size_t most_values, struct error *error);

/* Walks an array or an object:
 *     for (struct json_walk walk = json_walk_start(&span); json_walk_next(&walk);) */
struct json_walk {
    struct json_span key; /* in an object */
    struct json_span value;
    const char *at, *end;
    unsigned line;
    bool in_object;
};

struct json_walk json_walk_start(const struct json_span *span);
bool json_walk_next(struct json_walk *walk);

/* Whether the span is this string. */
bool json_span_is(const struct json_span *span, const char *text);
/* Finds a member. False also if the span is no object. */
bool json_span_member(const struct json_span *object, const char *name, struct json_span *value);
