/* One session's state machine and timers. Section numbers are those of RFC 5880. */
#include "control/router/bfd/instance.h"

#include <sys/param.h>

/* Section 6.8.3: the least interval of a session that is not up. */
#define SLOW_INTERVAL ((uint32_t)SECOND)

/* Section 6.2: our next state, by our state and the one received. */
static const enum bfd_state transitions[][4] = {
    [BFD_DOWN] = {[BFD_ADMIN_DOWN] = BFD_DOWN,
                  [BFD_DOWN] = BFD_INIT,
                  [BFD_INIT] = BFD_UP,
                  [BFD_UP] = BFD_DOWN},
    [BFD_INIT] = {[BFD_ADMIN_DOWN] = BFD_DOWN,
                  [BFD_DOWN] = BFD_INIT,
                  [BFD_INIT] = BFD_UP,
                  [BFD_UP] = BFD_UP},
    [BFD_UP] = {[BFD_ADMIN_DOWN] = BFD_DOWN,
                [BFD_DOWN] = BFD_DOWN,
                [BFD_INIT] = BFD_UP,
                [BFD_UP] = BFD_UP},
};

static void forget_remote(struct bfd_session *session)
{
    session->remote = (struct bfd_packet){.state = BFD_DOWN, .required_receive = 1};
    session->last_heard = NEVER;
}

void bfd_session_start(struct bfd_session *session, uint32_t discriminator, usec_t now)
{
    session->state = BFD_DOWN;
    session->discriminator = discriminator;
    session->since = now;
    forget_remote(session);
}

usec_t bfd_session_transmit_interval(const struct bfd_session *session)
{
    return MAX(session->transmit_in_force, session->remote.required_receive);
}

/* Section 6.8.4. */
static usec_t detection_deadline(const struct bfd_session *session)
{
    if (session->last_heard == NEVER)
        return NEVER;
    return session->last_heard + bfd_session_detection_time(session);
}

/* Section 6.8.7. */
static usec_t transmit_deadline(const struct bfd_session *session)
{
    const struct bfd_packet *remote = &session->remote;
    if (session->settings.passive && remote->my_discriminator == 0)
        return NEVER;
    if (session->jitter_percent == 0)
        return 0;
    bool on_demand = remote->demand && remote->state == BFD_UP && session->state == BFD_UP;
    if (remote->required_receive == 0 || (on_demand && !session->polling))
        return NEVER;
    return session->last_sent +
           bfd_session_transmit_interval(session) * session->jitter_percent / 100;
}

static void set_timer(struct bfd *bfd, struct bfd_session *session)
{
    min_heap_set(&bfd->session_timers, &session->timer,
                 earlier(detection_deadline(session), transmit_deadline(session)));
}

static void end_poll(struct bfd_session *session)
{
    session->polling = false;
    session->transmit_in_force = session->desired_transmit;
    session->receive_in_force = session->required_receive;
}

/* Section 6.8.3. A change waits for a poll under way, whose answer would be taken for its own. */
static void negotiate(struct bfd_session *session)
{
    const struct bfd_settings *wanted = &session->settings;
    if (session->state != BFD_UP) {
        session->desired_transmit = MAX(wanted->transmit_interval, SLOW_INTERVAL);
        session->required_receive = wanted->receive_interval;
        end_poll(session);
    } else if (!session->polling && (session->desired_transmit != wanted->transmit_interval ||
                                     session->required_receive != wanted->receive_interval)) {
        session->desired_transmit = wanted->transmit_interval;
        session->required_receive = wanted->receive_interval;
        session->transmit_in_force = MIN(session->transmit_in_force, session->desired_transmit);
        session->receive_in_force = MAX(session->receive_in_force, session->required_receive);
        session->polling = true;
    }
}

