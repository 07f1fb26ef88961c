/* The configuration's static routes, as a client of the router core.
 *
 * Lines with one prefix and distance are the paths of one route. A line that names only a gateway
 * is offered as a recursive path, for the RIB to resolve. One with an interface, or with BFD, is
 * offered while that lets it work. */
#pragma once

#include "control/router/core/protocol.h"

extern const struct protocol static_protocol;
