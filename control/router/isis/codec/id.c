#include "control/router/isis/codec/id.h"

#include <stdio.h>

struct isis_id_text isis_id_text(isis_id id, enum isis_id_size size)
{
    struct isis_id_text result;
    snprintf(result.text, sizeof result.text, "%04x.%04x.%04x.%02x-%02x", (uint16_t)(id >> 48),
             (uint16_t)(id >> 32), (uint16_t)(id >> 16), isis_id_pseudonode(id),
             isis_id_fragment(id));
    result.text[sizeof "0000.0000.0000" - 1 + (sizeof ".00" - 1) * (size - ISIS_SYSTEM_ID)] = '\0';
    return result;
}

const char *isis_levels_text(unsigned levels)
{
    if (levels == ISIS_LEVEL_BIT(ISIS_L1))
        return "1";
    return levels == ISIS_LEVEL_BIT(ISIS_L2) ? "2" : "1-2";
}
