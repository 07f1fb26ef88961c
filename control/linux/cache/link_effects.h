/* What a change to a link or an address does, mostly without a word, to Linux's routes and nexthop
 * objects. The cache does the same at once, and asks for a dump to confirm it. The events of such a
 * change are told from here, in the order that events.h gives. */
#pragma once

#include "control/linux/cache/links.h"

struct cache;

struct links_listener link_effects_listener(struct cache *cache);
void link_effects_of_sysctls(struct cache *cache);
