#include "control/router/core/dampening.h"

#include <math.h>

#define PENALTY_PER_LOSS 1000.0
/* What is left of earlier losses below this counts as none. */
#define FORGOTTEN_PENALTY 100.0

double dampening_penalty(const struct dampening *dampening, const struct config_damping *settings,
                         usec_t now)
{
    double half_lives = (double)(now - dampening->charged) / SECOND / settings->half_life;
    return dampening->penalty * exp2(-half_lives);
}

void dampening_note_loss(struct dampening *dampening, const struct config_damping *settings,
                         usec_t now)
{
    dampening->losses++;
    if (!settings->enabled)
        return;
    double before = dampening_penalty(dampening, settings, now);
    /* The ceiling is the penalty that takes max_suppress to decay to reuse. */
    double ceiling = settings->reuse * exp2((double)settings->max_suppress / settings->half_life);
    double penalty = before + PENALTY_PER_LOSS;
    /* Whatever the thresholds, a single failure is never held against a link. */
    bool suppress = before >= FORGOTTEN_PENALTY && penalty > settings->suppress;

    dampening->penalty = fmin(penalty, fmax(ceiling, settings->suppress));
    dampening->charged = now;
    if (suppress || dampening_suppresses(dampening, settings, now)) {
        double seconds = settings->half_life * log2(dampening->penalty / settings->reuse);
        dampening->reuse_at = now + (usec_t)(fmin(seconds, settings->max_suppress) * SECOND);
    }
}
