/* One simulated router: IS-IS, BFD and flap damping, joined as the daemon joins them. */
#include "control/tools/sim/network/parts.h"

#include "shared/base/wire.h"

#define BFD_TTL 255
#define ETHERNET_MTU 1500

static uint32_t link_of(uint32_t ifindex)
{
    return ifindex - network_ifindex(0);
}

static const struct config_interface *interface_on(const struct router *router, uint32_t link)
{
    return &router->config->interfaces[port_of(router->network, link, router->number)->interface];
}

static void wake_isis(struct router *router)
{
    router->isis_due = router->network->now;
    events_wake(router);
}

static void note_activity(const struct router *router)
{
    router->network->last_activity = router->network->now;
}

static bool carries_lsp(const uint8_t *frame)
{
    enum {
        TYPE_AT = ISIS_FRAME_HEADER_SIZE + 4,
        L1_LSP = 18,
        L2_LSP = 20
    };
    return frame[TYPE_AT] == L1_LSP || frame[TYPE_AT] == L2_LSP;
}

static void send_isis(void *context, uint32_t ifindex, const uint8_t *frame, size_t length)
{
    struct router *router = context;
    const struct network_observer *observer = &router->network->observer;
    if (observer->withholds && observer->withholds(observer->context, frame, length))
        return;
    if (carries_lsp(frame))
        note_activity(router);
    events_transmit(router->network, EVENT_ISIS, link_of(ifindex), router->number,
                    NETWORK_NO_ROUTER, frame, length);
}

static void route_changed(void *context, const struct route *route)
{
    struct router *router = context;
    const struct network_observer *observer = &router->network->observer;
    note_activity(router);
    if (observer->route)
        observer->route(observer->context, router->number, route, router->network->now);
}

static uint8_t *share_lsp(void *context, const uint8_t *pdu)
{
    return network_share_lsp(((struct router *)context)->network, pdu);
}

static void synchronized(void *context)
{
    struct router *router = context;
    const struct network_observer *observer = &router->network->observer;
    if (observer->synchronized)
        observer->synchronized(observer->context, router->number);
}

static void forget_neighbor(struct router *router, const struct isis_neighbor *neighbor,
                            const struct bfd_peer *kept)
{
    for (size_t i = router->watch_count; i-- > 0;) {
        struct watch *watch = &router->watches[i];
        if (watch->peer.ifindex != neighbor->ifindex || watch->system != neighbor->system)
            continue;
        if (!kept || ip_address_compare(&kept->address, &watch->peer.address) != 0)
            bfd_forget(router->bfd, &watch->peer, router->network->now);
        *watch = router->watches[--router->watch_count];
    }
}

static void neighbor_changed(void *context, const struct isis_neighbor *neighbor)
{
    struct router *router = context;
    note_activity(router);
    if (router->network->floods_only)
        return;
    const struct config_circuit *circuit = &interface_on(router, link_of(neighbor->ifindex))->isis;
    struct watch watch = {{neighbor->ifindex, neighbor->address[IP_V6]},
                          .system = neighbor->system};
    bool wanted =
        (neighbor->up || neighbor->starting) && circuit->bfd && neighbor->has_address[IP_V6];
    forget_neighbor(router, neighbor, wanted ? &watch.peer : NULL);
    if (!wanted)
        return;
    struct config_bfd_profile profile = config_bfd_profile(router->config, circuit->bfd_profile);
    struct bfd_settings settings = {.transmit_interval = profile.transmit_interval * MILLISECOND,
                                    .receive_interval = profile.receive_interval * MILLISECOND,
                                    .multiplier = profile.detect_multiplier};
    bfd_watch(router->bfd, &watch.peer, &settings, router->network->now);
    APPEND(router->watches, router->watch_count, router->watch_capacity, watch);
}

/* The simulated links carry BFD over IPv6 alone. */
static bool bfd_can_run(void *context, uint32_t ifindex, enum ip_family family)
{
    (void)context, (void)ifindex;
    return family == IP_V6;
}

static enum bfd_path_state verdict_on(void *context, uint32_t ifindex,
                                      const struct ip_address *neighbor)
{
    struct router *router = context;
    return bfd_path_state(router->bfd, &(struct bfd_peer){ifindex, *neighbor},
                          router->network->now);
}

