/* A question to the simulator. Every answer is a JSON object, as docs/simulator.md describes it. */
#pragma once

#include "control/tools/sim/model.h"
#include "control/tools/sim/outage.h"

#include <stdio.h>

#define USUAL_PATHS 1000
#define USUAL_PATHS_PER_ROUTE 16
#define USUAL_HOPS_LISTED 30000
#define MAX_LOSS_PERCENT 90
#define LOSS_PER_PERCENT 10000

struct question {
    uint32_t routers[2]; /* those that are not given are NO_ROUTER */
    size_t limit;        /* of paths, rows, steps or frames; 0 for the usual */
    bool whole_paths;    /* in a routing table, however large */
    bool tree;           /* a routing table also names each destination's parents */
    uint32_t loss;       /* of frames, in parts per million */
    uint64_t seed;
    unsigned outages;              /* the kinds that fail, as for outages_list(); 0 for all */
    bool full_spf;                 /* for each failure, to compare with incremental SPF */
    const struct demands *demands; /* NULL for those of the plan */
    const struct model *before;    /* to compare loads with, as before.h gives it; or NULL */
};

/* NULL, with an error, if the network is too large for the question. */
typedef json_t *answer_function(const struct model *model, const struct question *question,
                                struct error *error);

answer_function answer_info, answer_routes, answer_path, answer_center, answer_steps, answer_flood,
    answer_failures, answer_load, answer_worst;

static inline size_t question_limit(const struct question *question, size_t usual)
{
    return question->limit ? question->limit : usual;
}

static inline unsigned question_outages(const struct question *question)
{
    return question->outages ? question->outages : ALL_OUTAGES;
}

/* In a large network, a routing table has its paths only on request. */
static inline bool question_wants_paths(const struct question *question, const struct model *model)
{
    const size_t most_routers = 1000;
    return question->whole_paths || model->topology->router_count <= most_routers;
}
