/* A line is listed by its first word, or by more where a line around the block begins alike. */
#include "shared/config/foreign.h"

#define INNER(...) .inner = ((const struct foreign_block[]){__VA_ARGS__, {0}})

static const char bgp_lines[] =
    "<advertise|advertise-all-vni|advertise-default-gw|advertise-pip|advertise-subnet|advertise-"
    "svi-ip|aggregate-address|auto-summary|autort|bgp|bmp "
    "mirror|coalesce-time|default-originate|disable-ead-evi-rx|disable-ead-evi-tx|distance|dup-"
    "addr-detection|ead-es-frag|ead-es-route-target|enable-resolve-overlay-index|export|flooding|"
    "import|label|local-install|mac-vrf|maximum-paths|neighbor|network|nexthop|rd|read-quanta|"
    "redistribute|rfp|route-map "
    "vpn|route-target|route-target6|rt|rt6|sid|synchronization|table-map|timers|update-delay|use-"
    "es-l3nhg|vnc <advertise-un-method|export|redistribute>|write-quanta> ...";

static const char vnc_lines[] =
    "<label|labels|l2rd|logical-network-id|nexthop|prefix|rd|response-lifetime|rt> ...";

const struct foreign_block foreign_bgp = {
    .lines = bgp_lines,
    INNER({"address-family ...", bgp_lines, "exit-address-family",
           INNER({"vni WORD",
                  "<advertise-default-gw|advertise-subnet|advertise-svi-ip|autort|flooding|rd|"
                  "route-target> ...",
                  .closing = "exit-vni"})},
          {"segment-routing srv6", .lines = "<encap-behavior|locator|srv6-only> ..."},
          {"bmp targets WORD", .lines =
                                   "<<ip|ipv6> access-list WORD|bmp "
                                   "<connect|import-vrf-view|listener|mirror|monitor|stats> ...>"},
          {"vnc <defaults|nve-group WORD|l2-group WORD>", vnc_lines, .closing = "exit-vnc"},
          {"vrf-policy WORD", vnc_lines, .closing = "exit-vrf-policy"})};

/* OSPF, RIP, EIGRP, Babel, PIM and OpenFabric, which has the lines of IS-IS. */
const struct foreign_block foreign_protocol = {
    .lines = "<aggregate-address|aggregation|allow-ecmp|area|auto-cost|autorp|babel|"
             "bfd default-profile|bsr|capability|compatible|default-information|default-metric|"
             "distance|distribute-list|ecmp|eigrp|embedded-rp|fabric-tier|fast-reroute|"
             "flood-reduction|graceful-restart|interface WORD area|ipv6 distribute-list|"
             "join-prune-interval|keep-alive-timer|log-adjacency-changes|max-metric|maximum-paths|"
             "metric|mlag|mpls ldp-sync|mpls-te|msdp|neighbor|network|offset-list|ospf|ospf6|"
             "packets|passive-interface|pce|proactive-arp|redistribute|refresh|"
             "register-accept-list|register-suppress-time|route|route-map WORD <in|out>|router-id|"
             "router-info|rp|rpf-lookup-mode|segment-routing WORD|send-v6-secondary|socket|"
             "socket-per-interface|spt-switchover|ssm|ssmpingd|stub-router|summary-address|timers|"
             "triggered-csnp-delay|variance|version|write-multiplier> ...",
    .like = BLOCK_ISIS};

const struct foreign_block foreign_isis = {.like = BLOCK_ISIS};

const struct foreign_block foreign_isis_srv6 = {
    .lines = "<locator|interface> WORD",
    INNER({"node-msd", .lines = "<max-end-d|max-end-pop|max-h-encaps|max-segs-left> ..."})};

const struct foreign_block foreign_flex_algo = {
    .lines = "<advertise-definition|affinity|dataplane WORD|metric-type|prefix-metric|priority> "
             "..."};

const struct foreign_block foreign_interface = {.like = BLOCK_INTERFACE};

const struct foreign_block foreign_link_params = {
    .lines = "<enable|<admin-grp|affinity|affinity-mode|ava-bw|delay|delay-variation|max-bw|"
             "max-rsv-bw|metric|neighbor|packet-loss|res-bw|srlg|unrsv-bw|use-bw> ...>",
    .closing = "exit-link-params"};

const struct foreign_block foreign_vrf = {
    .lines = "<<ip|ipv6> <igmp|import-table|mld|mroute|msdp|nht|pim|protocol|route|router-id|"
             "ssmpingd|table>|mpls fec|netns|router-id|vni> ...",
    .closing = "exit-vrf",
    INNER({"rpki", .lines = "rpki WORD ..."})};

const struct foreign_block foreign_rpki = {.lines = "rpki WORD ..."};

const struct foreign_block foreign_route_map = {
    .lines = "<call|continue|description|match|on-match|set> ..."};

const struct foreign_block foreign_pbr_map = {.lines = "<match|set|strip> ..."};

const struct foreign_block foreign_nexthop_group = {.lines =
                                                        "<backup-group|nexthop|resilient> ..."};

static const char pce_lines[] =
    "<address|config|pce-initiated|source-address|sr-draft07|tcp-md5-auth|timer> ...";

static const struct foreign_block traffic_engineering_blocks[] = {
    {"segment-list WORD", .lines = "index ..."},
    {"policy ...", "<binding-sid|candidate-path|name> ...",
     INNER({"candidate-path ... dynamic",
            .lines = "<affinity|bandwidth|metric|objective-function> ..."})},
    {"pcep",
     INNER({"<pce|pce-config> WORD", .lines = pce_lines}, {"pcc", .lines = "<msd|peer> ..."})},
    {0},
};

static const struct foreign_block srv6_blocks[] = {
    {"locators", INNER({"locator WORD", .lines = "<behavior|flavor|format|prefix> ..."})},
    {"static-sids", .lines = "sid ..."},
    {"encapsulation", .lines = "source-address ..."},
    {"formats",
     INNER({"format WORD", .lines = "<explicit|local-id-block|wide-local-id-block> ..."})},
    {0},
};

const struct foreign_block foreign_segment_routing = {
    INNER({"traffic-eng", "mpls-te ...", .inner = traffic_engineering_blocks},
          {"srv6", .inner = srv6_blocks})};

const struct foreign_block foreign_ldp = {
    .lines = "<discovery|dual-stack|install|neighbor|ordered-control|router-id|wait-for-sync> ...",
    INNER({"address-family ...", "<discovery|label|neighbor|session|ttl-security> ...",
           "exit-address-family",
           INNER({"interface WORD", .lines = "<discovery hello|disable-establish-hello> ..."})})};

static const char pseudowire_lines[] =
    "<control-word|mpls label local|neighbor|pw-id|pw-status> ...";

const struct foreign_block foreign_l2vpn = {
    .lines = "<bridge|member|mtu|vc> ...",
    INNER({"member pseudowire WORD", .lines = pseudowire_lines})};

const struct foreign_block foreign_pseudowire = {.lines = pseudowire_lines};

const struct foreign_block foreign_bfd_peer = {.lines = "<label|profile> ...",
                                               .like = BLOCK_PROFILE};

const struct foreign_block foreign_key = {.like = BLOCK_KEY};

const struct foreign_block foreign_key_chain = {INNER({"key (0-2147483647)", .like = BLOCK_KEY})};
