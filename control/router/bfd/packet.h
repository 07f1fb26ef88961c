/* The BFD control packet (RFC 5880 section 4.1), as pure functions. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BFD_PORT 3784
#define BFD_PACKET_SIZE 24
#define BFD_TTL 255 /* RFC 5881 section 5: nothing from beyond the link arrives with it */

/* In the order of their values on the wire. */
#define BFD_STATES(X)           \
    X(ADMIN_DOWN, "admin-down") \
    X(DOWN, "down")             \
    X(INIT, "init")             \
    X(UP, "up")

#define BFD_DIAGNOSTICS(X)                               \
    X(NONE, "")                                          \
    X(DETECTION_EXPIRED, "detection time expired")       \
    X(ECHO_FAILED, "echo function failed")               \
    X(NEIGHBOR_DOWN, "neighbour signalled session down") \
    X(FORWARDING_RESET, "forwarding plane reset")        \
    X(PATH_DOWN, "path down")                            \
    X(CONCATENATED_DOWN, "concatenated path down")       \
    X(ADMIN_DOWN, "administratively down")               \
    X(REVERSE_DOWN, "reverse concatenated path down")

/* Why a packet is dropped. */
#define BFD_DROPS(X)                               \
    X(TTL, "wrong_ttl")                            \
    X(VERSION, "wrong_version")                    \
    X(LENGTH, "wrong_length")                      \
    X(MULTIPLIER, "zero_multiplier")               \
    X(MULTIPOINT, "multipoint")                    \
    X(DISCRIMINATOR, "wrong_discriminator")        \
    X(AUTHENTICATION, "unexpected_authentication") \
    X(NO_SESSION, "no_session")

enum bfd_state {
#define X(name, text) BFD_##name,
    BFD_STATES(X)
#undef X
};

enum bfd_diagnostic {
#define X(name, text) BFD_DIAGNOSTIC_##name,
    BFD_DIAGNOSTICS(X)
#undef X
};

enum bfd_drop {
#define X(name, text) BFD_DROP_##name,
    BFD_DROPS(X)
#undef X
    BFD_DROP_COUNT,
    BFD_ACCEPTED = BFD_DROP_COUNT
};

struct bfd_packet {
    enum bfd_state state;
    uint8_t diagnostic;
    bool poll;
    bool final;
    bool independent; /* the C bit: the sender's BFD outlives its control plane */
    bool demand;
    uint8_t multiplier;
    uint32_t my_discriminator;
    uint32_t your_discriminator;
    uint32_t desired_transmit; /* microseconds */
    uint32_t required_receive;
};

/* Makes those checks of section 6.8.6 that need no session. */
enum bfd_drop bfd_decode(const uint8_t *bytes, size_t length, struct bfd_packet *packet);
void bfd_encode(const struct bfd_packet *packet, uint8_t bytes[BFD_PACKET_SIZE]);

const char *bfd_state_name(enum bfd_state state);
const char *bfd_diagnostic_name(unsigned diagnostic);
const char *bfd_drop_name(enum bfd_drop drop);
