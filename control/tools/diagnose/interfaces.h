/* Interface names and numbers as the router sees them: the command that asks may be running in
 * another network namespace. */
#pragma once

#include <jansson.h>
#include <stdint.h>

#include "shared/base/address.h"

/* The daemon's answer to "show interfaces", or NULL; the lookups take either. */
json_t *interfaces_fetch(const char *run_directory);
uint32_t interfaces_index(const json_t *interfaces, const char *name); /* 0 if unknown */
json_t *interfaces_name(const json_t *interfaces, uint32_t ifindex);   /* a new string */
/* The sentence on what in Linux concerns that traffic of the interface, or with NULL of any. The
 * direction is "in" or "out". A new reference, or NULL. */
json_t *interfaces_diversion(const json_t *interfaces, const char *name, enum ip_family family,
                             const char *direction);
