/* The lines of an interface. */
#include "shared/base/memory.h"
#include "shared/config/parser.h"
#include "shared/config/values.h"

#include <string.h>

void interface_apply(const struct edit *edit)
{
    struct config *config = edit->parser->config;
    const char *name = match_value(edit->match, 0);
    if (edit->negated) {
        config_remove_interface(config, name);
    } else if (config_find_interface(config, name) ||
               parser_has_room(edit->parser, config->interface_count, CONFIG_MAX_OBJECTS,
                               "interfaces")) {
        parser_enter(edit->parser, BLOCK_INTERFACE, config_add_interface(config, name), name);
    }
}

void interface_print(const struct view *view)
{
    const struct config *config = view->field;
    for (size_t i = 0; i < config->interface_count; i++)
        view_print_block(view, BLOCK_INTERFACE, config->interfaces[i].name, &config->interfaces[i]);
}

static void port_apply(const struct edit *edit)
{
    struct config_port *port = edit->field;
    const char *device = edit->negated ? "" : match_value(edit->match, 0);
    char pci_address[PCI_ADDRESS_SIZE];
    port->kind = CONFIG_PORT_NONE;
    for (enum config_port_kind kind = CONFIG_PORT_PCI; kind <= CONFIG_PORT_VDEV; kind++) {
        if (!edit->negated && match_has(edit->match, config_port_kind_name(kind)))
            port->kind = kind;
    }
    bool is_pci = port->kind == CONFIG_PORT_PCI && value_read_pci(device, pci_address);
    config_set_text(port->arguments, sizeof(port->arguments), is_pci ? strchrnul(device, ',') : "");
    config_set_text(port->device, sizeof(port->device), is_pci ? pci_address : device);
}

static void port_print(const struct view *view)
{
    const struct config_port *port = view->field;
    if (port->kind != CONFIG_PORT_NONE)
        view_print(view, "port %s %s%s", config_port_kind_name(port->kind), port->device,
                   port->arguments);
}

static void shutdown_apply(const struct edit *edit)
{
    *(enum config_admin_state *)edit->field = CONFIG_ADMIN_DOWN;
}

static void shutdown_print(const struct view *view)
{
    view_print(view, "shutdown");
}

static bool can_be_assigned(const struct ip_address *address)
{
    bool multicast = address->bytes[0] >= (address->family == IP_V4 ? 224 : 255);
    return !multicast && !ip_address_is_zero(address);
}

static void addresses_apply(const struct edit *edit)
{
    struct config_interface *interface = edit->field;
    const char *peer = match_after(edit->match, "peer");
    struct config_address address = {0};
    ip_prefix_parse(peer ? peer : match_value(edit->match, 0), &address.prefix);
    if (peer) {
        address.peer = address.prefix.address;
        ip_address_parse(match_value(edit->match, 0), &address.prefix.address);
    }
    if (!can_be_assigned(&address.prefix.address)) {
        parser_error(edit->parser, "%s cannot be an interface's address: it is not unicast",
                     ip_address_text(&address.prefix.address).text);
        return;
    }
    bool is_first_mention;
    table_insert(&edit->parser->addresses, &address, &is_first_mention);
    for (size_t i = 0; !is_first_mention && i < interface->address_count; i++) {
        if (memcmp(&interface->addresses[i], &address, sizeof(address)) == 0) {
            if (edit->negated)
                REMOVE_ITEM(interface->addresses, interface->address_count,
                            &interface->addresses[i]);
            return;
        }
    }
    if (!edit->negated &&
        parser_has_room(edit->parser, interface->address_count, CONFIG_MAX_OBJECTS, "addresses"))
        (void)ADD_ITEM(interface->addresses, interface->address_count, &address);
}

static void addresses_print(const struct view *view)
{
    const struct config_interface *interface = view->field;
    for (size_t i = 0; i < interface->address_count; i++) {
        const struct config_address *address = &interface->addresses[i];
        const struct ip_prefix *prefix = &address->prefix;
        if (ip_address_is_zero(&address->peer))
            view_print(view, "%s address %s", prefix->address.family == IP_V4 ? "ip" : "ipv6",
                       ip_prefix_text(prefix).text);
        else
            view_print(view, "ip address %s peer %s/%u", ip_address_text(&prefix->address).text,
                       ip_address_text(&address->peer).text, prefix->length);
    }
}

