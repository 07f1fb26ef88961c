/* The lines of the router isis block. */
#include "shared/base/memory.h"
#include "shared/config/parser.h"
#include "shared/config/values.h"

#include <string.h>

void router_apply(const struct edit *edit)
{
    struct config_isis *isis = &edit->parser->config->isis;
    const char *tag = match_value(edit->match, 0);
    bool is_other = isis->enabled && strcmp(isis->tag, tag) != 0;
    if (edit->negated) {
        if (!is_other)
            memcpy(isis, &config_defaults.isis, sizeof(*isis));
    } else if (is_other) {
        parser_error(edit->parser, "not supported: a second IS-IS instance, beside \"%s\"",
                     isis->tag);
        parser_refuse_instance(edit->parser, tag);
    } else {
        isis->enabled = true;
        config_set_text(isis->tag, sizeof(isis->tag), tag);
        parser_enter(edit->parser, BLOCK_ISIS, isis, "");
    }
}

void router_print(const struct view *view)
{
    const struct config *config = view->field;
    if (config->isis.enabled)
        view_print_block(view, BLOCK_ISIS, config->isis.tag, &config->isis);
}

static void remove_area(struct config_isis *isis, struct config_area *area)
{
    size_t count = isis->area_count;
    REMOVE_ITEM(isis->areas, count, area);
    memset(&isis->areas[count], 0, sizeof(*area));
    isis->area_count = (uint32_t)count;
    if (count == 0)
        memset(isis->system_id, 0, sizeof(isis->system_id));
}

static void net_apply(const struct edit *edit)
{
    struct config_isis *isis = edit->field;
    struct network_entity_title net;
    value_read_net(match_value(edit->match, 0), &net);
    if (isis->area_count > 0 &&
        memcmp(isis->system_id, net.system_id, sizeof(net.system_id)) != 0) {
        parser_error(edit->parser, "every net must have the same system ID; this one differs");
        return;
    }
    for (size_t i = 0; i < isis->area_count; i++) {
        if (memcmp(&isis->areas[i], &net.area, sizeof(net.area)) == 0) {
            if (edit->negated)
                remove_area(isis, &isis->areas[i]);
            return;
        }
    }
    if (!edit->negated &&
        parser_has_room(edit->parser, isis->area_count, CONFIG_MAX_AREAS, "nets")) {
        isis->areas[isis->area_count++] = net.area;
        memcpy(isis->system_id, net.system_id, sizeof(net.system_id));
    }
}

static void net_print(const struct view *view)
{
    const struct config_isis *isis = view->field;
    const uint8_t *id = isis->system_id;
    for (const struct config_area *area = isis->areas; area < isis->areas + isis->area_count;
         area++) {
        char text[3 * sizeof(area->bytes)] = "";
        size_t length = 0;
        for (size_t i = 0; i < area->length; i++)
            length += (size_t)snprintf(text + length, sizeof(text) - length, "%s%02x",
                                       i % 2 ? "." : "", area->bytes[i]);
        view_print(view, "net %s.%02x%02x.%02x%02x.%02x%02x.00", text, id[0], id[1], id[2], id[3],
                   id[4], id[5]);
    }
}

static void lsp_timers_apply(const struct edit *edit)
{
    struct config_isis_level *level = edit->field;
    const struct config_isis_level *initial = &config_defaults.isis.level[0];
    bool reset = edit->negated;
    level->lsp_gen_interval =
        reset ? initial->lsp_gen_interval : word_number(match_value(edit->match, 0));
    level->lsp_refresh_interval =
        reset ? initial->lsp_refresh_interval : word_number(match_value(edit->match, 1));
    level->max_lsp_lifetime =
        reset ? initial->max_lsp_lifetime : word_number(match_value(edit->match, 2));
}

