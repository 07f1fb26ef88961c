/* Received hellos: ISO 10589 8.2.5 and 8.4.2, RFC 5303, and the helper's side of RFC 8706. */
#include "control/router/isis/hello.h"

#include "control/router/isis/adjacency_bfd.h"
#include "control/router/isis/dis.h"
#include "control/router/isis/instance.h"

#include <stdarg.h>

/* Linux lets a frame exceed the MTU by a VLAN tag. */
#define MTU_TOLERANCE 4

struct arrival {
    struct circuit *circuit;
    const struct isis_pdu *pdu;
    struct isis_hello hello;
    unsigned levels; /* at which there can be an adjacency */
    bool harmless;   /* a refusal that is part of normal operation */
    char detail[sizeof((struct refusal *)0)->detail];
};

__attribute__((format(printf, 3, 4))) static enum isis_drop
refuse(struct arrival *arrival, enum isis_drop reason, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(arrival->detail, sizeof arrival->detail, format, arguments);
    va_end(arguments);
    return reason;
}

/* What fails here may come from anyone, so it must not touch an adjacency. */
static enum isis_drop check_sender(struct arrival *arrival)
{
    const struct circuit *circuit = arrival->circuit;
    const struct isis_pdu *pdu = arrival->pdu;
    if (!isis_auth_verify(&circuit->auth, pdu))
        return refuse(arrival, ISIS_DROP_AUTHENTICATION, "%s",
                      isis_tlvs_have(pdu->tlvs, TLV_AUTHENTICATION)
                          ? "its hellos are signed with another key"
                          : "its hellos are not signed");
    if (pdu->header.source == circuit->isis->system)
        return refuse(arrival, ISIS_DROP_DUPLICATE_ID, "it has ours");
    if ((pdu->header.kind == PDU_P2P_HELLO) != circuit->point_to_point)
        return refuse(arrival, ISIS_DROP_NETWORK_TYPE, "%s",
                      circuit->point_to_point ? "it is broadcast and we are point-to-point"
                                              : "it is point-to-point and we are broadcast");

    const struct isis_three_way *three_way = &arrival->hello.three_way;
    if (!circuit->config->three_way_handshake)
        return ISIS_ACCEPTED;
    if (three_way->extent >= THREE_WAY_NEIGHBOR && three_way->neighbor != circuit->isis->system)
        return refuse(arrival, ISIS_DROP_WRONG_NEIGHBOR, "it hears %s",
                      isis_id_text(three_way->neighbor, ISIS_SYSTEM_ID).text);
    if (three_way->extent >= THREE_WAY_NEIGHBOR_CIRCUIT &&
        three_way->neighbor_circuit != circuit->ifindex)
        return refuse(arrival, ISIS_DROP_WRONG_NEIGHBOR, "it hears our circuit %u, and this is %u",
                      three_way->neighbor_circuit, circuit->ifindex);
    return ISIS_ACCEPTED;
}

static enum isis_drop check_levels(struct arrival *arrival)
{
    const struct circuit *circuit = arrival->circuit;
    const struct isis_header *header = &arrival->pdu->header;
    struct isis_traits ours = advertise_areas(circuit->isis);
    unsigned offered = circuit->point_to_point ? CONFIG_LEVEL_1_2 : ISIS_LEVEL_BIT(header->level);
    unsigned common = circuit->levels & header->circuit_type;
    unsigned possible = isis_traits_share_area(&ours, &arrival->hello.traits)
                            ? common
                            : common & CONFIG_LEVEL_2_ONLY;

    arrival->levels = possible & offered;
    if (arrival->levels)
        return ISIS_ACCEPTED;
    /* A LAN hello of one level, from a router that we meet or refuse at the other. */
    arrival->harmless = possible || (common && !(common & offered));
    if (common & offered)
        return refuse(arrival, ISIS_DROP_AREA, "it is in %s and we are in %s",
                      isis_area_text(&arrival->hello.traits.areas[0]).text,
                      isis_area_text(&ours.areas[0]).text);
    return refuse(arrival, ISIS_DROP_LEVEL, "it runs level %s and we run level %s",
                  isis_levels_text(header->circuit_type), isis_levels_text(circuit->levels));
}

static enum isis_drop check_link(struct arrival *arrival)
{
    const struct circuit *circuit = arrival->circuit;
    if (arrival->pdu->length > circuit_pdu_size(circuit) + MTU_TOLERANCE)
        return refuse(arrival, ISIS_DROP_MTU, "its MTU is %zu and ours is %u",
                      arrival->pdu->length + ISIS_LLC_SIZE, circuit->mtu);

