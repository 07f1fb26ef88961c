/* Changes of a running lab's configuration. Each is made on all the routers that it concerns, or
 * else on none, and touches nothing else in their files. */
#pragma once

#include "control/tools/lab/stopwatch.h"

/* Gives the chosen ends the metrics of their costs. If the lab's unit is no longer `old_unit`,
 * every other metric is scaled to match, also one that was set by hand. */
enum exit_status reconfigure_metrics(const struct lab *lab, const bool *chosen, cost_t old_unit,
                                     struct stopwatch *stopwatch, struct error *error);
/* Sets or clears the overload bit, also across a stop and a start. */
enum exit_status reconfigure_drain(const struct lab *lab, uint32_t router, bool drained,
                                   struct stopwatch *stopwatch, struct error *error);
/* Has the router take up its file. */
enum exit_status reconfigure_reload(const struct lab *lab, uint32_t router,
                                    struct stopwatch *stopwatch, struct error *error);
