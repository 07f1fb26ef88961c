/* Building a network, and changing its links. */
#include "control/tools/sim/network/parts.h"

#include "shared/base/wire.h"

struct shared_lsp {
    struct {
        isis_id id;
        uint32_t sequence;
        uint32_t variant; /* LSPs that agree in the rest may still differ */
    } key;
    uint8_t *pdu;
};

static uint8_t *share_lsp(void *context, const uint8_t *pdu)
{
    struct network *network = context;
    struct wire_reader reader = wire_reader(pdu + LSP_LIFETIME_AT, ISIS_SUMMARY_SIZE);
    struct isis_summary summary = isis_summary_read(&reader);
    size_t length = lsp_length(pdu);
    struct shared_lsp wanted = {.key = {summary.id, summary.sequence, 0}};
    for (;; wanted.key.variant++) {
        struct shared_lsp *shared = table_insert(&network->shared_lsps, &wanted.key, NULL);
        if (!shared->pdu)
            shared->pdu = xmemdup(pdu, length);
        if (lsp_length(shared->pdu) == length &&
            memcmp(shared->pdu + LSP_ID_AT, pdu + LSP_ID_AT, length - LSP_ID_AT) == 0)
            return shared->pdu;
    }
}

void network_flood_only(struct network *network)
{
    network->isis_options.floods_only = true;
    network->isis_options.share_lsp = share_lsp;
}

static void note_activity(void *context)
{
    struct network *network = context;
    network->last_activity = network->now;
}

struct network *network_create(uint64_t seed, const struct network_observer *observer)
{
    struct network *network = xcalloc(1, sizeof(*network));
    network->random.state = seed;
    network->shared_lsps = TABLE_OF(struct shared_lsp, key);
    network->isis_options =
        (struct isis_options){.neighbor_changed = note_activity, .context = network};
    if (observer)
        network->observer = *observer;
    return network;
}

void network_destroy(struct network *network)
{
    if (!network)
        return;
    for (size_t i = 0; i < network->router_count; i++)
        router_free(network->routers[i]);
    for (size_t i = 0; i < network->link_count; i++)
        free(network->links[i].ports);
    for (size_t i = 0; i < network->event_count; i++)
        free(network->events[i].packet);
    TABLE_FOREACH(struct shared_lsp, shared, &network->shared_lsps)
        free(shared->pdu);
    table_clear(&network->shared_lsps);
    free(network->routers);
    free(network->links);
    free(network->events);
    free(network->ready);
    free(network);
}

static struct ip_prefix numbered(enum ip_family family, uint32_t first_word, uint32_t number,
                                 uint8_t length)
{
    struct ip_prefix prefix = {.address.family = family, .length = length};
    struct wire_writer writer = wire_writer(prefix.address.bytes, sizeof(prefix.address.bytes));
    if (family == IP_V6) {
        wire_write32(&writer, first_word);
        wire_write_zeros(&writer, 8);
        first_word = 0;
    }
    wire_write32(&writer, first_word + number);
    return prefix;
}

/* From 198.19.0.1 and 2001:db8::1. */
struct ip_prefix network_loopback(uint32_t router, enum ip_family family)
{
    return numbered(family, family == IP_V4 ? 0xc6130000 : 0x20010db8, router + 1,
                    ip_family_bits(family));
}

/* A /24 of 10.0.0.0/8 for each link, and fe80::/64. */
struct ip_prefix network_address(const struct network *network, uint32_t link, uint32_t router,
                                 enum ip_family family)
{
    if (family == IP_V6)
        return numbered(IP_V6, 0xfe800000, router + 1, 64);
    uint32_t place = port_of(network, link, router) - network->links[link].ports;
    return numbered(IP_V4, 0x0a000000, (link << 8) + place + 1, 24);
}

struct port *port_of(const struct network *network, uint32_t link, uint32_t router)
{
    struct port *port = network->links[link].ports;
    while (port->router != router)
        port++;
    return port;
}

