/* The loads of one state of a network and, if asked, the worst that single failures make of them.
 */
#pragma once

#include "control/tools/sim/traffic/flow.h"
#include "control/tools/sim/traffic/meters.h"

#define STUDY_MAX_SIZE 50000 /* routers, and links */
#define NO_OUTAGE UINT32_MAX
#define MAX_UNDELIVERED_LISTED 100

/* What one outage does. */
struct harm {
    double cut_off;   /* beyond what was undelivered before, and a failed router's own traffic */
    uint32_t fullest; /* of the meters whose load rises, or NO_METER */
    double load;      /* on that */
};

struct study {
    struct traffic traffic;
    struct meters meters;
    double total;
    double *way_loads, *loads; /* the second by meter */

    double undelivered;
    size_t undelivered_count;
    struct demand largest_undelivered[MAX_UNDELIVERED_LISTED];

    /* Only after study_failures(). */
    struct outages outages;
    struct harm *harms;
    double *worst_loads; /* by meter */
    uint32_t *causes;    /* the first outage to give that, or NO_OUTAGE if none adds to the load */
};

/* It must be destroyed even after a failure. */
bool study_create(struct study *study, const struct model *model, const struct demands *demands,
                  struct error *error);
/* `kinds` is as for outages_list(). `full_spf` does without incremental SPF, for comparison. */
bool study_failures(struct study *study, unsigned kinds, bool full_spf, struct error *error);
void study_destroy(struct study *study);
