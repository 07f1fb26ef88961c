#include "control/router/isis/circuit.h"

#include "control/router/isis/adjacency_bfd.h"
#include "control/router/isis/dis.h"
#include "control/router/isis/hello.h"
#include "control/router/isis/instance.h"
#include "shared/base/memory.h"

#define SMALLEST_MTU 256
#define SHORTEST_REFUSAL 5 /* seconds */
#define LONGEST_REFUSAL 60
#define ADDRESS_WAIT (30 * SECOND)

static const char no_address_yet[] = "it has yet to get its configured IPv4 address";

struct circuit *circuit_find(const struct isis *isis, uint32_t ifindex)
{
    const struct circuit_entry *entry = table_find(&isis->circuits_by_ifindex, &ifindex);
    return entry ? entry->circuit : NULL;
}

void circuit_schedule(struct circuit *circuit)
{
    if (!circuit->scheduled)
        TAILQ_INSERT_TAIL(&circuit->isis->work_list, circuit, work_link);
    circuit->scheduled = true;
}

void circuit_rest(struct circuit *circuit, usec_t until)
{
    if (circuit->scheduled)
        TAILQ_REMOVE(&circuit->isis->work_list, circuit, work_link);
    circuit->scheduled = false;
    min_heap_set(&circuit->isis->circuit_timers, &circuit->timer, until);
}

size_t circuit_pdu_size(const struct circuit *circuit)
{
    return (circuit->mtu < UINT16_MAX ? circuit->mtu : UINT16_MAX) - ISIS_LLC_SIZE;
}

struct isis_traits circuit_traits(const struct circuit *circuit)
{
    const struct config_circuit *config = circuit->config;
    struct isis_traits traits = advertise_areas(circuit->isis);
    memcpy(traits.protocols, config->enabled, sizeof traits.protocols);
    traits.ipv6.member = circuit->isis->config->isis.ipv6_topology && config->enabled[IP_V6] &&
                         config->topology[IP_V6];
    traits.standard.member = config->topology[IP_V4] || !traits.ipv6.member;
    return traits;
}

struct wire_writer circuit_writer(const struct circuit *circuit, size_t size)
{
    struct isis *isis = circuit->isis;
    RESERVE(isis->frame, isis->frame_capacity, ISIS_MIN_FRAME_SIZE + size);
    return wire_writer(isis->frame + ISIS_FRAME_HEADER_SIZE, size);
}

void circuit_send(const struct circuit *circuit, enum isis_level level,
                  const struct wire_writer *pdu)
{
    static const struct mac_address all_routers = ISIS_ALL_ROUTERS;
    static const struct mac_address by_level[] = {ISIS_ALL_L1_ROUTERS, ISIS_ALL_L2_ROUTERS};
    struct isis *isis = circuit->isis;
    const struct mac_address *to = circuit->point_to_point ? &all_routers : &by_level[level];
    size_t length = isis_frame_wrap(isis->frame, pdu->length, to, &circuit->mac);
    isis->callbacks.send(isis->callbacks.context, circuit->ifindex, isis->frame, length);
}

static unsigned hello_levels(const struct isis_pdu *pdu)
{
    return pdu->header.kind == PDU_P2P_HELLO ? pdu->header.circuit_type
                                             : ISIS_LEVEL_BIT(pdu->header.level);
}

void circuit_forget_refusal(struct circuit *circuit, const struct isis_pdu *pdu)
{
    for (size_t i = circuit->refusal_count; i-- > 0;) {
        struct refusal *refusal = &circuit->refusals[i];
        if (memcmp(&refusal->mac, &pdu->sender, sizeof refusal->mac) != 0)
            continue;
        /* On a LAN each level has its own hellos, and one may be refused for good. */
        if (circuit->point_to_point || (refusal->levels & hello_levels(pdu)) ||
            !(refusal->levels & pdu->header.circuit_type & circuit->levels))
            *refusal = circuit->refusals[--circuit->refusal_count];
    }
}

void circuit_refuse(struct circuit *circuit, const struct isis_pdu *pdu, enum isis_drop reason,
                    const char *detail)
{
    circuit_forget_refusal(circuit, pdu);
    if (circuit->refusal_count == CIRCUIT_MAX_REFUSALS)
        circuit->refusal_count--;
    usec_t kept = earlier(later(pdu->header.hold_time, SHORTEST_REFUSAL), LONGEST_REFUSAL);
    struct refusal refusal = {.mac = pdu->sender,
                              .system = pdu->header.source,
                              .levels = hello_levels(pdu),
                              .reason = reason,
                              .expires = circuit->isis->now + kept * SECOND};
    snprintf(refusal.detail, sizeof refusal.detail, "%s", detail);
    APPEND(circuit->refusals, circuit->refusal_count, circuit->refusal_capacity, refusal);
}

