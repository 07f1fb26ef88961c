/* Spate's own format: JSON that the simulator and the page save, and a running router exports. */
#pragma once

#include "control/tools/topology/topology.h"

#define NATIVE_FORMAT "spate-topology"
#define NATIVE_VERSION 1
/* What a double carries faithfully. A longer cost is written as a string. */
#define NATIVE_EXACT_DIGITS 15

/* By a set of levels. */
extern const char *const native_level_names[TOPOLOGY_BOTH_LEVELS + 1];

/* Replaces the file whole or not at all. Refuses to write one that is too large to be read. */
bool topology_save(const struct topology *topology, const char *path, struct error *error);
