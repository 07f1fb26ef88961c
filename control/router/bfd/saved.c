/* Sessions as bytes, for a restart: a magic number, a version and a count, then for each session
 * its interface, address and discriminator, and the peer's last packet. Failures have the same
 * header, and then for each its interface, address and flags. */
#include "control/router/bfd/instance.h"
#include "shared/base/memory.h"
#include "shared/base/wire.h"

#define MAGIC 0x53424644          /* "SBFD" */
#define FAILURES_MAGIC 0x53424646 /* "SBFF" */
#define VERSION 1
#define HEADER_SIZE 12
#define RECORD_SIZE (4 + sizeof(struct ip_address) + 4 + BFD_PACKET_SIZE)
#define FAILURE_SIZE (4 + sizeof(struct ip_address) + 1)

enum {
    FAILURE_PINGS = 1,
    FAILURE_ANSWERS = 2
};

/* The peer may be slow to answer a resumed session until it hears from it, and it may have been
 * saved in the middle of a poll. So it is watched slowly, until the first poll is answered. */
#define RESUMED_INTERVAL ((uint32_t)SECOND)

static struct wire_writer begin_writing(uint32_t magic, size_t records_size)
{
    size_t room = HEADER_SIZE + records_size;
    struct wire_writer writer = wire_writer(xmalloc(room), room);
    wire_write32(&writer, magic);
    wire_write32(&writer, VERSION);
    wire_write32(&writer, 0);
    return writer;
}

static uint8_t *end_writing(struct wire_writer *writer, size_t record_size, size_t *size)
{
    wire_patch(writer, HEADER_SIZE - 4, (writer->length - HEADER_SIZE) / record_size, 4);
    *size = writer->length;
    return writer->bytes;
}

static bool read_header(struct wire_reader *reader, uint32_t expected_magic, size_t record_size,
                        struct error *error)
{
    uint32_t magic = wire_read32(reader);
    uint32_t version = wire_read32(reader);
    uint32_t count = wire_read32(reader);
    if (!reader->failed && magic != expected_magic)
        return error_set(error, "it is not saved BFD state");
    if (!reader->failed && version != VERSION)
        return error_set(error, "it has format version %u, and this build reads %u", version,
                         VERSION);
    if (reader->failed || reader->left != count * record_size)
        return error_set(error, "it is cut short");
    return true;
}

uint8_t *bfd_save(const struct bfd *bfd, size_t *size)
{
    struct wire_writer writer = begin_writing(MAGIC, bfd->sessions.count * RECORD_SIZE);
    TABLE_FOREACH(const struct bfd_session_entry, entry, &bfd->sessions) {
        const struct bfd_session *session = entry->session;
        if (session->state != BFD_UP)
            continue;
        uint8_t remote[BFD_PACKET_SIZE];
        bfd_encode(&session->remote, remote);
        wire_write32(&writer, session->peer.ifindex);
        wire_write_bytes(&writer, &session->peer.address, sizeof(session->peer.address));
        wire_write32(&writer, session->discriminator);
        wire_write_bytes(&writer, remote, sizeof(remote));
    }
    return end_writing(&writer, RECORD_SIZE, size);
}

static bool read_session(struct wire_reader *reader, struct bfd_session *session)
{
    *session = (struct bfd_session){.state = BFD_UP,
                                    .resumed = true,
                                    .transmit_in_force = RESUMED_INTERVAL,
                                    .receive_in_force = RESUMED_INTERVAL};
    session->peer.ifindex = wire_read32(reader);
    wire_read_bytes(reader, &session->peer.address, sizeof(session->peer.address));
    session->discriminator = wire_read32(reader);
    const uint8_t *remote = wire_take(reader, BFD_PACKET_SIZE);
    return remote && bfd_decode(remote, BFD_PACKET_SIZE, &session->remote) == BFD_ACCEPTED;
}

bool bfd_restore(struct bfd *bfd, const uint8_t *state, size_t size, struct error *error)
{
    struct wire_reader reader = wire_reader(state, size);
    if (!read_header(&reader, MAGIC, RECORD_SIZE, error))
        return false;
    while (reader.left) {
        struct bfd_session session;
        if (!read_session(&reader, &session)) {
            bfd_end_restore(bfd);
            return error_set(error, "it is damaged");
        }
        *(struct bfd_session *)table_insert(&bfd->restored, &session.peer, NULL) = session;
    }
    return true;
}

void bfd_end_restore(struct bfd *bfd)
{
    table_clear(&bfd->restored);
}

uint8_t *bfd_save_failures(const struct bfd *bfd, size_t *size)
{
    struct wire_writer writer = begin_writing(FAILURES_MAGIC, bfd->paths.count * FAILURE_SIZE);
    TABLE_FOREACH(const struct bfd_path_entry, entry, &bfd->paths) {
        const struct bfd_path *path = entry->path;
        if (!path->failed)
            continue;
        wire_write32(&writer, path->peer.ifindex);
        wire_write_bytes(&writer, &path->peer.address, sizeof(path->peer.address));
        wire_write8(&writer,
                    (path->pings ? FAILURE_PINGS : 0) | (path->answers ? FAILURE_ANSWERS : 0));
    }
    return end_writing(&writer, FAILURE_SIZE, size);
}

static bool read_failure(struct wire_reader *reader, struct bfd_path *path)
{
    *path = (struct bfd_path){.peer.ifindex = wire_read32(reader)};
    wire_read_bytes(reader, &path->peer.address, sizeof(path->peer.address));
    uint8_t flags = wire_read8(reader);
    path->pings = flags & FAILURE_PINGS;
    path->answers = flags & FAILURE_ANSWERS;
    return path->peer.address.family < IP_FAMILIES && (path->pings || !path->answers);
}

bool bfd_restore_failures(struct bfd *bfd, const uint8_t *state, size_t size, usec_t now,
                          struct error *error)
{
    struct wire_reader reader = wire_reader(state, size);
    struct bfd_path path;
    if (!read_header(&reader, FAILURES_MAGIC, FAILURE_SIZE, error))
        return false;
    for (struct wire_reader trial = reader; trial.left;)
        if (!read_failure(&trial, &path))
            return error_set(error, "it is damaged");
    while (reader.left && bfd->paths.count < BFD_MAX_PATHS) {
        read_failure(&reader, &path);
        bfd_path_remember_failure(bfd, &path, now);
    }
    return true;
}
