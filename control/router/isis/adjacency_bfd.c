#include "control/router/isis/adjacency_bfd.h"

#include "control/router/isis/hello.h"
#include "control/router/isis/instance.h"

static bool can_promise(const struct circuit *circuit, const struct isis_addresses *ours,
                        enum ip_family family)
{
    const struct isis *isis = circuit->isis;
    if (!isis->callbacks.bfd_can_run ||
        (family == IP_V4 ? !ours->ipv4_count : ip_address_is_zero(&ours->link_local)))
        return false;
    /* Two passive ends would wait for each other. */
    struct config_bfd_profile profile =
        config_bfd_profile(isis->config, circuit->config->bfd_profile);
    return !profile.shutdown && !profile.passive &&
           isis->callbacks.bfd_can_run(isis->callbacks.context, circuit->ifindex, family);
}

void adjacency_bfd_update_tlv(struct circuit *circuit)
{
    struct isis_bfd_enabled announced = {0};
    if (circuit->config->bfd) {
        struct isis_addresses ours = hello_addresses(circuit);
        bool ipv6 = can_promise(circuit, &ours, IP_V6);
        bool multi_topology = circuit_traits(circuit).ipv6.member;
        announced = (struct isis_bfd_enabled){.ipv4 = can_promise(circuit, &ours, IP_V4),
                                              .ipv6 = ipv6 && !multi_topology,
                                              .ipv6_topology = ipv6 && multi_topology};
        /* Sessions must follow a borrowed address, which changes with another interface. */
        circuit->changed |= memcmp(circuit->bfd_ipv4, ours.ipv4[0], sizeof circuit->bfd_ipv4) != 0;
        memcpy(circuit->bfd_ipv4, ours.ipv4[0], sizeof circuit->bfd_ipv4);
    }
    circuit->changed |= memcmp(&announced, &circuit->bfd, sizeof announced) != 0;
    circuit->bfd = announced;
}

bool adjacency_bfd_is_required(const struct circuit *circuit, const struct adjacency *adjacency,
                               enum ip_family family)
{
    const struct isis_bfd_enabled *ours = &circuit->bfd;
    const struct isis_bfd_enabled *theirs = &adjacency->hello.bfd;
    if (family == IP_V4)
        return ours->ipv4 && theirs->ipv4;
    return (ours->ipv6 && theirs->ipv6) || (ours->ipv6_topology && theirs->ipv6_topology);
}

static enum adjacency_bfd family_status(const struct circuit *circuit,
                                        const struct adjacency *adjacency,
                                        const struct adjacency_paths *paths, enum ip_family family)
{
    const struct isis_callbacks *callbacks = &circuit->isis->callbacks;
    if (ip_address_is_zero(&paths->gateways[family]) || (family == IP_V4 && paths->wrong_subnet))
        return ADJACENCY_BFD_GOOD;
    switch (
        callbacks->bfd_path_state(callbacks->context, circuit->ifindex, &paths->gateways[family])) {
    case BFD_PATH_UP:
    case BFD_PATH_ADMIN_DOWN:
        return ADJACENCY_BFD_GOOD;
    case BFD_PATH_FAILED:
        return ADJACENCY_BFD_BAD;
    case BFD_PATH_UNVERIFIED:
        return ADJACENCY_BFD_UNPROVEN;
    case BFD_PATH_UNKNOWN:
        break;
    }
    return adjacency_bfd_is_required(circuit, adjacency, family) ? ADJACENCY_BFD_BAD
                                                                 : ADJACENCY_BFD_GOOD;
}

enum adjacency_bfd adjacency_bfd_status(const struct circuit *circuit, struct adjacency *adjacency)
{
    enum adjacency_bfd worst = ADJACENCY_BFD_GOOD;
    if (!circuit->config->bfd || !circuit->isis->callbacks.bfd_path_state)
        return worst;
    struct adjacency_paths paths = adjacency_paths(circuit, &adjacency->hello);
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        enum adjacency_bfd status = family_status(circuit, adjacency, &paths, family);
        if (status > worst) {
            worst = status;
            adjacency->bfd_fault = family;
        }
    }
    return worst;
}

void adjacency_bfd_review(struct circuit *circuit)
{
    FOREACH_ADJACENCY(adjacency, circuit) {
        if (adjacency->state != ISIS_UP) {
            bool waits = adjacency_bfd_status(circuit, adjacency) == ADJACENCY_BFD_BAD;
            adjacency_set_state(circuit, adjacency, waits ? ISIS_DOWN : ISIS_INITIALIZING, NULL);
        } else if (adjacency->unproven &&
                   adjacency_bfd_status(circuit, adjacency) == ADJACENCY_BFD_GOOD) {
            adjacency->unproven = false;
            circuit->changed = true;
        }
    }
}

void isis_bfd_changed(struct isis *isis, uint32_t ifindex, usec_t now)
{
    isis->now = now;
    struct circuit *circuit = circuit_find(isis, ifindex);
    if (!circuit)
        return;
    adjacency_bfd_review(circuit);
    circuit_schedule(circuit);
}

void isis_neighbor_failed(struct isis *isis, uint32_t ifindex, isis_id system, usec_t now)
{
    isis->now = now;
    struct circuit *circuit = circuit_find(isis, ifindex);
    for (size_t i = circuit ? circuit->adjacency_count : 0; i-- > 0;)
        if (circuit->adjacencies[i].header.source == system)
            adjacency_remove(circuit, &circuit->adjacencies[i], "BFD lost it");
}

bool isis_neighbor_plans_restart(const struct isis *isis, uint32_t ifindex, isis_id system)
{
    const struct circuit *circuit = circuit_find(isis, ifindex);
    for (size_t i = 0; circuit && i < circuit->adjacency_count; i++)
        if (circuit->adjacencies[i].header.source == system &&
            circuit->adjacencies[i].restart_was_planned)
            return true;
    return false;
}
