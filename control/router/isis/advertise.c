#include "control/router/isis/advertise.h"

#include "control/router/isis/hello.h"
#include "control/router/isis/instance.h"

bool advertise_has_form(const struct isis *isis, enum ip_family family, bool narrow)
{
    if (family == IP_V6)
        return !narrow;
    return isis->config->isis.metric_style != (narrow ? CONFIG_METRIC_WIDE : CONFIG_METRIC_NARROW);
}

uint16_t advertise_topology(const struct isis *isis, enum ip_family family)
{
    return family == IP_V6 && isis->config->isis.ipv6_topology ? ISIS_MT_IPV6 : ISIS_MT_STANDARD;
}

static bool is_advertised(const struct circuit *circuit, const struct ip_prefix *address)
{
    return circuit->config && circuit->up && circuit->config->enabled[address->address.family] &&
           ip_address_is_routable(&address->address);
}

static bool is_subnet_advertised(const struct circuit *circuit, const struct ip_prefix *address)
{
    return is_advertised(circuit, address) &&
           (!circuit->isis->config->isis.advertise_passive_only || circuit->config->passive ||
            circuit->loopback);
}

void advertise_interfaces_changed(struct isis *isis)
{
    isis->advertised.interfaces_changed = true;
    origination_schedule(isis, isis->levels);
}

/* One of a loopback if there is one, since that does not come and go. */
static struct ip_address choose_address(const struct isis *isis)
{
    struct ip_address chosen = {0};
    FOREACH_CIRCUIT(circuit, isis) {
        for (size_t i = 0; i < circuit->address_count; i++) {
            const struct ip_prefix *address = &circuit->addresses[i];
            if (address->address.family != IP_V4 || !is_advertised(circuit, address))
                continue;
            if (circuit->loopback)
                return address->address;
            if (ip_address_is_zero(&chosen))
                chosen = address->address;
        }
    }
    return chosen;
}

void advertise_run(struct isis *isis)
{
    if (!isis->advertised.interfaces_changed)
        return;
    isis->advertised.interfaces_changed = false;
    struct ip_address address = choose_address(isis);
    bool moved = ip_address_compare(&address, &isis->advertised.address) != 0;
    isis->advertised.address = address;

    FOREACH_CIRCUIT(circuit, isis) {
        if (moved && circuit->active) /* it may have borrowed the address */
            hello_trigger(circuit, circuit->levels);
        for (size_t i = 0; i < circuit->address_count; i++)
            if (is_subnet_advertised(circuit, &circuit->addresses[i]))
                redistribute_list_subnet(isis, ip_prefix_network(&circuit->addresses[i]));
    }
    redistribute_end_subnets(isis);
}

void advertise_attached(struct isis *isis, uint16_t topology, bool attached)
{
    if (topology == ISIS_MT_STANDARD)
        isis->advertised.attached = attached;
    else
        isis->advertised.ipv6_attached = attached;
    origination_schedule(isis, ISIS_LEVEL_BIT(ISIS_L1));
}

struct isis_traits advertise_areas(const struct isis *isis)
{
    const struct config_isis *config = &isis->config->isis;
    struct isis_traits traits = {.area_count = (uint8_t)config->area_count};
    for (unsigned i = 0; i < traits.area_count; i++) {
        traits.areas[i].length = config->areas[i].length;
        memcpy(traits.areas[i].bytes, config->areas[i].bytes, config->areas[i].length);
    }
    return traits;
}

/* FRR's values, but for the wide one: at its 16777215 a link is not used at all (RFC 5305 3). */
static const uint32_t high_metrics[] = {
    [CONFIG_METRIC_WIDE] = ISIS_MAX_LINK_METRIC - 1,
    [CONFIG_METRIC_NARROW] = ISIS_MAX_NARROW_METRIC,
    [CONFIG_METRIC_TRANSITION] = ISIS_MAX_NARROW_METRIC - 1,
};

uint32_t advertise_metric(const struct circuit *circuit, enum isis_level level)
{
    uint32_t metric = circuit->config->level[level].metric;
    const struct config_isis *config = &circuit->isis->config->isis;
    if (config->advertise_high_metrics && metric < high_metrics[config->metric_style])
        metric = high_metrics[config->metric_style];
    bool narrow = config->metric_style == CONFIG_METRIC_NARROW;
    return narrow && metric > ISIS_MAX_NARROW_METRIC ? ISIS_MAX_NARROW_METRIC : metric;
}

/* Never while overloaded: FRR would still follow the bit, and the routers beside it would not. */
static bool says_attached(const struct isis *isis, enum isis_level level, bool attached)
{
    const struct config_isis *config = &isis->config->isis;
    return level == ISIS_L1 && isis->levels == CONFIG_LEVEL_1_2 && !isis->overload.reasons &&
           (config->attached_always ||
            (config->attached_send && (attached || isis->restart.presumes_attached)));
}

uint8_t advertise_flags(const struct isis *isis, enum isis_level level, bool first)
{
    uint8_t flags = isis->levels & ISIS_LEVEL_BIT(ISIS_L2) ? LSP_TYPE_L2 : LSP_TYPE_L1;
    if (first && isis->overload.reasons)
        flags |= LSP_OVERLOAD;
    if (first && says_attached(isis, level, isis->advertised.attached))
        flags |= LSP_ATTACHED;
    return flags;
}

void advertise_hostname(struct wire_writer *writer, const struct isis *isis)
{
    size_t room = wire_room(writer) > TLV_HEADER_SIZE ? wire_room(writer) - TLV_HEADER_SIZE : 0;
    size_t length = strnlen(isis->config->hostname, room < TLV_MAX_VALUE ? room : TLV_MAX_VALUE);
    if (!isis->config->isis.dynamic_hostname || !length)
        return;
    isis_tlv_begin(writer, TLV_HOSTNAME, length);
    wire_write_bytes(writer, isis->config->hostname, length);
}

