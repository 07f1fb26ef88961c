/* Fast-reroute coverage (RFC 5286) of one router's routes, by the neighbor that they go through.
 */
#pragma once

#include "control/tools/sim/harm.h"

struct coverage {
    size_t routes;         /* that have this neighbor as a next hop */
    size_t link_protected; /* another neighbor delivers them without coming back */
    size_t beyond;         /* those of the routes that do not end at the neighbor */
    size_t node_protected; /* another neighbor delivers those without crossing this one */
};

/* Fills in by_router[] for each neighbor of the root. Runs `tree` from the root, and `spare` from
 * its neighbors. */
void coverage_of(const struct model *model, uint32_t root, struct spf_tree *tree,
                 struct spf_tree *spare, struct coverage *by_router);

struct shared_risks {
    const struct arcs *arcs;
    const struct outages *outages;
    struct route_harm *harms;
};

/* For the outages of LANs, attachments and groups: adds the root's routes that leave over a link of
 * theirs, and those of them for which some alternate crosses none (RFC 5286 3). `tree` must be the
 * root's. */
void coverage_of_shared_risks(const struct shared_risks *risks, uint32_t root,
                              const struct spf_tree *tree, struct spf_tree *spare);
