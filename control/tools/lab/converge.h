/* Waits until a lab's routers have put the right routes in their kernels. */
#pragma once

#include "control/tools/lab/stopwatch.h"

/* Waits until every running router is right by inspect.h, for as long as a lab of its size should
 * need if `timeout` is 0. Fails early if a daemon ends. Gives the stopwatch's result, or NULL. */
json_t *lab_converge(struct stopwatch *stopwatch, usec_t timeout, struct error *error);