    struct adjacency_paths paths = adjacency_paths(circuit, &arrival->hello);
    if (!paths.shares_protocol)
        return refuse(arrival, ISIS_DROP_PROTOCOLS, "enable IPv4 or IPv6 at both ends");
    /* RFC 5120 2.2: on a LAN the adjacency forms anyway, so that all elect the same router. */
    if (circuit->point_to_point && !paths.standard_topology && !paths.ipv6_topology)
        return refuse(arrival, ISIS_DROP_TOPOLOGY, "compare the \"topology\" lines");
    if (!ip_address_is_zero(&paths.gateways[IP_V6]))
        return ISIS_ACCEPTED;
    if (paths.wrong_subnet)
        return refuse(arrival, ISIS_DROP_SUBNET, "%s is in none of this interface's subnets",
                      ip_address_text(&paths.gateways[IP_V4]).text);
    if (ip_address_is_zero(&paths.gateways[IP_V4]))
        return refuse(arrival, ISIS_DROP_SUBNET, "it has no address that we could route to");
    return ISIS_ACCEPTED;
}

static enum isis_drop check_room(struct arrival *arrival)
{
    const struct circuit *circuit = arrival->circuit;
    uint32_t most = circuit->isis->config->isis.max_adjacencies;
    if (circuit->isis->adjacency_count >= most)
        return refuse(arrival, ISIS_DROP_ADJACENCY_LIMIT, "there are already %u", most);
    size_t listed = 0;
    FOREACH_ADJACENCY(adjacency, circuit) {
        listed += adjacency->levels == arrival->levels;
    }
    if (!circuit->point_to_point && listed >= hello_neighbor_room(circuit))
        return refuse(arrival, ISIS_DROP_ADJACENCY_LIMIT, "a hello lists only %zu at this MTU",
                      listed);
    return ISIS_ACCEPTED;
}

static bool asks_for_help(const struct arrival *arrival, uint8_t flag)
{
    return arrival->circuit->isis->config->isis.graceful_restart &&
           (arrival->hello.restart.flags & flag);
}

/* Why a hello cannot be from the adjacency that we have, or NULL. */
static const char *discontinuity(const struct arrival *arrival, const struct adjacency *adjacency)
{
    if (adjacency->header.source != arrival->pdu->header.source)
        return "another router took its place";
    if (adjacency->levels != arrival->levels)
        return "its levels or areas changed";
    if (adjacency->hello.three_way.circuit != arrival->hello.three_way.circuit &&
        arrival->circuit->config->three_way_handshake && !asks_for_help(arrival, RESTART_REQUEST))
        return "its circuit ID changed";
    return NULL;
}

static enum isis_state next_state(const struct arrival *arrival, enum isis_state state)
{
    const struct circuit *circuit = arrival->circuit;
    const struct isis_three_way *three_way = &arrival->hello.three_way;
    if (state == ISIS_UP && asks_for_help(arrival, RESTART_REQUEST))
        return ISIS_UP;
    if (!circuit->point_to_point)
        return isis_hello_lists(arrival->pdu, &circuit->mac) ? ISIS_UP : ISIS_INITIALIZING;
    if (!three_way->extent || !circuit->config->three_way_handshake)
        return ISIS_UP;

    /* A restarting router says Initializing without having heard us. */
    bool hears_us = three_way->extent >= THREE_WAY_NEIGHBOR ||
                    !(arrival->hello.restart.flags & RESTART_REQUEST);
    if (three_way->state == ISIS_DOWN || !hears_us)
        return ISIS_INITIALIZING;
    /* RFC 5303 3.2: one that is up with a former us must start over. */
    if (three_way->state == ISIS_UP && state == ISIS_DOWN)
        return ISIS_DOWN;
    return ISIS_UP;
}

static void remember_hello(const struct arrival *arrival, struct adjacency *adjacency)
{
    const struct isis_pdu *pdu = arrival->pdu;
    const struct isis_hello *was = &adjacency->hello;
    struct isis_hello hello = arrival->hello;
    struct isis_header header = pdu->header;
    hello.flow = was->flow; /* RFC 9681 4: a value holds until another is sent */
    isis_flow_read(pdu->tlvs, &hello.flow);
    if (adjacency->state == ISIS_UP && asks_for_help(arrival, RESTART_REQUEST))
        header.lan_id = adjacency->header.lan_id; /* it has yet to learn this again */

    bool suppression_changed = (hello.restart.flags ^ was->restart.flags) & RESTART_SUPPRESS;
    if (adjacency->state == ISIS_UP && suppression_changed)
        adjacency_withdraw(arrival->circuit, adjacency);
    bool offer_changed = memcmp(&hello.traits, &was->traits, sizeof hello.traits) != 0 ||
                         memcmp(&hello.addresses, &was->addresses, sizeof hello.addresses) != 0 ||
                         memcmp(&hello.bfd, &was->bfd, sizeof hello.bfd) != 0;
    if (adjacency->state == ISIS_UP &&
        (suppression_changed || offer_changed || header.priority != adjacency->header.priority ||
         header.lan_id != adjacency->header.lan_id ||
         !isis_flow_same_rate(&hello.flow, &was->flow)))
        arrival->circuit->changed = true;
    /* Sessions may come before the adjacency is up. */
    arrival->circuit->changed |= offer_changed && arrival->circuit->config->bfd;

    adjacency->mac = pdu->sender;
    adjacency->header = header;
    adjacency->hello = hello;
    adjacency->padded_size = isis_tlvs_have(pdu->tlvs, TLV_PADDING) ? pdu->length : 0;
    adjacency->is_signed = isis_tlvs_have(pdu->tlvs, TLV_AUTHENTICATION);
}

