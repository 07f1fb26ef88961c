/* The sources of routes that are no protocol of ours. */
#pragma once

#include "control/router/types/route.h"

/* Marks our static routes in Linux. FRR has the same number for its own. */
#define STATIC_KERNEL_PROTOCOL 196

extern const struct route_source source_connected, source_kernel, source_bgp;