/* A router's link-local address ends with its number, plus one. */
static void send_bfd(void *context, const struct bfd_peer *peer, const uint8_t *packet,
                     size_t length)
{
    struct router *router = context;
    struct wire_reader reader = wire_reader(peer->address.bytes + 12, 4);
    events_transmit(router->network, EVENT_BFD, link_of(peer->ifindex), router->number,
                    wire_read32(&reader) - 1, packet, length);
}

static void session_changed(void *context, const struct bfd_peer *peer, bool up, bool failed)
{
    struct router *router = context;
    for (size_t i = 0; i < router->watch_count; i++) {
        if (memcmp(&router->watches[i].peer, peer, sizeof(*peer)) == 0) {
            router->watches[i].failed |= failed;
            router->watches[i].came_up |= up;
        }
    }
}

void router_update_interface(struct router *router, uint32_t link)
{
    struct network *network = router->network;
    struct port *port = port_of(network, link, router->number);
    port->held = damping_holds(&port->damping, &router->config->damping, network->now);
    if (port->held)
        router->release_at = earlier(router->release_at, port->damping.held_until);

    struct ip_prefix addresses[] = {network_address(network, link, router->number, IP_V4),
                                    network_address(network, link, router->number, IP_V6)};
    struct isis_interface interface = {.ifindex = network_ifindex(link),
                                       .name = interface_on(router, link)->name,
                                       .mac = {{0x02}},
                                       .mtu = ETHERNET_MTU,
                                       .up = network->links[link].carrier && !port->held,
                                       .addresses = addresses,
                                       .address_count = COUNT_OF(addresses)};
    struct wire_writer writer = wire_writer(interface.mac.bytes + 2, 4);
    wire_write32(&writer, router->number + 1);
    isis_interface_update(router->isis, &interface, network->now);
    wake_isis(router);
}

void router_note_loss(struct router *router, uint32_t link)
{
    struct network *network = router->network;
    damping_note_loss(&port_of(network, link, router->number)->damping, &router->config->damping,
                      network->now);
    router_update_interface(router, link);
}

static void release_links(struct router *router)
{
    router->release_at = NEVER;
    for (size_t i = 0; i < router->link_count; i++)
        if (port_of(router->network, router->links[i], router->number)->held)
            router_update_interface(router, router->links[i]);
}

/* Telling IS-IS changes the list, so the search starts again after each. */
static bool report_news(struct router *router)
{
    for (size_t i = 0; i < router->watch_count; i++) {
        if (router->watches[i].came_up) {
            router->watches[i].came_up = false;
            isis_bfd_changed(router->isis, router->watches[i].peer.ifindex, router->network->now);
            return true;
        }
        if (!router->watches[i].failed)
            continue;
        router->watches[i].failed = false;
        struct watch watch = router->watches[i];
        uint32_t link = link_of(watch.peer.ifindex);
        isis_neighbor_failed(router->isis, watch.peer.ifindex, watch.system, router->network->now);
        if (interface_on(router, link)->isis.point_to_point)
            router_note_loss(router, link);
        return true;
    }
    return false;
}

void router_take_turn(struct router *router)
{
    usec_t now = router->network->now;
    if (router->release_at <= now)
        release_links(router);
    usec_t bfd_due = bfd_run(router->bfd, now);
    while (report_news(router))
        router->isis_due = now;
    if (router->isis_due <= now) {
        router->isis_due = isis_run(router->isis, now);
        bfd_due = bfd_run(router->bfd, now);
    }
    /* Even work that is due at once takes a moment, so that the clock always moves on. */
    usec_t due = earlier(earlier(router->isis_due, bfd_due), router->release_at);
    events_set_alarm(router, due > now ? due : now + 1);
}

void router_receive(struct router *router, enum event_kind kind, const struct packet *packet)
{
    struct network *network = router->network;
    uint32_t ifindex = network_ifindex(packet->link);
    if (kind == EVENT_ISIS) {
        isis_receive(router->isis, ifindex, packet->bytes, packet->length, network->now);
        if (network->observer.lsp_arrived && carries_lsp(packet->bytes))
            network->observer.lsp_arrived(network->observer.context, router->number,
                                          packet->bytes + ISIS_FRAME_HEADER_SIZE);
        wake_isis(router);
    } else {
        struct bfd_peer peer = {
            ifindex, network_address(network, packet->link, packet->from, IP_V6).address};
        bfd_receive(router->bfd, &peer, BFD_TTL, packet->bytes, packet->length, network->now);
        events_wake(router);
    }
}

