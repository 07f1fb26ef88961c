#include "control/router/isis/adjacency.h"

#include "control/router/isis/adjacency_bfd.h"
#include "control/router/isis/hello.h"
#include "control/router/isis/instance.h"
#include "shared/base/memory.h"

/* Prefers an address in one of our subnets. An interface with no subnet is unnumbered, and then
 * any address will do. */
static void choose_ipv4_gateway(const struct circuit *circuit, const struct isis_addresses *theirs,
                                struct adjacency_paths *paths)
{
    bool numbered = false;
    for (size_t i = 0; i < circuit->address_count; i++) {
        const struct ip_prefix *subnet = &circuit->addresses[i];
        if (subnet->address.family != IP_V4 || subnet->length == 32)
            continue;
        numbered = true;
        for (size_t j = 0; j < theirs->ipv4_count; j++) {
            struct ip_address address = ip_address_from_bytes(IP_V4, theirs->ipv4[j]);
            if (ip_prefix_contains(subnet, &address)) {
                paths->gateways[IP_V4] = address;
                return;
            }
        }
    }
    paths->gateways[IP_V4] = ip_address_from_bytes(IP_V4, theirs->ipv4[0]);
    paths->onlink = true;
    paths->wrong_subnet = numbered;
}

struct adjacency_paths adjacency_paths(const struct circuit *circuit,
                                       const struct isis_hello *hello)
{
    struct isis_traits ours = circuit_traits(circuit);
    bool ipv4 = ours.protocols[IP_V4] && hello->traits.protocols[IP_V4];
    bool ipv6 = ours.protocols[IP_V6] && hello->traits.protocols[IP_V6];
    struct adjacency_paths paths = {
        .shares_protocol = ipv4 || ipv6,
        .standard_topology = ours.standard.member && hello->traits.standard.member,
        .ipv6_topology = ours.ipv6.member && hello->traits.ipv6.member,
    };
    if (ipv4 && hello->addresses.ipv4_count)
        choose_ipv4_gateway(circuit, &hello->addresses, &paths);
    if (ipv6)
        paths.gateways[IP_V6] = hello->addresses.link_local;
    return paths;
}

struct adjacency *adjacency_of(const struct circuit *circuit, const struct isis_pdu *pdu)
{
    if (circuit->point_to_point)
        return circuit->adjacency_count ? circuit->adjacencies : NULL;
    FOREACH_ADJACENCY(adjacency, circuit) {
        if (adjacency->levels == ISIS_LEVEL_BIT(pdu->header.level) &&
            memcmp(&adjacency->mac, &pdu->sender, sizeof adjacency->mac) == 0)
            return adjacency;
    }
    return NULL;
}

bool adjacency_is_usable(const struct adjacency *adjacency, enum isis_level level)
{
    return adjacency->state == ISIS_UP && (adjacency->levels & ISIS_LEVEL_BIT(level)) &&
           !adjacency->unproven && !(adjacency->hello.restart.flags & RESTART_SUPPRESS);
}

struct adjacency *adjacency_add(struct circuit *circuit, const struct mac_address *mac,
                                unsigned levels)
{
    APPEND(circuit->adjacencies, circuit->adjacency_count, circuit->adjacency_capacity,
           (struct adjacency){.mac = *mac, .levels = levels, .state = ISIS_DOWN});
    circuit->isis->adjacency_count++;
    return &circuit->adjacencies[circuit->adjacency_count - 1];
}

void adjacency_withdraw(const struct circuit *circuit, const struct adjacency *adjacency)
{
    FOREACH_LEVEL(level, adjacency->levels) {
        decision_remove_adjacency(circuit->isis->decision, level, circuit->ifindex,
                                  adjacency->header.source, circuit->isis->now);
    }
}

static void come_up(struct circuit *circuit, struct adjacency *adjacency)
{
    adjacency->up_since = circuit->isis->now;
    adjacency->unproven = adjacency_bfd_status(circuit, adjacency) == ADJACENCY_BFD_UNPROVEN;
    circuit->isis->counters.adjacencies_up++;
    FOREACH_LEVEL(level, adjacency->levels) {
        if (circuit->level[level].neighbors_up++ == 0)
            TAILQ_INSERT_TAIL(&circuit->isis->level[level].circuits_up, circuit, level[level].link);
        flood_synchronize(circuit, level);
    }
}

