/* The named attributes of links, from a table's columns or a graph's keys.
 *
 * A reader hands over every attribute of a link and then calls draft_arc(). Their names tell which
 * is the cost, the capacity, a shared-risk group or a level. One attribute is the cost throughout a
 * file; finishing the draft notes whatever was doubtful in that choice. */
#pragma once

#include "control/tools/topology/draft.h"

#define ATTRIBUTES_MAX 1000

/* Both texts are copied. A later value of a name replaces an earlier one, but groups add up, and an
 * empty value is none. "reverse_NAME" gives NAME for the way back. */
bool draft_link_attribute(struct draft *draft, const char *name, const char *value);

/* Lets an attribute be the cost if none is named as one, before its first value is handed over. */
void draft_stand_in_cost(struct draft *draft, const char *name);

/* Takes a router's area or level, and passes over other attributes. */
bool attributes_of_router(struct draft *draft, struct draft_node *node, const char *name,
                          const char *value);

/* For the draft itself. */
struct attributes *attributes_create(void);
void attributes_free(struct attributes *attributes);
/* Gives the arc what was handed over since the last one. */
bool attributes_apply(struct draft *draft, struct draft_arc *arc);
/* Leaves every arc with a cost. */
bool attributes_finish(struct draft *draft);
