#include "control/router/isis/client/client.h"

#include "control/router/isis/client/neighbors.h"
#include "shared/base/memory.h"

#define DISTANCE 115
#define KERNEL_PROTOCOL 187 /* RTPROT_ISIS */

static const struct route_source source = {.name = "isis",
                                           .kernel_protocol = KERNEL_PROTOCOL,
                                           .redistributed_as = CONFIG_SOURCES,
                                           .learned = true};

struct isis_client {
    struct client *client;
    struct isis *isis;
    struct isis_neighbors neighbors;
    struct isis_options options;
};

/* ---- From IS-IS to the core ---- */

static void on_send(void *context, uint32_t ifindex, const uint8_t *frame, size_t length)
{
    const struct isis_client *self = context;
    client_send(self->client, ifindex, frame, length);
}

static void on_route(void *context, const struct route *computed)
{
    const struct isis_client *self = context;
    struct route route = *computed;
    route.prefix = ip_prefix_network(&computed->prefix);
    route.source = &source;
    route.distance = DISTANCE;
    if (route.nexthop_count)
        rib_offer(client_table(self->client), &route);
    else
        rib_withdraw(client_table(self->client), &route.prefix, &source, DISTANCE);
}

static void on_activated(void *context, uint32_t ifindex)
{
    const struct isis_client *self = context;
    client_set_active(self->client, ifindex, true);
}

static void on_neighbor(void *context, const struct isis_neighbor *neighbor)
{
    struct isis_client *self = context;
    isis_neighbors_update(&self->neighbors, neighbor);
    if (self->options.neighbor_changed)
        self->options.neighbor_changed(self->options.context);
}

static void on_synchronized(void *context)
{
    const struct isis_client *self = context;
    client_synchronized(self->client);
}

static void on_state_changed(void *context)
{
    const struct isis_client *self = context;
    client_state_changed(self->client);
}

static bool bfd_can_run(void *context, uint32_t ifindex, enum ip_family family)
{
    const struct isis_client *self = context;
    return client_bfd_can_run(self->client, ifindex, family);
}

static enum bfd_path_state path_state(void *context, uint32_t ifindex,
                                      const struct ip_address *neighbor)
{
    const struct isis_client *self = context;
    return client_bfd_state(self->client, &(struct bfd_peer){ifindex, *neighbor});
}

static uint8_t *share_lsp(void *context, const uint8_t *pdu)
{
    const struct isis_client *self = context;
    return self->options.share_lsp(self->options.context, pdu);
}

/* ---- From the core to IS-IS ---- */

static void subscribe(struct client *client, const struct config_isis *config)
{
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        uint32_t sources = 0;
        for (enum config_source from = 0; from < CONFIG_SOURCES; from++) {
            for (size_t level = 0; level < CONFIG_LEVELS; level++)
                sources |= config->level[level].redistribute[family][from].enabled << from;
        }
        client_redistribute(client, family, sources);
    }
}

static void *create(struct client *client, const struct config *config, const void *options,
                    uint64_t seed, usec_t now)
{
    struct isis_client *self = xcalloc(1, sizeof(*self));
    self->client = client;
    if (options)
        self->options = *(const struct isis_options *)options;
    struct isis_callbacks callbacks = {.context = self,
                                       .send = on_send,
                                       .route = on_route,
                                       .activated = on_activated,
                                       .neighbor = on_neighbor,
                                       .synchronized = on_synchronized,
                                       .state_changed = on_state_changed,
                                       .nanoseconds = client_stopwatch(client),
                                       .bfd_can_run = bfd_can_run,
                                       .bfd_path_state = path_state,
                                       .share_lsp = self->options.share_lsp ? share_lsp : NULL,
                                       .floods_only = self->options.floods_only};
    self->isis = isis_create(config, &callbacks, seed, now);
    isis_neighbors_init(&self->neighbors, client, self->isis, config);
    isis_await_redistribution(self->isis);
    subscribe(client, &config->isis);
    return self;
}

static void destroy(void *instance)
{
    struct isis_client *self = instance;
    isis_destroy(self->isis);
    isis_neighbors_free(&self->neighbors);
    free(self);
}

static struct isis *engine(const void *instance)
{
    return ((const struct isis_client *)instance)->isis;
}

static void configure(void *instance, const struct config *config, usec_t now)
{
    struct isis_client *self = instance;
    self->neighbors.config = config;
    isis_configure(self->isis, config, now);
    subscribe(self->client, &config->isis);
}

