/* One simulated router: the host that its core runs on. */
#include "control/tools/sim/network/parts.h"

#include "control/router/protocols.h"
#include "shared/base/wire.h"

#define ETHERNET_MTU 1500

static void wake_core(struct router *router)
{
    router->core_due = router->network->now;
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

static void send_frame(void *context, uint32_t ifindex, const uint8_t *frame, size_t length)
{
    struct router *router = context;
    const struct network_observer *observer = &router->network->observer;
    if (observer->withholds && observer->withholds(observer->context, frame, length))
        return;
    if (carries_lsp(frame))
        note_activity(router);
    struct envelope envelope = {
        .kind = EVENT_ISIS, .link = link_of(ifindex), .from = router->number};
    events_transmit(router->network, envelope, NETWORK_NO_ROUTER, frame, length);
}

static void forwarding_changed(void *context, const struct ip_prefix *prefix)
{
    struct router *router = context;
    const struct network_observer *observer = &router->network->observer;
    note_activity(router);
    if (observer->forwarding_changed)
        observer->forwarding_changed(observer->context, router->number, prefix);
}

static bool has_carrier(void *context, uint32_t ifindex)
{
    const struct router *router = context;
    return ifindex == LOOPBACK_IFINDEX || router->network->links[link_of(ifindex)].carrier;
}

static struct saved_file *find_file(const struct router *router, const char *name)
{
    for (size_t i = 0; i < router->file_count; i++) {
        if (strcmp(router->files[i].name, name) == 0)
            return &router->files[i];
    }
    return NULL;
}

static void save(void *context, const char *name, const uint8_t *state, size_t size)
{
    struct router *router = context;
    if (!find_file(router, name))
        APPEND(router->files, router->file_count, router->file_capacity,
               (struct saved_file){.name = name});
    struct saved_file *file = find_file(router, name);
    free(file->bytes);
    *file = (struct saved_file){name, state ? xmemdup(state, size) : NULL, size};
}

static bool load(void *context, const char *name, core_restorer *restore, void *target)
{
    const struct saved_file *file = find_file(context, name);
    struct error error;
    return file && file->bytes && restore(target, file->bytes, file->size, &error);
}

static const void *options_for(void *context, const struct protocol *protocol)
{
    const struct router *router = context;
    return protocol == &isis_protocol ? &router->network->isis_options : NULL;
}

static void give_interface(struct router *router, struct interface interface, size_t place,
                           struct ip_prefix ipv4, struct ip_prefix ipv6)
{
    struct interface_address addresses[] = {{ipv4, ip_prefix_network(&ipv4), false},
                                            {ipv6, ip_prefix_network(&ipv6), false}};
    memcpy(interface.name, router->config->interfaces[place].name, sizeof(interface.name));
    interface.mtu = ETHERNET_MTU;
    interface.admin_up = true;
    interface.running = interface.oper_up = has_carrier(router, interface.ifindex);
    interface.addresses = addresses;
    interface.address_count = COUNT_OF(addresses);
    core_interface_changed(router->core, &interface, router->network->now);
    wake_core(router);
}

void router_update_interface(struct router *router, uint32_t link)
{
    const struct network *network = router->network;
    struct interface interface = {
        .ifindex = network_ifindex(link), .mac = {{0x02}}, .ethernet = true};
    struct wire_writer writer = wire_writer(interface.mac.bytes + 2, 4);
    wire_write32(&writer, router->number + 1);
    give_interface(router, interface, port_of(network, link, router->number)->interface,
                   network_address(network, link, router->number, IP_V4),
                   network_address(network, link, router->number, IP_V6));
    rib_host_routes_changed(core_table(router->core));
}

/* BFD goes first, as its threads would. */
void router_take_turn(struct router *router)
{
    usec_t now = router->network->now;
    struct rib_table *table = core_table(router->core);
    bfd_run(router->bfd, now);
    if (router->has_bfd_events) {
        router->has_bfd_events = false;
        core_take_bfd_events(router->core, now);
        router->core_due = now;
    }
    if (router->table_read_at <= now) {
        router->table_read_at = NEVER;
        rib_host_routes_complete(table);
        router->core_due = now;
    }
    if (router->core_due <= now)
        router->core_due = core_run(router->core, now);
    for (struct ip_prefix prefix; forwarding_take_host_change(router->forwarding, &prefix);) {
        rib_host_route_changed(table, &prefix);
        router->core_due = now;
    }
    usec_t bfd_due = router->has_bfd_events ? now : bfd_deadline(router->bfd);
    usec_t due = earlier(earlier(router->core_due, bfd_due), router->table_read_at);
    /* Even work that is due at once takes a moment, so that the clock always moves on. */
    events_set_alarm(router, due > now ? due : now + 1);
}

void router_receive_frame(struct router *router, const struct packet *packet)
{
    struct network *network = router->network;
    core_receive(router->core, network_ifindex(packet->envelope.link), packet->bytes,
                 packet->length, network->now);
    if (network->observer.lsp_arrived && carries_lsp(packet->bytes))
        network->observer.lsp_arrived(network->observer.context, router->number,
                                      packet->bytes + ISIS_FRAME_HEADER_SIZE);
    wake_core(router);
}

static void start(struct router *router, usec_t reading_time)
{
    struct network *network = router->network;
    if (!router->forwarding)
        router->forwarding = forwarding_create(
            &(struct forwarding_listener){router, forwarding_changed, has_carrier}, &network->now);
    struct core_host host = {.context = router,
                             .sink = forwarding_sink(router->forwarding),
                             .routes = forwarding_host_routes(router->forwarding),
                             .bfd = router_start_bfd(router),
                             .send = send_frame,
                             .save = network->isis_options.floods_only ? NULL : save,
                             .load = load,
                             .options = options_for};
    router->core = core_create(router_protocols, router->config, &host,
                               random_next(&network->random), network->now);
    router->alarm = NEVER;
    router->table_read_at = network->now + reading_time;
    struct interface loopback = {.ifindex = LOOPBACK_IFINDEX, .loopback = true};
    give_interface(router, loopback, 0, network_loopback(router->number, IP_V4),
                   network_loopback(router->number, IP_V6));
    for (size_t i = 0; i < router->link_count; i++)
        router_update_interface(router, router->links[i]);
    core_start(router->core, network->now);
}

static void forget_past(struct router *router)
{
    for (size_t i = 0; i < router->file_count; i++)
        free(router->files[i].bytes);
    router->file_count = 0;
    forwarding_destroy(router->forwarding);
    router->forwarding = NULL;
}

void network_start_router(struct network *network, uint32_t number)
{
    struct router *router = network->routers[number];
    if (router->core)
        return;
    forget_past(router);
    start(router, 0);
}

void network_resume_router(struct network *network, uint32_t number, usec_t reading_time)
{
    if (!network->routers[number]->core)
        start(network->routers[number], reading_time);
}

static void end_process(struct router *router)
{
    core_destroy(router->core);
    bfd_destroy(router->bfd);
    router->core = NULL;
    router->bfd = NULL;
}

void network_stop_router(struct network *network, uint32_t number)
{
    struct router *router = network->routers[number];
    if (!router->core)
        return;
    end_process(router);
    forwarding_mark_stale(router->forwarding);
}

void network_reconfigure(struct network *network, uint32_t number)
{
    struct router *router = network->routers[number];
    if (!router->core)
        return;
    core_configure(router->core, router->config, network->now);
    wake_core(router);
}

void network_drop_interfaces(struct network *network, uint32_t number)
{
    struct config *config = network->routers[number]->config;
    free(config->interfaces);
    config->interfaces = NULL;
    config->interface_count = 0;
    table_clear(&config->interface_positions);
}

bool network_set_routes(struct network *network, uint32_t number, const char *lines, FILE *errors)
{
    struct config *config = network->routers[number]->config;
    struct config *parsed = config_parse("routes", lines, errors);
    if (!parsed)
        return false;
    struct config_route *old = config->routes;
    config->routes = parsed->routes;
    config->route_count = parsed->route_count;
    parsed->routes = old;
    network_reconfigure(network, number);
    config_free(parsed);
    return true;
}

bool network_route(const struct network *network, uint32_t number, const struct ip_prefix *prefix,
                   struct route *route)
{
    const struct router *router = network->routers[number];
    if (!router->core || !forwarding_find(router->forwarding, prefix, route))
        return false;
    struct rib_candidate candidates[8];
    size_t count =
        rib_candidates(core_table(router->core), prefix, candidates, COUNT_OF(candidates));
    for (size_t i = 0; i < count; i++) {
        const struct route *offered = &candidates[i].route;
        if (offered->source == route->source && offered->distance == route->distance)
            route->metric = offered->metric;
    }
    return true;
}

size_t network_route_count(const struct network *network, uint32_t number)
{
    const struct router *router = network->routers[number];
    return router->core ? forwarding_prefix_count(router->forwarding) : 0;
}

bool network_gateway_has_failed(const struct network *network, uint32_t number,
                                const struct route_gateway *gateway)
{
    return forwarding_gateway_has_failed(network->routers[number]->forwarding, gateway);
}

void router_free(struct router *router)
{
    if (router->core)
        end_process(router);
    forget_past(router);
    config_free(router->config);
    free(router->links);
    free(router->files);
    free(router);
}