static void add_loopback(struct router *router)
{
    struct ip_prefix addresses[] = {network_loopback(router->number, IP_V4),
                                    network_loopback(router->number, IP_V6)};
    struct isis_interface interface = {.ifindex = LOOPBACK_IFINDEX,
                                       .name = router->config->interfaces[0].name,
                                       .mtu = ETHERNET_MTU,
                                       .up = true,
                                       .loopback = true,
                                       .addresses = addresses,
                                       .address_count = COUNT_OF(addresses)};
    isis_interface_update(router->isis, &interface, router->network->now);
}

void network_start_router(struct network *network, uint32_t number)
{
    struct router *router = network->routers[number];
    if (router->isis)
        return;
    struct isis_callbacks callbacks = {.context = router,
                                       .send = send_isis,
                                       .route = route_changed,
                                       .neighbor = neighbor_changed,
                                       .synchronized = synchronized,
                                       .bfd_can_run = bfd_can_run,
                                       .bfd_path_state = verdict_on,
                                       .share_lsp = network->floods_only ? share_lsp : NULL,
                                       .floods_only = network->floods_only};
    router->isis =
        isis_create(router->config, &callbacks, random_next(&network->random), network->now);
    router->bfd = bfd_create(&(struct bfd_callbacks){router, send_bfd, session_changed},
                             random_next(&network->random));
    router->alarm = router->release_at = NEVER;
    add_loopback(router);
    for (size_t i = 0; i < router->link_count; i++) {
        port_of(network, router->links[i], number)->damping = (struct damping){0};
        router_update_interface(router, router->links[i]);
    }
    wake_isis(router);
}

void network_resume_router(struct network *network, uint32_t number)
{
    struct router *router = network->routers[number];
    const struct saved_bytes *isis = &router->saved_isis, *bfd = &router->saved_bfd;
    if (router->isis)
        return;
    network_start_router(network, number);
    struct error error;
    /* State that is refused leaves a cold start, as in the daemon. */
    if (isis->bytes && isis_restore(router->isis, isis->bytes, isis->size, network->now, &error))
        bfd_restore(router->bfd, bfd->bytes, bfd->size, &error);
    router_take_turn(router);
    bfd_end_restore(router->bfd);
}

static void end_life(struct router *router)
{
    if (router->isis) {
        isis_destroy(router->isis);
        bfd_destroy(router->bfd);
    }
    router->isis = NULL;
    router->bfd = NULL;
    router->watch_count = 0;
    free(router->saved_isis.bytes);
    free(router->saved_bfd.bytes);
}

void network_stop_router(struct network *network, uint32_t number)
{
    struct router *router = network->routers[number];
    if (!router->isis)
        return;
    struct saved_bytes isis, bfd;
    isis.bytes = isis_save(router->isis, network->now, &isis.size);
    bfd.bytes = bfd_save(router->bfd, &bfd.size);
    end_life(router);
    router->saved_isis = isis;
    router->saved_bfd = bfd;
}

void network_reconfigure(struct network *network, uint32_t number)
{
    struct router *router = network->routers[number];
    if (!router->isis)
        return;
    isis_configure(router->isis, router->config, network->now);
    wake_isis(router);
}

void network_drop_interfaces(struct network *network, uint32_t number)
{
    struct config *config = network->routers[number]->config;
    free(config->interfaces);
    config->interfaces = NULL;
    config->interface_count = 0;
}

void network_set_static(struct network *network, uint32_t number, const struct ip_prefix *prefix,
                        bool present)
{
    struct router *router = network->routers[number];
    isis_redistribute(router->isis, CONFIG_SOURCE_STATIC, prefix, present, network->now);
    wake_isis(router);
}

void router_free(struct router *router)
{
    end_life(router);
    config_free(router->config);
    free(router->links);
    free(router->watches);
    free(router);
}
