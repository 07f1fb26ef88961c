#include "control/router/isis/show.h"

#include "control/router/isis/adjacency_bfd.h"
#include "control/router/isis/codec/describe.h"
#include "control/router/isis/instance.h"
#include "shared/base/memory.h"

static json_t *hostname_of(const struct isis *isis, isis_id system)
{
    for (enum isis_level level = 0; level < ISIS_LEVELS; level++) {
        LSDB_FOREACH_OF_SYSTEM(lsp, &isis->level[level].lsdb, system) {
            struct isis_hostname hostname;
            /* The name in a purge is that of the router that made it. */
            if (!lsp->purged && !isis_id_pseudonode(lsp->id) && lsp_hostname(lsp->pdu, &hostname))
                return json_string(hostname.text);
        }
    }
    return json_string("");
}

static json_int_t seconds(usec_t time)
{
    return time > 0 ? time / SECOND : 0;
}

static json_t *address_or_nothing(const struct ip_address *address)
{
    return json_string(ip_address_is_zero(address) ? "" : ip_address_text(address).text);
}

/* Padding may fall one byte short (ISO 10589 8.2.4). */
static json_t *mtu_mismatch(const struct circuit *circuit, const struct adjacency *adjacency)
{
    if (!adjacency->padded_size || adjacency->padded_size + 1 >= circuit_pdu_size(circuit))
        return NULL;
    return json_sprintf("%s: its MTU is %zu and ours is %u", isis_drop_text(ISIS_DROP_MTU),
                        adjacency->padded_size + ISIS_LLC_SIZE, circuit->mtu);
}

static json_t *why_not_up(const struct circuit *circuit, const struct adjacency *adjacency)
{
    int version = adjacency->bfd_fault == IP_V4 ? 4 : 6;
    if (adjacency->state == ISIS_DOWN)
        return adjacency_bfd_is_required(circuit, adjacency, adjacency->bfd_fault)
                   ? json_sprintf("waiting for BFD over IPv%d", version)
                   : json_sprintf("BFD over IPv%d failed, and pings are not answered", version);
    if (adjacency->is_signed && !circuit->auth.kind)
        return json_sprintf("%s: its hellos are signed and ours are not",
                            isis_drop_text(ISIS_DROP_AUTHENTICATION));
    json_t *reason = mtu_mismatch(circuit, adjacency);
    return reason ? reason : json_string("it does not hear or does not accept our hellos");
}

static json_t *what_is_amiss(const struct circuit *circuit, const struct adjacency *adjacency,
                             usec_t now)
{
    struct isis_traits ours = circuit_traits(circuit);
    const struct isis_traits *theirs = &adjacency->hello.traits;
    struct adjacency_paths paths = adjacency_paths(circuit, &adjacency->hello);
    if (adjacency->unproven)
        return json_sprintf("not used until BFD over IPv%d is up again",
                            adjacency->bfd_fault == IP_V4 ? 4 : 6);
    if (now < adjacency->wrong_key_until)
        return json_sprintf("%s: its LSPs or SNPs fail the area or domain password",
                            isis_drop_text(ISIS_DROP_AUTHENTICATION));
    if (ours.protocols[IP_V6] && theirs->protocols[IP_V6] &&
        ours.ipv6.member != theirs->ipv6.member)
        return json_sprintf("topology mismatch: only %s multi-topology IPv6",
                            ours.ipv6.member ? "we use" : "the neighbour uses");
    if (paths.wrong_subnet)
        return json_sprintf("%s: %s is in none of this interface's subnets",
                            isis_drop_text(ISIS_DROP_SUBNET),
                            ip_address_text(&paths.gateways[IP_V4]).text);
    if (adjacency->restarting)
        return json_string("it is restarting");
    if ((circuit->levels & adjacency->header.circuit_type & CONFIG_LEVEL_1_ONLY) &&
        !isis_traits_share_area(&ours, theirs))
        return json_sprintf("level 2 only: it is in area %s",
                            isis_area_text(&theirs->areas[0]).text);
    json_t *reason = mtu_mismatch(circuit, adjacency);
    return reason ? reason : json_string("");
}

