/* The IDs of our nexthop objects, and who has a right to each.
 *
 * An object that bears our protocol but that nothing here owns is an orphan. An earlier process's
 * are adopted when they are just what is wanted, and removed once every source is reconciled. */
#pragma once

#include "control/linux/writer/backoff.h"
#include "control/linux/writer/channel.h"

/* Marks our objects, whichever source's routes use them. */
#define OWN_OBJECT_PROTOCOL RTPROT_ISIS

/* The head of a group or a member. */
struct own_object {
    uint32_t id; /* 0 until first written */
    bool is_group;
    bool suspect; /* the cache has it otherwise than we wrote it */
    struct backoff backoff;
};

struct ids {
    struct channel *channel;
    struct table owners; /* by ID */
    uint32_t last;
    bool adopting;
};

enum object_condition {
    OBJECT_INTACT,
    OBJECT_ALTERED, /* and can be replaced in place */
    OBJECT_MISSING,
    OBJECT_TAKEN /* the ID is another program's now, or of a kind that Linux will not replace */
};

void ids_init(struct ids *ids, struct channel *channel);
void ids_free(struct ids *ids);

struct own_object *ids_owner(const struct ids *ids, uint32_t id);
/* An orphan that is as wanted, or 0. It is `preferred`, if that will do; any other group must be
 * one that no route is known to use. */
uint32_t ids_find_orphan(const struct ids *ids, const struct kernel_nexthop *wanted,
                         uint32_t preferred);
uint32_t ids_find_free(struct ids *ids);
/* Changes the owner's ID, to 0 for none. Linux keeps the object of the old one. */
void ids_assign(struct ids *ids, struct own_object *owner, uint32_t id);
/* Removes the owner's object from Linux, if it has one. */
void ids_remove(struct ids *ids, struct own_object *owner);
void ids_remove_orphans(struct ids *ids, usec_t deadline);

/* By the cache, which may have yet to hear of our own writes. */
enum object_condition ids_cached_condition(const struct ids *ids,
                                           const struct kernel_nexthop *wanted);
/* By asking Linux. */
enum object_condition ids_query_condition(const struct ids *ids,
                                          const struct kernel_nexthop *wanted);
