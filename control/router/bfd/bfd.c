/* The set of sessions, and which of them a packet is for. */
#include "control/router/bfd/instance.h"
#include "shared/base/memory.h"

#include <string.h>
#include <sys/param.h>

#define RESTART_SILENCE (30 * SECOND)

struct bfd *bfd_create(const struct bfd_callbacks *callbacks, uint64_t seed)
{
    struct bfd *bfd = xmalloc(sizeof(*bfd));
    *bfd = (struct bfd){.callbacks = *callbacks,
                        .random = {seed},
                        .sessions = TABLE_OF(struct bfd_session, peer),
                        .discriminators = TABLE_OF(struct bfd_discriminator, value),
                        .restored = TABLE_OF(struct bfd_session, peer),
                        .paths = TABLE_OF(struct bfd_path, peer)};
    return bfd;
}

void bfd_destroy(struct bfd *bfd)
{
    table_clear(&bfd->sessions);
    table_clear(&bfd->discriminators);
    table_clear(&bfd->restored);
    table_clear(&bfd->paths);
    free(bfd);
}

static bool is_free(const struct bfd *bfd, uint32_t discriminator)
{
    return discriminator != 0 && !table_find(&bfd->discriminators, &discriminator);
}

static void open_session(struct bfd *bfd, struct bfd_session *session, usec_t now)
{
    const struct bfd_session *saved = table_find(&bfd->restored, &session->peer);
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
    table_remove(&bfd->restored, &session->peer);
    struct bfd_discriminator *entry =
        table_insert(&bfd->discriminators, &session->discriminator, NULL);
    entry->peer = session->peer;
}

void bfd_watch(struct bfd *bfd, const struct bfd_peer *peer, const struct bfd_settings *settings,
               usec_t now)
{
    bool added;
    struct bfd_session *session = table_insert(&bfd->sessions, peer, &added);
    if (added)
        open_session(bfd, session, now);
    bfd_session_configure(bfd, session, settings, now);
    bfd_path_follow(bfd, session, false, now);
}

void bfd_forget(struct bfd *bfd, const struct bfd_peer *peer, usec_t now)
{
    struct bfd_session *session = table_find(&bfd->sessions, peer);
    if (!session)
        return;
    struct bfd_path parting;
    bool is_remembered = bfd_path_part(bfd, session, &parting, now);
    /* After a failure, a shutdown would hide it from a peer that has yet to notice. */
    if (session->state != BFD_DOWN) {
        struct bfd_settings settings = session->settings;
        settings.shutdown = true;
        bfd_session_configure(bfd, session, &settings, now);
    }
    if (is_remembered)
        *(struct bfd_path *)table_insert(&bfd->paths, &parting.peer, NULL) = parting;
    bfd_session_run(bfd, session, now);
    table_remove(&bfd->discriminators, &session->discriminator);
    table_remove(&bfd->sessions, session);
}

void bfd_fail(struct bfd *bfd, const struct bfd_peer *peer, usec_t now)
{
    struct bfd_session *session = table_find(&bfd->sessions, peer);
    if (session)
        bfd_session_fail(bfd, session, now);
}

bool bfd_is_independent(const struct bfd *bfd, const struct bfd_peer *peer)
{
    const struct bfd_session *session = table_find(&bfd->sessions, peer);
    return session && session->independent;
}

/* RFC 5881 section 6: an unnumbered peer may send from any of its addresses. */
static struct bfd_session *sole_session(const struct bfd *bfd, const struct bfd_peer *from)
{
    TABLE_FOREACH(struct bfd_session, session, &bfd->sessions) {
        if (session->settings.point_to_point && session->peer.ifindex == from->ifindex &&
            session->peer.address.family == from->address.family)
            return session;
    }
    return NULL;
}

/* RFC 5881 section 3: once the peer knows our discriminator, its source address may change. */
static enum bfd_drop find_session(const struct bfd *bfd, const struct bfd_peer *from,
                                  const struct bfd_packet *packet, struct bfd_session **session)
{
    if (packet->your_discriminator != 0) {
        const struct bfd_discriminator *entry =
            table_find(&bfd->discriminators, &packet->your_discriminator);
        if (!entry || entry->peer.ifindex != from->ifindex)
            return BFD_DROP_DISCRIMINATOR;
        from = &entry->peer;
    }
    *session = table_find(&bfd->sessions, from);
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
    usec_t deadline = NEVER;
    TABLE_FOREACH(struct bfd_session, session, &bfd->sessions)
        deadline = earlier(deadline, bfd_session_run(bfd, session, now));
    return earlier(deadline, bfd_paths_run(bfd, now));
}

bool bfd_slow_down(struct bfd *bfd, usec_t now)
{
    bool agreed = true;
    TABLE_FOREACH(struct bfd_session, session, &bfd->sessions) {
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
    const struct bfd_session *session = table_at(&bfd->sessions, position);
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