/* Takes over the reason. */
static json_t *neighbor_row(const struct circuit *circuit, const struct adjacency *adjacency,
                            json_t *reason, usec_t now)
{
    static const char *const states[] = {
        [ISIS_UP] = "up", [ISIS_INITIALIZING] = "initializing", [ISIS_DOWN] = "down"};
    struct adjacency_paths paths = adjacency_paths(circuit, &adjacency->hello);
    isis_id system = adjacency->header.source;
    return json_pack(
        "{ss so ss ss ss sI sI ss so so so}", "system_id",
        isis_id_text(system, ISIS_SYSTEM_ID).text, "hostname", hostname_of(circuit->isis, system),
        "interface", circuit->name, "level", isis_levels_text(adjacency->levels), "state",
        states[adjacency->state], "expires", seconds(adjacency->expires - now), "uptime",
        seconds(adjacency->state == ISIS_UP ? now - adjacency->up_since : 0), "mac",
        mac_address_text(&adjacency->mac).text, "ipv4", address_or_nothing(&paths.gateways[IP_V4]),
        "ipv6", address_or_nothing(&paths.gateways[IP_V6]), "reason", reason);
}

static json_t *refusal_row(const struct circuit *circuit, const struct refusal *refusal, usec_t now)
{
    struct adjacency refused = {.mac = refusal->mac,
                                .levels = refusal->levels,
                                .state = ISIS_DOWN,
                                .expires = refusal->expires,
                                .header.source = refusal->system};
    json_t *reason = json_sprintf("%s: %s", isis_drop_text(refusal->reason), refusal->detail);
    return neighbor_row(circuit, &refused, reason, now);
}

json_t *isis_show_neighbors(const struct isis *isis, usec_t now)
{
    json_t *rows = json_array();
    FOREACH_CIRCUIT(circuit, isis) {
        FOREACH_ADJACENCY(adjacency, circuit) {
            json_t *reason = adjacency->state == ISIS_UP ? what_is_amiss(circuit, adjacency, now)
                                                         : why_not_up(circuit, adjacency);
            json_array_append_new(rows, neighbor_row(circuit, adjacency, reason, now));
        }
        for (size_t i = 0; i < circuit->refusal_count; i++)
            json_array_append_new(rows, refusal_row(circuit, &circuit->refusals[i], now));
    }
    return rows;
}

static const char *circuit_state(const struct circuit *circuit)
{
    if (!circuit->ifindex)
        return "missing";
    if (!circuit->up || circuit->down_reason)
        return "down";
    return circuit->active ? "up" : "passive";
}

static const char *circuit_trouble(const struct circuit *circuit)
{
    if (circuit->down_reason)
        return circuit->down_reason;
    if (circuit->active && !circuit->adjacency_count && !circuit->refusal_count)
        return "no hellos heard: no router is there, or its MTU is larger";
    return "";
}

static json_t *interface_row(const struct circuit *circuit)
{
    enum isis_level level = circuit->levels & ISIS_LEVEL_BIT(ISIS_L2) ? ISIS_L2 : ISIS_L1;
    const char *type = circuit->config->point_to_point ? "point-to-point" : "lan";
    isis_id lan = circuit->level[level].lan;
    json_int_t up = 0;
    FOREACH_ADJACENCY(adjacency, circuit) {
        up += adjacency->state == ISIS_UP;
    }
    return json_pack(
        "{ss ss ss ss sI sI sI ss ss}", "interface", circuit->name, "state", circuit_state(circuit),
        "type", circuit->loopback ? "loopback" : type, "level", isis_levels_text(circuit->levels),
        "metric", (json_int_t)circuit->config->level[level].metric, "mtu", (json_int_t)circuit->mtu,
        "adjacencies", up, "designated", lan ? isis_id_text(lan, ISIS_NODE_ID).text : "", "reason",
        circuit_trouble(circuit));
}

static json_t *missing_row(const struct isis *isis, const struct config_interface *interface)
{
    struct circuit missing = {.config = &interface->isis,
                              .levels = circuit_levels(isis, &interface->isis),
                              .down_reason = "there is no such interface"};
    memcpy(missing.name, interface->name, sizeof missing.name);
    return interface_row(&missing);
}

