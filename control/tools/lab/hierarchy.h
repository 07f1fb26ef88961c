/* Gives every router of a lab an area address and levels, where its topology leaves them open. */
#pragma once

#include "control/tools/lab/plan.h"

/* By set of levels: as a user names it, and as `is-type` does. */
extern const char *const level_names[TOPOLOGY_BOTH_LEVELS + 1];
extern const char *const level_keywords[TOPOLOGY_BOTH_LEVELS + 1];

/* Reads an address such as 49.0002, or a number of up to four digits that stands for one. */
bool area_address(const char *text, struct lab_name *address);

/* As in the simulator, a router that its file gives no area is in that of its neighbors. */
void hierarchy_assign_areas(struct topology *topology);

/* What the options of `up` did. */
struct hierarchy_wishes {
    bool gave_areas, gave_levels;
    unsigned usual_levels; /* for the routers that have none, or 0 */
};

/* Notes what it chose, and what will not work as a user may expect. */
void hierarchy_settle(struct lab *lab, struct hierarchy_wishes wishes);

/* These two also serve a lab that was never settled, which is one area of level 2. */
const char *area_of(const struct lab *lab, uint32_t router);
unsigned levels_of(const struct lab *lab, uint32_t router);
