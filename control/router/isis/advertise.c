#include "control/router/isis/advertise.h"

#include "control/router/isis/hello.h"
#include "control/router/isis/instance.h"
#include "shared/base/memory.h"

/* One that IS-IS interfaces are attached to. The cheapest of them gives its metric. */
struct subnet {
    struct ip_prefix prefix;
    bool stale;
    struct min_heap metrics[ISIS_LEVELS];
};

struct subnet_slot {
    struct ip_prefix prefix;
    struct subnet *subnet;
};

struct attachment {
    struct subnet *subnet;
    struct heap_node metrics[ISIS_LEVELS];
};

/* Only the standard topology has a narrow form, as only IPv4 has. */
enum link_form {
    LINK_WIDE,
    LINK_NARROW,
    LINK_IPV6,
    LINK_FORMS
};

void advertise_init(struct advertised *advertised)
{
    *advertised = (struct advertised){.subnets = TABLE_OF(struct subnet_slot, prefix)};
}

static void free_subnet(struct subnet *subnet)
{
    for (enum isis_level level = 0; level < ISIS_LEVELS; level++)
        min_heap_free(&subnet->metrics[level]);
    free(subnet);
}

void advertise_free(struct advertised *advertised)
{
    TABLE_FOREACH(struct subnet_slot, slot, &advertised->subnets)
        free_subnet(slot->subnet);
    table_clear(&advertised->subnets);
    min_heap_free(&advertised->address_sources);
    free(advertised->stale_subnets);
}

void advertise_configure(struct isis *isis)
{
    for (enum ip_family family = 0; family < IP_FAMILIES; family++) {
        bool enabled = false;
        for (size_t i = 0; i < isis->config->interface_count; i++)
            enabled |= isis->config->interfaces[i].isis.enabled[family];
        isis->advertised.protocols[family] = enabled;
    }
    origination_schedule(isis, isis->levels);
}

static bool style_has(const struct isis *isis, bool narrow)
{
    return isis->config->isis.metric_style != (narrow ? CONFIG_METRIC_WIDE : CONFIG_METRIC_NARROW);
}

uint16_t advertise_topology(const struct isis *isis, enum ip_family family)
{
    return family == IP_V6 && isis->config->isis.ipv6_topology ? ISIS_MT_IPV6 : ISIS_MT_STANDARD;
}