static void go_down(struct circuit *circuit, struct adjacency *adjacency)
{
    adjacency->restarting = ADJACENCY_STEADY;
    adjacency->restart_was_planned = adjacency->unproven = false;
    circuit->isis->counters.adjacencies_up--;
    adjacency_withdraw(circuit, adjacency);
    FOREACH_LEVEL(level, adjacency->levels) {
        if (--circuit->level[level].neighbors_up > 0)
            continue;
        TAILQ_REMOVE(&circuit->isis->level[level].circuits_up, circuit, level[level].link);
        flood_close(circuit, level);
    }
}

void adjacency_set_state(struct circuit *circuit, struct adjacency *adjacency,
                         enum isis_state state, const char *why)
{
    struct isis *isis = circuit->isis;
    enum isis_state before = adjacency->state;
    if (state == before)
        return;
    adjacency->state = state;
    hello_trigger(circuit, adjacency->levels);
    if (state != ISIS_UP && before != ISIS_UP)
        return;

    if (state == ISIS_UP)
        come_up(circuit, adjacency);
    else
        go_down(circuit, adjacency);
    circuit->changed = true;
    isis->counters.adjacency_changes++;
    enum log_level level =
        isis->config->isis.log_adjacency_changes ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG;
    if (log_enabled(level))
        log_limited(&isis->adjacency_log, isis->now, level, "IS-IS: %s on %s is %s%s",
                    isis_id_text(adjacency->header.source, ISIS_SYSTEM_ID).text, circuit->name,
                    state == ISIS_UP ? "up" : "down: ", state == ISIS_UP ? "" : why);
}

void adjacency_remove(struct circuit *circuit, struct adjacency *adjacency, const char *why)
{
    adjacency_set_state(circuit, adjacency, ISIS_DOWN, why);
    circuit_schedule(circuit);
    circuit->changed |= circuit->config->bfd; /* it may have had sessions without being up */
    *adjacency = circuit->adjacencies[--circuit->adjacency_count];
    circuit->isis->adjacency_count--;
}

usec_t adjacency_expire(struct circuit *circuit)
{
    usec_t deadline = NEVER;
    for (size_t i = circuit->adjacency_count; i-- > 0;) {
        struct adjacency *adjacency = &circuit->adjacencies[i];
        if (adjacency->expires <= circuit->isis->now)
            adjacency_remove(circuit, adjacency, "its hold time ran out");
        else
            deadline = earlier(deadline, adjacency->expires);
    }
    return deadline;
}

static void update_decision_at(const struct circuit *circuit, const struct adjacency *adjacency,
                               enum isis_level level)
{
    struct adjacency_paths paths = adjacency_paths(circuit, &adjacency->hello);
    struct decision_adjacency given = {
        .level = level,
        .ifindex = circuit->ifindex,
        .system = adjacency->header.source,
        .on_lan = !circuit->point_to_point,
        .lan = circuit->level[level].lan,
        .metric = advertise_metric(circuit, level),
        .standard_topology = paths.standard_topology,
        .ipv6_topology = paths.ipv6_topology,
        .gateways = {paths.gateways[IP_V4], paths.gateways[IP_V6]},
        .onlink = paths.onlink,
    };
    snprintf(given.interface, sizeof given.interface, "%s", circuit->name);
    decision_set_adjacency(circuit->isis->decision, &given, circuit->isis->now);
}

void adjacency_update_decision(const struct circuit *circuit)
{
    FOREACH_ADJACENCY(adjacency, circuit) {
        for (enum isis_level level = 0; level < ISIS_LEVELS; level++)
            if (adjacency_is_usable(adjacency, level))
                update_decision_at(circuit, adjacency, level);
    }
}

static bool is_starting(const struct circuit *circuit, const struct adjacency *adjacency)
{
    return adjacency->state != ISIS_UP && (adjacency_bfd_is_required(circuit, adjacency, IP_V4) ||
                                           adjacency_bfd_is_required(circuit, adjacency, IP_V6));
}