static void enter_state(struct bfd *bfd, struct bfd_session *session, enum bfd_state state,
                        enum bfd_diagnostic diagnostic, usec_t now)
{
    bool was_up = session->state == BFD_UP;
    if (state == BFD_ADMIN_DOWN || session->state == BFD_ADMIN_DOWN)
        bfd_note_event(bfd, &session->peer);
    /* A peer that gave up on the last process has already acted on that. */
    bool is_outdated = session->resumed && diagnostic == BFD_DIAGNOSTIC_NEIGHBOR_DOWN;
    bool failed =
        was_up && state == BFD_DOWN && session->remote.state != BFD_ADMIN_DOWN && !is_outdated;
    session->state = state;
    session->diagnostic = diagnostic;
    session->since = now;
    session->jitter_percent = 0;
    negotiate(session);
    bfd->counters.failures += failed;
    bfd_path_follow(bfd, session, failed, now);
    if (!was_up && state != BFD_UP)
        return;
    struct bfd_event *event = bfd_note_event(bfd, &session->peer);
    event->session_changed = true;
    event->up = state == BFD_UP;
    event->failed |= failed;
    if (failed)
        event->independent = session->independent;
}

void bfd_session_fail(struct bfd *bfd, struct bfd_session *session, usec_t now)
{
    if (session->state == BFD_UP)
        enter_state(bfd, session, BFD_DOWN, BFD_DIAGNOSTIC_PATH_DOWN, now);
    set_timer(bfd, session);
}

/* Section 6.8.16. */
void bfd_session_configure(struct bfd *bfd, struct bfd_session *session,
                           const struct bfd_settings *settings, usec_t now)
{
    session->settings = *settings;
    if (settings->shutdown && session->state != BFD_ADMIN_DOWN)
        enter_state(bfd, session, BFD_ADMIN_DOWN, BFD_DIAGNOSTIC_ADMIN_DOWN, now);
    else if (!settings->shutdown && session->state == BFD_ADMIN_DOWN)
        enter_state(bfd, session, BFD_DOWN, BFD_DIAGNOSTIC_NONE, now);
    else
        negotiate(session);
    set_timer(bfd, session);
}

static void send_packet(struct bfd *bfd, const struct bfd_session *session, bool final)
{
    struct bfd_packet packet = {
        .state = session->state,
        .diagnostic = session->diagnostic,
        .poll = session->polling && !final, /* section 6.5: never both */
        .final = final,
        .multiplier = session->settings.multiplier,
        .my_discriminator = session->discriminator,
        .your_discriminator = session->remote.my_discriminator,
        .desired_transmit = session->desired_transmit,
        .required_receive = session->required_receive,
    };
    uint8_t bytes[BFD_PACKET_SIZE];
    bfd_encode(&packet, bytes);
    bfd->counters.sent++;
    bfd->callbacks.send(bfd->callbacks.context, &session->peer, bytes, sizeof(bytes));
}

/* The second half of section 6.8.6. */
void bfd_session_receive(struct bfd *bfd, struct bfd_session *session,
                         const struct bfd_packet *packet, usec_t now)
{
    if ((packet->state == BFD_ADMIN_DOWN) != (session->remote.state == BFD_ADMIN_DOWN))
        bfd_note_event(bfd, &session->peer);
    session->remote = *packet;
    session->heard = true;
    session->independent = packet->independent;
    session->last_heard = now;
    if (packet->final && session->polling) {
        end_poll(session);
        negotiate(session);
    }
    if (session->state != BFD_ADMIN_DOWN) {
        enum bfd_state next = transitions[session->state][packet->state];
        if (next != session->state)
            enter_state(bfd, session, next,
                        next == BFD_DOWN ? BFD_DIAGNOSTIC_NEIGHBOR_DOWN : BFD_DIAGNOSTIC_NONE, now);
        session->resumed = false;
        if (packet->poll)
            send_packet(bfd, session, true);
    }
    set_timer(bfd, session);
}

void bfd_session_run(struct bfd *bfd, struct bfd_session *session, usec_t now)
{
    if (now >= detection_deadline(session)) {
        if (session->remote.state == BFD_ADMIN_DOWN)
            bfd_note_event(bfd, &session->peer);
        forget_remote(session);
        if (session->state == BFD_INIT || session->state == BFD_UP)
            enter_state(bfd, session, BFD_DOWN, BFD_DIAGNOSTIC_DETECTION_EXPIRED, now);
    }
    if (now >= transmit_deadline(session)) {
        send_packet(bfd, session, false);
        session->last_sent = now;
        /* 90% is the most that a multiplier of 1 allows, and suits any other. */
        session->jitter_percent = 75 + random_below(&bfd->random, 16);
    }
    set_timer(bfd, session);
}
