/* The protocols that a router runs, in the daemon and in the simulator. */
#pragma once

#include "control/router/core/protocol.h"

/* In the order in which they run, ending with NULL. */
extern const struct protocol *const router_protocols[];
