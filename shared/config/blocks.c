/* The blocks of the dialect, and in each the features of FRR that Spate refuses by name. */
#include "shared/config/foreign.h"

#define BGP "BGP; run a BGP daemon beside Spate"
#define OTHER_PROTOCOLS "routing protocols other than IS-IS"
#define MPLS "MPLS and segment routing"
#define TABLES "VRFs and other routing tables"
#define ROUTE "<ip|ipv6> route ... "

static const struct unsupported_line top_unsupported[] = {
    {"router bgp ...", BGP, .block = &foreign_bgp},
    {"bgp ...", .feature = BGP},
    {"rpki", "RPKI", .block = &foreign_rpki},
    {"router <ospf|ospf6|rip|ripng|eigrp|babel|openfabric|pim|pim6> ...", OTHER_PROTOCOLS,
     .block = &foreign_protocol},
    {"route-map ...", "route maps", .block = &foreign_route_map},
    {"<ip|ipv6> protocol ...", .feature = "route maps"},
    {"[ip|ipv6|mac] <access-list|prefix-list> ...", .feature = "access lists and prefix lists"},
    {"ip <as-path|community-list|extcommunity-list|large-community-list> ...", .feature = BGP},
    {"vrf WORD", "VRFs", .block = &foreign_vrf},
    {"interface WORD vrf WORD", "VRFs", .block = &foreign_interface},
    {"router isis WORD vrf WORD", "VRFs", .block = &foreign_isis},
    {ROUTE "bfd ... multi-hop ...", .feature = "multi-hop BFD; the gateway must be on a link"},
    {"<ip|ipv6> route <A.B.C.D/M|A.B.C.D NETMASK|X:X::X:X/M> bfd ...",
     .feature = "BFD for a static route that has no gateway"},
    {ROUTE "<label|color|segments> WORD ...", .feature = MPLS},
    {ROUTE "<vrf|nexthop-vrf|table> WORD ...", .feature = TABLES},
    {ROUTE "metric WORD ...", .feature = "metrics of static routes"},
    {ROUTE "weight [(0-0)]", .feature = "a weight that is not from 1 to 65535"},
    {"<ip|ipv6> route <A.B.C.D/M|A.B.C.D NETMASK|X:X::X:X/M> weight ...",
     .feature = "a weight for a static route that has no next hop"},
    {ROUTE "<segments|metric|distance|preference|permanent|track|name|via|dev|dhcp|dhcp-"
           "gateway|discard|unreachable|prohibit> ...",
     "other systems' words in a static route, such as via, distance or unreachable",
     .whole_words = true},
    {"ipv6 route WORD from ...", .feature = "source-specific routes"},
    {"[ip|ipv6] router-id WORD vrf WORD", .feature = "VRFs"},
    {"<ip|ipv6> <import-table|table> ...", .feature = TABLES},
    {"<ip|ipv6> nht ...", .feature = "next-hop tracking filters"},
    {"<ip|ipv6> <pim|igmp|mld|msdp|mroute|multicast|ssmpingd> ...", .feature = "multicast routing"},
    {"segment-routing", MPLS, .block = &foreign_segment_routing},
    {"mpls ldp", MPLS, .block = &foreign_ldp},
    {"l2vpn ...", MPLS, .block = &foreign_l2vpn},
    {"pseudowire WORD", MPLS, .block = &foreign_pseudowire},
    {"mpls ...", .feature = MPLS},
    {"pbr-map ...", "policy routing", .block = &foreign_pbr_map},
    {"nexthop-group ...", "policy routing", .block = &foreign_nexthop_group},
    {"pbr ...", .feature = "policy routing"},
    {"<evpn|vni> ...", .feature = "EVPN"},
    {"<vrrp|nhrp> ...", .feature = "VRRP and NHRP"},
    {"affinity-map ...", .feature = "traffic engineering"},
    {"agentx", .feature = "SNMP"},
    {"ptm-enable", .feature = "the Prescriptive Topology Manager"},
    {"<mgmt|configuration|yang> ...", .feature = "FRR's management datastores"},
    {"<zebra|fpm|dump|allow-external-route-update|allow-reserved-ranges> ...",
     .feature = "settings of zebra's internals"},
    {0},
};

