/* What the files of this folder share. */
#pragma once

#include "control/router/bfd/bfd.h"
#include "shared/base/random.h"
#include "shared/base/table.h"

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
    usec_t forgiven_at;
};

struct bfd {
    struct bfd_callbacks callbacks;
    struct bfd_path_callbacks path_callbacks;
    struct random random;
    struct table sessions;       /* of struct bfd_session */
    struct table discriminators; /* of struct bfd_discriminator */
    struct table restored;       /* of struct bfd_session, waiting for bfd_watch() */
    struct table paths;          /* of struct bfd_path */
    struct bfd_counters counters;
};

struct bfd_discriminator {
    uint32_t value;
    struct bfd_peer peer;
};

void bfd_session_start(struct bfd_session *session, uint32_t discriminator, usec_t now);
void bfd_session_configure(struct bfd *bfd, struct bfd_session *session,
                           const struct bfd_settings *settings, usec_t now);
void bfd_session_receive(struct bfd *bfd, struct bfd_session *session,
                         const struct bfd_packet *packet, usec_t now);
usec_t bfd_session_run(struct bfd *bfd, struct bfd_session *session, usec_t now);
usec_t bfd_session_transmit_interval(const struct bfd_session *session);
usec_t bfd_session_detection_time(const struct bfd_session *session);
void bfd_session_fail(struct bfd *bfd, struct bfd_session *session, usec_t now);

/* After a change of a session's state or settings. */
void bfd_path_follow(struct bfd *bfd, const struct bfd_session *session, bool failed, usec_t now);
/* Takes out the path of a session that ends. Gives whether it is to be put back, as a failure. */
bool bfd_path_part(struct bfd *bfd, const struct bfd_session *session, struct bfd_path *parting,
                   usec_t now);
void bfd_path_fail(struct bfd_path *path, usec_t now);
usec_t bfd_paths_run(struct bfd *bfd, usec_t now);
