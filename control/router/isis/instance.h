/* The state of one IS-IS router, shared by the files of this folder and by nothing outside it.
 *
 * Events only record what happened. isis_run() then takes the modules in the order of urgency; each
 * has a run function that does what is due and gives its next deadline. Only the circuits on the
 * work list are run: those that an event has touched, and those whose timer has fired. */
#pragma once

#include "control/router/isis/advertise.h"
#include "control/router/isis/circuit.h"
#include "control/router/isis/decision/decision.h"
#include "control/router/isis/isis.h"
#include "control/router/isis/lsdb.h"
#include "control/router/isis/originate.h"
#include "control/router/isis/overload.h"
#include "control/router/isis/redistribute.h"
#include "control/router/isis/restart.h"
#include "shared/base/log.h"
#include "shared/base/random.h"
#include "shared/base/table.h"

struct level {
    struct lsdb lsdb;
    struct origination origination;
    struct isis_auth auth;
    struct circuit_list circuits_up; /* those with a neighbor that is up */
};

struct isis {
    struct config *config; /* our own copy, which circuits and keys point into */
    struct isis_callbacks callbacks;
    struct decision *decision;
    struct random random;
    usec_t now; /* of the latest event */

    isis_id system;
    unsigned levels; /* none while idle */
    struct level level[ISIS_LEVELS];

    struct circuit_list circuits; /* every interface */
    struct circuit_list work_list;
    struct table circuits_by_ifindex;
    struct circuit *circuits_by_pseudonode[UINT8_MAX + 1];
    struct min_heap circuit_timers;
    struct min_heap pdu_sizes; /* of the active circuits */
    int64_t circuits_added;
    size_t adjacency_count;

    struct advertised advertised;
    struct redistribution redistribution;
    struct overload overload;
    struct restart restart;
    bool state_changed;
    usec_t state_saved_at;

    uint8_t *frame; /* where PDUs are built to be sent */
    size_t frame_capacity;

    struct isis_counters counters;
    struct log_limit adjacency_log;
    struct log_limit drop_log;
    struct log_limit event_log;
};

#define FOREACH_CIRCUIT(each, isis)                                   \
    for (struct circuit *each = TAILQ_FIRST(&(isis)->circuits); each; \
         (each) = TAILQ_NEXT(each, link))

#define FOREACH_CIRCUIT_UP(each, isis, at)                                         \
    for (struct circuit *each = TAILQ_FIRST(&(isis)->level[at].circuits_up); each; \
         (each) = TAILQ_NEXT(each, level[at].link))

#define FOREACH_LEVEL(each, set)                                   \
    for (enum isis_level each = 0; (each) < ISIS_LEVELS; (each)++) \
        if ((set)&ISIS_LEVEL_BIT(each))

/* For what neighbors can provoke at will. */
#define isis_warn(isis, ...) \
    log_limited(&(isis)->event_log, (isis)->now, LOG_LEVEL_WARNING, "IS-IS: " __VA_ARGS__)

/* When a periodic timer fires next: up to a quarter early (ISO 10589 10.1). */
static inline usec_t isis_jittered(struct isis *isis, usec_t period)
{
    return isis->now + period - (usec_t)random_below(&isis->random, (uint64_t)period / 4);
}

static inline bool isis_is_own(const struct isis *isis, isis_id id)
{
    return isis_id_system(id) == isis->system;
}
