/* What binding or releasing some cards takes, worked out and checked before any is touched. */
#pragma once

#include "control/tools/card/card.h"
#include "shared/base/error.h"

struct move {
    struct card card;   /* as it was found */
    const char *driver; /* the one it is to have, or NULL for whichever Linux chooses */
    bool needed;
    struct sysfs_text override; /* its driver_override as it was found */
    int claim;                  /* its VFIO group, held open so that nobody takes it; or -1 */
};

struct plan {
    struct move *moves;
    size_t count, capacity;
    /* What the operator allows */
    const char *driver; /* or NULL */
    bool force, no_iommu, dry_run;
    /* What follows */
    bool turns_on_no_iommu;
};

/* Once for each card, however often it is given. */
void plan_add(struct plan *plan, const struct card *card);
bool plan_binding(struct plan *plan, struct error *error);
bool plan_release(struct plan *plan, struct error *error);
void plan_free(struct plan *plan);
