#include "control/router/isis/hello.h"

#include "control/router/isis/adjacency_bfd.h"
#include "control/router/isis/instance.h"

static const struct rate triggered_rate = {.interval = 50 * MILLISECOND, .burst = 8};

#define GOODBYE_HOLD_TIME 1
#define STATE_REFRESH_INTERVAL SECOND

/* The levels that have a hello timer. One point-to-point hello serves both. */
static unsigned timed_levels(const struct circuit *circuit)
{
    return circuit->point_to_point && circuit->levels == CONFIG_LEVEL_1_2 ? CONFIG_LEVEL_1_ONLY
                                                                          : circuit->levels;
}

/* FRR times point-to-point hellos by the level-2 settings. */
static const struct config_circuit_level *timers(const struct circuit *circuit,
                                                 enum isis_level level)
{
    bool shared = circuit->point_to_point && circuit->levels == CONFIG_LEVEL_1_2;
    return &circuit->config->level[shared ? ISIS_L2 : level];
}

static uint16_t hold_seconds(const struct circuit *circuit, enum isis_level level)
{
    const struct config_circuit_level *config = timers(circuit, level);
    return (uint16_t)earlier((usec_t)config->hello_interval * config->hello_multiplier, UINT16_MAX);
}

usec_t hello_hold_time(const struct circuit *circuit)
{
    usec_t longest = 0;
    FOREACH_LEVEL(level, circuit->levels) {
        longest = later(longest, hold_seconds(circuit, level) * SECOND);
    }
    return longest;
}

size_t hello_neighbor_room(const struct circuit *circuit)
{
    size_t others = isis_header_size(PDU_LAN_HELLO) + isis_auth_size(&circuit->auth) +
                    ISIS_HELLO_TLVS_SIZE + (circuit->config->bfd ? ISIS_BFD_TLV_SIZE : 0);
    size_t size = circuit_pdu_size(circuit);
    return size > others ? isis_tlv_items_fitting(size - others, sizeof(struct mac_address)) : 0;
}

void hello_trigger(struct circuit *circuit, unsigned levels)
{
    FOREACH_LEVEL(level, circuit->point_to_point ? timed_levels(circuit) : levels) {
        circuit->hello[level].due = circuit->isis->now;
    }
    circuit_schedule(circuit);
}

struct isis_addresses hello_addresses(const struct circuit *circuit)
{
    struct isis_addresses addresses = {0};
    for (size_t i = 0; i < circuit->address_count; i++) {
        const struct ip_address *address = &circuit->addresses[i].address;
        if (!circuit->config->enabled[address->family])
            continue;
        if (address->family == IP_V4 && addresses.ipv4_count < ISIS_MAX_IPV4_ADDRESSES)
            memcpy(addresses.ipv4[addresses.ipv4_count++], address->bytes, 4);
        else if (address->family == IP_V6 && ip_address_is_link_local(address) &&
                 ip_address_is_zero(&addresses.link_local))
            addresses.link_local = *address;
    }
    /* An unnumbered interface borrows an address, for which Linux answers ARP anywhere. */
    const struct ip_address *borrowed = &circuit->isis->advertised.address;
    if (circuit->config->enabled[IP_V4] && !addresses.ipv4_count && !ip_address_is_zero(borrowed))
        memcpy(addresses.ipv4[addresses.ipv4_count++], borrowed->bytes, 4);
    return addresses;
}

static struct isis_three_way our_three_way(const struct circuit *circuit)
{
    struct isis_three_way three_way = {
        .extent = THREE_WAY_CIRCUIT,
        .state = ISIS_DOWN,
        .circuit = circuit->ifindex,
    };
    FOREACH_ADJACENCY(adjacency, circuit) {
        three_way.state = adjacency->state;
        if (adjacency->hello.three_way.extent >= THREE_WAY_CIRCUIT) {
            three_way.extent = THREE_WAY_NEIGHBOR_CIRCUIT;
            three_way.neighbor = adjacency->header.source;
            three_way.neighbor_circuit = adjacency->hello.three_way.circuit;
        }
    }
    return three_way;
}

/* A hello answers one neighbor, and is followed by another if more are waiting. */
static struct isis_restart take_restart_tlv(struct circuit *circuit, enum isis_level level)
{
    struct isis_restart restart = {.present = circuit->isis->config->isis.graceful_restart,
                                   .flags = circuit->requests_restart ? RESTART_REQUEST : 0};
    /* A reply would take the request's place, and the LAN would then trust our CSNPs. */
    if (circuit->requests_restart && !circuit->point_to_point)
        return restart;
    FOREACH_ADJACENCY(adjacency, circuit) {
        if (!adjacency->restart_reply ||
            !(circuit->point_to_point || adjacency->levels == ISIS_LEVEL_BIT(level)))
            continue;
        if (restart.neighbor) {
            hello_trigger(circuit, ISIS_LEVEL_BIT(level));
            break;
        }
        restart.flags = adjacency->restart_reply;
        restart.remaining_time = (uint16_t)((adjacency->expires - circuit->isis->now) / SECOND);
        restart.neighbor = adjacency->header.source;
        adjacency->restart_reply = 0;
    }
    return restart;
}