json_t *isis_show_interfaces(const struct isis *isis)
{
    const struct circuit **circuits =
        xcalloc(isis->config->interface_count + 1, sizeof(struct circuit *));
    FOREACH_CIRCUIT(circuit, isis) {
        if (circuit->config)
            circuits[CONTAINER_OF(circuit->config, struct config_interface, isis) -
                     isis->config->interfaces] = circuit;
    }
    json_t *rows = json_array();
    for (size_t i = 0; isis->levels && i < isis->config->interface_count; i++) {
        const struct config_interface *interface = &isis->config->interfaces[i];
        if (interface->isis.enabled[IP_V4] || interface->isis.enabled[IP_V6])
            json_array_append_new(rows, circuits[i] ? interface_row(circuits[i])
                                                    : missing_row(isis, interface));
    }
    free(circuits);
    return rows;
}

static json_t *lsp_row(const struct isis *isis, unsigned level, const struct lsp *lsp, usec_t now)
{
    uint8_t flags = lsp_flags(lsp->pdu);
    return json_pack("{si ss so sb sI si si si sb sb sb}", "level", level + 1, "lsp_id",
                     isis_id_text(lsp->id, ISIS_LSP_ID).text, "hostname",
                     hostname_of(isis, isis_id_system(lsp->id)), "own", isis_is_own(isis, lsp->id),
                     "sequence", (json_int_t)lsp->sequence, "checksum", lsp->checksum, "lifetime",
                     lsp_summary(lsp, now).lifetime, "length", lsp_length(lsp->pdu), "attached",
                     flags & LSP_ATTACHED, "overload", flags & LSP_OVERLOAD, "purged", lsp->purged);
}

json_t *isis_show_database_next(const struct isis *isis, struct isis_database_cursor *cursor,
                                bool detail, usec_t now)
{
    for (; cursor->level < ISIS_LEVELS; cursor->level++, cursor->next = 0) {
        const struct lsp *lsp = lsdb_at_or_after(&isis->level[cursor->level].lsdb, cursor->next);
        if (!lsp)
            continue;
        json_t *row = lsp_row(isis, cursor->level, lsp, now);
        if (detail)
            json_object_set_new(row, "tlvs", isis_describe_tlvs(lsp_tlvs(lsp->pdu)));
        cursor->next = lsp->id + 1;
        cursor->level += lsp->id == ISIS_ID_LAST;
        return row;
    }
    return NULL;
}

json_t *isis_show_counters(const struct isis *isis)
{
    json_t *counters = json_object();
    json_t *drops = json_object();
#define X(name, help) \
    json_object_set_new(counters, #name, json_integer((json_int_t)isis->counters.name));
    ISIS_COUNTERS(X)
#undef X
    for (enum isis_drop drop = ISIS_ACCEPTED + 1; drop < ISIS_DROP_END; drop++)
        json_object_set_new(drops, isis_drop_name(drop),
                            json_integer((json_int_t)isis->counters.drops[drop]));
    json_object_set_new(counters, "drops", drops);
    return counters;
}

json_t *isis_show_summary(const struct isis *isis)
{
    struct isis_traits traits = advertise_areas(isis);
    json_t *areas = json_array();
    for (unsigned i = 0; i < traits.area_count; i++)
        json_array_append_new(areas, json_string(isis_area_text(&traits.areas[i]).text));
    json_t *overload = json_array();
    for (enum isis_overload reason = 0; reason < ISIS_OVERLOADS; reason++)
        if (isis_is_overloaded(isis, reason))
            json_array_append_new(overload, json_string(overload_text(reason)));
    uint64_t lsps = isis->counters.lsps[ISIS_L1] + isis->counters.lsps[ISIS_L2];
    size_t unadvertised = isis->level[ISIS_L1].origination.unadvertised +
                          isis->level[ISIS_L2].origination.unadvertised;
    return json_pack("{sb ss so ss so so sb sb sI sI sI}", "running", isis->levels != 0,
                     "system_id", isis_id_text(isis->system, ISIS_SYSTEM_ID).text, "hostname",
                     hostname_of(isis, isis->system), "level",
                     isis->levels ? isis_levels_text(isis->levels) : "", "areas", areas, "overload",
                     overload, "synchronized", isis->restart.phase == RESTART_OVER, "restarting",
                     isis->restart.holds_routes || isis->restart.holds_lsps, "adjacencies",
                     (json_int_t)isis->counters.adjacencies_up, "lsps", (json_int_t)lsps,
                     "unadvertised", (json_int_t)unadvertised);
}
