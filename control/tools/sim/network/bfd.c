/* BFD's transport in the simulator: the instance runs in its router's turn. */
#include "control/tools/sim/network/parts.h"

#include "shared/base/wire.h"

/* An IPv4 address ends with the router's place on the link, and a link-local one with its number,
 * each plus one. An address that is nobody's gives the sender, which hears nothing. */
static uint32_t owner_of(const struct router *router, const struct bfd_peer *peer)
{
    if (peer->address.family == IP_V6) {
        struct wire_reader reader = wire_reader(peer->address.bytes + 12, 4);
        uint32_t number = wire_read32(&reader);
        return number ? number - 1 : router->number;
    }
    const struct medium *medium = &router->network->links[link_of(peer->ifindex)];
    size_t place = (size_t)peer->address.bytes[3] - 1;
    return place < medium->port_count ? medium->ports[place].router : router->number;
}

static void transmit(struct router *router, enum event_kind kind, const struct bfd_peer *peer,
                     const void *bytes, size_t length)
{
    if (peer->ifindex == LOOPBACK_IFINDEX)
        return;
    struct envelope envelope = {kind, peer->address.family, link_of(peer->ifindex), router->number};
    events_transmit(router->network, envelope, owner_of(router, peer), bytes, length);
}

static void send_packet(void *context, const struct bfd_peer *peer, const uint8_t *packet,
                        size_t length)
{
    transmit(context, EVENT_BFD, peer, packet, length);
}

static void send_ping(void *context, const struct bfd_peer *peer, uint64_t token)
{
    transmit(context, EVENT_ECHO_REQUEST, peer, &token, sizeof(token));
}

static void note_events(void *context)
{
    struct router *router = context;
    router->has_bfd_events = true;
}

void router_receive_ip(struct router *router, const struct packet *packet)
{
    const struct envelope *envelope = &packet->envelope;
    struct network *network = router->network;
    struct bfd_peer peer = {
        network_ifindex(envelope->link),
        network_address(network, envelope->link, envelope->from, envelope->family).address};
    if (envelope->kind == EVENT_BFD) {
        bfd_receive(router->bfd, &peer, BFD_TTL, packet->bytes, packet->length, network->now);
    } else if (envelope->kind == EVENT_ECHO_REQUEST) {
        transmit(router, EVENT_ECHO_REPLY, &peer, packet->bytes, packet->length);
    } else {
        uint64_t token;
        memcpy(&token, packet->bytes, sizeof(token));
        bfd_ping_answered(router->bfd, &peer, token, network->now);
    }
    events_wake(router);
}

static struct bfd *lock(void *context)
{
    return ((struct router *)context)->bfd;
}

/* Whatever calls the core gives the router a turn afterwards. */
static void unlock(void *context)
{
    (void)context;
}

static bool open_peer(void *context, const struct bfd_peer *peer, const struct ip_address *source)
{
    (void)context, (void)peer, (void)source;
    return true;
}

static void close_peer(void *context, const struct bfd_peer *peer)
{
    (void)context, (void)peer;
}

static struct ip_address source_for(void *context, const struct bfd_peer *peer)
{
    const struct router *router = context;
    if (peer->ifindex == LOOPBACK_IFINDEX)
        return network_loopback(router->number, peer->address.family).address;
    return network_address(router->network, link_of(peer->ifindex), router->number,
                           peer->address.family)
        .address;
}

static bool can_listen(void *context, enum ip_family family)
{
    (void)context, (void)family;
    return true;
}

static enum rp_filter rp_filter_of(void *context, const struct interface *interface)
{
    (void)context, (void)interface;
    return RP_FILTER_OFF;
}

struct bfd_transport router_start_bfd(struct router *router)
{
    router->bfd = bfd_create(&(struct bfd_callbacks){router, send_packet, send_ping, note_events},
                             random_next(&router->network->random));
    router->has_bfd_events = false;
    return (struct bfd_transport){.context = router,
                                  .lock = lock,
                                  .unlock = unlock,
                                  .open = open_peer,
                                  .close = close_peer,
                                  .source = source_for,
                                  .can_listen = can_listen,
                                  .rp_filter = rp_filter_of};
}
