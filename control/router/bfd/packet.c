#include "control/router/bfd/packet.h"

#include "shared/base/memory.h"
#include "shared/base/wire.h"

#define VERSION 1

enum {
    FLAG_POLL = 0x20,
    FLAG_FINAL = 0x10,
    FLAG_INDEPENDENT = 0x08,
    FLAG_AUTHENTICATION = 0x04,
    FLAG_DEMAND = 0x02,
    FLAG_MULTIPOINT = 0x01
};

enum bfd_drop bfd_decode(const uint8_t *bytes, size_t length, struct bfd_packet *packet)
{
    struct wire_reader reader = wire_reader(bytes, length);
    uint8_t first = wire_read8(&reader);
    uint8_t flags = wire_read8(&reader);
    *packet = (struct bfd_packet){.diagnostic = first & 0x1f,
                                  .state = flags >> 6,
                                  .poll = flags & FLAG_POLL,
                                  .final = flags & FLAG_FINAL,
                                  .independent = flags & FLAG_INDEPENDENT,
                                  .demand = flags & FLAG_DEMAND};
    packet->multiplier = wire_read8(&reader);
    uint8_t stated_length = wire_read8(&reader);
    packet->my_discriminator = wire_read32(&reader);
    packet->your_discriminator = wire_read32(&reader);
    packet->desired_transmit = wire_read32(&reader);
    packet->required_receive = wire_read32(&reader);

    if (stated_length < BFD_PACKET_SIZE || stated_length > length)
        return BFD_DROP_LENGTH;
    if (first >> 5 != VERSION)
        return BFD_DROP_VERSION;
    if (packet->multiplier == 0)
        return BFD_DROP_MULTIPLIER;
    if (flags & FLAG_MULTIPOINT)
        return BFD_DROP_MULTIPOINT;
    if (packet->my_discriminator == 0)
        return BFD_DROP_DISCRIMINATOR;
    if (packet->your_discriminator == 0 && packet->state != BFD_DOWN &&
        packet->state != BFD_ADMIN_DOWN)
        return BFD_DROP_DISCRIMINATOR;
    if (flags & FLAG_AUTHENTICATION)
        return BFD_DROP_AUTHENTICATION;
    return BFD_ACCEPTED;
}

void bfd_encode(const struct bfd_packet *packet, uint8_t bytes[BFD_PACKET_SIZE])
{
    struct wire_writer writer = wire_writer(bytes, BFD_PACKET_SIZE);
    wire_write8(&writer, VERSION << 5 | packet->diagnostic);
    wire_write8(&writer, packet->state << 6 | (packet->poll ? FLAG_POLL : 0) |
                             (packet->final ? FLAG_FINAL : 0) |
                             (packet->independent ? FLAG_INDEPENDENT : 0) |
                             (packet->demand ? FLAG_DEMAND : 0));
    wire_write8(&writer, packet->multiplier);
    wire_write8(&writer, BFD_PACKET_SIZE);
    wire_write32(&writer, packet->my_discriminator);
    wire_write32(&writer, packet->your_discriminator);
    wire_write32(&writer, packet->desired_transmit);
    wire_write32(&writer, packet->required_receive);
    wire_write32(&writer, 0); /* we take no echo packets */
}

#define X(name, text) text,

const char *bfd_state_name(enum bfd_state state)
{
    static const char *const names[] = {BFD_STATES(X)};
    return names[state];
}

const char *bfd_diagnostic_name(unsigned diagnostic)
{
    static const char *const names[] = {BFD_DIAGNOSTICS(X)};
    return diagnostic < COUNT_OF(names) ? names[diagnostic] : "unknown";
}

const char *bfd_drop_name(enum bfd_drop drop)
{
    static const char *const names[] = {BFD_DROPS(X)};
    return names[drop];
}
