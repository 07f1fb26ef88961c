/* Where packets go in a network that has areas. Each router decides for itself, so a path need not
 * be the one that the first router's metric stands for, and equal routes may cost unequally. */
#pragma once

#include "control/tools/sim/question.h"

/* All the ways from one router to the destination. */
struct path_summary {
    cost_sum_t least, most;
    double count; /* of the paths that arrive */
    bool drops;   /* some path ends at a router that has no route */
};

struct hop_by_hop;

/* It aims the model's levels, so a model has one at a time. */
struct hop_by_hop *hop_by_hop_create(const struct model *model);
void hop_by_hop_destroy(struct hop_by_hop *forwarding);
void hop_by_hop_set_destination(struct hop_by_hop *forwarding, uint32_t destination);
const struct path_summary *hop_by_hop_from(struct hop_by_hop *forwarding, uint32_t router);
/* Valid until the next call. */
struct spf_hops hop_by_hop_next_hops(struct hop_by_hop *forwarding, uint32_t router);

/* Refuses to work out so many destinations, if that would take too long. */
bool hop_by_hop_is_affordable(const struct model *model, size_t destinations, struct error *error);

answer_function answer_routes_by_level, answer_path_by_level;
