/* What the database says of each node. Our own links come from the circuits, which know more. */
#include "control/router/isis/export/parts.h"

#include "control/router/isis/decision/report.h"

#include <stdio.h>

enum {
    SUB_TLV_LINK_IDS = 4,       /* RFC 5307 1.1 */
    SUB_TLV_IPV4_INTERFACE = 6, /* RFC 5305 3.2 */
    SUB_TLV_IPV4_NEIGHBOR = 8,
    SUB_TLV_IPV6_INTERFACE = 12, /* RFC 6119 4.2 */
    SUB_TLV_IPV6_NEIGHBOR = 13
};

#define FOREACH_FRAGMENT(each, export, level_, node)                                           \
    for (const struct lsp *each = lsdb_at_or_after(&(export)->isis->level[level_].lsdb, node); \
         (each) && isis_id_node((each)->id) == (node); (each) = lsdb_next(each))               \
        if (!(each)->purged)

const uint8_t *database_first_fragment(const struct isis_export *export, enum isis_level level,
                                       isis_id node)
{
    const struct lsp *lsp = lsdb_find(&export->isis->level[level].lsdb, node);
    return lsp && !lsp->purged ? lsp->pdu : NULL;
}

static uint16_t exported_topology(const struct isis_export *export)
{
    return advertise_topology(export->isis, export->family);
}

const struct isis_topology *database_role(const struct isis_export *export,
                                          const struct isis_traits *traits)
{
    return exported_topology(export) == ISIS_MT_IPV6 ? &traits->ipv6 : &traits->standard;
}

static bool takes_part(const struct isis_export *export, enum isis_level level, isis_id node)
{
    const uint8_t *first = database_first_fragment(export, level, node);
    if (!first || isis_id_pseudonode(node))
        return first;
    struct isis_traits traits = lsp_traits(first);
    return database_role(export, &traits)->member && isis_traits_speak(&traits, export->family);
}

static void read_address(const struct isis_tlv *tlv, enum ip_family family,
                         struct ip_address *address)
{
    if (tlv->length == ip_family_bytes(family) && (family == IP_V4 || ip_address_is_zero(address)))
        *address = ip_address_from_bytes(family, tlv->value);
}

static void read_identifiers(struct isis_tlvs tlvs, struct half *half)
{
    for (struct isis_tlv tlv; isis_tlv_next(&tlvs, &tlv);) {
        struct wire_reader reader = isis_tlv_reader(&tlv);
        if (tlv.type == SUB_TLV_LINK_IDS && tlv.length == 8) {
            half->local_id = wire_read32(&reader);
            half->remote_id = wire_read32(&reader);
        } else if (tlv.type == SUB_TLV_IPV4_INTERFACE || tlv.type == SUB_TLV_IPV6_INTERFACE) {
            read_address(&tlv, tlv.type == SUB_TLV_IPV4_INTERFACE ? IP_V4 : IP_V6, &half->local);
        } else if (tlv.type == SUB_TLV_IPV4_NEIGHBOR || tlv.type == SUB_TLV_IPV6_NEIGHBOR) {
            read_address(&tlv, tlv.type == SUB_TLV_IPV4_NEIGHBOR ? IP_V4 : IP_V6, &half->remote);
        }
    }
}

static bool read_own_half(const struct isis_export *export, const struct circuit *circuit,
                          struct half *half)
{
    bool in_ipv6_topology = exported_topology(export) == ISIS_MT_IPV6;
    half->metric = advertise_metric(circuit, half->level);
    half->local_id = circuit->ifindex;
    snprintf(half->interface, sizeof(half->interface), "%s", circuit->name);
    for (size_t i = circuit->address_count; i-- > 0;)
        if (circuit->addresses[i].address.family == export->family &&
            ip_address_is_routable(&circuit->addresses[i].address))
            half->local = circuit->addresses[i].address;

    FOREACH_ADJACENCY(adjacency, circuit) {
        struct adjacency_paths paths = adjacency_paths(circuit, &adjacency->hello);
        if (!adjacency_is_usable(adjacency, half->level) ||
            !(in_ipv6_topology ? paths.ipv6_topology : paths.standard_topology))
            continue;
        half->to =
            circuit->point_to_point ? adjacency->header.source : circuit->level[half->level].lan;
        half->remote = paths.gateways[IP_V4];
        half->remote_id = adjacency->hello.three_way.circuit;
        return circuit->point_to_point || half->to;
    }
    return false;
}

static void add_half(struct halves *halves, const struct half *half, isis_id only)
{
    if (only == ISIS_ID_LAST || half->to == only)
        APPEND(halves->items, halves->count, halves->capacity, *half);
}

void database_add_halves(const struct isis_export *export, enum isis_level level, isis_id node,
                         isis_id only, struct halves *halves)
{
    if (node == export->isis->system) {
        FOREACH_CIRCUIT(circuit, export->isis) {
            struct half half = {.level = level};
            if (circuit->active && read_own_half(export, circuit, &half))
                add_half(halves, &half, only);
        }
        return;
    }
    if (!takes_part(export, level, node))
        return;
    /* RFC 5120 3: one pseudonode LSP serves every topology. */
    uint16_t topology = isis_id_pseudonode(node) ? ISIS_MT_STANDARD : exported_topology(export);
    FOREACH_FRAGMENT(lsp, export, level, node)
    {
        struct isis_reach_cursor cursor = isis_reach_start(lsp_tlvs(lsp->pdu));
        for (struct isis_link link; isis_link_next(&cursor, &link);) {
            if (link.topology != topology)
                continue;
            struct half half = {link.node, link.metric, level, .narrow = link.narrow};
            read_identifiers(cursor.sub_tlvs, &half);
            add_half(halves, &half, only);
        }
    }
}

