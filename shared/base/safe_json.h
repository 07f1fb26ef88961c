/* JSON that holds users' text. Jansson makes no string of bytes that are not UTF-8, and writes
 * some characters as they are that a terminal would act on. Any thread. */
#pragma once

#include <jansson.h>
#include <stdarg.h>
#include <stdio.h>

/* A member's text, or "" if it has none. */
static inline const char *safe_json_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

/* A value such as a path: the text itself if it is UTF-8, or else its printable form. */
json_t *safe_json_value(const char *text);
/* A sentence for people, in its printable form. */
json_t *safe_json_sentence(const char *format, ...) __attribute__((format(printf, 1, 2)));
json_t *safe_json_vsentence(const char *format, va_list arguments)
    __attribute__((format(printf, 1, 0)));

/* As json_dumpf(), with a \u escape for every character that is not printable. */
void safe_json_write(FILE *out, const json_t *value, size_t flags);
