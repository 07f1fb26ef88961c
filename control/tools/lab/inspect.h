/* Compares one of a lab's routers with what is predicted of it. */
#pragma once

#include "control/tools/lab/predict.h"

/* Right means: in both families its kernel has the predicted route, or none, to every loopback,
 * host, link and LAN, and the default route. A Spate router also has the predicted adjacencies, and
 * knows which of the links that it can reach are up. The error names the first thing that is not.
 */
bool router_is_right(const struct lab *lab, const struct settings *settings,
                     struct prediction *prediction, uint32_t router, struct error *error);
