/* Capacities and volumes of traffic, as people write them. */
#pragma once

#include "shared/base/error.h"

#define VOLUME_MAX 1e24

/* Reads 2500, 2,5, 1e9 and 1,000,000 as they are, and 10G, 10GE or "250 Mbit/s" as bits a second.
 * `has_unit` may be NULL. */
bool volume_parse(const char *text, double *volume, bool *has_unit, struct error *error);
