/* `spate lab`: a topology as real routers on one host. */
#pragma once

#include "control/api/invocation.h"

int lab_command(const struct invocation *invocation);
