/* Single-hop BFD sessions in asynchronous mode (RFC 5880, 5881, 5882).
 *
 * It does no I/O and reads no clock. Events go in with the time; after any of them the caller
 * calls bfd_run(), which says when to call it again. Callbacks must not call back in. One thread
 * at a time may use an instance. Only saving and slowing down visit every session. */
#pragma once

#include "control/router/bfd/packet.h"
#include "control/router/bfd/path_state.h"
#include "shared/base/address.h"
#include "shared/base/clock.h"
#include "shared/base/error.h"
#include "shared/base/table.h"

struct bfd;

/* Packed, to serve as a hash key. */
struct __attribute__((packed)) bfd_peer {
    uint32_t ifindex;
    struct ip_address address;
};

struct bfd_settings {
    uint32_t transmit_interval; /* microseconds */
    uint32_t receive_interval;
    uint8_t multiplier;
    bool passive;  /* silent until the peer speaks */
    bool shutdown; /* administratively down */
    bool point_to_point;
    bool remembers_failure; /* beyond the end of the session: see paths.c */
    bool pings;             /* the peer can answer a ping without a route to us */
};

/* What has happened to a path since its clients last heard. */
struct bfd_event {
    struct bfd_peer peer;
    bool session_changed; /* it came up or left that state; otherwise only the path's state did */
    bool up;
    /* Not when either end was shut down on purpose, which says nothing about the path (RFC 5882
     * section 3.2). It may have come up again since. */
    bool failed;
    bool independent; /* the peer had the C bit when it failed */
};

struct bfd_callbacks {
    void *context;
    void (*send)(void *context, const struct bfd_peer *peer, const uint8_t *packet, size_t length);
    /* Needed only if some session `pings`. */
    void (*ping)(void *context, const struct bfd_peer *peer, uint64_t token);
    /* bfd_take_events() had nothing to give, and now has. */
    void (*events_waiting)(void *context);
};

struct bfd_status {
    struct bfd_peer peer;
    enum bfd_state state;
    uint8_t diagnostic;
    uint32_t local_discriminator;
    uint32_t remote_discriminator;
    usec_t transmit_interval; /* as negotiated */
    usec_t detection_time;
    usec_t since; /* when the state last changed */
    bool heard;   /* ever */
};

struct bfd_counters {
    uint64_t sent;
    uint64_t received;
    uint64_t failures;
    uint64_t drops[BFD_DROP_COUNT];
};

struct bfd *bfd_create(const struct bfd_callbacks *callbacks, uint64_t seed);
/* Sends nothing. */
void bfd_destroy(struct bfd *bfd);

/* Starts a session, or changes its settings without taking it down. */
void bfd_watch(struct bfd *bfd, const struct bfd_peer *peer, const struct bfd_settings *settings,
               usec_t now);
/* Ends a session, and tells the peer that this is no failure. */
void bfd_forget(struct bfd *bfd, const struct bfd_peer *peer, usec_t now);
/* Takes down a session that is up, because the neighbor's other session has failed. */
void bfd_fail(struct bfd *bfd, const struct bfd_peer *peer, usec_t now);

/* Asking keeps the memory of a failed path alive. */
enum bfd_path_state bfd_path_state(struct bfd *bfd, const struct bfd_peer *peer, usec_t now);
void bfd_forget_failures(struct bfd *bfd, uint32_t ifindex);
void bfd_ping_answered(struct bfd *bfd, const struct bfd_peer *from, uint64_t token, usec_t now);
/* A table of struct bfd_event, one for each peer, which the caller clears. */
struct table bfd_take_events(struct bfd *bfd);

/* The payload of a UDP datagram to BFD_PORT, and the TTL that it arrived with. Gives the peer of
 * the session that took it, if that was not yet up; the pointer is good until the next call. */
const struct bfd_peer *bfd_receive(struct bfd *bfd, const struct bfd_peer *from, unsigned ttl,
                                   const uint8_t *bytes, size_t length, usec_t now);
usec_t bfd_run(struct bfd *bfd, usec_t now);
/* When bfd_run() is next due. */
usec_t bfd_deadline(const struct bfd *bfd);

size_t bfd_session_count(const struct bfd *bfd);
struct bfd_status bfd_session_status(const struct bfd *bfd, size_t position);
const struct bfd_counters *bfd_counters(const struct bfd *bfd);

/* Before a restart: slows every session, so that its peer puts up with half a minute of silence.
 * Call it until it returns true, when every peer has agreed. AdminDown would be simpler, but
 * FRR 8.4 ends its adjacency on that. */
bool bfd_slow_down(struct bfd *bfd, usec_t now);

/* The sessions that are up, with a version. The caller frees the bytes. */
uint8_t *bfd_save(const struct bfd *bfd, size_t *size);
/* Remembers saved sessions. One that bfd_watch() names before the next bfd_end_restore() carries
 * on as up, so a peer whose detection time has not run out notices nothing. */
bool bfd_restore(struct bfd *bfd, const uint8_t *state, size_t size, struct error *error);
void bfd_end_restore(struct bfd *bfd);

/* The same for the failures that are remembered. They hold at once. */
uint8_t *bfd_save_failures(const struct bfd *bfd, size_t *size);
bool bfd_restore_failures(struct bfd *bfd, const uint8_t *state, size_t size, usec_t now,
                          struct error *error);