/* Of the addresses in our hellos, the first that shares a subnet with the neighbor's. */
static struct ip_address ipv4_source(const struct circuit *circuit,
                                     const struct isis_addresses *ours,
                                     const struct ip_address *gateway)
{
    for (size_t i = 0; i < circuit->address_count; i++)
        if (circuit->addresses[i].address.family == IP_V4 &&
            ip_prefix_contains(&circuit->addresses[i], gateway))
            return circuit->addresses[i].address;
    return ip_address_from_bytes(IP_V4, ours->ipv4[0]);
}

static void describe_adjacency(const struct circuit *circuit, const struct adjacency *adjacency,
                               struct isis_neighbor *neighbor)
{
    struct adjacency_paths paths = adjacency_paths(circuit, &adjacency->hello);
    neighbor->up = adjacency->state == ISIS_UP;
    neighbor->starting = !neighbor->up;
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        neighbor->address[family] = paths.gateways[family];
        neighbor->has_address[family] = !ip_address_is_zero(&paths.gateways[family]);
        neighbor->bfd_required[family] = adjacency_bfd_is_required(circuit, adjacency, family);
    }
    if (!circuit->config->bfd)
        return;
    struct isis_addresses ours = hello_addresses(circuit);
    neighbor->unnumbered = paths.onlink;
    neighbor->source[IP_V4] = ipv4_source(circuit, &ours, &paths.gateways[IP_V4]);
    neighbor->source[IP_V6] = ours.link_local;
}

/* By an adjacency that is up, or else by one that is starting. With neither it is down. */
static struct isis_neighbor describe_neighbor(const struct circuit *circuit, isis_id system)
{
    struct isis_neighbor neighbor = {circuit->ifindex, circuit->name, .system = system};
    FOREACH_ADJACENCY(adjacency, circuit) {
        if (adjacency->header.source == system && !neighbor.up &&
            (adjacency->state == ISIS_UP || is_starting(circuit, adjacency)))
            describe_adjacency(circuit, adjacency, &neighbor);
    }
    return neighbor;
}

static bool is_same_neighbor(const struct isis_neighbor *a, const struct isis_neighbor *b)
{
    return a->up == b->up && a->starting == b->starting && a->unnumbered == b->unnumbered &&
           memcmp(a->address, b->address, sizeof a->address) == 0 &&
           memcmp(a->source, b->source, sizeof a->source) == 0 &&
           memcmp(a->bfd_required, b->bfd_required, sizeof a->bfd_required) == 0;
}

static bool is_announced(const struct circuit *circuit, isis_id system)
{
    for (size_t i = 0; i < circuit->announced_count; i++)
        if (circuit->announced[i].system == system)
            return true;
    return false;
}

static void announce_changes(struct circuit *circuit)
{
    const struct isis_callbacks *callbacks = &circuit->isis->callbacks;
    for (size_t i = circuit->announced_count; i-- > 0;) {
        struct isis_neighbor *told = &circuit->announced[i];
        struct isis_neighbor neighbor = describe_neighbor(circuit, told->system);
        if (!is_same_neighbor(&neighbor, told))
            callbacks->neighbor(callbacks->context, &neighbor);
        *told = neighbor.up || neighbor.starting ? neighbor
                                                 : circuit->announced[--circuit->announced_count];
    }
}

/* Departures come first: a newcomer may have the address of the router that it replaces, and would
 * otherwise lose its next hops and its BFD session with that one. */
void adjacency_announce(struct circuit *circuit)
{
    if (!circuit->isis->callbacks.neighbor)
        return;
    announce_changes(circuit);
    FOREACH_ADJACENCY(adjacency, circuit) {
        if ((adjacency->state == ISIS_UP || is_starting(circuit, adjacency)) &&
            !is_announced(circuit, adjacency->header.source))
            APPEND(circuit->announced, circuit->announced_count, circuit->announced_capacity,
                   (struct isis_neighbor){.system = adjacency->header.source});
    }
    announce_changes(circuit);
}