static usec_t expire_refusals(struct circuit *circuit)
{
    usec_t deadline = NEVER;
    bool at_the_limit = false;
    for (size_t i = circuit->refusal_count; i-- > 0;) {
        struct refusal *refusal = &circuit->refusals[i];
        if (refusal->expires <= circuit->isis->now) {
            *refusal = circuit->refusals[--circuit->refusal_count];
        } else {
            deadline = earlier(deadline, refusal->expires);
            at_the_limit |= refusal->reason == ISIS_DROP_ADJACENCY_LIMIT;
        }
    }
    overload_note_limit(circuit, at_the_limit);
    return deadline;
}

void circuit_stop(struct circuit *circuit)
{
    if (!circuit->active)
        return;
    bool had_neighbors = circuit->adjacency_count > 0;
    while (circuit->adjacency_count)
        adjacency_remove(circuit, circuit->adjacencies,
                         circuit->up ? "the configuration changed" : "the interface went down");
    adjacency_announce(circuit);
    if (circuit->up && had_neighbors)
        hello_say_goodbye(circuit);
    FOREACH_LEVEL(level, circuit->levels) {
        circuit->level[level].lan = 0;
        circuit->level[level].is_dis = false;
    }
    circuit->active = false;
    circuit->refusal_count = 0;
    min_heap_remove(&circuit->isis->pdu_sizes, &circuit->pdu_size);
    advertise_links(circuit);
    dis_release_pseudonode(circuit);
    overload_note_limit(circuit, false);
    restart_forget_circuit(circuit);
}

static bool lacks_configured_ipv4(const struct circuit *circuit)
{
    for (size_t i = 0; i < circuit->address_count; i++)
        if (circuit->addresses[i].address.family == IP_V4)
            return false;
    const struct config_interface *interface =
        config_find_interface(circuit->isis->config, circuit->name);
    for (size_t i = 0; i < interface->address_count; i++)
        if (interface->addresses[i].prefix.address.family == IP_V4)
            return interface->isis.enabled[IP_V4];
    return false;
}

/* Addresses reach Linux in slices, and a link that started before its own would pass for
 * unnumbered. The wait ends by itself, since the operator may have taken the address away. */
static bool awaits_address(struct circuit *circuit)
{
    if (!lacks_configured_ipv4(circuit))
        return false;
    if (!circuit->address_due)
        circuit->address_due = circuit->isis->now + ADDRESS_WAIT;
    return circuit->isis->now < circuit->address_due;
}

static void start(struct circuit *circuit)
{
    if (circuit->not_ethernet)
        circuit->down_reason = "it is not Ethernet; make it passive, or use an Ethernet tunnel";
    else if (circuit->mtu < SMALLEST_MTU)
        circuit->down_reason = "the MTU is below 256";
    else if (awaits_address(circuit))
        circuit->down_reason = no_address_yet;
    else if (!circuit->point_to_point && !dis_allocate_pseudonode(circuit))
        circuit->down_reason = "255 LAN interfaces are in use; make some point-to-point";
    if (circuit->down_reason && circuit->down_reason != no_address_yet)
        isis_warn(circuit->isis, "cannot run on %s: %s", circuit->name, circuit->down_reason);
    circuit->active = !circuit->down_reason;
    circuit->active_since = circuit->isis->now;
}

static const struct config_circuit *find_config(const struct circuit *circuit)
{
    const struct config_interface *interface =
        config_find_interface(circuit->isis->config, circuit->name);
    if (!circuit->isis->levels || !interface ||
        !(interface->isis.enabled[IP_V4] || interface->isis.enabled[IP_V6]))
        return NULL;
    return &interface->isis;
}

/* As in FRR, a router of one level runs that level on every circuit. */
unsigned circuit_levels(const struct isis *isis, const struct config_circuit *config)
{
    return isis->levels == CONFIG_LEVEL_1_2 ? config->circuit_type : isis->levels;
}

void circuit_configure(struct circuit *circuit)
{
    struct isis *isis = circuit->isis;
    const struct config_circuit *config = find_config(circuit);
    unsigned levels = config ? circuit_levels(isis, config) : 0;
    bool wanted = config && circuit->up && !config->passive && !circuit->loopback;
    if (!wanted || levels != circuit->levels || config->point_to_point != circuit->point_to_point)
        circuit_stop(circuit);

    bool advertised = config || circuit->config;
    circuit->config = config;
    circuit->levels = levels;
    circuit->down_reason = NULL;
    if (!wanted)
        circuit->address_due = 0;
    if (advertised)
        advertise_interface(circuit);
    if (!config)
        return;
    circuit->auth = isis_auth_from(isis->config, &config->password);
    circuit->point_to_point = config->point_to_point;
    if (wanted && !circuit->active)
        start(circuit);
    if (circuit->active)
        min_heap_set(&isis->pdu_sizes, &circuit->pdu_size, (int64_t)circuit_pdu_size(circuit));
    adjacency_bfd_update_tlv(circuit);
    circuit->changed = true;
    hello_trigger(circuit, circuit->levels);
}

