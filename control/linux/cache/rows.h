/* What the JSON rows of routes and of the FIB have in common. */
#pragma once

#include <jansson.h>

#include "control/linux/cache/paths.h"

void row_set_text(json_t *row, const char *key, const char *text);
/* Linux allows any bytes in an interface's name. */
void row_set_name(json_t *row, const char *key, const char *name);
/* Takes an RTPROT_ number. */
void row_set_protocol(json_t *row, const char *key, uint8_t protocol);
/* Sets "next_hops" and "backups". */
void row_set_paths(json_t *row, const struct cache *cache, const struct path_choice *paths,
                   bool with_macs);
/* Takes an RTN_ number. */
const char *route_type_name(uint8_t type);
