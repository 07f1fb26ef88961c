/* Which links a user means by two names. "A" and "B" are all the links between two routers, "A" and
 * "B@2" the second of them in file order, and "A" and a LAN's name are A's attachment to it, in
 * either order. */
#pragma once

#include "control/tools/topology/topology.h"

struct link_choice {
    uint32_t ends[2]; /* the second is NO_ROUTER for a LAN */
    const char *lan;
    size_t only; /* the number of the one link that is meant, or SIZE_MAX */
};

/* `nth`, unless 0, does what @N does. Two routers with no link between them are no error. */
bool link_choice_read(struct link_choice *choice, const struct topology *topology,
                      const char *const names[2], size_t nth, struct error *error);
bool link_choice_has(const struct link_choice *choice, const struct topology *topology,
                     size_t link);

/* Whether link_choice_read() would know this as the second name. */
bool link_choice_knows(const struct topology *topology, const char *name);

/* The topology's own copy of a LAN's name, or NULL if there is no such LAN. */
const char *link_choice_lan(const struct topology *topology, const char *name);
/* By link: the LAN that it is part of, or NULL. A LAN of two routers fails and fills as a plain
 * link does, and counts as one. The caller frees it. */
const char **shared_lans(const struct topology *topology);
/* The error for two routers that have only a shared LAN between them. Returns false. */
bool link_choice_refuse_lan(const struct topology *topology, const struct link_choice *choice,
                            const char *lan, struct error *error);
