/* A lab router's first configuration. Spate and FRR get the same one, but for a few lines.
 * Once it is written the file is the user's, and is only ever edited. */
#pragma once

#include "control/tools/lab/additions.h"

/* Where in a configuration the user's lines are. */
struct line_origins {
    struct line_origin {
        long start, end;
        const struct addition *addition;
    } * items;
    size_t count, capacity;
};

/* The caller frees it. `additions` and `origins` may be NULL. */
char *configure_text(const struct lab *lab, const struct additions *additions, uint32_t router,
                     struct line_origins *origins);
/* NULL where the line is the lab's own. */
const char *line_origins_find(const struct line_origins *origins, long offset);

/* Whether the router starts as after `spate drain`, which does more than the overload bit. */
bool configure_drains(const struct lab *lab, uint32_t router);
