#include "control/tools/sim/dump.h"

#include "control/tools/topology/cost.h"

#include <math.h>

/* Below this, a number with nine decimals has no more than the 15 digits that a double keeps. */
#define LARGEST_PLAIN_NUMBER 1e6

static bool needs_escapes(const char *text)
{
    while ((unsigned char)*text >= ' ' && *text != '"' && *text != '\\')
        text++;
    return *text;
}

static void dump_plain_text(FILE *out, const char *text)
{
    putc_unlocked('"', out);
    fputs_unlocked(text, out);
    putc_unlocked('"', out);
}

static void dump_scalar(FILE *out, const json_t *value)
{
    double number = json_is_number(value) ? json_number_value(value) : -1;
    if (json_is_string(value) && !needs_escapes(json_string_value(value)))
        dump_plain_text(out, json_string_value(value));
    else if (number >= 0 && number < LARGEST_PLAIN_NUMBER)
        fputs_unlocked(cost_text((cost_t)llround(number * COST_ONE)).text, out);
    else
        json_dumpf(value, out, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
}

static void dump_value(FILE *out, const json_t *value, bool in_lines);

static void dump_array(FILE *out, const json_t *array, bool in_lines)
{
    const json_t *first = json_array_get(array, 0);
    in_lines = in_lines && (json_is_array(first) || json_is_object(first));
    putc_unlocked('[', out);
    for (size_t i = 0; i < json_array_size(array); i++) {
        if (i)
            putc_unlocked(',', out);
        if (i || in_lines)
            fputs_unlocked(in_lines ? "\n    " : " ", out);
        dump_value(out, json_array_get(array, i), false);
    }
    fputs_unlocked(in_lines ? "\n  ]" : "]", out);
}

/* Keys are the simulator's own words, and need no escapes. */
static void dump_object(FILE *out, const json_t *object, bool in_lines)
{
    const char *separator = in_lines ? "\n  " : "";
    const char *key;
    json_t *member;
    putc_unlocked('{', out);
    json_object_foreach((json_t *)object, key, member) {
        fputs_unlocked(separator, out);
        dump_plain_text(out, key);
        fputs_unlocked(": ", out);
        dump_value(out, member, in_lines);
        separator = in_lines ? ",\n  " : ", ";
    }
    fputs_unlocked(in_lines ? "\n}\n" : "}", out);
}

static void dump_value(FILE *out, const json_t *value, bool in_lines)
{
    if (json_is_object(value))
        dump_object(out, value, false);
    else if (json_is_array(value))
        dump_array(out, value, in_lines);
    else
        dump_scalar(out, value);
}

void dump_answer(FILE *out, const json_t *answer)
{
    dump_object(out, answer, true);
}
