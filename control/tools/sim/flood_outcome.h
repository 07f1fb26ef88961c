/* Who has the news when a flood ends, read from each router's own database, and why others lack it.
 */
#pragma once

#include "control/tools/sim/model.h"
#include "control/tools/sim/network/network.h"

/* The origin's news: the smallest that a router can have. */
#define FLOOD_NEW_HOSTNAME "renamed"

struct flood_outcome {
    uint32_t origin; /* NO_ROUTER for a cold start */
    uint32_t *parts; /* by router, the first of those that its links lead to; NO_ROUTER if it is of
                        no concern */
    bool *has_news;
    size_t reachable, reached;
    uint32_t full_router; /* one that a limit of its own makes refuse something, or NO_ROUTER */
};

enum flood_end {
    FLOOD_CAME_TO_REST,
    FLOOD_OUT_OF_TIME, /* on the network's clock */
    FLOOD_ABANDONED    /* for the work or the memory that it took */
};

/* Whether LSPs cross it, as they do even at the maximum metric. */
bool flood_crosses(const struct topology *topology, const struct topology_link *link);

struct flood_outcome flood_outcome_start(const struct topology *topology, uint32_t origin);
void flood_outcome_destroy(struct flood_outcome *outcome);
void flood_outcome_update(struct flood_outcome *outcome, const struct topology *topology,
                          const struct network *network);
/* Adds "converged", "reachable", "reached", "unreached", "reason" and "message". */
void flood_outcome_describe(const struct flood_outcome *outcome, const struct model *model,
                            struct network *network, enum flood_end end, double seconds,
                            double loss_percent, json_t *answer);
