/* Puts back the routes and nexthop objects of ours that Linux loses or others change.
 *
 * What is deleted returns at once. A route that takes the place of ours is left there for a few
 * seconds, unless it goes first. An ID that another program has taken is left to it. */
#pragma once

#include "control/linux/writer/routes.h"

struct repair {
    struct routes *routes;
    struct ring contested; /* routes that may have been displaced, or that wait for their backoff */
    bool has_suspects;     /* among the objects, to be examined now */
    bool has_postponed;    /* or at the next tick */
    struct route_key next; /* in the comparison with a dump */
};

void repair_init(struct repair *repair, struct routes *routes);

/* The cache's events of these names. */
void repair_object_changed(struct repair *repair, uint32_t id, bool deleted);
void repair_dump_began(struct repair *repair);
void repair_route_added(struct repair *repair, const struct kernel_route *announced);
bool repair_route_deleted(struct repair *repair, const struct kernel_route *deleted);
bool repair_route_missing(struct repair *repair, const struct route_key *key, uint8_t protocol);
bool repair_reconcile(struct repair *repair, usec_t deadline);

/* Asks Linux about the objects under suspicion, and mends them. */
void repair_objects(struct repair *repair);
/* The cache must have read all its notifications. */
void repair_tick(struct repair *repair);
