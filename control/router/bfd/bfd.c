/* The set of sessions, and which of them a packet is for. */
#include "control/router/bfd/instance.h"
#include "shared/base/memory.h"

#include <sys/param.h>

#define RESTART_SILENCE (30 * SECOND)

struct bfd *bfd_create(const struct bfd_callbacks *callbacks, uint64_t seed)
{
    struct bfd *bfd = xmalloc(sizeof(*bfd));
    *bfd = (struct bfd){.callbacks = *callbacks,
                        .random = {seed},
                        .sessions = TABLE_OF(struct bfd_session_entry, peer),
                        .discriminators = TABLE_OF(struct bfd_discriminator_entry, discriminator),
                        .paths = TABLE_OF(struct bfd_path_entry, peer),
                        .interfaces = TABLE_OF(struct bfd_interface_entry, ifindex),
                        .restored = TABLE_OF(struct bfd_session, peer),
                        .events = TABLE_OF(struct bfd_event, peer)};
    return bfd;
}

void bfd_destroy(struct bfd *bfd)
{
    TABLE_FOREACH(struct bfd_session_entry, entry, &bfd->sessions)
        free(entry->session);
    TABLE_FOREACH(struct bfd_path_entry, entry, &bfd->paths)
        free(entry->path);
    TABLE_FOREACH(struct bfd_interface_entry, entry, &bfd->interfaces)
        free(entry->interface);
    table_clear(&bfd->sessions);
    table_clear(&bfd->discriminators);
    table_clear(&bfd->paths);
    table_clear(&bfd->interfaces);
    table_clear(&bfd->restored);
    table_clear(&bfd->events);
    min_heap_free(&bfd->session_timers);
    min_heap_free(&bfd->path_timers);
    free(bfd);
}

static bool is_free(const struct bfd *bfd, uint32_t discriminator)
{
    return discriminator != 0 && !table_find(&bfd->discriminators, &discriminator);
}

static struct bfd_session *open_session(struct bfd *bfd, const struct bfd_peer *peer, usec_t now)
{
    struct bfd_session *session = xcalloc(1, sizeof(*session));
    session->peer = *peer;
    const struct bfd_session *saved = table_find(&bfd->restored, peer);
    if (saved && is_free(bfd, saved->discriminator)) {
        *session = *saved;
        session->last_heard = now;
        session->since = now;
        session->heard = true;
        session->independent = saved->remote.independent;
    } else {
        uint32_t discriminator = 0;
        while (!is_free(bfd, discriminator))
            discriminator = random_next(&bfd->random);
        bfd_session_start(session, discriminator, now);
    }
    table_remove(&bfd->restored, peer);
    struct bfd_session_entry *by_peer = table_insert(&bfd->sessions, peer, NULL);
    struct bfd_discriminator_entry *by_discriminator =
        table_insert(&bfd->discriminators, &session->discriminator, NULL);
    by_peer->session = by_discriminator->session = session;
    struct bfd_interface *interface = bfd_interface_obtain(bfd, peer->ifindex);
    LIST_INSERT_HEAD(&interface->sessions, session, on_interface);
    return session;
}

static void close_session(struct bfd *bfd, struct bfd_session *session)
{
    min_heap_remove(&bfd->session_timers, &session->timer);
    LIST_REMOVE(session, on_interface);
    bfd_interface_release(bfd, session->peer.ifindex);
    table_remove(&bfd->discriminators, &session->discriminator);
    table_remove(&bfd->sessions, &session->peer);
    table_remove(&bfd->events, &session->peer);
    free(session);
}

void bfd_watch(struct bfd *bfd, const struct bfd_peer *peer, const struct bfd_settings *settings,
               usec_t now)
{
    struct bfd_session *session = bfd_session_find(bfd, peer);
    if (!session)
        session = open_session(bfd, peer, now);
    bfd_session_configure(bfd, session, settings, now);
    bfd_path_follow(bfd, session, false, now);
}

void bfd_forget(struct bfd *bfd, const struct bfd_peer *peer, usec_t now)
{
    struct bfd_session *session = bfd_session_find(bfd, peer);
    if (!session)
        return;
    struct bfd_path path;
    bool is_doubtful = bfd_path_is_doubtful(bfd, session, &path, now);
    /* After a failure, a shutdown would hide it from a peer that has yet to notice. */
    if (session->state != BFD_DOWN) {
        struct bfd_settings settings = session->settings;
        settings.shutdown = true;
        bfd_session_configure(bfd, session, &settings, now);
    }
    bfd_session_run(bfd, session, now);
    if (is_doubtful)
        bfd_path_remember_failure(bfd, &path, now);
    else
        bfd_path_remove(bfd, peer);
    close_session(bfd, session);
    if (is_doubtful)
        bfd_note_event(bfd, peer);
}

