/* What the printers of answers share. */
#pragma once

#include "control/tools/sim/print.h"

#include <stdbool.h>

static inline const char *text_of(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

static inline double number_of(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static inline bool has(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return value && !json_is_null(value);
}

/* Says so if the list holds fewer than `count`. */
void print_omission(FILE *out, const json_t *list, double count, const char *things);
