/* The memory of failures, for peers that do not promise to run BFD (RFC 6213 section 2).
 *
 * Such a peer has a session only while its adjacency is up, and FRR routes over any adjacency that
 * is up. So the repair of a path must be seen without BFD, and ping does that. It is relied on only
 * for a peer that answered while its session was up. */
#include "control/router/bfd/instance.h"
#include "shared/base/memory.h"

#define PING_INTERVAL SECOND
#define IDLE_PING_INTERVAL (60 * SECOND)
#define PINGS_TO_BE_SURE 3
/* A peer that answers no ping may only have stopped running BFD, so it is not doubted for ever. */
#define UNVERIFIED_TIME (120 * SECOND)
/* A failed path that nobody asks about is no longer pinged, and later forgotten. */
#define INTEREST_TIME (30 * SECOND)
#define ABSENCE_TIME (600 * SECOND)

struct bfd_interface *bfd_interface_find(const struct bfd *bfd, uint32_t ifindex)
{
    const struct bfd_interface_entry *entry = table_find(&bfd->interfaces, &ifindex);
    return entry ? entry->interface : NULL;
}

struct bfd_interface *bfd_interface_obtain(struct bfd *bfd, uint32_t ifindex)
{
    struct bfd_interface_entry *entry = table_insert(&bfd->interfaces, &ifindex, NULL);
    if (!entry->interface)
        entry->interface = xcalloc(1, sizeof(*entry->interface));
    return entry->interface;
}

void bfd_interface_release(struct bfd *bfd, uint32_t ifindex)
{
    struct bfd_interface *interface = bfd_interface_find(bfd, ifindex);
    if (!LIST_EMPTY(&interface->sessions) || !LIST_EMPTY(&interface->paths))
        return;
    table_remove(&bfd->interfaces, &ifindex);
    free(interface);
}

static struct bfd_path *find_path(const struct bfd *bfd, const struct bfd_peer *peer)
{
    const struct bfd_path_entry *entry = table_find(&bfd->paths, peer);
    return entry ? entry->path : NULL;
}

static struct bfd_path *obtain_path(struct bfd *bfd, const struct bfd_peer *peer)
{
    struct bfd_path_entry *entry = table_insert(&bfd->paths, peer, NULL);
    if (!entry->path) {
        entry->path = xcalloc(1, sizeof(*entry->path));
        entry->path->peer = *peer;
        struct bfd_interface *interface = bfd_interface_obtain(bfd, peer->ifindex);
        LIST_INSERT_HEAD(&interface->paths, entry->path, on_interface);
    }
    return entry->path;
}

void bfd_path_remove(struct bfd *bfd, const struct bfd_peer *peer)
{
    struct bfd_path *path = find_path(bfd, peer);
    if (!path)
        return;
    min_heap_remove(&bfd->path_timers, &path->timer);
    LIST_REMOVE(path, on_interface);
    bfd_interface_release(bfd, peer->ifindex);
    table_remove(&bfd->paths, peer);
    free(path);
}

static void set_timer(struct bfd *bfd, struct bfd_path *path)
{
    min_heap_set(
        &bfd->path_timers, &path->timer,
        earlier(path->pings ? path->ping_due : NEVER, path->failed ? path->expires : NEVER));
}

static void set_failed(struct bfd_path *path, bool failed, usec_t now)
{
    path->failed = failed;
    path->asked_at = now;
    path->expires = now + (path->answers ? ABSENCE_TIME : UNVERIFIED_TIME);
    path->unanswered = path->answered = 0;
    path->ping_due = now;
}

void bfd_path_remember_failure(struct bfd *bfd, const struct bfd_path *model, usec_t now)
{
    struct bfd_path *path = obtain_path(bfd, &model->peer);
    path->pings = model->pings;
    path->answers = model->answers;
    set_failed(path, true, now);
    if (model->failed && !model->answers)
        path->expires = model->expires;
    set_timer(bfd, path);
}

