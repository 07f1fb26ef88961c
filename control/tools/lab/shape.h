/* The options of `spate lab up` that change its topology: --lan, --area and --level. */
#pragma once

#include "control/tools/topology/topology.h"

/* [NAME=]ROUTER[:COST],ROUTER[:COST]... */
bool shape_add_lan(struct topology *topology, const char *text, struct error *error);
/* [ROUTER,...=]AREA. Without routers, it is for those that have none. */
bool shape_set_area(struct topology *topology, const char *text, struct error *error);
/* [ROUTER,...=]1|2|1-2. Without routers it only sets *usual, for hierarchy_settle(). */
bool shape_set_level(struct topology *topology, const char *text, unsigned *usual,
                     struct error *error);

/* Takes the longest name of a router that *text starts with and that is followed by one of the
 * separators or by the end, so that names may hold those too. NO_ROUTER if there is none. */
uint32_t shape_take_router(const struct topology *topology, const char **text,
                           const char *separators);
