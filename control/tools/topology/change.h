/* The changes that one can ask of a topology, listed once for the simulator, the page and the lab.
 * A change that is refused changes nothing. */
#pragma once

#include "control/tools/topology/topology.h"

enum change_kind {
    CHANGE_DOWN,
    CHANGE_UP,
    CHANGE_CUT,
    CHANGE_RESTORE,
    CHANGE_LINK, /* adds a link, or restores those that are there and sets their cost */
    CHANGE_ADD_ROUTER,
    CHANGE_DRAIN,
    CHANGE_UNDRAIN,
    CHANGE_COST,
    CHANGE_CAPACITY,
    CHANGE_ADD_LINK,
    CHANGE_GROUP,
    CHANGE_CUT_GROUP,
    CHANGE_RESTORE_GROUP,
    CHANGE_KINDS
};

struct change_syntax {
    const char *name; /* the option, without its dashes */
    const char *arguments;
    bool names_links; /* by two ends */
    bool has_value;
};

extern const struct change_syntax change_syntaxes[CHANGE_KINDS];

struct change {
    enum change_kind kind;
    const char *routers[2]; /* a router, a group, or two ends as link_choice_read() takes them */
    const char *costs[2];   /* the value: from the first router, and back if that differs */
    size_t nth;             /* of parallel links, from 1; 0 for all, or those that the ends name */
};

/* CHANGE_KINDS if there is none of that name. */
enum change_kind change_find_kind(const char *name);

bool change_apply(struct topology *topology, const struct change *change, struct error *error);
/* The same from the argument of an option, such as "A,B,2.5". Names may hold commas. */
bool change_apply_text(struct topology *topology, enum change_kind kind, const char *text,
                       struct error *error);