static void spf_delay_apply(const struct edit *edit)
{
    struct config_spf_delay *delay = edit->field;
    delay->configured = true;
    delay->initial = word_number(match_value(edit->match, 0));
    delay->short_delay = word_number(match_value(edit->match, 1));
    delay->long_delay = word_number(match_value(edit->match, 2));
    delay->holddown = word_number(match_value(edit->match, 3));
    delay->time_to_learn = word_number(match_value(edit->match, 4));
}

static void spf_delay_print(const struct view *view)
{
    const struct config_spf_delay *delay = view->field;
    view_print(view,
               "spf-delay-ietf init-delay %u short-delay %u long-delay %u holddown %u "
               "time-to-learn %u",
               delay->initial, delay->short_delay, delay->long_delay, delay->holddown,
               delay->time_to_learn);
}

static void topology_apply(const struct edit *edit)
{
    struct config_isis *isis = edit->field;
    isis->ipv6_topology = !edit->negated;
    isis->ipv6_topology_overload = !edit->negated && match_has(edit->match, "overload");
}

static void topology_print(const struct view *view)
{
    const struct config_isis *isis = view->field;
    if (isis->ipv6_topology)
        view_print(view, "topology ipv6-unicast%s",
                   isis->ipv6_topology_overload ? " overload" : "");
}

static const char *const source_names[CONFIG_SOURCES] = {
    [CONFIG_SOURCE_CONNECTED] = "connected",
    [CONFIG_SOURCE_STATIC] = "static",
    [CONFIG_SOURCE_KERNEL] = "kernel",
    [CONFIG_SOURCE_BGP] = "bgp",
};

static enum ip_family family_of(const struct edit *edit)
{
    return match_has(edit->match, "ipv6") ? IP_V6 : IP_V4;
}

static void set_redistribution(struct config_redistribution *redistribution,
                               const struct edit *edit)
{
    redistribution->enabled = !edit->negated;
    redistribution->always = !edit->negated && match_has(edit->match, "always");
    redistribution->metric = edit->negated ? 0 : word_number(match_after(edit->match, "metric"));
}

static void print_redistribution(const struct view *view, const char *command,
                                 enum ip_family family, const char *source,
                                 const struct config_redistribution *setting)
{
    char metric[32] = "";
    if (setting->metric)
        snprintf(metric, sizeof(metric), " metric %u", setting->metric);
    if (setting->enabled)
        view_print(view, "%s %s%s%s%s%s%s", command, ip_family_name(family), *source ? " " : "",
                   source, view->level, setting->always ? " always" : "", metric);
}

static void redistribute_apply(const struct edit *edit)
{
    struct config_isis_level *level = edit->field;
    for (int source = 0; source < CONFIG_SOURCES; source++) {
        if (match_has(edit->match, source_names[source]))
            set_redistribution(&level->redistribute[family_of(edit)][source], edit);
    }
}

static void redistribute_print(const struct view *view)
{
    const struct config_isis_level *level = view->field;
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++) {
        for (int source = 0; source < CONFIG_SOURCES; source++)
            print_redistribution(view, "redistribute", family, source_names[source],
                                 &level->redistribute[family][source]);
    }
}

static void default_information_apply(const struct edit *edit)
{
    struct config_isis_level *level = edit->field;
    set_redistribution(&level->default_information[family_of(edit)], edit);
}

static void default_information_print(const struct view *view)
{
    const struct config_isis_level *level = view->field;
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++)
        print_redistribution(view, "default-information originate", family, "",
                             &level->default_information[family]);
}

static void load_sharing_apply(const struct edit *edit)
{
    *(bool *)edit->field = false;
}

static void load_sharing_print(const struct view *view)
{
    view_print_value(view, false, NULL);
}

static const char *const tiebreaker_names[CONFIG_TIEBREAKERS] = {
    [CONFIG_TIEBREAKER_DOWNSTREAM] = "downstream",
    [CONFIG_TIEBREAKER_LOWEST_METRIC] = "lowest-backup-metric",
    [CONFIG_TIEBREAKER_NODE_PROTECTING] = "node-protecting",
};

