/* What a topology's areas and levels mean for each link, as IS-IS has it. A router or a link that
 * names no level runs both, and a router that names no area is in that of its neighbors. */
#pragma once

#include "control/tools/topology/topology.h"

static inline unsigned areas_router_levels(const struct topology_router *router)
{
    return router->levels ? router->levels : TOPOLOGY_BOTH_LEVELS;
}

/* Those at which its ends become adjacent, which may be none. */
unsigned areas_link_levels(const struct topology *topology, const struct topology_link *link);
/* Paid at one level on leaving that end. */
cost_t areas_cost(const struct topology *topology, const struct topology_link *link, unsigned end,
                  unsigned level);
/* RFC 5305 3: nothing is routed in a direction that has the maximum metric. */
bool areas_excludes(const struct topology *topology, cost_t cost);

/* Whether routes may be other than the shortest paths over all links. */
bool areas_matter(const struct topology *topology);

/* Ends the reading of a file: a link of one level gets that level's costs, and notes say what the
 * levels do to the answers. */
void areas_settle(struct topology *topology);
/* Takes back the note on how the simulator treats two levels. */
void areas_forget_note(struct topology *topology);
/* Removes the routers and links that do not run this level, and so renumbers the rest. */
bool areas_keep_level(struct topology *topology, unsigned level, struct error *error);
