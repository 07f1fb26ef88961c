/* Notes on what a file may not mean as it was read, whatever its format. */
#pragma once

#include "control/tools/topology/topology.h"

void note_doubts(struct topology *topology);
