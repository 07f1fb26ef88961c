/* A network as it was before some changes, to compare its loads with those after them. */
#pragma once

#include "control/tools/sim/model.h"

struct before {
    struct topology topology; /* owns its routers and links, and borrows all else */
    struct model model;
};

/* Call it before the changes. */
void before_keep(struct before *before, const struct topology *topology);
/* Call it after them. What they added is there, but down or cut, so that both states have the same
 * links. Groups, and capacities that were unknown, describe the network rather than change it, and
 * so hold for both. */
bool before_finish(struct before *before, struct topology *after, struct error *error);
/* It may be all zero. */
void before_destroy(struct before *before);
