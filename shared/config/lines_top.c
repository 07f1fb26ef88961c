/* The lines outside any block, and the blocks that need little code: dataplane, bfd and vty. */
#include "shared/config/escapes.h"
#include "shared/config/parser.h"
#include "shared/config/values.h"

#include <string.h>

#define TOP(member) FIELD(struct config, member)
#define PROFILE(member) FIELD(struct config_bfd_profile, member)

static void dataplane_apply(const struct edit *edit)
{
    parser_enter(edit->parser, BLOCK_DATAPLANE, edit->parser->config, "");
}

static void dataplane_print(const struct view *view)
{
    view_print_block(view, BLOCK_DATAPLANE, NULL, view->field);
}

static void bfd_apply(const struct edit *edit)
{
    if (edit->negated)
        edit->parser->config->bfd_profile_count = 0;
    else
        parser_enter(edit->parser, BLOCK_BFD, edit->parser->config, "");
}

static void bfd_print(const struct view *view)
{
    view_print_block(view, BLOCK_BFD, NULL, view->field);
}

static void vty_apply(const struct edit *edit)
{
    parser_enter(edit->parser, BLOCK_VTY, edit->parser->config, "");
}

static void log_apply(const struct edit *edit)
{
    parser_enter(edit->parser, BLOCK_LOG, edit->parser->config, "");
}

static void profile_apply(const struct edit *edit)
{
    struct config *config = edit->parser->config;
    const char *name = match_value(edit->match, 0);
    struct config_bfd_profile *profile =
        FIND_NAMED(config->bfd_profiles, config->bfd_profile_count, name);
    if (edit->negated) {
        if (profile)
            REMOVE_ITEM(config->bfd_profiles, config->bfd_profile_count, profile);
        return;
    }
    if (!profile) {
        if (!parser_has_room(edit->parser, config->bfd_profile_count, CONFIG_MAX_OBJECTS,
                             "profiles"))
            return;
        profile =
            ADD_ITEM(config->bfd_profiles, config->bfd_profile_count, &config_bfd_profile_defaults);
        config_set_text(profile->name, sizeof(profile->name), name);
    }
    parser_enter(edit->parser, BLOCK_PROFILE, profile, name);
}

static void profile_print(const struct view *view)
{
    const struct config *config = view->field;
    for (size_t i = 0; i < config->bfd_profile_count; i++)
        view_print_block(view, BLOCK_PROFILE, config->bfd_profiles[i].name,
                         &config->bfd_profiles[i]);
}

static void metrics_apply(const struct edit *edit)
{
    struct config_metrics *metrics = edit->field;
    const char *address = match_after(edit->match, "address");
    const char *port = match_after(edit->match, "port");
    memcpy(metrics, &config_defaults.metrics, sizeof(*metrics));
    metrics->enabled = true;
    if (address)
        ip_address_parse(address, &metrics->address);
    if (port)
        metrics->port = word_number(port);
}

static void metrics_print(const struct view *view)
{
    const struct config_metrics *metrics = view->field;
    view_print(view, "metrics address %s port %u", ip_address_text(&metrics->address).text,
               metrics->port);
}

static void cpus_apply(const struct edit *edit)
{
    value_read_cpus(match_value(edit->match, 0), edit->field);
}

static void cpus_print(const struct view *view)
{
    const struct config_cpus *cpus = view->field;
    char list[CONFIG_TEXT_SIZE] = "";
    size_t length = 0;
    for (size_t i = 0; i < cpus->count; i++)
        length += (size_t)snprintf(list + length, sizeof(list) - length, "%s%u", i ? "," : "",
                                   cpus->list[i]);
    view_print_value(view, false, list);
}

static void version_apply(const struct edit *edit)
{
    uint32_t version = word_number(match_value(edit->match, 0));
    if (version != CONFIG_VERSION)
        parser_error(edit->parser, "the file is of format %u, and this Spate reads format %d",
                     version, CONFIG_VERSION);
}

static void escapes_apply(const struct edit *edit)
{
    edit->parser->has_escapes = true;
}

#define OPENS (LINE_LIST | LINE_OPENS)
#define BFD_SOURCE "source <A.B.C.D|X:X::X:X>"
#define ROUTE_OPTIONS                                              \
    "{(1-255)|tag (1-4294967295)|onlink|weight (1-65535)|"         \
    "bfd [" BFD_SOURCE " [profile NAME]|profile NAME [" BFD_SOURCE \
    "]]|vrf default|nexthop-vrf default}"