void circuit_free(struct circuit *circuit)
{
    TAILQ_REMOVE(&circuit->isis->circuits, circuit, link);
    table_remove(&circuit->isis->circuits_by_ifindex, &circuit->ifindex);
    for (enum isis_level level = 0; level < ISIS_LEVELS; level++)
        flood_close(circuit, level);
    free(circuit->advertised.attachments);
    free(circuit->addresses);
    free(circuit->adjacencies);
    free(circuit->refusals);
    free(circuit->announced);
    free(circuit);
}

void circuit_end_address_wait(struct circuit *circuit)
{
    const struct isis *isis = circuit->isis;
    if (circuit->down_reason != no_address_yet)
        return;
    circuit->address_due = isis->now;
    circuit_configure(circuit);
    if (circuit->active && isis->callbacks.activated)
        isis->callbacks.activated(isis->callbacks.context, circuit->ifindex);
}

usec_t circuit_run(struct circuit *circuit)
{
    if (circuit->isis->now >= circuit->address_due)
        circuit_end_address_wait(circuit);
    if (!circuit->active)
        return circuit->down_reason == no_address_yet ? circuit->address_due : NEVER;

    usec_t deadline = earlier(adjacency_expire(circuit), expire_refusals(circuit));
    if (circuit->changed) {
        circuit->changed = false;
        FOREACH_LEVEL(level, circuit->levels) {
            if (!circuit->point_to_point)
                dis_elect(circuit, level);
            flood_choose_rate(circuit, level);
        }
        adjacency_update_decision(circuit);
        adjacency_announce(circuit);
        adjacency_bfd_review(circuit); /* sessions have just begun or ended */
        advertise_links(circuit);
        circuit->isis->state_changed = true;
    }
    deadline = earlier(deadline, hello_run(circuit));
    return circuit->changed ? circuit->isis->now : deadline;
}

static struct circuit *add_circuit(struct isis *isis, uint32_t ifindex)
{
    struct circuit *circuit = xcalloc(1, sizeof *circuit);
    circuit->isis = isis;
    circuit->ifindex = ifindex;
    circuit->order = isis->circuits_added++;
    TAILQ_INSERT_TAIL(&isis->circuits, circuit, link);
    struct circuit_entry *entry = table_insert(&isis->circuits_by_ifindex, &ifindex, NULL);
    entry->circuit = circuit;
    return circuit;
}

static bool is_unchanged(const struct circuit *circuit, const struct isis_interface *interface)
{
    return strcmp(circuit->name, interface->name) == 0 && circuit->mtu == interface->mtu &&
           circuit->up == interface->up && circuit->loopback == interface->loopback &&
           memcmp(&circuit->mac, &interface->mac, sizeof circuit->mac) == 0 &&
           circuit->address_count == interface->address_count &&
           (!circuit->address_count ||
            memcmp(circuit->addresses, interface->addresses,
                   circuit->address_count * sizeof *circuit->addresses) == 0);
}

void isis_interface_update(struct isis *isis, const struct isis_interface *interface, usec_t now)
{
    isis->now = now;
    struct circuit *circuit = circuit_find(isis, interface->ifindex);
    if (!circuit)
        circuit = add_circuit(isis, interface->ifindex);
    else if (is_unchanged(circuit, interface))
        return;

    circuit->up = interface->up;
    if (!interface->up || interface->mtu < SMALLEST_MTU)
        circuit_stop(circuit);
    snprintf(circuit->name, sizeof circuit->name, "%s", interface->name);
    circuit->mac = interface->mac;
    circuit->mtu = interface->mtu;
    circuit->loopback = interface->loopback;
    circuit->not_ethernet = interface->not_ethernet;
    free(circuit->addresses);
    circuit->address_count = interface->address_count;
    circuit->addresses =
        interface->address_count
            ? xmemdup(interface->addresses, interface->address_count * sizeof *interface->addresses)
            : NULL;
    circuit_configure(circuit);
}

void isis_interface_remove(struct isis *isis, uint32_t ifindex, usec_t now)
{
    isis->now = now;
    struct circuit *circuit = circuit_find(isis, ifindex);
    if (!circuit)
        return;
    circuit->up = false;
    circuit_stop(circuit);
    if (circuit->config)
        advertise_interface(circuit);
    circuit_rest(circuit, NEVER);
    min_heap_remove(&isis->circuit_timers, &circuit->timer);
    circuit_free(circuit);
}

bool isis_interface_is_active(const struct isis *isis, uint32_t ifindex)
{
    const struct circuit *circuit = circuit_find(isis, ifindex);
    return circuit && circuit->active;
}
