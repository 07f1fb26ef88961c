/* Flap dampening for one link, after RFC 2439: each loss adds to a penalty that decays, and the
 * link is suppressed while the penalty is high. Pure: it is given the time. Starts as zero. */
#pragma once

#include "shared/base/clock.h"
#include "shared/config/config.h"

struct dampening {
    double penalty; /* as it was at `charged` */
    usec_t charged;
    usec_t reuse_at;
    uint64_t losses;
};

void dampening_note_loss(struct dampening *dampening, const struct config_damping *settings,
                         usec_t now);
double dampening_penalty(const struct dampening *dampening, const struct config_damping *settings,
                         usec_t now);

static inline bool dampening_suppresses(const struct dampening *dampening,
                                        const struct config_damping *settings, usec_t now)
{
    return settings->enabled && now < dampening->reuse_at;
}