/* RFC 6213 3.2: one that waits for BFD is left out. */
static bool is_listed(const struct adjacency *adjacency, enum isis_level level)
{
    return adjacency->levels == ISIS_LEVEL_BIT(level) && adjacency->state != ISIS_DOWN;
}

static void write_lan_neighbors(struct wire_writer *writer, const struct circuit *circuit,
                                enum isis_level level)
{
    size_t count = 0;
    size_t room = hello_neighbor_room(circuit);
    FOREACH_ADJACENCY(adjacency, circuit) {
        count += is_listed(adjacency, level) && count < room;
    }
    size_t written = 0;
    FOREACH_ADJACENCY(adjacency, circuit) {
        if (!is_listed(adjacency, level) || written == count)
            continue;
        isis_tlv_begin_item(writer, TLV_LAN_NEIGHBORS, sizeof adjacency->mac, written++, count);
        wire_write_bytes(writer, adjacency->mac.bytes, sizeof adjacency->mac);
    }
}

/* A newcomer to a LAN must hear a padded hello too. */
static bool is_padded(const struct circuit *circuit, enum isis_level level)
{
    if (!circuit->config->pads_only_until_up)
        return circuit->config->hello_padding;
    bool some_up = false;
    FOREACH_ADJACENCY(adjacency, circuit) {
        if (!circuit->point_to_point && adjacency->levels != ISIS_LEVEL_BIT(level))
            continue;
        if (adjacency->state != ISIS_UP)
            return true;
        some_up = true;
    }
    return !some_up;
}

static void send_hello(struct circuit *circuit, enum isis_level level, uint16_t hold_time)
{
    struct isis *isis = circuit->isis;
    isis_id lan = circuit->level[level].lan;
    struct isis_header header = {
        .kind = circuit->point_to_point ? PDU_P2P_HELLO : PDU_LAN_HELLO,
        .level = level,
        .source = isis->system,
        .circuit_type = (uint8_t)circuit->levels,
        .hold_time = hold_time,
        .local_circuit = (uint8_t)circuit->ifindex,
        .priority = (uint8_t)circuit->config->level[level].priority,
        .lan_id = lan ? lan : isis->system | (isis_id)circuit->pseudonode << 8,
    };
    struct isis_hello hello = {
        .traits = circuit_traits(circuit),
        .addresses = hello_addresses(circuit),
        .restart = take_restart_tlv(circuit, level),
        .flow = FLOOD_OUR_FLOW,
        .bfd = circuit->bfd,
    };
    if (circuit->point_to_point && circuit->config->three_way_handshake)
        hello.three_way = our_three_way(circuit);

    struct wire_writer writer = circuit_writer(circuit, circuit_pdu_size(circuit));
    isis_signed_begin(&writer, &header, &circuit->auth);
    if (!circuit->point_to_point)
        write_lan_neighbors(&writer, circuit, level);
    isis_hello_write(&writer, &hello);
    if (is_padded(circuit, level))
        isis_hello_pad(&writer);
    if (!isis_signed_end(&writer, header.kind, &circuit->auth)) {
        isis_warn(isis, "a hello does not fit the MTU of %s, or cannot be signed", circuit->name);
        return;
    }
    circuit_send(circuit, level, &writer);
    isis->counters.hellos_sent++;
}

void hello_say_goodbye(struct circuit *circuit)
{
    circuit->requests_restart = false;
    FOREACH_LEVEL(level, timed_levels(circuit)) {
        send_hello(circuit, level, GOODBYE_HOLD_TIME);
    }
}

/* A switch often loses the first frames on a link that has just come up. So hellos start close
 * together, and double their distance until somebody answers. */
static usec_t hello_period(const struct circuit *circuit, enum isis_level level)
{
    usec_t configured = timers(circuit, level)->hello_interval * SECOND;
    usec_t age = later(circuit->isis->now - circuit->active_since, triggered_rate.interval);
    return circuit->adjacency_count ? configured : earlier(configured, age);
}

usec_t hello_run(struct circuit *circuit)
{
    struct isis *isis = circuit->isis;
    usec_t deadline = NEVER;
    FOREACH_LEVEL(level, timed_levels(circuit)) {
        struct hello_timer *timer = &circuit->hello[level];
        if (later(timer->due, token_bucket_ready_at(&timer->bucket, triggered_rate)) <= isis->now) {
            timer->due = isis_jittered(isis, hello_period(circuit, level));
            token_bucket_take(&timer->bucket, triggered_rate, isis->now);
            adjacency_bfd_update_tlv(circuit);
            send_hello(circuit, level, hold_seconds(circuit, level));
            /* A saved state is judged by its age, as neighbors judge us by our last hello. */
            isis->state_changed |= isis->now - isis->state_saved_at >= STATE_REFRESH_INTERVAL;
        }
        deadline = earlier(
            deadline, later(timer->due, token_bucket_ready_at(&timer->bucket, triggered_rate)));
    }
    return deadline;
}