static usec_t run(void *instance, usec_t now)
{
    return isis_run(engine(instance), now);
}

static void shut_down(void *instance, usec_t now)
{
    isis_shutdown(engine(instance), now);
}

static void interface_changed(void *instance, const struct interface *interface, bool suppressed,
                              usec_t now)
{
    struct isis_client *self = instance;
    struct ip_prefix *addresses = xcalloc(interface->address_count, sizeof(*addresses));
    for (size_t i = 0; i < interface->address_count; i++)
        addresses[i] = interface->addresses[i].prefix;
    isis_interface_update(self->isis,
                          &(struct isis_interface){.ifindex = interface->ifindex,
                                                   .name = interface->name,
                                                   .mac = interface->mac,
                                                   .mtu = interface->mtu,
                                                   .up = interface->running && !suppressed,
                                                   .loopback = interface->loopback,
                                                   .not_ethernet = !interface->ethernet,
                                                   .addresses = addresses,
                                                   .address_count = interface->address_count},
                          now);
    free(addresses);
    client_set_active(self->client, interface->ifindex,
                      isis_interface_is_active(self->isis, interface->ifindex));
    isis_neighbors_update_interface(&self->neighbors, interface->ifindex);
}

static void interface_removed(void *instance, const struct interface *interface, usec_t now)
{
    isis_interface_remove(engine(instance), interface->ifindex, now);
}

static void receive(void *instance, uint32_t ifindex, const uint8_t *frame, size_t length,
                    usec_t now)
{
    isis_receive(engine(instance), ifindex, frame, length, now);
}

static void redistributed(void *instance, const struct rib_redistributed *route, usec_t now)
{
    isis_redistribute(engine(instance), route->source, &route->prefix, route->present, now);
}

static void redistribution_synchronized(void *instance, usec_t now)
{
    (void)now;
    isis_redistribution_synchronized(engine(instance));
}

static void bfd_failed(void *instance, const struct bfd_event *event, uint64_t system)
{
    struct isis_client *self = instance;
    isis_neighbors_fail_gateways(&self->neighbors, event, system);
}

static void bfd_changed(void *instance, const struct bfd_event *event, uint64_t system, usec_t now)
{
    struct isis_client *self = instance;
    isis_neighbors_drop_if_failed(&self->neighbors, event, system, now);
}

static void bfd_path_changed(void *instance, const struct bfd_peer *peer, usec_t now)
{
    isis_bfd_changed(engine(instance), peer->ifindex, now);
}

static void set_overload(void *instance, enum overload_reason reason, bool on, usec_t now)
{
    static const enum isis_overload reasons[OVERLOAD_REASONS] = {
        [OVERLOAD_DRAINED] = ISIS_OVERLOAD_DRAINED,
        [OVERLOAD_FORWARDER] = ISIS_OVERLOAD_FORWARDER,
        [OVERLOAD_FIB_FULL] = ISIS_OVERLOAD_FIB_FULL,
    };
    isis_set_overload(engine(instance), reasons[reason], on, now);
}

static bool has_neighbors(const void *instance)
{
    const struct isis_client *self = instance;
    return self->neighbors.circuits.count > 0;
}

static bool is_flooded(const void *instance)
{
    return isis_is_flooded(engine(instance));
}

static uint8_t *save(const void *instance, usec_t now, size_t *size)
{
    return isis_save(engine(instance), now, size);
}

static bool restore(void *instance, const uint8_t *state, size_t size, usec_t now,
                    struct error *error)
{
    return isis_restore(engine(instance), state, size, now, error);
}

const struct protocol isis_protocol = {
    .source = &source,
    .stale_distance = DISTANCE,
    .create = create,
    .destroy = destroy,
    .configure = configure,
    .run = run,
    .shutdown = shut_down,
    .interface_changed = interface_changed,
    .interface_removed = interface_removed,
    .receive = receive,
    .redistributed = redistributed,
    .redistribution_synchronized = redistribution_synchronized,
    .bfd_failed = bfd_failed,
    .bfd_changed = bfd_changed,
    .bfd_path_changed = bfd_path_changed,
    .set_overload = set_overload,
    .has_neighbors = has_neighbors,
    .is_flooded = is_flooded,
    .state_name = "isis.state",
    .save = save,
    .restore = restore,
};

const struct isis *isis_of(const struct core *core)
{
    return engine(core_instance(core, &isis_protocol));
}