const struct config_line top_lines[] = {
    {"spate format (1-65535)", "The version of this dialect. Optional; it is 1.", LINE_OURS,
     .apply = version_apply},
    {ESCAPES_LINE,
     "In the lines after it, `\\xNN` is a byte of a control character, or `\\x5c` a backslash.",
     LINE_OURS, .apply = escapes_apply},
    {"[no] hostname ^ WORD", "The router's name, in its LSPs. Default: the host's name.",
     TOP(hostname), WITH(text)},
    {"[no] log-level ^ <error|warning|info|debug>", "What spated logs.", LINE_OURS, TOP(log_level),
     WITH(choice), .first = LOG_LEVEL_ERROR},
    {"[no] ip forwarding", "Forward IPv4.", LINE_OWN_NO, TOP(forwarding[IP_V4]), WITH(flag)},
    {"[no] ipv6 forwarding", "Forward IPv6.", LINE_OWN_NO, TOP(forwarding[IP_V6]), WITH(flag)},
    {"[no] ip router-id ^ A.B.C.D [vrf default]", "The IPv4 router ID.", TOP(router_id[IP_V4]),
     WITH(address)},
    {"[no] router-id ^ A.B.C.D [vrf default]", "The same.", TOP(router_id[IP_V4]),
     .apply = address_apply},
    {"[no] ipv6 router-id ^ X:X::X:X [vrf default]", "The IPv6 router ID.", TOP(router_id[IP_V6]),
     WITH(address)},
    {"[no] metrics {address <A.B.C.D|X:X::X:X>|port (1-65535)}",
     "Serve Prometheus metrics, on 127.0.0.1 and port 9747 unless told otherwise.", LINE_OURS,
     TOP(metrics), WITH(metrics)},
    {"[no] link-damping", "Hold down a link that flaps. Each loss adds 1000 to its penalty.",
     LINE_OURS | LINE_OWN_NO, TOP(damping.enabled), WITH(flag)},
    {"[no] link-damping half-life ^ (1-3600)", "Seconds in which a penalty halves.", LINE_OURS,
     TOP(damping.half_life), WITH(number)},
    {"[no] link-damping suppress ^ (1001-20000)", "The penalty above which a link is held down.",
     LINE_OURS, TOP(damping.suppress), WITH(number)},
    {"[no] link-damping reuse ^ (1-20000)", "The penalty below which it is used again.", LINE_OURS,
     TOP(damping.reuse), WITH(number)},
    {"[no] link-damping max-suppress ^ (1-3600)", "Seconds that a quiet link is held at most.",
     LINE_OURS, TOP(damping.max_suppress), WITH(number)},
    {"dataplane", "Opens the dataplane block.", LINE_OURS | OPENS, WITH(dataplane)},
    {"[no] key chain NAME", "Opens a key chain.", OPENS, WITH(key_chain)},
    {"[no] interface IFNAME [vrf default]", "Opens an interface.", OPENS, WITH(interface)},
    {"[no] ip route <A.B.C.D/M|A.B.C.D NETMASK> "
     "<A.B.C.D [INTERFACE|null0]|INTERFACE|null0|blackhole|reject> " ROUTE_OPTIONS,
     "A static route, with its distance (1 unless given). Repeat it for more paths. The interface "
     "Null0 is a blackhole. Paths share traffic by weight. With bfd, a path is used while its "
     "gateway's session is up.",
     LINE_LIST, WITH(route)},
    {"[no] ip route <A.B.C.D/M|A.B.C.D NETMASK> X:X::X:X [INTERFACE] " ROUTE_OPTIONS,
     "The same through an IPv6 gateway.", LINE_NEWER | LINE_OWN_NO, .apply = route_apply},
    {"[no] ipv6 route X:X::X:X/M <X:X::X:X "
     "[INTERFACE|null0]|INTERFACE|null0|blackhole|reject> " ROUTE_OPTIONS,
     "The same for IPv6.", LINE_OWN_NO, .apply = route_apply},
    {"[no] ip nht resolve-via-default", "Let the default route lead to a static route's gateway.",
     TOP(resolve_via_default[IP_V4]), WITH(flag)},
    {"[no] ipv6 nht resolve-via-default", "The same for IPv6.", TOP(resolve_via_default[IP_V6]),
     WITH(flag)},
    {"[no] router isis NAME [vrf default]", "Opens the IS-IS instance. There is one.", OPENS,
     WITH(router)},
    {"[no] bfd", "Opens the BFD block.", OPENS, WITH(bfd)},
    {"line vty", "Opens a block that has no effect.", LINE_OPENS, .apply = vty_apply},
    {"log extended WORD", "The same.", LINE_OPENS, .apply = log_apply},
    {"frr <version|defaults> ...", .help = NULL},
    {"[no] <service|log|debug|password|banner|domainname|username|terminal> ...", .help = NULL},
    {"[no] enable password ...", .help = NULL},
    {"<configure [terminal]|[do] write [memory|file|integrated]>", .help = NULL},
    {"<vrf default|exit-vrf>", .help = NULL},
    {"ip nht hide-backup-events", .help = NULL},
    {"zebra nexthop <kernel enable|proto only|resolve-via-backup>", .help = NULL},
    {"zebra <dplane limit|kernel netlink|nexthop-group keep|protodown reason-bit|route-map "
     "delay-timer|work-queue|zapi-packets> ...",
     .help = NULL},
    {0},
};

