/* What BFD means for an adjacency (RFC 5882 and 6213).
 *
 * Hellos do not travel in IP, and so may pass where it does not. An adjacency waits for a session
 * in each family for which both ends announce BFD. In other families it waits only for the end of a
 * failure that BFD remembers. The topologies of an adjacency stand and fall together. */
#pragma once

#include "control/router/isis/circuit.h"

enum adjacency_bfd {
    ADJACENCY_BFD_GOOD,
    ADJACENCY_BFD_UNPROVEN, /* the adjacency may come up, for BFD's sake, but must not be used */
    ADJACENCY_BFD_BAD
};

/* Decides what our hellos there announce. */
void adjacency_bfd_update_tlv(struct circuit *circuit);
/* Whether both ends announce BFD for the family. */
bool adjacency_bfd_is_required(const struct circuit *circuit, const struct adjacency *adjacency,
                               enum ip_family family);
/* Also notes the family at fault in the adjacency. */
enum adjacency_bfd adjacency_bfd_status(const struct circuit *circuit, struct adjacency *adjacency);
/* Holds down the adjacencies that must wait, and lets go those that need no longer. */
void adjacency_bfd_review(struct circuit *circuit);
