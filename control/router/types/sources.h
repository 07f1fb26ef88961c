/* The sources of routes that are no protocol of ours. */
#pragma once

#include "control/router/types/route.h"

extern const struct route_source source_connected, source_kernel, source_bgp;
