#include "control/router/protocols.h"

#include "control/router/isis/client/client.h"
#include "control/router/static/static.h"

const struct protocol *const router_protocols[] = {&static_protocol, &isis_protocol, NULL};
