/* `spate sim`: questions about a topology, answered by the router's own code. */
#pragma once

#include "control/api/invocation.h"

int sim_command(const struct invocation *invocation);