static const struct unsupported_line interface_unsupported[] = {
    {"isis fast-reroute <remote-lfa|ti-lfa> ...", .feature = "remote LFA and TI-LFA"},
    {"[isis] mpls <ldp-sync|enable|bgp> ...", .feature = MPLS},
    {"isis topology <ipv4-mgmt|ipv4-multicast|ipv6-multicast|ipv6-mgmt|ipv6-dstsrc>",
     .feature = "topologies other than IPv4 and IPv6 unicast"},
    {"<ip|ipv6> router isis WORD vrf WORD", .feature = "VRFs"},
    {"ip address WORD label ...", .feature = "address labels"},
    {"link-params", "traffic engineering", .block = &foreign_link_params},
    {"no link-detect", .feature = "ignoring a link's carrier"},
    {"<no ipv6 nd suppress-ra|ipv6 nd ...|ip irdp ...>",
     .feature = "router advertisements; run radvd beside Spate"},
    {"<ip|ipv6> <ospf|ospf6|rip|ripng|nhrp|router openfabric> ...", .feature = OTHER_PROTOCOLS},
    {"ip <authentication|hello-interval|hold-time|summary-address> ...",
     .feature = OTHER_PROTOCOLS},
    {"<babel|delay|eigrp|openfabric|ospf> ...", .feature = OTHER_PROTOCOLS},
    {"<ip|ipv6> <pim|igmp|mld|mroute|multicast> ...", .feature = "multicast routing"},
    {"<vrrp|tunnel> ...", .feature = "VRRP and NHRP"},
    {"pbr-policy ...", .feature = "policy routing"},
    {"evpn ...", .feature = "EVPN"},
    {0},
};

static const struct unsupported_line isis_unsupported[] = {
    {"[no] <redistribute|default-information> ... route-map ...", .feature = "route maps"},
    {"redistribute <ipv4|ipv6> "
     "<rip|ripng|ospf|ospf6|isis|eigrp|nhrp|local|sharp|table|table-direct|vnc|vnc-direct|babel|"
     "openfabric> ...",
     .feature = "redistribution other than of connected, static, kernel and BGP routes"},
    {"flex-algo ...", "flexible algorithms", .block = &foreign_flex_algo},
    {"mpls-te ...", .feature = "traffic engineering"},
    {"segment-routing srv6", MPLS, .block = &foreign_isis_srv6},
    {"<segment-routing WORD|mpls ldp-sync> ...", .feature = MPLS},
    {"fast-reroute remote-lfa ...", .feature = "remote LFA and TI-LFA"},
    {"<spf prefix-priority|fast-reroute priority-limit> ...", .feature = "prefix priorities"},
    {"topology <ipv4-mgmt|ipv4-multicast|ipv6-multicast|ipv6-mgmt|ipv6-dstsrc> ...",
     .feature = "topologies other than IPv4 and IPv6 unicast"},
    {"topology <standard|ipv4-unicast> overload",
     .feature = "overload in the IPv4 topology alone; use \"set-overload-bit\""},
    {0},
};

static const struct unsupported_line bfd_unsupported[] = {
    {"peer ...", "BFD peers of their own; \"isis bfd\" makes a session for each neighbour",
     .block = &foreign_bfd_peer},
    {"sbfd ...", .feature = "seamless BFD"},
    {0},
};

static const struct unsupported_line profile_unsupported[] = {
    {"echo-mode", .feature = "BFD echo"},
    {"authentication ...", .feature = "BFD authentication"},
    {0},
};

static const struct unsupported_line key_chain_unsupported[] = {
    {"key (65536-2147483647)", "key IDs above 65535, which IS-IS cannot carry",
     .block = &foreign_key},
    {0},
};

const struct block config_blocks[BLOCKS] = {
    [BLOCK_TOP] = {"top level", BLOCK_TOP, &config_defaults, top_lines, top_unsupported},
    [BLOCK_DATAPLANE] = {"dataplane", BLOCK_TOP, &config_defaults, dataplane_lines, NULL},
    [BLOCK_INTERFACE] = {"interface", BLOCK_TOP, &config_interface_defaults, interface_lines,
                         interface_unsupported},
    [BLOCK_ISIS] = {"router isis", BLOCK_TOP, &config_defaults.isis, isis_lines, isis_unsupported},
    [BLOCK_BFD] = {"bfd", BLOCK_TOP, &config_defaults, bfd_lines, bfd_unsupported},
    [BLOCK_PROFILE] = {"profile", BLOCK_BFD, &config_bfd_profile_defaults, profile_lines,
                       profile_unsupported},
    [BLOCK_KEY_CHAIN] = {"key chain", BLOCK_TOP, &config_key_chain_defaults, key_chain_lines,
                         key_chain_unsupported},
    [BLOCK_KEY] = {"key", BLOCK_KEY_CHAIN, &config_key_defaults, key_lines, NULL},
    [BLOCK_VTY] = {"line vty", BLOCK_TOP, &config_defaults, vty_lines, NULL},
    [BLOCK_LOG] = {"log extended", BLOCK_TOP, &config_defaults, log_lines, NULL},
};
