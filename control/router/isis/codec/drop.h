/* Every reason for which IS-IS refuses a frame. */
#pragma once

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

const char *isis_drop_name(enum isis_drop drop);
const char *isis_drop_text(enum isis_drop drop);
