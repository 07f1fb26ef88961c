/* The database of both levels as the two arrays of a topology file. For the thread that owns the
 * instance, which is not changed and may run between two calls.
 *
 * Each call does a bounded amount of work, adds any rows that come of it, and is false once its
 * array is complete. The routers come first. */
#pragma once

#include "control/router/isis/isis.h"

#include <jansson.h>

struct isis_export;

struct isis_export *isis_export_create(void);
void isis_export_destroy(struct isis_export *export);

/* {id, name, level, area}, with "areas", "attached", "overloaded" and "drained" where they apply,
 * for this router and each that has an LSP; {id, name, lan} for each LAN. */
bool isis_export_routers(struct isis_export *export, const struct isis *isis, json_t *rows);
/* {from, to, cost} for one direction of a link that both ends list, and then for its way back; with
 * "level", "level_1_cost", "interface" and "assumed" where they apply. */
bool isis_export_links(struct isis_export *export, const struct isis *isis, json_t *rows);