#define RESTART (LINE_OURS | LINE_RESTART)
#define DPDK (RESTART | LINE_DPDK)

const struct config_line dataplane_lines[] = {
    {"[no] engine ^ <kernel|xdp|dpdk>", "Who forwards: Linux, the XDP program or spate-fwd.",
     RESTART, TOP(dataplane.engine), WITH(choice)},
    {"[no] workers ^ (1-16)", "Forwarding threads; with cpus, one for each CPU.", DPDK,
     TOP(dataplane.workers), WITH(number)},
    {"[no] cpus ^ CPU-LIST", "Pin one worker to each of these CPUs.", DPDK, TOP(dataplane.cpus),
     WITH(cpus)},
    {"[no] always-poll", "Never back off when idle.", DPDK, TOP(dataplane.always_poll), WITH(flag)},
    {"[no] hugepages ^ <auto|on|off>", "With auto, hugepages are used if there are some.", DPDK,
     TOP(dataplane.hugepages), WITH(choice)},
    {"[no] memory ^ (16-1048576)", "Megabytes for DPDK. Default: sized from the ports.", DPDK,
     TOP(dataplane.memory_megabytes), WITH(number)},
    {"[no] punt-rate ^ (1-10000000)",
     "Packets a second that a worker or CPU hands to Linux from each port, in each class but "
     "transit. Default: a rate per class.",
     RESTART, TOP(dataplane.punt_rate), WITH(number)},
    {"[no] eal-args ^ LINE...", "More arguments for DPDK's start-up.", DPDK,
     TOP(dataplane.eal_arguments), WITH(text)},
    {"[no] hash-seed ^ (1-4294967295)", "The seed of the flow hash. Default: one per router.",
     RESTART, TOP(dataplane.hash_seed), WITH(number)},
    {"[no] xdp-mode ^ <auto|native|generic>", "With auto, native mode where the driver has it.",
     RESTART, TOP(dataplane.xdp_mode), WITH(choice)},
    {"[no] bypass-linux-filters",
     "Keep transit traffic on the fast path although a firewall, NAT, tc or rp_filter would act on "
     "it. They then see only what is punted.",
     LINE_OURS, TOP(dataplane.bypass_linux_filters), WITH(flag)},
    {"[no] fib ipv4-prefixes ^ (16-64000000)", "The IPv4 prefixes that the FIB holds.", LINE_OURS,
     TOP(dataplane.max_prefixes[IP_V4]), WITH(number)},
    {"[no] fib ipv6-prefixes ^ (16-16000000)", "The IPv6 prefixes that the FIB holds.", LINE_OURS,
     TOP(dataplane.max_prefixes[IP_V6]), WITH(number)},
    {"[no] fib groups ^ (16-65000)", "The next-hop groups that the FIB holds.", RESTART,
     TOP(dataplane.max_groups), WITH(number)},
    {0},
};

const struct config_line bfd_lines[] = {
    {"[no] profile NAME", "Opens a profile, for isis bfd profile and static routes.", OPENS,
     WITH(profile)},
    {0},
};

const struct config_line profile_lines[] = {
    {"[no] detect-multiplier ^ (1-255)", "Packets that may be missed.", PROFILE(detect_multiplier),
     WITH(number)},
    {"[no] receive-interval ^ (10-4294967)", "The least milliseconds between packets received.",
     PROFILE(receive_interval), WITH(number)},
    {"[no] transmit-interval ^ (10-4294967)", "The least milliseconds between packets sent.",
     PROFILE(transmit_interval), WITH(number)},
    {"[no] passive-mode", "Wait for the neighbour to begin.", PROFILE(passive), WITH(flag)},
    {"[no] shutdown", "Keep the sessions administratively down.", PROFILE(shutdown), WITH(flag)},
    {"no <echo-mode|echo receive-interval disabled>", .help = NULL},
    {"echo receive-interval disabled", .help = NULL},
    {"[no] <echo-interval|echo receive-interval|echo transmit-interval> ^ (10-4294967)",
     .help = NULL},
    {"[no] minimum-ttl ^ (1-254)", .help = NULL},
    {"[no] log-session-changes", .help = NULL},
    {0},
};

const struct config_line vty_lines[] = {
    {"[no] <exec-timeout|login|access-class|ipv6 access-class> ...", .help = NULL},
    {0},
};

const struct config_line log_lines[] = {
    {"[no] <destination|facility|priority|structured-data|timestamp> ...", .help = NULL},
    {0},
};
