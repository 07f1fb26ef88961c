/* Link costs as exact decimals, so that 0.1 + 0.2 equals 0.3. */
#pragma once

#include "shared/base/error.h"

#include <jansson.h>
#include <stdint.h>

/* In billionths of the file's own unit. */
typedef uint64_t cost_t;
/* The cost of a path, or of many. */
typedef unsigned __int128 cost_sum_t;

#define COST_DECIMALS 9
#define COST_ONE ((cost_t)1000000000)
#define COST_MAX (4000000000 * COST_ONE)

struct cost_text {
    char text[48];
};

/* Reads 12, 2.5, 2,5 or 1e3. Digits past the ninth decimal are rounded. */
bool cost_parse(const char *text, cost_t *cost, struct error *error);
/* Whether the text is written as a number, though perhaps a negative or a huge one. */
bool cost_is_number(const char *text);
/* Whether it is such as 1,200, whose comma may mark thousands or decimals. */
bool cost_is_ambiguous(const char *text);
struct cost_text cost_text(cost_sum_t cost);
/* An integer where the cost is whole. Dumped with 15 digits, 5.6 stays 5.6. */
json_t *cost_json(cost_sum_t cost);
