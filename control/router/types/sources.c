#include "control/router/types/sources.h"

#include "shared/config/config.h"

const struct route_source source_connected = {.name = "connected",
                                              .redistributed_as = CONFIG_SOURCE_CONNECTED};
const struct route_source source_kernel = {.name = "kernel",
                                           .redistributed_as = CONFIG_SOURCE_KERNEL};
const struct route_source source_bgp = {.name = "bgp", .redistributed_as = CONFIG_SOURCE_BGP};
