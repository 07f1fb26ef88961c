/* What the files of this folder share. */
#pragma once

#include "control/router/bfd/bfd.h"
#include "shared/base/min_heap.h"
#include "shared/base/random.h"

#include <sys/queue.h>

#include <sys/param.h>

/* RFC 5880 section 6.8.1. */
struct bfd_session {
    struct bfd_peer peer;
    struct bfd_settings settings;
    enum bfd_state state;
    enum bfd_diagnostic diagnostic;
    uint32_t discriminator;
    struct bfd_packet remote; /* the last that was accepted */

    /* What our packets say. A slower transmit or a faster receive interval comes into force only
     * once the peer has answered a poll (section 6.8.3). */
    uint32_t desired_transmit;
    uint32_t required_receive;
    uint32_t transmit_in_force;
    uint32_t receive_in_force;
    bool polling;
    bool heard;       /* ever */
    bool independent; /* the peer's C bit, which is still wanted once it has fallen silent */
    bool resumed;     /* from saved state, and not yet heard from */

    usec_t last_sent;
    unsigned jitter_percent; /* of the interval, until the next packet; 0 sends at once */
    usec_t last_heard;       /* NEVER until then, and again once the peer has fallen silent */
    usec_t since;

    struct heap_node timer;
    LIST_ENTRY(bfd_session) on_interface;
};

#define BFD_MAX_PATHS 8192

/* A path whose session is up, or has failed. */
struct bfd_path {
    struct bfd_peer peer;
    bool failed;
    bool pings;
    bool answers;       /* it answered pings while the session was up */
    uint8_t unanswered; /* pings in a row */
    uint8_t answered;
    uint64_t token; /* of the last ping */
    usec_t ping_due;
    usec_t asked_at;
    usec_t expires; /* the memory of its failure */

    struct heap_node timer;
    LIST_ENTRY(bfd_path) on_interface;
};

/* It exists while it has a session or a path. */
struct bfd_interface {
    LIST_HEAD(, bfd_session) sessions;
    LIST_HEAD(, bfd_path) paths;
};

struct bfd_session_entry {
    struct bfd_peer peer;
    struct bfd_session *session;
};

struct bfd_discriminator_entry {
    uint32_t discriminator;
    struct bfd_session *session;
};

struct bfd_path_entry {
    struct bfd_peer peer;
    struct bfd_path *path;
};

struct bfd_interface_entry {
    uint32_t ifindex;
    struct bfd_interface *interface;
};

struct bfd {
    struct bfd_callbacks callbacks;
    struct random random;
    struct table sessions, discriminators, paths, interfaces; /* of the entries above */
    struct table restored; /* of struct bfd_session, waiting for bfd_watch() */
    struct table events;   /* of struct bfd_event */
    struct min_heap session_timers, path_timers;
    struct bfd_counters counters;
};

static inline struct bfd_session *bfd_session_find(const struct bfd *bfd,
                                                   const struct bfd_peer *peer)
{
    const struct bfd_session_entry *entry = table_find(&bfd->sessions, peer);
    return entry ? entry->session : NULL;
}

/* Finds the peer's waiting event, or adds an empty one. */
static inline struct bfd_event *bfd_note_event(struct bfd *bfd, const struct bfd_peer *peer)
{
    if (bfd->events.count == 0)
        bfd->callbacks.events_waiting(bfd->callbacks.context);
    return table_insert(&bfd->events, peer, NULL);
}

static inline usec_t bfd_session_detection_time(const struct bfd_session *session)
{
    return (usec_t)session->remote.multiplier *
           MAX(session->receive_in_force, session->remote.desired_transmit);
}

/* session.c */

void bfd_session_start(struct bfd_session *session, uint32_t discriminator, usec_t now);
void bfd_session_configure(struct bfd *bfd, struct bfd_session *session,
                           const struct bfd_settings *settings, usec_t now);
void bfd_session_receive(struct bfd *bfd, struct bfd_session *session,
                         const struct bfd_packet *packet, usec_t now);
void bfd_session_run(struct bfd *bfd, struct bfd_session *session, usec_t now);
usec_t bfd_session_transmit_interval(const struct bfd_session *session);
void bfd_session_fail(struct bfd *bfd, struct bfd_session *session, usec_t now);

/* paths.c */

/* The first gives NULL if there is none, the second makes it, and the third frees it if empty. */
struct bfd_interface *bfd_interface_find(const struct bfd *bfd, uint32_t ifindex);
struct bfd_interface *bfd_interface_obtain(struct bfd *bfd, uint32_t ifindex);
void bfd_interface_release(struct bfd *bfd, uint32_t ifindex);

/* After a change of a session's state or settings. */
void bfd_path_follow(struct bfd *bfd, const struct bfd_session *session, bool failed, usec_t now);
/* Whether the path of a session that ends is to be remembered as failed. Gives a copy of it. */
bool bfd_path_is_doubtful(const struct bfd *bfd, const struct bfd_session *session,
                          struct bfd_path *copy, usec_t now);
/* The model gives the peer, `pings` and `answers`; and `expires`, if it has failed already. */
void bfd_path_remember_failure(struct bfd *bfd, const struct bfd_path *model, usec_t now);
void bfd_path_remove(struct bfd *bfd, const struct bfd_peer *peer);
void bfd_paths_run(struct bfd *bfd, usec_t now);
