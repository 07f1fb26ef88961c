#include "control/router/isis/client/neighbors.h"

#include "shared/base/memory.h"

struct watched_neighbor {
    struct isis_neighbor isis; /* as last told, without the interface's name */
    struct bfd_registration *sessions[IP_FAMILIES];
};

struct circuit_neighbors {
    uint32_t ifindex;
    uint32_t count, capacity;
    struct watched_neighbor *all;
};

void isis_neighbors_init(struct isis_neighbors *neighbors, struct client *client, struct isis *isis,
                         const struct config *config)
{
    *neighbors = (struct isis_neighbors){.client = client,
                                         .isis = isis,
                                         .config = config,
                                         .circuits = TABLE_OF(struct circuit_neighbors, ifindex)};
}

void isis_neighbors_free(struct isis_neighbors *neighbors)
{
    TABLE_FOREACH(struct circuit_neighbors, circuit, &neighbors->circuits)
        free(circuit->all);
    table_clear(&neighbors->circuits);
}

static struct watched_neighbor *find(const struct isis_neighbors *neighbors, uint32_t ifindex,
                                     isis_id system)
{
    const struct circuit_neighbors *circuit = table_find(&neighbors->circuits, &ifindex);
    for (size_t i = 0; circuit && i < circuit->count; i++) {
        if (circuit->all[i].isis.system == system)
            return &circuit->all[i];
    }
    return NULL;
}

static struct watched_neighbor *add(struct isis_neighbors *neighbors, uint32_t ifindex)
{
    struct circuit_neighbors *circuit = table_insert(&neighbors->circuits, &ifindex, NULL);
    APPEND(circuit->all, circuit->count, circuit->capacity, (struct watched_neighbor){0});
    return &circuit->all[circuit->count - 1];
}

static void remove_neighbor(struct isis_neighbors *neighbors, struct watched_neighbor *neighbor)
{
    struct circuit_neighbors *circuit = table_find(&neighbors->circuits, &neighbor->isis.ifindex);
    *neighbor = circuit->all[--circuit->count];
    if (circuit->count == 0) {
        free(circuit->all);
        table_remove(&neighbors->circuits, circuit);
    }
}

/* NULL unless the interface is configured for BFD. */
static const struct config_circuit *bfd_circuit(const struct isis_neighbors *neighbors,
                                                uint32_t ifindex)
{
    const struct interface *interface = client_interface(neighbors->client, ifindex);
    const struct config_interface *configured =
        interface ? config_find_interface(neighbors->config, interface->name) : NULL;
    return configured && configured->isis.bfd ? &configured->isis : NULL;
}

static void request_session(struct isis_neighbors *neighbors, struct watched_neighbor *neighbor,
                            const struct config_circuit *circuit, enum ip_family family)
{
    const struct isis_neighbor *isis = &neighbor->isis;
    struct bfd_peer peer = {isis->ifindex, isis->address[family]};
    enum rp_filter filter =
        family == IP_V4 ? client_bfd_rp_filter(neighbors->client, peer.ifindex) : RP_FILTER_OFF;
    struct bfd_settings settings = bfd_profile_settings(neighbors->config, circuit->bfd_profile);
    settings.point_to_point = circuit->point_to_point;
    /* Behind the filter, the session cannot return before the link is in use. */
    settings.remembers_failure = !isis->bfd_required[family] && filter == RP_FILTER_OFF;
    settings.pings = family == IP_V6 || !isis->unnumbered;
    if (neighbor->sessions[family]) {
        client_bfd_update(neighbor->sessions[family], &isis->source[family], &settings);
        return;
    }
    if (filter == RP_FILTER_STRICT)
        log_limited(&neighbors->log_limit, client_now(neighbors->client), LOG_LEVEL_WARNING,
                    "rp_filter is set for %s, which is unnumbered: Linux drops BFD and ARP from %s "
                    "there, unless the route to it leaves there.",
                    client_interface(neighbors->client, peer.ifindex)->name,
                    ip_address_text(&peer.address).text);
    neighbor->sessions[family] = client_bfd_register(
        neighbors->client, &peer, &isis->source[family], &settings, isis->system);
}

static void end_session(struct watched_neighbor *neighbor, enum ip_family family)
{
    if (neighbor->sessions[family])
        client_bfd_unregister(neighbor->sessions[family]);
    neighbor->sessions[family] = NULL;
}

/* RFC 5881 section 2: a session for each family. */
static void update_sessions(struct isis_neighbors *neighbors, struct watched_neighbor *neighbor,
                            const struct config_circuit *circuit)
{
    const struct isis_neighbor *isis = &neighbor->isis;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        if (circuit && (isis->up || isis->starting) && isis->has_address[family] &&
            !ip_address_is_zero(&isis->source[family]))
            request_session(neighbors, neighbor, circuit, family);
        else
            end_session(neighbor, family);
    }
}

