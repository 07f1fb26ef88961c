/* Shared-risk groups and IS-IS levels, as people write them. */
#pragma once

#include "control/tools/topology/draft.h"

/* Puts a link in the groups of a list such as "7 8", "7;8" or "['a', 'b']", which it cuts up. */
bool groups_read(struct draft *draft, struct link_traits *traits, char *text);

/* Reads 2, L1, level-2-only, 1-2, L1/L2 and the like. 0 for anything else. */
uint8_t levels_read(const char *text);
