/* What IS-IS counts. */
#pragma once

#include "control/router/isis/codec/drop.h"

#include <stdint.h>

#define ISIS_COUNTERS(X)                                                    \
    X(hellos_received, "Hellos accepted")                                   \
    X(hellos_sent, "Hellos sent")                                           \
    X(lsps_received, "LSPs accepted")                                       \
    X(lsps_sent, "LSPs sent, retransmissions included")                     \
    X(lsps_retransmitted, "LSPs sent again for want of an acknowledgement") \
    X(lsps_originated, "Versions of our own LSPs")                          \
    X(lsps_purged, "Purges that began here")                                \
    X(csnps_received, "Complete sequence number PDUs accepted")             \
    X(csnps_sent, "Complete sequence number PDUs sent")                     \
    X(psnps_received, "Partial sequence number PDUs accepted")              \
    X(psnps_sent, "Partial sequence number PDUs sent")                      \
    X(adjacency_changes, "Adjacencies that came up or went down")           \
    X(designated_changes, "Changes of a LAN's DIS")                         \
    X(own_lsps_overtaken, "Newer copies of our own LSPs found elsewhere")   \
    X(sequence_wraps, "Times that a sequence number ran out")               \
    X(lsps_too_large, "LSPs not sent because they exceed a link's MTU")     \
    X(restarts_helped, "Restart requests from neighbours that were honoured")

struct isis_counters {
#define X(name, help) uint64_t name;
    ISIS_COUNTERS(X)
#undef X
    uint64_t drops[ISIS_DROP_END]; /* from ISIS_ACCEPTED + 1 */
    /* These two are the present numbers, not totals. */
    uint64_t adjacencies_up;
    uint64_t lsps[2]; /* by level */
};