static void circuit_apply(const struct edit *edit)
{
    struct config_circuit *circuit = edit->field;
    enum ip_family family = match_has(edit->match, "ipv6") ? IP_V6 : IP_V4;
    bool other_family = circuit->enabled[family == IP_V4 ? IP_V6 : IP_V4];
    const char *tag = edit->negated ? "" : match_value(edit->match, 0);
    if (!edit->negated && other_family && strcmp(tag, circuit->tag) != 0) {
        parser_error(edit->parser, "the interface is already in \"router isis %s\"", circuit->tag);
        return;
    }
    circuit->enabled[family] = !edit->negated;
    if (!other_family)
        config_set_text(circuit->tag, sizeof(circuit->tag), tag);
}

static void circuit_print(const struct view *view)
{
    const struct config_circuit *circuit = view->field;
    if (circuit->enabled[IP_V4])
        view_print(view, "ip router isis %s", circuit->tag);
    if (circuit->enabled[IP_V6])
        view_print(view, "ipv6 router isis %s", circuit->tag);
}

static void exclusions_apply(const struct edit *edit)
{
    struct config_circuit_level *level =
        CONTAINER_OF(edit->field, struct config_circuit_level, lfa_exclusions);
    const char *name = match_value(edit->match, 0);
    size_t count = level->lfa_exclusion_count;
    char *found = FIND_NAMED(level->lfa_exclusions, count, name);
    if (found && edit->negated) {
        REMOVE_ITEM(level->lfa_exclusions, count, found);
        memset(level->lfa_exclusions[count], 0, CONFIG_INTERFACE_SIZE);
    } else if (!found && !edit->negated &&
               parser_has_room(edit->parser, count, CONFIG_MAX_LFA_EXCLUSIONS, "exclusions")) {
        config_set_text(level->lfa_exclusions[count++], CONFIG_INTERFACE_SIZE, name);
    }
    level->lfa_exclusion_count = (uint32_t)count;
}

static void exclusions_print(const struct view *view)
{
    const struct config_circuit_level *level =
        CONTAINER_OF(view->field, struct config_circuit_level, lfa_exclusions);
    for (size_t i = 0; i < level->lfa_exclusion_count; i++)
        view_print(view, "isis fast-reroute lfa%s exclude interface %s", view->level,
                   level->lfa_exclusions[i]);
}

static void padding_apply(const struct edit *edit)
{
    struct config_circuit *circuit = edit->field;
    circuit->hello_padding = !edit->negated;
    circuit->pads_only_until_up =
        !edit->negated && !token_is(edit->match->tokens[edit->match->count - 1], "padding");
}

static void padding_print(const struct view *view)
{
    const struct config_circuit *circuit = view->field;
    if (!circuit->hello_padding)
        view_print(view, "no isis hello padding");
    else if (circuit->pads_only_until_up)
        view_print(view, "isis hello padding during-adjacency-formation");
}

static void standard_topology_print(const struct view *view)
{
    view_print(view, "no isis topology standard");
}

#define OWN(member) FIELD(struct config_interface, member)
#define LEVELS .level_stride = sizeof(struct config_circuit_level)
#define PORT (LINE_OURS | LINE_PORT)

