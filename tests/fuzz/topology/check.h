/* What must hold of any topology that a reader accepts. */
#pragma once

#include "control/tools/topology/topology.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

/* Saved and read again, it is the same. Frees the topology. */
static inline void check_topology(struct topology *topology)
{
    if (!topology)
        return;
    struct error error;
    json_t *saved = topology_to_json(topology);
    struct topology *again = topology_from_json(saved, "saved", &error);
    if (!again)
        abort();
    json_t *saved_again = topology_to_json(again);
    if (!json_equal(saved, saved_again))
        abort();
    json_decref(saved);
    json_decref(saved_again);
    topology_free(again);
    topology_free(topology);
}
