/* The memory of failures, for peers that do not promise to run BFD (RFC 6213 section 2).
 *
 * Such a peer has a session only while its adjacency is up, and FRR routes over any adjacency that
 * is up. So the repair of a path must be seen without BFD, and ping does that. It is relied on only
 * for a peer that answered while its session was up. */
#include "control/router/bfd/instance.h"

#define PING_INTERVAL SECOND
#define IDLE_PING_INTERVAL (60 * SECOND)
#define PINGS_TO_BE_SURE 3
/* A suspect peer may only have stopped running BFD, so it is not suspected for ever. */
#define SUSPICION_TIME (120 * SECOND)
/* A broken path that nobody asks about is no longer pinged, and later forgotten. */
#define INTEREST_TIME (30 * SECOND)
#define ABSENCE_TIME (600 * SECOND)

void bfd_follow_paths(struct bfd *bfd, const struct bfd_path_callbacks *callbacks)
{
    bfd->path_callbacks = *callbacks;
}

void bfd_path_fail(struct bfd_path *path, usec_t now)
{
    path->failed = true;
    path->asked_at = now;
    path->forgiven_at = now + (path->answers ? ABSENCE_TIME : SUSPICION_TIME);
    path->unanswered = path->answered = 0;
    path->ping_due = now;
}

void bfd_path_follow(struct bfd *bfd, const struct bfd_session *session, bool failed, usec_t now)
{
    const struct bfd_settings *settings = &session->settings;
    struct bfd_path *path = table_find(&bfd->paths, &session->peer);
    if (!settings->remembers_failure || settings->shutdown) {
        table_remove(&bfd->paths, &session->peer);
        return;
    }
    if (session->state == BFD_UP && (path ? path->failed : bfd->paths.count < BFD_MAX_PATHS)) {
        bool answers = path && path->answers;
        path = table_insert(&bfd->paths, &session->peer, NULL);
        *path = (struct bfd_path){.peer = session->peer, .answers = answers, .ping_due = now};
    }
    if (!path)
        return;
    path->pings = settings->pings;
    path->answers &= path->pings;
    if (failed)
        bfd_path_fail(path, now);
    else if (session->state != BFD_UP && !path->failed)
        table_remove(&bfd->paths, &session->peer);
}

/* The peer may have noticed a failure first, and ended the adjacency before we could. So a path is
 * doubted if pings can clear it at once, or if a packet is overdue. */
bool bfd_path_part(struct bfd *bfd, const struct bfd_session *session, struct bfd_path *parting,
                   usec_t now)
{
    const struct bfd_path *path = table_find(&bfd->paths, &session->peer);
    if (!path)
        return false;
    *parting = *path;
    table_remove(&bfd->paths, &session->peer);
    if (parting->failed)
        return true;
    usec_t interval = bfd_session_detection_time(session) / session->remote.multiplier;
    bfd_path_fail(parting, now);
    return parting->answers || now - session->last_heard > interval;
}

static void forgive(struct bfd *bfd, struct bfd_path *path)
{
    struct bfd_peer peer = path->peer;
    table_remove(&bfd->paths, &peer);
    bfd->path_callbacks.verdict_changed(bfd->callbacks.context, &peer);
}

void bfd_forgive_link(struct bfd *bfd, uint32_t ifindex)
{
    TABLE_FOREACH(struct bfd_path, path, &bfd->paths) {
        if (path->peer.ifindex == ifindex && path->failed)
            forgive(bfd, path);
    }
}

static void ping(struct bfd *bfd, struct bfd_path *path, usec_t now)
{
    if (path->unanswered)
        path->answered = 0;
    bool gives_up = !path->failed && path->unanswered >= PINGS_TO_BE_SURE;
    path->ping_due = now + (gives_up ? IDLE_PING_INTERVAL : PING_INTERVAL);
    path->answers &= !gives_up;
    path->unanswered += path->unanswered < PINGS_TO_BE_SURE;
    path->token = random_next(&bfd->random);
    if (!path->failed || now < path->asked_at + INTEREST_TIME)
        bfd->path_callbacks.ping(bfd->callbacks.context, &path->peer, path->token);
}

void bfd_ping_answered(struct bfd *bfd, const struct bfd_peer *from, uint64_t token, usec_t now)
{
    struct bfd_path *path = table_find(&bfd->paths, from);
    if (!path || !path->unanswered || token != path->token)
        return;
    path->unanswered = 0;
    if (!path->failed) {
        path->answers = true;
        path->ping_due = now + IDLE_PING_INTERVAL;
    } else if (++path->answered < PINGS_TO_BE_SURE) {
        path->ping_due = now;
    } else {
        forgive(bfd, path);
    }
}

usec_t bfd_paths_run(struct bfd *bfd, usec_t now)
{
    usec_t deadline = NEVER;
    TABLE_FOREACH(struct bfd_path, path, &bfd->paths) {
        if (path->failed && now >= path->forgiven_at) {
            forgive(bfd, path);
            continue;
        }
        if (path->pings && now >= path->ping_due)
            ping(bfd, path, now);
        deadline = earlier(deadline, path->pings ? path->ping_due : NEVER);
        deadline = earlier(deadline, path->failed ? path->forgiven_at : NEVER);
    }
    return deadline;
}

enum bfd_path_state bfd_path_state(struct bfd *bfd, const struct bfd_peer *peer, usec_t now)
{
    struct bfd_path *path = table_find(&bfd->paths, peer);
    if (path && path->failed) {
        path->asked_at = now;
        if (path->answers)
            path->forgiven_at = now + ABSENCE_TIME;
        return path->answers ? BFD_PATH_FAILED : BFD_PATH_UNVERIFIED;
    }
    const struct bfd_session *session = table_find(&bfd->sessions, peer);
    if (!session)
        return BFD_PATH_UNKNOWN;
    if (session->state == BFD_ADMIN_DOWN || session->remote.state == BFD_ADMIN_DOWN)
        return BFD_PATH_ADMIN_DOWN;
    return session->state == BFD_UP ? BFD_PATH_UP : BFD_PATH_UNKNOWN;
}