const struct config_line interface_lines[] = {
    {"[no] description ^ LINE...", "A note for people.", OWN(description), WITH(text)},
    {"[no] port ^ <pci PCI-ADDRESS|af_xdp IFNAME|af_packet IFNAME|vdev WORD>",
     "The DPDK port for which this interface, a TAP, stands in Linux.", PORT | LINE_OWN_NO,
     OWN(port), WITH(port)},
    {"[no] port queues ^ (1-64)",
     "Receive queues. Default: chosen from the device and the workers.", PORT, OWN(port.queues),
     WITH(number)},
    {"[no] port rx-descriptors ^ (64-32768)", "The size of each receive queue.", PORT,
     OWN(port.rx_descriptors), WITH(number)},
    {"[no] port tx-descriptors ^ (64-32768)", "The size of each transmit queue.", PORT,
     OWN(port.tx_descriptors), WITH(number)},
    {"[no] mtu ^ (68-9216)", "Set the MTU. Default: leave it alone.", LINE_OURS, OWN(mtu),
     WITH(number)},
    {"[no] shutdown", "Take the interface down.", OWN(admin_state), WITH(shutdown)},
    {"[no] ip address <A.B.C.D/M|A.B.C.D peer A.B.C.D/M>", "Add an IPv4 address.", LINE_LIST,
     WITH(addresses)},
    {"[no] ipv6 address X:X::X:X/M", "Add an IPv6 address.", LINE_OWN_NO, .apply = addresses_apply},
    {"[no] <ip|ipv6> router isis ^ NAME [vrf default]", "Run IS-IS here for that family.",
     LINE_OWN_NO, OWN(isis), WITH(circuit)},
    {"[no] isis circuit-type ^ <level-1|level-2-only|level-1-2>", "The levels run here.",
     OWN(isis.circuit_type), WITH(choice), .first = CONFIG_LEVEL_1_ONLY},
    {"[no] isis network point-to-point", "Treat the link as point-to-point rather than as a LAN.",
     OWN(isis.point_to_point), WITH(flag)},
    {"[no] isis passive", "Advertise the addresses, and send no hellos.", OWN(isis.passive),
     WITH(flag)},
    {"[no] isis metric [level-1|level-2] ^ (0-16777215)", "The link's cost.",
     OWN(isis.level[0].metric), LEVELS, WITH(number)},
    {"[no] isis hello-interval [level-1|level-2] ^ (1-600)", "Seconds between hellos.",
     OWN(isis.level[0].hello_interval), LEVELS, WITH(number)},
    {"[no] isis hello-multiplier [level-1|level-2] ^ (2-100)", "The hold time, in hello intervals.",
     OWN(isis.level[0].hello_multiplier), LEVELS, WITH(number)},
    {"[no] isis hello padding", "Pad hellos to the MTU, which finds a mismatch. Default: on.",
     LINE_LIST, OWN(isis), WITH(padding)},
    {"[no] isis hello padding <during-adjacency-formation|sometimes>",
     "Pad them only until the adjacency is up.", LINE_NEWER | LINE_OWN_NO, OWN(isis),
     .apply = padding_apply},
    {"[no] isis three-way-handshake", "Use the handshake of RFC 5303.", LINE_OWN_NO,
     OWN(isis.three_way_handshake), WITH(flag)},
    {"[no] isis priority ^ (0-127) [level-1|level-2]",
     "The claim to be a LAN's designated router; the highest wins.", OWN(isis.level[0].priority),
     LEVELS, WITH(number)},
    {"[no] isis csnp-interval ^ (1-600) [level-1|level-2]", "Seconds between CSNPs.",
     OWN(isis.level[0].csnp_interval), LEVELS, WITH(number)},
    {"[no] isis psnp-interval ^ (1-120) [level-1|level-2]",
     "The most seconds before a PSNP is sent.", OWN(isis.level[0].psnp_interval), LEVELS,
     WITH(number)},
    {"[no] isis password ^ <clear KEY|md5 KEY|key-chain NAME>",
     "Authenticate hellos. key-chain is Spate's own.", OWN(isis.password), WITH(password)},
    {"[no] isis topology <standard|ipv4-unicast>", "Take part in the IPv4 topology.", LINE_OWN_NO,
     OWN(isis.topology[IP_V4]), .apply = flag_apply, .print = standard_topology_print},
    {"[no] isis topology ipv6-unicast", "Take part in the IPv6 topology, if the router has one.",
     LINE_OWN_NO, OWN(isis.topology[IP_V6]), WITH(flag)},
    {"[no] isis bfd", "Watch the neighbours with BFD.", OWN(isis.bfd), WITH(flag)},
    {"[no] isis bfd profile ^ NAME", "Take the BFD timers from a profile.", OWN(isis.bfd_profile),
     WITH(text)},
    {"[no] isis fast-reroute lfa [level-1|level-2]",
     "Protect the routes that leave by this interface with loop-free alternates.",
     OWN(isis.level[0].lfa), LEVELS, WITH(flag)},
    {"[no] isis fast-reroute lfa [level-1|level-2] exclude interface IFNAME",
     "Never protect them through that interface.", LINE_OWN_NO, OWN(isis.level[0].lfa_exclusions),
     LEVELS, WITH(exclusions)},
    {"link-detect", .help = NULL},
    {"[no] multicast [enable|disable]", .help = NULL},
    {"[no] bandwidth ^ (1-1000000)", .help = NULL},
    {"[no] mpls disable", .help = NULL},
    {"ipv6 nd suppress-ra", .help = NULL},
    /* The contents of router advertisements, which stay off. */
    {"[no] ipv6 nd "
     "<adv-interval-option|dnssl|home-agent-config-flag|home-agent-lifetime|home-agent-preference|"
     "managed-config-flag|mtu|nat64|other-config-flag|prefix|ra-fast-retrans|ra-hop-limit|ra-"
     "interval|ra-lifetime|ra-retrans-interval|rdnss|reachable-time|router-preference> ...",
     .help = NULL},
    {0},
};
