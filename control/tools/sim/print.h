/* The simulator's answers as a person reads them. Each is printed from its JSON alone. */
#pragma once

#include <jansson.h>
#include <stdio.h>

void print_info(FILE *out, const json_t *answer);
void print_routes(FILE *out, const json_t *answer);
void print_path(FILE *out, const json_t *answer);
void print_center(FILE *out, const json_t *answer);
void print_steps(FILE *out, const json_t *answer);
void print_flood(FILE *out, const json_t *answer);
void print_failures(FILE *out, const json_t *answer);
void print_traffic(FILE *out, const json_t *answer);
/* What impact_of() gives, with the change named under "change". */
void print_impact(FILE *out, const json_t *impact);