/* Longer than SPF can be put off. A failure must lapse, because routes that are not IS-IS's may go
 * on using a neighbor that never forms an adjacency again. */
static usec_t failure_hold(const struct config_isis *isis)
{
    usec_t hold = 15 * SECOND + isis->spf_delay.long_delay * MILLISECOND;
    for (size_t level = 0; level < CONFIG_LEVELS; level++)
        hold += isis->level[level].spf_interval * SECOND;
    return hold;
}

static void fail_gateways(struct isis_neighbors *neighbors, const struct isis_neighbor *neighbor)
{
    for (int family = 0; neighbor->up && family < IP_FAMILIES; family++) {
        struct route_gateway gateway = {neighbor->ifindex, neighbor->address[family]};
        if (neighbor->has_address[family])
            client_gateway_failed(neighbors->client, &gateway,
                                  failure_hold(&neighbors->config->isis));
    }
}

static void restore_gateways(struct isis_neighbors *neighbors, const struct isis_neighbor *neighbor)
{
    for (int family = 0; family < IP_FAMILIES; family++) {
        struct route_gateway gateway = {neighbor->ifindex, neighbor->address[family]};
        if (neighbor->has_address[family])
            client_gateway_restored(neighbors->client, &gateway);
    }
}

void isis_neighbors_update(struct isis_neighbors *neighbors, const struct isis_neighbor *update)
{
    struct watched_neighbor *neighbor = find(neighbors, update->ifindex, update->system);
    if (!neighbor)
        neighbor = add(neighbors, update->ifindex);
    if (update->up) {
        client_link_recovered(neighbors->client, update->ifindex);
        restore_gateways(neighbors, update);
    } else {
        fail_gateways(neighbors, &neighbor->isis);
    }
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        if (ip_address_compare(&neighbor->isis.address[family], &update->address[family]) != 0)
            end_session(neighbor, family);
    }
    neighbor->isis = *update;
    neighbor->isis.interface = NULL;
    update_sessions(neighbors, neighbor, bfd_circuit(neighbors, update->ifindex));
    if (!update->up && !update->starting)
        remove_neighbor(neighbors, neighbor);
}

void isis_neighbors_update_interface(struct isis_neighbors *neighbors, uint32_t ifindex)
{
    const struct circuit_neighbors *circuit = table_find(&neighbors->circuits, &ifindex);
    const struct config_circuit *configured = bfd_circuit(neighbors, ifindex);
    for (size_t i = 0; circuit && i < circuit->count; i++)
        update_sessions(neighbors, &circuit->all[i], configured);
    if (!configured)
        client_bfd_forget_failures(neighbors->client, ifindex);
}

/* The neighbor that the event puts an end to, or NULL. */
static struct watched_neighbor *failed_neighbor(const struct isis_neighbors *neighbors,
                                                const struct bfd_event *event, isis_id system)
{
    uint32_t ifindex = event->peer.ifindex;
    /* RFC 5882 section 4.3.2.1: its BFD is expected to go with its control plane. */
    if (!event->failed ||
        (!event->independent && isis_neighbor_plans_restart(neighbors->isis, ifindex, system)))
        return NULL;
    return find(neighbors, ifindex, system);
}

void isis_neighbors_fail_gateways(struct isis_neighbors *neighbors, const struct bfd_event *event,
                                  isis_id system)
{
    const struct watched_neighbor *neighbor = failed_neighbor(neighbors, event, system);
    if (neighbor)
        fail_gateways(neighbors, &neighbor->isis);
}

void isis_neighbors_drop_if_failed(struct isis_neighbors *neighbors, const struct bfd_event *event,
                                   isis_id system, usec_t now)
{
    uint32_t ifindex = event->peer.ifindex;
    const struct watched_neighbor *neighbor = failed_neighbor(neighbors, event, system);
    if (!neighbor)
        return;
    /* The other family may have been about to fail, and must then be remembered too. */
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        if (neighbor->sessions[family] && !neighbor->isis.bfd_required[family])
            client_bfd_fail(neighbor->sessions[family]);
    }
    /* On a LAN the fault may be one neighbor's, and the others must not pay for it. */
    const struct config_circuit *circuit = bfd_circuit(neighbors, ifindex);
    if (circuit && circuit->point_to_point && neighbor->isis.up)
        client_link_failed(neighbors->client, ifindex);
    isis_neighbor_failed(neighbors->isis, ifindex, system, now);
}
