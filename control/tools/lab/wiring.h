/* A lab's namespaces, links and hosts: everything but the routers' own daemons. */
#pragma once

#include "control/tools/lab/state.h"

bool wiring_build(const struct lab *lab, struct error *error);

/* Gives the chosen ends, or with NULL all, the carrier and the silence that the state asks for. */
bool wiring_apply(const struct lab *lab, const bool *chosen, struct error *error);

/* Kills the lab's processes and removes its namespaces. Needs only the lab's location. */
bool wiring_remove(const struct lab *lab, struct error *error);