static void write_address(struct wire_writer *writer, uint8_t type,
                          const struct ip_address *address)
{
    if (ip_address_is_zero(address))
        return;
    isis_tlv_begin(writer, type, 4);
    wire_write_bytes(writer, address->bytes, 4);
}

void advertise_preface(struct wire_writer *writer, const struct isis *isis, enum isis_level level)
{
    const struct config *config = isis->config;
    struct isis_traits traits = advertise_areas(isis);
    for (size_t i = 0; i < config->interface_count; i++)
        for (enum ip_family family = 0; family < IP_FAMILIES; family++)
            traits.protocols[family] |= config->interfaces[i].isis.enabled[family];
    traits.prefers_backbone = level == ISIS_L1 && isis->levels == CONFIG_LEVEL_1_2;
    traits.standard.member = true;
    traits.ipv6 = (struct isis_topology){
        .member = config->isis.ipv6_topology,
        .overload = config->isis.ipv6_topology_overload || isis->overload.reasons,
        .attached = !config->isis.ipv6_topology_overload &&
                    says_attached(isis, level, isis->advertised.ipv6_attached),
    };
    isis_traits_write(writer, &traits);
    write_address(writer, TLV_IPV4_ADDRESSES, &isis->advertised.address);
    write_address(writer, TLV_ROUTER_ID, &config->router_id[IP_V4]);
    advertise_hostname(writer, isis);
}

static void list_entry(struct fragments *fragments, const struct isis_entry *entry,
                       const void *identity, size_t size, uint32_t metric)
{
    struct entry_key key = {{entry->type}};
    memcpy(key.bytes + 1, identity, size);
    fragments_list(fragments, &key, *entry, metric);
}

/* Parallel links are listed one by one, so that losing one changes nothing about the others. */
static void list_link(const struct circuit *circuit, struct fragments *fragments,
                      struct isis_link link)
{
    const isis_id identity[] = {link.node, circuit->ifindex};
    /* Only the standard topology has a narrow form, as only IPv4 has. */
    enum ip_family like = link.topology == ISIS_MT_STANDARD ? IP_V4 : IP_V6;
    for (int narrow = 0; narrow <= 1; narrow++) {
        link.narrow = narrow;
        struct isis_entry entry = isis_link_encode(&link);
        if (advertise_has_form(circuit->isis, like, narrow))
            list_entry(fragments, &entry, identity, sizeof identity, link.metric);
    }
}

static void list_topologies(const struct circuit *circuit, enum isis_level level,
                            struct fragments *fragments, isis_id node, bool standard, bool ipv6)
{
    uint32_t metric = advertise_metric(circuit, level);
    if (standard)
        list_link(circuit, fragments,
                  (struct isis_link){node, metric, .topology = ISIS_MT_STANDARD});
    if (ipv6)
        list_link(circuit, fragments, (struct isis_link){node, metric, .topology = ISIS_MT_IPV6});
}

static void list_links(const struct circuit *circuit, enum isis_level level,
                       struct fragments *fragments)
{
    if (circuit->level[level].lan) {
        struct isis_traits ours = circuit_traits(circuit);
        list_topologies(circuit, level, fragments, circuit->level[level].lan, ours.standard.member,
                        ours.ipv6.member);
    } else if (circuit->point_to_point && circuit->adjacency_count &&
               adjacency_is_usable(circuit->adjacencies, level)) {
        struct adjacency_paths paths = adjacency_paths(circuit, &circuit->adjacencies->hello);
        list_topologies(circuit, level, fragments, circuit->adjacencies->header.source,
                        paths.standard_topology, paths.ipv6_topology);
    }
}

static void list_subnet(const struct isis *isis, struct fragments *fragments,
                        const struct ip_prefix *address, uint32_t metric)
{
    enum ip_family family = address->address.family;
    struct isis_prefix prefix = {ip_prefix_network(address), metric,
                                 .topology = advertise_topology(isis, family)};
    for (int narrow = 0; narrow <= 1; narrow++) {
        if (!advertise_has_form(isis, family, narrow))
            continue;
        prefix.narrow = narrow;
        struct isis_entry entry = isis_prefix_encode(&prefix);
        list_entry(fragments, &entry, &prefix.prefix, sizeof prefix.prefix, metric);
    }
}

void advertise_router(const struct isis *isis, enum isis_level level, struct fragments *fragments)
{
    FOREACH_CIRCUIT(circuit, isis) {
        bool runs_level = circuit->levels & ISIS_LEVEL_BIT(level);
        if (runs_level)
            list_links(circuit, level, fragments);
        else if (level == ISIS_L1)
            continue;
        /* RFC 1195 3.2: level 2 also tells of the subnets that run level 1 alone. */
        for (size_t i = 0; i < circuit->address_count; i++)
            if (is_subnet_advertised(circuit, &circuit->addresses[i]))
                list_subnet(isis, fragments, &circuit->addresses[i],
                            advertise_metric(circuit, runs_level ? level : ISIS_L1));
    }
}

/* RFC 5120 2.2: one pseudonode LSP, in the standard TLVs, serves every topology. */
void advertise_lan(const struct circuit *circuit, enum isis_level level,
                   struct fragments *fragments)
{
    list_link(circuit, fragments, (struct isis_link){.node = circuit->isis->system});
    FOREACH_ADJACENCY(adjacency, circuit) {
        if (adjacency_is_usable(adjacency, level))
            list_link(circuit, fragments, (struct isis_link){.node = adjacency->header.source});
    }
}
