/* The JSON scanner against jansson: it passes what jansson reads, and finds the same values. */
#include "shared/json/bounded.h"

#include <stdint.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

static json_t *rebuild(struct json_span span)
{
    struct error error;
    if (*span.start != '{' && *span.start != '[')
        return json_span_load(&span, 1, 0, &error);
    json_t *whole = *span.start == '{' ? json_object() : json_array();
    size_t values = 1;
    for (struct json_walk walk = json_walk_start(&span); json_walk_next(&walk);) {
        values += walk.value.values;
        json_t *key = walk.in_object ? rebuild(walk.key) : NULL;
        if (key && !json_span_is(&walk.key, json_string_value(key)))
            abort();
        if (key)
            json_object_set_new(whole, json_string_value(key), rebuild(walk.value));
        else
            json_array_append_new(whole, rebuild(walk.value));
        json_decref(key);
    }
    if (values != span.values)
        abort();
    return whole;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    const char *text = (const char *)bytes;
    struct json_span span;
    struct error error;
    bool scanned = json_scan(text, length, &span, &error);
    /* Jansson overlooks a zero byte after a number or a word. */
    json_t *expected =
        memchr(text, 0, length) ? NULL : json_loadb(text, length, JSON_DECODE_ANY, NULL);
    json_t *found = scanned ? rebuild(span) : NULL;
    if (expected && (scanned ? !json_equal(expected, found) : !strstr(error.text, "nested")))
        abort();
    json_decref(expected);
    json_decref(found);
    return 0;
}
