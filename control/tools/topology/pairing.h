/* Turns a draft's arcs into links, under the router's own rule that a link must work both ways. */
#pragma once

#include "control/tools/topology/draft.h"

/* routers[] gives each node's number in the topology, or NO_ROUTER for a LAN. */
bool pair_arcs(struct draft *draft, const uint32_t *routers);
