/* Writes the simulator's JSON with one row to a line. jansson's own writer would take as long as
 * all else in a large routing table, so it is left only the strings and numbers that are hard. */
#pragma once

#include <jansson.h>
#include <stdio.h>

void dump_answer(FILE *out, const json_t *answer);