static void tiebreakers_apply(const struct edit *edit)
{
    uint32_t *indices = edit->field;
    uint32_t index = word_number(match_after(edit->match, "index"));
    for (int i = 0; i < CONFIG_TIEBREAKERS; i++) {
        if (match_has(edit->match, tiebreaker_names[i]))
            indices[i] = edit->negated ? 0 : index;
        else if (!edit->negated && indices[i] == index)
            indices[i] = 0;
    }
}

static void tiebreakers_print(const struct view *view)
{
    const uint32_t *indices = view->field;
    for (int i = 0; i < CONFIG_TIEBREAKERS; i++) {
        if (indices[i])
            view_print(view, "fast-reroute lfa tiebreaker %s index %u%s", tiebreaker_names[i],
                       indices[i], view->level);
    }
}

#define OWN(member) FIELD(struct config_isis, member)
#define LEVELS .level_stride = sizeof(struct config_isis_level)
#define PASSWORD "^ <clear KEY|md5 KEY|key-chain NAME> [authenticate snp <send-only|validate>]"

const struct config_line isis_lines[] = {
    {"[no] is-type ^ <level-1|level-2-only|level-1-2>", "The levels that the router runs.",
     OWN(is_type), WITH(choice), .first = CONFIG_LEVEL_1_ONLY},
    {"[no] net NET", "An area and the system ID. Up to three areas; one is required.", LINE_LIST,
     WITH(net)},
    {"[no] metric-style ^ <wide|narrow|transition>", "The metrics sent. Both kinds are read.",
     OWN(metric_style), WITH(choice)},
    {"[no] hostname dynamic", "Advertise the hostname.", LINE_OWN_NO, OWN(dynamic_hostname),
     WITH(flag)},
    {"[no] topology ipv6-unicast [overload]", "Give IPv6 a topology of its own (RFC 5120).",
     LINE_LIST, WITH(topology)},
    {"[no] set-overload-bit", "Ask other routers not to route through this one.", OWN(overload),
     WITH(flag)},
    {"[no] set-overload-bit on-startup ^ (0-86400)",
     "The same, for some seconds after a cold start.", LINE_NEWER, OWN(overload_on_startup),
     WITH(number)},
    {"[no] advertise-high-metrics",
     "Make every link a last resort, at metric 16777214; 63 if narrow, and 62 in transition.",
     LINE_NEWER, OWN(advertise_high_metrics), WITH(flag)},
    {"[no] advertise-passive-only",
     "Advertise the subnets of passive interfaces and loopbacks only.", LINE_NEWER,
     OWN(advertise_passive_only), WITH(flag)},
    {"[no] attached-bit send", "Tell level 1 when other areas can be reached.", LINE_OWN_NO,
     OWN(attached_send), WITH(flag)},
    {"[no] attached-bit receive ignore", "Make no default route from other routers' attached bits.",
     OWN(attached_receive_ignore), WITH(flag)},
    {"[no] set-attached-bit", "Set the attached bit even if no other area can be reached.",
     OWN(attached_always), WITH(flag)},
    {"[no] frr-compatible-spf",
     "As FRR does, use links at metric 16777215 and the attached bit of an overloaded router.",
     LINE_OURS, OWN(frr_compatible_spf), WITH(flag)},
    {"[no] purge-originator", "Name this router in its purges (RFC 6232).", OWN(purge_originator),
     WITH(flag)},
    {"[no] log-adjacency-changes", "Log each change of an adjacency.", OWN(log_adjacency_changes),
     WITH(flag)},
    {"[no] log-pdu-drops",
     "Also log the PDUs dropped for want of an adjacency. Faulty ones always are.", LINE_NEWER,
     OWN(log_pdu_drops), WITH(flag)},
    {"[no] area-password " PASSWORD, "Authenticate level-1 LSPs, and SNPs if asked.",
     OWN(level[CONFIG_LEVEL_1].password), WITH(password)},
    {"[no] domain-password " PASSWORD, "The same for level 2.", OWN(level[CONFIG_LEVEL_2].password),
     WITH(password)},
    {"[no] lsp-mtu ^ (128-4352)", "The size of our largest LSP.", OWN(lsp_mtu), WITH(number)},
    {"[no] lsp-gen-interval [level-1|level-2] ^ (1-120)",
     "The longest back-off, in seconds, between versions of our LSP. The first is made at once.",
     OWN(level[0].lsp_gen_interval), LEVELS, WITH(number)},
    {"[no] lsp-refresh-interval [level-1|level-2] ^ (1-65235)", "Seconds between refreshes.",
     OWN(level[0].lsp_refresh_interval), LEVELS, WITH(number)},
    {"[no] max-lsp-lifetime [level-1|level-2] ^ (350-65535)",
     "Seconds that our LSPs live; at least 300 more than the refresh interval.",
     OWN(level[0].max_lsp_lifetime), LEVELS, WITH(number)},
    {"[no] lsp-timers [level-1|level-2] ^ gen-interval (1-120) refresh-interval (1-65235) "
     "max-lifetime (350-65535)",
     "The last three in one line.", LINE_OWN_NO, OWN(level[0]), LEVELS, .apply = lsp_timers_apply},
    {"[no] spf-interval [level-1|level-2] ^ (1-120)",
     "The longest back-off, in seconds, between route computations. The first runs at once.",
     OWN(level[0].spf_interval), LEVELS, WITH(number)},
    {"[no] spf-delay-ietf ^ init-delay (0-60000) short-delay (0-60000) long-delay (0-60000) "
     "holddown (0-60000) time-to-learn (0-60000)",
     "The back-off of RFC 8405, in milliseconds.", OWN(spf_delay), WITH(spf_delay)},
    {"[no] redistribute <ipv4|ipv6> <connected|static|kernel|bgp> <level-1|level-2> "
     "[metric (0-16777215)]",
     "Advertise routes from elsewhere, at metric 0 unless given.", LINE_OWN_NO, OWN(level[0]),
     LEVELS, WITH(redistribute)},
    {"[no] default-information originate <ipv4|ipv6> <level-1|level-2> [always] "
     "[metric (0-16777215)]",
     "Advertise a default route while this router has one, or always.", LINE_OWN_NO, OWN(level[0]),
     LEVELS, WITH(default_information)},
    {"[no] fast-reroute load-sharing disable [level-1|level-2]",
     "Keep one alternate for a route rather than all that are equally good.",
     OWN(level[0].lfa_load_sharing), LEVELS, WITH(load_sharing)},
    {"[no] fast-reroute lfa tiebreaker <downstream|lowest-backup-metric|node-protecting> "
     "index (1-255) [level-1|level-2]",
     "How to choose among alternates, lowest index first. Default: prefer node protection.",
     LINE_OWN_NO, OWN(level[0].lfa_tiebreakers), LEVELS, WITH(tiebreakers)},
    {"[no] maximum-paths ^ (1-64)", "The equal-cost next hops of one route.", LINE_OURS,
     OWN(maximum_paths), WITH(number)},
    {"[no] graceful-restart", "Use restart signalling (RFC 8706).", LINE_OURS | LINE_OWN_NO,
     OWN(graceful_restart), WITH(flag)},
    {"[no] max-lsp-count ^ (1-16000000)", "The LSPs in a level's database; past it, overload.",
     LINE_OURS, OWN(max_lsps), WITH(number)},
    {"[no] max-database-size ^ (1-65536)", "The same in megabytes.", LINE_OURS,
     OWN(max_database_megabytes), WITH(number)},
    {"[no] max-adjacencies ^ (1-65535)", "The adjacencies of the router; past it, overload.",
     LINE_OURS, OWN(max_adjacencies), WITH(number)},
    {"topology <standard|ipv4-unicast>", .help = NULL},
    {"[no] <admin-group-send-zero|asla-legacy-flag>", .help = NULL},
    {0},
};
