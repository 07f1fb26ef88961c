/* What IS-IS counts, and every reason for which it refuses a frame. */
#pragma once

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
    X(designated_changes, "Changes of a LAN's designated router")           \
    X(own_lsps_overtaken, "Newer copies of our own LSPs found elsewhere")   \
    X(sequence_wraps, "Times that a sequence number ran out")               \
    X(lsps_too_large, "LSPs not sent because they exceed a link's MTU")     \
    X(restarts_helped, "Restart requests from neighbours that were honoured")

#define ISIS_DROPS(X)                                                              \
    X(NOT_ISIS, not_isis, "not an IS-IS frame")                                    \
    X(TRUNCATED, truncated, "cut short")                                           \
    X(BAD_HEADER, bad_header, "malformed header")                                  \
    X(BAD_VERSION, bad_version, "unknown protocol version")                        \
    X(ID_LENGTH, id_length, "system ID length is not 6")                           \
    X(MAX_AREAS, max_areas, "maximum area addresses is not 3")                     \
    X(UNKNOWN_TYPE, unknown_type, "unknown PDU type")                              \
    X(BAD_TLV, bad_tlv, "malformed TLV")                                           \
    X(BAD_CHECKSUM, bad_checksum, "wrong LSP checksum")                            \
    X(ZERO_SEQUENCE, zero_sequence, "LSP with sequence number 0")                  \
    X(OTHER_INSTANCE, other_instance, "for another IS-IS instance")                \
    X(INACTIVE, inactive_interface, "IS-IS is not running on the interface")       \
    X(OWN_FRAME, own_frame, "our own frame came back")                             \
    X(AUTHENTICATION, authentication, "authentication key mismatch")               \
    X(NO_ADJACENCY, no_adjacency, "sender is not an adjacent router")              \
    X(AREA, area_mismatch, "area mismatch")                                        \
    X(LEVEL, level_mismatch, "level mismatch")                                     \
    X(MTU, mtu_mismatch, "MTU mismatch")                                           \
    X(SUBNET, subnet_mismatch, "subnet mismatch")                                  \
    X(PROTOCOLS, protocol_mismatch, "no address family in common")                 \
    X(TOPOLOGY, topology_mismatch, "no topology in common")                        \
    X(DUPLICATE_ID, duplicate_system_id, "duplicate system ID")                    \
    X(NETWORK_TYPE, network_type_mismatch, "network type mismatch")                \
    X(WRONG_NEIGHBOR, wrong_neighbor, "handshake names another router or circuit") \
    X(ADJACENCY_LIMIT, adjacency_limit, "adjacency limit reached")                 \
    X(DATABASE_LIMIT, database_limit, "database limit reached")

enum isis_drop {
    ISIS_ACCEPTED,
#define X(constant, name, text) ISIS_DROP_##constant,
    ISIS_DROPS(X)
#undef X
    ISIS_DROP_END
};

struct isis_counters {
#define X(name, help) uint64_t name;
    ISIS_COUNTERS(X)
#undef X
    uint64_t drops[ISIS_DROP_END]; /* from ISIS_ACCEPTED + 1 */
    /* These two are the present numbers, not totals. */
    uint64_t adjacencies_up;
    uint64_t lsps[2]; /* by level */
};

const char *isis_drop_name(enum isis_drop drop);
const char *isis_drop_text(enum isis_drop drop);