void bfd_path_follow(struct bfd *bfd, const struct bfd_session *session, bool failed, usec_t now)
{
    const struct bfd_settings *settings = &session->settings;
    struct bfd_path *path = find_path(bfd, &session->peer);
    if (!settings->remembers_failure || settings->shutdown) {
        bfd_path_remove(bfd, &session->peer);
        return;
    }
    if (session->state == BFD_UP && (path ? path->failed : bfd->paths.count < BFD_MAX_PATHS)) {
        path = obtain_path(bfd, &session->peer);
        set_failed(path, false, now);
    }
    if (!path)
        return;
    path->pings = settings->pings;
    path->answers &= path->pings;
    if (failed)
        set_failed(path, true, now);
    if (session->state == BFD_UP || path->failed)
        set_timer(bfd, path);
    else
        bfd_path_remove(bfd, &session->peer);
}

/* The peer may have noticed a failure first, and ended the adjacency before we could. So a path is
 * doubted if pings can clear it at once, or if a packet is overdue. */
bool bfd_path_is_doubtful(const struct bfd *bfd, const struct bfd_session *session,
                          struct bfd_path *copy, usec_t now)
{
    const struct bfd_path *path = find_path(bfd, &session->peer);
    if (!path)
        return false;
    *copy = *path;
    if (path->failed || path->answers)
        return true;
    usec_t interval = bfd_session_detection_time(session) / session->remote.multiplier;
    return now - session->last_heard > interval;
}

static void forget_failure(struct bfd *bfd, const struct bfd_path *path)
{
    struct bfd_peer peer = path->peer;
    bfd_path_remove(bfd, &peer);
    bfd_note_event(bfd, &peer);
}

void bfd_forget_failures(struct bfd *bfd, uint32_t ifindex)
{
    const struct bfd_interface *interface = bfd_interface_find(bfd, ifindex);
    struct bfd_path *next = interface ? LIST_FIRST(&interface->paths) : NULL;
    for (struct bfd_path *path; (path = next);) {
        next = LIST_NEXT(path, on_interface);
        if (path->failed)
            forget_failure(bfd, path);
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
        bfd->callbacks.ping(bfd->callbacks.context, &path->peer, path->token);
}

void bfd_ping_answered(struct bfd *bfd, const struct bfd_peer *from, uint64_t token, usec_t now)
{
    struct bfd_path *path = find_path(bfd, from);
    if (!path || !path->unanswered || token != path->token)
        return;
    path->unanswered = 0;
    if (!path->failed) {
        path->answers = true;
        path->ping_due = now + IDLE_PING_INTERVAL;
    } else if (++path->answered < PINGS_TO_BE_SURE) {
        path->ping_due = now;
    } else {
        forget_failure(bfd, path);
        return;
    }
    set_timer(bfd, path);
}

void bfd_paths_run(struct bfd *bfd, usec_t now)
{
    while (min_heap_least(&bfd->path_timers) <= now) {
        struct bfd_path *path =
            CONTAINER_OF(min_heap_first(&bfd->path_timers), struct bfd_path, timer);
        if (path->failed && now >= path->expires) {
            forget_failure(bfd, path);
        } else {
            ping(bfd, path, now);
            set_timer(bfd, path);
        }
    }
}

enum bfd_path_state bfd_path_state(struct bfd *bfd, const struct bfd_peer *peer, usec_t now)
{
    struct bfd_path *path = find_path(bfd, peer);
    if (path && path->failed) {
        path->asked_at = now;
        if (path->answers)
            path->expires = now + ABSENCE_TIME;
        set_timer(bfd, path);
        return path->answers ? BFD_PATH_FAILED : BFD_PATH_UNVERIFIED;
    }
    const struct bfd_session *session = bfd_session_find(bfd, peer);
    if (!session)
        return BFD_PATH_UNKNOWN;
    if (session->state == BFD_ADMIN_DOWN || session->remote.state == BFD_ADMIN_DOWN)
        return BFD_PATH_ADMIN_DOWN;
    return session->state == BFD_UP ? BFD_PATH_UP : BFD_PATH_UNKNOWN;
}
