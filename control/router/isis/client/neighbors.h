/* Ties each IS-IS neighbor to its BFD sessions (RFC 5882) and to the next hops that lead to it. */
#pragma once

#include "control/router/core/protocol.h"
#include "control/router/isis/isis.h"

struct isis_neighbors {
    struct client *client;
    struct isis *isis;
    const struct config *config;
    struct table circuits; /* those that have neighbors */
    struct log_limit log_limit;
};

void isis_neighbors_init(struct isis_neighbors *neighbors, struct client *client, struct isis *isis,
                         const struct config *config);
void isis_neighbors_free(struct isis_neighbors *neighbors);

void isis_neighbors_update(struct isis_neighbors *neighbors, const struct isis_neighbor *update);
/* After a change of one interface or its configuration. */
void isis_neighbors_update_interface(struct isis_neighbors *neighbors, uint32_t ifindex);

/* As bfd_failed() and bfd_changed() in struct protocol. The cookie is the neighbor's system ID. */
void isis_neighbors_fail_gateways(struct isis_neighbors *neighbors, const struct bfd_event *event,
                                  isis_id system);
void isis_neighbors_drop_if_failed(struct isis_neighbors *neighbors, const struct bfd_event *event,
                                   isis_id system, usec_t now);