void advertise_prefix(struct isis *isis, enum isis_level level, enum entry_kind kind,
                      struct isis_prefix prefix, bool present)
{
    struct fragments *fragments = origination_fragments(isis, level, isis->system);
    bool ipv6 = prefix.prefix.address.family == IP_V6;
    prefix.topology = advertise_topology(isis, prefix.prefix.address.family);
    for (int narrow = 0; narrow <= !ipv6; narrow++) {
        struct entry_key key = {.kind = kind, .form = (uint8_t)narrow};
        memcpy(key.identity, &prefix.prefix, sizeof prefix.prefix);
        prefix.narrow = narrow;
        if (present && (ipv6 || style_has(isis, narrow))
                ? fragments_put(fragments, &key, isis_prefix_encode(&prefix))
                : fragments_drop(fragments, &key))
            origination_schedule(isis, ISIS_LEVEL_BIT(level));
    }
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

static void mark_stale(struct advertised *advertised, struct subnet *subnet)
{
    if (!subnet->stale) // NOLINTNEXTLINE(bugprone-sizeof-expression)
        APPEND(advertised->stale_subnets, advertised->stale_count, advertised->stale_capacity,
               subnet);
    subnet->stale = true;
}

static void detach_subnets(struct circuit *circuit)
{
    struct advertised_interface *own = &circuit->advertised;
    for (size_t i = 0; i < own->attachment_count; i++) {
        struct attachment *attachment = &own->attachments[i];
        for (enum isis_level level = 0; level < ISIS_LEVELS; level++)
            min_heap_remove(&attachment->subnet->metrics[level], &attachment->metrics[level]);
        mark_stale(&circuit->isis->advertised, attachment->subnet);
    }
    free(own->attachments);
    own->attachments = NULL;
    own->attachment_count = 0;
}

static void attach_subnet(struct circuit *circuit, struct ip_prefix prefix)
{
    struct advertised_interface *own = &circuit->advertised;
    struct subnet_slot *slot = table_insert(&circuit->isis->advertised.subnets, &prefix, NULL);
    if (!slot->subnet) {
        slot->subnet = xcalloc(1, sizeof *slot->subnet);
        slot->subnet->prefix = prefix;
    }
    if (!own->attachments)
        own->attachments = xcalloc(circuit->address_count, sizeof *own->attachments);
    struct attachment *attachment = &own->attachments[own->attachment_count++];
    attachment->subnet = slot->subnet;
    /* RFC 1195 3.2: level 2 also tells of the subnets that run level 1 alone. */
    FOREACH_LEVEL(level, circuit->levels | ISIS_LEVEL_BIT(ISIS_L2)) {
        bool runs_level = circuit->levels & ISIS_LEVEL_BIT(level);
        min_heap_set(&slot->subnet->metrics[level], &attachment->metrics[level],
                     advertise_metric(circuit, runs_level ? level : ISIS_L1));
    }
    mark_stale(&circuit->isis->advertised, slot->subnet);
}

/* The router's address is a loopback's if there is one, since that does not come and go. */
static void offer_address(struct circuit *circuit)
{
    struct min_heap *sources = &circuit->isis->advertised.address_sources;
    for (size_t i = 0; i < circuit->address_count; i++) {
        const struct ip_prefix *address = &circuit->addresses[i];
        if (address->address.family == IP_V4 && is_advertised(circuit, address)) {
            circuit->advertised.address = address->address;
            min_heap_set(sources, &circuit->advertised.address_rank,
                         circuit->order + (circuit->loopback ? INT64_MIN : 0));
            return;
        }
    }
    min_heap_remove(sources, &circuit->advertised.address_rank);
}

void advertise_interface(struct circuit *circuit)
{
    detach_subnets(circuit);
    for (size_t i = 0; i < circuit->address_count; i++)
        if (is_subnet_advertised(circuit, &circuit->addresses[i]))
            attach_subnet(circuit, ip_prefix_network(&circuit->addresses[i]));
    offer_address(circuit);
    origination_schedule(circuit->isis, circuit->isis->levels);
}

static void update_subnet(struct isis *isis, struct subnet *subnet)
{
    FOREACH_LEVEL(level, isis->levels) {
        const struct heap_node *least = min_heap_first(&subnet->metrics[level]);
        struct isis_prefix prefix = {.prefix = subnet->prefix, .metric = least ? least->key : 0};
        advertise_prefix(isis, level, ENTRY_SUBNET, prefix, least);
    }
    bool attached = subnet->metrics[ISIS_L2].count;
    decision_set_own_prefix(isis->decision, &subnet->prefix, attached, isis->now);
    subnet->stale = false;
    if (!attached) {
        table_remove(&isis->advertised.subnets, &subnet->prefix);
        free_subnet(subnet);
    }
}

static void update_address(struct isis *isis)
{
    struct heap_node *best = min_heap_first(&isis->advertised.address_sources);
    struct ip_address address = {0};
    if (best)
        address = CONTAINER_OF(best, struct advertised_interface, address_rank)->address;
    if (ip_address_compare(&address, &isis->advertised.address) == 0)
        return;
    isis->advertised.address = address;
    FOREACH_CIRCUIT(circuit, isis) {
        if (circuit->active && !circuit->advertised.address_rank.position) /* it borrows it */
            hello_trigger(circuit, circuit->levels);
    }
}

void advertise_run(struct isis *isis)
{
    for (size_t i = 0; i < isis->advertised.stale_count; i++)
        update_subnet(isis, isis->advertised.stale_subnets[i]);
    isis->advertised.stale_count = 0;
    update_address(isis);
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
    memcpy(traits.protocols, isis->advertised.protocols, sizeof traits.protocols);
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

static bool set_link(struct fragments *fragments, isis_id identity, enum link_form form,
                     struct isis_link link, bool present)
{
    struct entry_key key = {.kind = ENTRY_LINK, .form = form};
    memcpy(key.identity, &identity, sizeof identity);
    link.narrow = form == LINK_NARROW;
    link.topology = form == LINK_IPV6 ? ISIS_MT_IPV6 : ISIS_MT_STANDARD;
    return present ? fragments_put(fragments, &key, isis_link_encode(&link))
                   : fragments_drop(fragments, &key);
}

/* Parallel links are listed one by one, so that losing one changes nothing about the others. */
static bool update_link(const struct circuit *circuit, enum isis_level level)
{
    struct isis *isis = circuit->isis;
    struct isis_link link = {.node = circuit->level[level].lan};
    bool standard = false;
    bool ipv6 = false;
    if (link.node) {
        struct isis_traits ours = circuit_traits(circuit);
        standard = ours.standard.member;
        ipv6 = ours.ipv6.member;
    } else if (circuit->point_to_point && circuit->adjacency_count &&
               adjacency_is_usable(circuit->adjacencies, level)) {
        struct adjacency_paths paths = adjacency_paths(circuit, &circuit->adjacencies->hello);
        link.node = circuit->adjacencies->header.source;
        standard = paths.standard_topology;
        ipv6 = paths.ipv6_topology;
    }
    link.metric = advertise_metric(circuit, level);

    struct fragments *fragments = origination_fragments(isis, level, isis->system);
    bool changed = false;
    for (enum link_form form = 0; form < LINK_FORMS; form++) {
        bool present = form == LINK_IPV6 ? ipv6 : standard && style_has(isis, form == LINK_NARROW);
        changed |= set_link(fragments, circuit->ifindex, form, link, present);
    }
    return changed;
}

/* RFC 5120 2.2: one pseudonode LSP, in the standard TLVs, serves every topology. */
static bool list_member(const struct isis *isis, struct fragments *fragments, isis_id system)
{
    struct isis_link link = {.node = system};
    bool changed = set_link(fragments, system, LINK_WIDE, link, style_has(isis, false));
    return set_link(fragments, system, LINK_NARROW, link, style_has(isis, true)) || changed;
}

static bool update_pseudonode(struct circuit *circuit, enum isis_level level)
{
    struct isis *isis = circuit->isis;
    struct circuit_level *state = &circuit->level[level];
    isis_id former = state->originated;
    state->originated = state->is_dis ? state->lan : 0;
    bool changed = former && former != state->originated &&
                   fragments_drop_stale(origination_fragments(isis, level, former));
    if (!state->originated)
        return changed;

    struct fragments *fragments = origination_fragments(isis, level, state->originated);
    changed |= list_member(isis, fragments, isis->system);
    FOREACH_ADJACENCY(adjacency, circuit) {
        if (adjacency_is_usable(adjacency, level))
            changed |= list_member(isis, fragments, adjacency->header.source);
    }
    return fragments_drop_stale(fragments) || changed;
}

void advertise_links(struct circuit *circuit)
{
    FOREACH_LEVEL(level, circuit->levels & circuit->isis->levels) {
        bool changed = update_link(circuit, level);
        if (update_pseudonode(circuit, level) || changed)
            origination_schedule(circuit->isis, ISIS_LEVEL_BIT(level));
    }
}
