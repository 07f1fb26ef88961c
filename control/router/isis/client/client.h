/* IS-IS as a client of the router core. */
#pragma once

#include "control/router/core/core.h"
#include "control/router/isis/isis.h"

extern const struct protocol isis_protocol;

/* For many routers in one process. */
struct isis_options {
    bool floods_only; /* this and the next as in struct isis_callbacks */
    lsp_sharer *share_lsp;
    void (*neighbor_changed)(void *context);
    void *context;
};

/* The instance that a core runs, for looking at. */
const struct isis *isis_of(const struct core *core);