/* RFC 8706 3.2.1 and 3.2.3. Only the first plan and the first request extend the hold time, so that
 * a router that keeps restarting is dropped in the end. */
static void hold_and_help(const struct arrival *arrival, struct adjacency *adjacency)
{
    struct circuit *circuit = arrival->circuit;
    bool requested = asks_for_help(arrival, RESTART_REQUEST);
    bool planned = !requested && asks_for_help(arrival, RESTART_PLANNED);
    bool restarting = adjacency->state == ISIS_UP && (requested || planned);
    enum adjacency_restart stage = requested ? ADJACENCY_RESTARTING : ADJACENCY_PLANS_RESTART;
    /* RFC 6213 4: one that is in use has a hold time in which to bring its sessions up. */
    bool on_notice = adjacency->state == ISIS_UP && !adjacency->unproven &&
                     !adjacency->restarting &&
                     adjacency_bfd_status(circuit, adjacency) != ADJACENCY_BFD_GOOD;
    if (restarting ? stage > adjacency->restarting : !on_notice) {
        usec_t hold = later(arrival->pdu->header.hold_time, 1);
        if (restarting && planned)
            hold = later(hold, arrival->hello.restart.remaining_time);
        adjacency->expires = circuit->isis->now + hold * SECOND;
        circuit->isis->counters.restarts_helped += restarting && !adjacency->restarting;
        adjacency->restarting = restarting ? stage : ADJACENCY_STEADY;
        adjacency->restart_was_planned = restarting && (planned || adjacency->restart_was_planned);
    }
    if (!requested && !restarting)
        return;

    adjacency->restart_reply = requested ? RESTART_ACKNOWLEDGE : RESTART_PLAN_ACKNOWLEDGE;
    hello_trigger(circuit, adjacency->levels);
    FOREACH_LEVEL(level, restarting && requested ? adjacency->levels : 0) {
        if (circuit->point_to_point || dis_is_restart_helper(circuit, level))
            flood_resynchronize(circuit, level);
    }
}

static enum isis_drop accept_hello(struct arrival *arrival, struct adjacency *adjacency)
{
    struct circuit *circuit = arrival->circuit;
    const char *broken = adjacency ? discontinuity(arrival, adjacency) : NULL;
    if (broken) {
        adjacency_remove(circuit, adjacency, broken);
        adjacency = NULL;
    }
    enum isis_state state = next_state(arrival, adjacency ? adjacency->state : ISIS_DOWN);
    /* The neighbor is behind in the handshake, so our last hello may have been lost. */
    if (state == ISIS_DOWN || (state == ISIS_UP && arrival->hello.three_way.extent &&
                               arrival->hello.three_way.state == ISIS_INITIALIZING &&
                               circuit->config->three_way_handshake))
        hello_trigger(circuit, circuit->levels);
    if (state == ISIS_DOWN)
        return ISIS_ACCEPTED;

    bool is_new = !adjacency;
    if (is_new) {
        enum isis_drop drop = check_room(arrival);
        if (drop)
            return drop;
        adjacency = adjacency_add(circuit, &arrival->pdu->sender, arrival->levels);
    }
    remember_hello(arrival, adjacency);
    hold_and_help(arrival, adjacency);
    if (adjacency->state != ISIS_UP &&
        adjacency_bfd_status(circuit, adjacency) == ADJACENCY_BFD_BAD)
        state = ISIS_DOWN;
    if (is_new) /* even one that must wait has to hear from us, to start its sessions */
        hello_trigger(circuit, adjacency->levels);
    adjacency_set_state(circuit, adjacency, state, "it no longer hears us");
    restart_heard_neighbor(circuit);
    return ISIS_ACCEPTED;
}

static enum isis_drop process_hello(struct arrival *arrival)
{
    enum isis_drop drop = check_sender(arrival);
    if (drop)
        return drop;
    drop = check_levels(arrival);
    if (!drop)
        drop = check_link(arrival);
    struct adjacency *adjacency = adjacency_of(arrival->circuit, arrival->pdu);
    if (!drop)
        return accept_hello(arrival, adjacency);
    if (adjacency && adjacency->header.source == arrival->pdu->header.source)
        adjacency_remove(arrival->circuit, adjacency, isis_drop_text(drop));
    return drop;
}

enum isis_drop hello_receive(struct circuit *circuit, const struct isis_pdu *pdu)
{
    struct arrival arrival = {.circuit = circuit, .pdu = pdu};
    enum isis_drop drop = isis_hello_read(pdu, &arrival.hello);
    if (drop)
        return drop;
    drop = process_hello(&arrival);
    if (drop && !arrival.harmless) {
        circuit_refuse(circuit, pdu, drop, arrival.detail);
        return drop;
    }
    circuit_forget_refusal(circuit, pdu);
    return ISIS_ACCEPTED;
}