bool database_is_drained(const struct isis_export *export, isis_id router)
{
    if (router == export->isis->system)
        return overload_repels_traffic(export->isis);
    FOREACH_FRAGMENT(lsp, export, ISIS_L2, router)
    {
        struct isis_reach_cursor cursor = isis_reach_start(lsp_tlvs(lsp->pdu));
        for (struct isis_prefix read; isis_prefix_next(&cursor, &read);)
            if (read.metric > ISIS_MAX_LINK_METRIC &&
                read.prefix.length == ip_family_bits(read.prefix.address.family))
                return true;
    }
    return false;
}

static void add_subnet(struct table *subnets, const struct ip_prefix *prefix, enum isis_level level,
                       uint32_t metric, bool narrow)
{
    if (!prefix->length || prefix->length == ip_family_bits(prefix->address.family))
        return;
    bool added;
    struct subnet *subnet = table_insert(subnets, prefix, &added);
    if (added)
        subnet->metrics[ISIS_L1] = subnet->metrics[ISIS_L2] = NO_METRIC;
    if (!narrow || subnet->metrics[level] == NO_METRIC)
        subnet->metrics[level] = metric;
}

static void read_own_subnets(const struct isis *isis, struct table *subnets)
{
    FOREACH_CIRCUIT(circuit, isis) {
        for (size_t i = 0; circuit->config && circuit->up && i < circuit->address_count; i++) {
            struct ip_prefix prefix = ip_prefix_network(&circuit->addresses[i]);
            FOREACH_LEVEL(level, circuit->levels) {
                add_subnet(subnets, &prefix, level, advertise_metric(circuit, level), false);
            }
        }
    }
}

static bool is_in_level_1(const struct table *subnets, const struct ip_prefix *prefix)
{
    const struct subnet *subnet = table_find(subnets, prefix);
    return subnet && subnet->metrics[ISIS_L1] != NO_METRIC;
}

/* Level 2 also has what the router carries up from others in its area, and that is left out. */
static void read_subnets(const struct isis_export *export, isis_id router, const struct table *ours,
                         struct table *subnets)
{
    bool in_area = database_first_fragment(export, ISIS_L1, router);
    for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++) {
        FOREACH_FRAGMENT(lsp, export, level, router)
        {
            struct isis_reach_cursor cursor = isis_reach_start(lsp_tlvs(lsp->pdu));
            for (struct isis_prefix read; isis_prefix_next(&cursor, &read);) {
                bool carried = level == ISIS_L2 && in_area &&
                               !is_in_level_1(subnets, &read.prefix) &&
                               (is_in_level_1(ours, &read.prefix) ||
                                decision_area_has(export->isis->decision, &read.prefix));
                if (!carried && !read.external && !read.down)
                    add_subnet(subnets, &read.prefix, level, read.metric, read.narrow);
            }
        }
    }
}

/* A copy of the table, which the export still owns. */
static struct table subnets_of(struct isis_export *export, isis_id router)
{
    const struct router_subnets *known = table_find(&export->subnets, &router);
    if (known)
        return known->subnets;
    struct table subnets = TABLE_OF(struct subnet, prefix);
    if (router == export->isis->system) {
        read_own_subnets(export->isis, &subnets);
    } else {
        struct table ours = subnets_of(export, export->isis->system);
        read_subnets(export, router, &ours, &subnets);
    }
    ((struct router_subnets *)table_insert(&export->subnets, &router, NULL))->subnets = subnets;
    return subnets;
}

static int compare_subnets(const void *left, const void *right)
{
    const struct shared_subnet *a = left, *b = right;
    int order = subnet_is_backbone_only(b) - subnet_is_backbone_only(a);
    return order ? order : ip_prefix_compare(&a->prefix, &b->prefix);
}

struct shared_subnets database_shared_subnets(struct isis_export *export, isis_id a, isis_id b)
{
    struct table ends[] = {subnets_of(export, a), subnets_of(export, b)};
    struct shared_subnets found[IP_FAMILIES] = {0};
    unsigned fewer = ends[1].count < ends[0].count;
    TABLE_FOREACH(struct subnet, near, &ends[fewer]) {
        const struct subnet *far = table_find(&ends[!fewer], &near->prefix);
        if (!far)
            continue;
        struct shared_subnet shared = {.prefix = near->prefix};
        for (enum isis_level level = ISIS_L1; level < ISIS_LEVELS; level++) {
            bool both = near->metrics[level] != NO_METRIC && far->metrics[level] != NO_METRIC;
            shared.metrics[level][fewer] = both ? near->metrics[level] : NO_METRIC;
            shared.metrics[level][!fewer] = both ? far->metrics[level] : NO_METRIC;
        }
        struct shared_subnets *list = &found[shared.prefix.address.family];
        APPEND(list->items, list->count, list->capacity, shared);
    }
    /* A link with a subnet of each family must not count twice. */
    enum ip_family family = found[export->family].count >= found[!export->family].count
                                ? export->family
                                : !export->family;
    free(found[!family].items);
    if (found[family].count)
        qsort(found[family].items, found[family].count, sizeof(struct shared_subnet),
              compare_subnets);
    return found[family];
}