static struct config_circuit *add_circuit(struct config *config, const char *name)
{
    struct config_circuit *circuit = &config_add_interface(config, name)->isis;
    circuit->enabled[IP_V4] = circuit->enabled[IP_V6] = true;
    return circuit;
}

uint32_t network_add_router(struct network *network)
{
    struct router *router = xcalloc(1, sizeof(*router));
    router->network = network;
    router->number = network->router_count;
    router->config = config_create();
    snprintf(router->config->hostname, sizeof(router->config->hostname), "r%u", router->number);

    struct config_isis *isis = &router->config->isis;
    isis->enabled = true;
    isis->is_type = CONFIG_LEVEL_2_ONLY;
    isis->areas[isis->area_count++] = (struct config_area){3, {0x49, 0x00, 0x01}};
    struct wire_writer writer = wire_writer(isis->system_id, sizeof(isis->system_id));
    wire_write_number(&writer, router->number + 1, sizeof(isis->system_id));
    add_circuit(router->config, "lo")->passive = true;

    // NOLINTNEXTLINE(bugprone-sizeof-expression)
    APPEND(network->routers, network->router_count, network->router_capacity, router);
    return router->number;
}

static uint32_t add_link(struct network *network, const struct network_end *ends, size_t count,
                         bool point_to_point)
{
    uint32_t number = network->link_count;
    struct medium link = {.ports = xcalloc(count, sizeof(*link.ports)),
                          .port_count = count,
                          .faults.delay = MILLISECOND,
                          .carrier = true};
    char name[CONFIG_INTERFACE_SIZE];
    snprintf(name, sizeof(name), "eth%u", number);
    for (size_t i = 0; i < count; i++) {
        struct router *router = network->routers[ends[i].router];
        link.ports[i].router = router->number;
        link.ports[i].interface = router->config->interface_count;
        struct config_circuit *circuit = add_circuit(router->config, name);
        circuit->point_to_point = point_to_point;
        circuit->hello_padding = !network->isis_options.floods_only;
        APPEND(router->links, router->link_count, router->link_capacity, number);
    }
    APPEND(network->links, network->link_count, network->link_capacity, link);
    for (size_t i = 0; i < count; i++) {
        struct router *router = network->routers[ends[i].router];
        network_set_metric(network, number, router->number, ends[i].metric);
        if (router->core)
            router_update_interface(router, number);
    }
    return number;
}

uint32_t network_add_link(struct network *network, struct network_end a, struct network_end b)
{
    return add_link(network, (struct network_end[]){a, b}, 2, true);
}

uint32_t network_add_lan(struct network *network, const struct network_end *ends, size_t count)
{
    return add_link(network, ends, count, false);
}

void network_set_faults(struct network *network, uint32_t link, struct network_faults faults)
{
    network->links[link].faults = faults;
}

void network_set_carrier(struct network *network, uint32_t link, bool up)
{
    struct medium *medium = &network->links[link];
    if (medium->carrier == up)
        return;
    medium->carrier = up;
    for (size_t i = 0; i < medium->port_count; i++) {
        struct router *router = network->routers[medium->ports[i].router];
        if (router->core)
            router_update_interface(router, link);
    }
}

void network_set_mute(struct network *network, uint32_t link, uint32_t router, bool mute)
{
    port_of(network, link, router)->mute = mute;
}

void network_set_metric(struct network *network, uint32_t link, uint32_t router, uint32_t metric)
{
    struct config *config = network_config(network, router);
    struct config_circuit *circuit =
        &config->interfaces[port_of(network, link, router)->interface].isis;
    for (enum config_level level = CONFIG_LEVEL_1; level < CONFIG_LEVELS; level++)
        circuit->level[level].metric = metric;
    network_reconfigure(network, router);
}

struct config *network_config(struct network *network, uint32_t router)
{
    return network->routers[router]->config;
}

const struct isis *network_isis(const struct network *network, uint32_t router)
{
    const struct core *core = network->routers[router]->core;
    return core ? isis_of(core) : NULL;
}
