/* The route that each router of a lab should have to each prefix, given the routers' own settings.
 *
 * It follows the two levels of ISO 10589 and RFC 1195 and, for FRR, the departures that
 * docs/from-frr.md lists. The simulator knows neither those nor what a user has set by hand. */
#pragma once

#include "control/tools/lab/segments.h"
#include "control/tools/lab/settings.h"

struct prediction;

/* A snapshot. It borrows the lab and the settings. */
struct prediction *prediction_create(const struct lab *lab, const struct settings *settings);
void prediction_destroy(struct prediction *prediction);

enum destination_kind {
    DESTINATION_LOOPBACK,
    DESTINATION_HOST,
    DESTINATION_SEGMENT,
    DESTINATION_DEFAULT
};

struct lab_destination {
    enum destination_kind kind;
    uint32_t number; /* of the router or the segment */
    enum ip_family family;
};

/* False if no route is predicted: the prefix is the router's own, or a default that a user made.
 * Otherwise sets next_hops[END] for the end of each neighbor that the route should lead to, and
 * leaves the other neighbors' clear. */
bool prediction_route(struct prediction *prediction, uint32_t router,
                      struct lab_destination destination, bool *next_hops);

/* The set of levels at which two ends of a segment should be adjacent. */
unsigned prediction_adjacency(const struct prediction *prediction, uint32_t end, uint32_t other);
/* The set of levels at which one router has a path to another. */
unsigned prediction_reach(struct prediction *prediction, uint32_t router, uint32_t other);

/* Whether an end has a metric of 0, over which products differ on which paths are equal. */
bool prediction_has_free_link(const struct prediction *prediction);
bool prediction_is_closed(const struct prediction *prediction, uint32_t end);
