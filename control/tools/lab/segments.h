/* A lab's links and LANs, found in a topology that has each LAN as a mesh of links. */
#pragma once

#include "control/tools/lab/state.h"
#include "shared/config/config.h"

/* How many IPv4 addresses links and LANs have between them. */
#define SEGMENT_ADDRESSES (252 << 8)
#define LAB_MAX_LAN_ROUTERS 254
/* It closes a link from the end that has it (RFC 5305 section 3). */
#define LAB_CLOSED_METRIC (TOPOLOGY_MAX_ISIS_METRIC + 1)
/* As a cost it is never scaled, and means what it does to the simulator. */
#define LAB_MAXIMUM_COST (LAB_CLOSED_METRIC * COST_ONE)

/* Walks a segment's ends. Start with *end at NO_END. */
#define NO_END UINT32_MAX
static inline bool next_end(const struct lab_segment *segment, uint32_t *end)
{
    *end = *end == NO_END ? segment->first_end : *end + 1;
    return *end < segment->first_end + segment->end_count;
}

static inline const struct lab_segment *segment_of(const struct lab *lab, uint32_t end)
{
    return &lab->segments[lab->ends[end].segment];
}

/* Of a link. Links come first, with two ends each. */
static inline uint32_t far_end(uint32_t end)
{
    return end ^ 1;
}

/* Fills in the lab's segments and ends. Refuses more than it has addresses for. */
bool segments_find(struct lab *lab, struct error *error);
/* NULL if there is no LAN of that name. */
const struct lab_segment *segments_find_lan(const struct lab *lab, const char *name);
/* Writes the costs and states of the ends back into the topology's links. */
void segments_update_topology(const struct lab *lab);

/* Gives the lab a unit in which every cost is a whole metric. One that still serves is kept. */
bool segments_choose_unit(struct lab *lab, struct error *error);
uint32_t segments_metric(const struct lab *lab, uint32_t end, enum config_level level);

/* For a message: `the LAN "X"`, or `the link from "A" to "B"`. */
struct error segment_description(const struct lab *lab, uint32_t segment);