void bfd_fail(struct bfd *bfd, const struct bfd_peer *peer, usec_t now)
{
    struct bfd_session *session = bfd_session_find(bfd, peer);
    if (session)
        bfd_session_fail(bfd, session, now);
}

struct table bfd_take_events(struct bfd *bfd)
{
    struct table events = bfd->events;
    bfd->events = TABLE_OF(struct bfd_event, peer);
    return events;
}

/* RFC 5881 section 6: an unnumbered peer may send from any of its addresses. */
static struct bfd_session *sole_session(const struct bfd *bfd, const struct bfd_peer *from)
{
    const struct bfd_interface *interface = bfd_interface_find(bfd, from->ifindex);
    struct bfd_session *session = interface ? LIST_FIRST(&interface->sessions) : NULL;
    while (session && !(session->settings.point_to_point &&
                        session->peer.address.family == from->address.family))
        session = LIST_NEXT(session, on_interface);
    return session;
}

/* RFC 5881 section 3: once the peer knows our discriminator, its source address may change. */
static enum bfd_drop find_session(const struct bfd *bfd, const struct bfd_peer *from,
                                  const struct bfd_packet *packet, struct bfd_session **session)
{
    if (packet->your_discriminator != 0) {
        const struct bfd_discriminator_entry *entry =
            table_find(&bfd->discriminators, &packet->your_discriminator);
        if (!entry || entry->session->peer.ifindex != from->ifindex)
            return BFD_DROP_DISCRIMINATOR;
        *session = entry->session;
        return BFD_ACCEPTED;
    }
    *session = bfd_session_find(bfd, from);
    if (!*session)
        *session = sole_session(bfd, from);
    return *session ? BFD_ACCEPTED : BFD_DROP_NO_SESSION;
}

const struct bfd_peer *bfd_receive(struct bfd *bfd, const struct bfd_peer *from, unsigned ttl,
                                   const uint8_t *bytes, size_t length, usec_t now)
{
    struct bfd_packet packet;
    struct bfd_session *session = NULL;
    enum bfd_drop drop = ttl == BFD_TTL ? bfd_decode(bytes, length, &packet) : BFD_DROP_TTL;
    if (drop == BFD_ACCEPTED)
        drop = find_session(bfd, from, &packet, &session);
    if (drop != BFD_ACCEPTED) {
        bfd->counters.drops[drop]++;
        return NULL;
    }
    bfd->counters.received++;
    bool was_up = session->state == BFD_UP;
    bfd_session_receive(bfd, session, &packet, now);
    return was_up ? NULL : &session->peer;
}

usec_t bfd_run(struct bfd *bfd, usec_t now)
{
    while (min_heap_least(&bfd->session_timers) <= now)
        bfd_session_run(
            bfd, CONTAINER_OF(min_heap_first(&bfd->session_timers), struct bfd_session, timer),
            now);
    bfd_paths_run(bfd, now);
    return bfd_deadline(bfd);
}

usec_t bfd_deadline(const struct bfd *bfd)
{
    return earlier(min_heap_least(&bfd->session_timers), min_heap_least(&bfd->path_timers));
}

bool bfd_slow_down(struct bfd *bfd, usec_t now)
{
    bool agreed = true;
    TABLE_FOREACH(struct bfd_session_entry, entry, &bfd->sessions) {
        struct bfd_session *session = entry->session;
        struct bfd_settings settings = session->settings;
        settings.transmit_interval =
            MAX(settings.transmit_interval, RESTART_SILENCE / settings.multiplier);
        bfd_session_configure(bfd, session, &settings, now);
        agreed &=
            session->state != BFD_UP || session->transmit_in_force == settings.transmit_interval;
    }
    return agreed;
}

size_t bfd_session_count(const struct bfd *bfd)
{
    return bfd->sessions.count;
}

struct bfd_status bfd_session_status(const struct bfd *bfd, size_t position)
{
    const struct bfd_session_entry *entry = table_at(&bfd->sessions, position);
    const struct bfd_session *session = entry->session;
    return (struct bfd_status){.peer = session->peer,
                               .state = session->state,
                               .diagnostic = session->diagnostic,
                               .local_discriminator = session->discriminator,
                               .remote_discriminator = session->remote.my_discriminator,
                               .transmit_interval = bfd_session_transmit_interval(session),
                               .detection_time = bfd_session_detection_time(session),
                               .since = session->since,
                               .heard = session->heard};
}

const struct bfd_counters *bfd_counters(const struct bfd *bfd)
{
    return &bfd->counters;
}
