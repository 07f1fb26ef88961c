/* How each of spated's answers looks on a terminal. */
#include "control/linux/survey/cause.h"
#include "control/tools/cli/commands.h"
#include "shared/base/memory.h"
#include "shared/base/safe_json.h"

#include <string.h>

static json_int_t number_of(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static void print_member(const char *before, const json_t *object, const char *key)
{
    fputs(before, stdout);
    render_value(stdout, json_object_get(object, key));
}

static void shorten_duration(json_t *row, const char *key)
{
    if (!json_is_integer(json_object_get(row, key)))
        return;
    json_int_t seconds = number_of(row, key);
    json_object_set_new(
        row, key,
        seconds < 86400
            ? json_sprintf("%lld:%02lld:%02lld", seconds / 3600, seconds / 60 % 60, seconds % 60)
            : json_sprintf("%lldd %lldh", seconds / 86400, seconds / 3600 % 24));
}

static bool prepare_uptime(json_t *row)
{
    shorten_duration(row, "uptime");
    return true;
}

static bool print_change(json_t *row)
{
    fputs(strcmp(safe_json_text(row, "change"), "add") == 0 ? "+ " : "- ", stdout);
    if (*safe_json_text(row, "block")) {
        print_member("", row, "block");
        fputs(": ", stdout);
    }
    print_member("", row, "line");
    puts(json_is_true(json_object_get(row, "needs_restart")) ? "  (needs a restart)" : "");
    return false;
}

static json_t *take_member(json_t *members, const char *name)
{
    json_t *member = json_incref(json_object_get(members, name));
    json_object_del(members, name);
    return member;
}

static void print_configuration_state(json_t *members, json_t *errors, json_t *pending)
{
    if (json_is_true(json_object_get(members, "on_last_accepted")))
        puts("\nRUNNING THE LAST ACCEPTED CONFIGURATION, not the file. Correct it and reload:");
    else if (json_array_size(errors) > 0)
        puts("\nThe last reload or start did not apply the whole file:");
    size_t i;
    json_t *item;
    json_array_foreach(errors, i, item) {
        render_value(stdout, item);
        putchar('\n');
    }
    const char *daemon = "";
    json_array_foreach(pending, i, item) {
        if (strcmp(daemon, safe_json_text(item, "daemon")) != 0) {
            daemon = safe_json_text(item, "daemon");
            print_member("\nWaiting for a restart of ", item, "daemon");
            puts(":");
        }
        json_object_del(item, "needs_restart");
        print_change(item);
    }
}

static void print_status(json_t *members)
{
    prepare_uptime(members);
    json_t *diversions = take_member(members, "diversions");
    json_t *errors = take_member(members, "config_errors");
    json_t *pending = take_member(members, "pending_changes");
    render_details(stdout, members);
    for (size_t i = 0; i < json_array_size(diversions); i++) {
        if (cause_row_sentence(diversions, i))
            puts(cause_row_sentence(diversions, i));
    }
    print_configuration_state(members, errors, pending);
    json_decref(pending);
    json_decref(errors);
    json_decref(diversions);
}

const struct presentation status_presentation = {.print_members = print_status};

const struct presentation neighbors_presentation = {
    .columns = (const struct column[]){{"Neighbor", "hostname"},
                                       {"System ID", "system_id"},
                                       {"Interface", "interface"},
                                       {"Level", "level"},
                                       {"State", "state"},
                                       {"Expires", "expires"},
                                       {"Uptime", "uptime"},
                                       {"Reason", "reason"},
                                       {0}},
    .when_empty = "No neighbours.",
    .prepare_row = prepare_uptime,
};

static void note_diversions(json_t *row)
{
    const json_t *diversions = json_object_get(row, "diversions");
    for (size_t i = 0; i < json_array_size(diversions); i++) {
        const char *sentence = cause_row_sentence(diversions, i);
        const char *note = safe_json_text(row, "note");
        /* The sentence begins with the name, which has a column already. */
        if (sentence)
            json_object_set_new(
                row, "note",
                json_sprintf("%s%s%s", note, *note ? "; " : "",
                             sentence + strlen(safe_json_text(row, "name")) + strlen(": ")));
    }
}

static bool prepare_interface(json_t *row)
{
    json_t *isis = json_object_get(row, "isis");
    if (!*safe_json_text(row, "note"))
        json_object_set(row, "note", json_object_get(isis, "reason"));
    note_diversions(row);
    if (isis) {
        json_object_set(row, "metric", json_object_get(isis, "metric"));
        json_object_set_new(row, "isis",
                            json_sprintf("%s %s L%s", safe_json_text(isis, "state"),
                                         safe_json_text(isis, "type"),
                                         safe_json_text(isis, "level")));
    }
    if (number_of(row, "held") > 0)
        json_object_set_new(row, "damping",
                            json_sprintf("penalty %lld, held for %lld s", number_of(row, "penalty"),
                                         number_of(row, "held")));
    else if (number_of(row, "penalty") > 0)
        json_object_set_new(row, "damping",
                            json_sprintf("penalty %lld", number_of(row, "penalty")));
    return true;
}

const struct presentation interfaces_presentation = {
    .columns = (const struct column[]){{"Interface", "name"},
                                       {"State", "state"},
                                       {"MTU", "mtu"},
                                       {"Forwarding", "forwarding"},
                                       {"Port", "port"},
                                       {"IS-IS", "isis"},
                                       {"Metric", "metric"},
                                       {"Damping", "damping"},
                                       {"Addresses", "addresses"},
                                       {"Note", "note"},
                                       {0}},
    .prepare_row = prepare_interface,
    .folds = true,
};

static void print_lsp(const json_t *lsp)
{
    print_member("", lsp, "lsp_id");
    print_member(" (", lsp, "hostname");
    print_member("), level ", lsp, "level");
    print_member(", sequence ", lsp, "sequence");
    print_member(", checksum ", lsp, "checksum");
    print_member(", lifetime ", lsp, "lifetime");
    for (size_t i = 0; i < json_array_size(json_object_get(lsp, "flags")); i++)
        printf(", %s", json_string_value(json_array_get(json_object_get(lsp, "flags"), i)));
    size_t i;
    json_t *tlv;
    json_array_foreach(json_object_get(lsp, "tlvs"), i, tlv) {
        print_member("\n  ", tlv, "name");
        print_member(": ", tlv, "text");
    }
    puts("\n");
}

static bool prepare_lsp(json_t *row)
{
    static const char *const names[] = {"own", "attached", "overload", "purged"};
    json_t *flags = json_array();
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (json_is_true(json_object_get(row, names[i])))
            json_array_append_new(flags, json_string(names[i]));
    }
    json_object_set_new(row, "flags", flags);
    json_object_set_new(row, "sequence", json_sprintf("0x%08llx", number_of(row, "sequence")));
    json_object_set_new(row, "checksum", json_sprintf("0x%04llx", number_of(row, "checksum")));
    if (!json_object_get(row, "tlvs"))
        return true;
    print_lsp(row);
    return false;
}

const struct presentation database_presentation = {
    .columns = (const struct column[]){{"Level", "level"},
                                       {"LSP ID", "lsp_id"},
                                       {"Hostname", "hostname"},
                                       {"Sequence", "sequence"},
                                       {"Checksum", "checksum"},
                                       {"Lifetime", "lifetime"},
                                       {"Length", "length"},
                                       {"Flags", "flags"},
                                       {0}},
    .when_empty = "No LSPs.",
    .prepare_row = prepare_lsp,
};

/* A next hop is remarked on when it is idle, and a backup when it is not. */
static void describe_hops(json_t *hops, const char *when_active, const char *when_idle)
{
    for (size_t i = 0; i < json_array_size(hops); i++) {
        const json_t *hop = json_array_get(hops, i);
        const char *gateway = safe_json_text(hop, "gateway");
        const char *mac = safe_json_text(hop, "mac");
        char weight[32] = "";
        if (number_of(hop, "weight") > 1)
            snprintf(weight, sizeof(weight), " weight %lld", number_of(hop, "weight"));
        json_array_set_new(
            hops, i,
            json_sprintf("%s%s%s%s%s%s%s", gateway, *gateway ? " on " : "",
                         safe_json_text(hop, "interface"), *mac ? " " : "", mac, weight,
                         json_is_false(json_object_get(hop, "active")) ? when_idle : when_active));
    }
}

static bool prepare_paths(json_t *row)
{
    describe_hops(json_object_get(row, "next_hops"), "", " (inactive)");
    describe_hops(json_object_get(row, "backups"), " (in use)", "");
    return true;
}

static bool is_connected(const json_t *route)
{
    return strcmp(safe_json_text(route, "protocol"), "connected") == 0;
}

static json_t *route_notes(const json_t *row)
{
    json_t *notes = json_array();
    const char *reason = safe_json_text(row, "reason");
    if (json_is_false(json_object_get(row, "installed")))
        json_array_append_new(notes,
                              json_sprintf("not installed%s%s", *reason ? ": " : "", reason));
    else if (json_is_false(json_object_get(row, "selected")) && !is_connected(row))
        json_array_append_new(notes, json_string("not the best"));
    size_t i;
    const json_t *gateway;
    json_array_foreach(json_object_get(row, "recursive_gateways"), i, gateway)
        json_array_append_new(notes, json_sprintf("recursive via %s", json_string_value(gateway)));
    if (number_of(row, "tag"))
        json_array_append_new(notes, json_sprintf("tag %lld", number_of(row, "tag")));
    return notes;
}

static bool prepare_route(json_t *row)
{
    if (json_array_size(json_object_get(row, "next_hops")) == 0 &&
        strcmp(safe_json_text(row, "type"), "unicast") != 0)
        json_object_set(row, "next_hops", json_object_get(row, "type"));
    if (is_connected(row))
        json_object_del(row, "distance");
    json_object_set_new(row, "note", route_notes(row));
    return prepare_paths(row);
}

const struct presentation routes_presentation = {
    .columns = (const struct column[]){{"Prefix", "prefix"},
                                       {"Protocol", "protocol"},
                                       {"Level", "level"},
                                       {"Metric", "metric"},
                                       {"Next hops", "next_hops"},
                                       {"Backups", "backups"},
                                       {"Distance", "distance"},
                                       {"Note", "note"},
                                       {0}},
    .when_empty = "No route.",
    .prepare_row = prepare_route,
};

const struct presentation fib_presentation = {
    .columns = (const struct column[]){{"Prefix", "prefix"},
                                       {"Origin", "origin"},
                                       {"Group", "group"},
                                       {"Action", "action"},
                                       {"Next hops", "next_hops"},
                                       {"Backups", "backups"},
                                       {"Reason", "reason"},
                                       {0}},
    .when_empty = "No route.",
    .prepare_row = prepare_paths,
};

static bool prepare_counter(json_t *row)
{
    bool is_cause = json_object_get(row, "reason") || json_object_get(row, "over_budget_class");
    return !is_cause || number_of(row, "packets") > 0;
}

static void print_counters(json_t *members)
{
    const char *protocol;
    json_t *counters;
    json_object_foreach(members, protocol, counters) {
        json_t *drops = json_object_get(counters, "drops");
        const char *reason;
        json_t *count;
        void *next;
        json_object_foreach_safe(drops, next, reason, count)
        {
            if (json_integer_value(count) == 0)
                json_object_del(drops, reason);
        }
        if (json_object_size(drops) == 0)
            json_object_del(counters, "drops");
    }
    render_details(stdout, members);
}

const struct presentation counters_presentation = {
    .when_empty = "No port counters.",
    .prepare_row = prepare_counter,
    .print_members = print_counters,
    .folds = true,
};

static bool prepare_session(json_t *row)
{
    shorten_duration(row, "since");
    return true;
}

const struct presentation bfd_presentation = {
    .columns = (const struct column[]){{"Peer", "peer"},
                                       {"Interface", "interface"},
                                       {"State", "state"},
                                       {"Since", "since"},
                                       {"Transmit (ms)", "transmit_ms"},
                                       {"Detection (ms)", "detection_ms"},
                                       {"Diagnostic", "diagnostic"},
                                       {"Clients", "clients"},
                                       {"Reason", "reason"},
                                       {0}},
    .when_empty = "No BFD sessions.",
    .prepare_row = prepare_session,
    .print_members = print_counters,
};

const struct presentation spf_log_presentation = {
    .columns = (const struct column[]){{"Age (ms)", "age_ms"},
                                       {"Level", "level"},
                                       {"Kind", "kind"},
                                       {"Events", "events"},
                                       {"Routers touched", "routers_touched"},
                                       {"Routes changed", "routes_changed"},
                                       {"Microseconds", "microseconds"},
                                       {"Trigger", "trigger"},
                                       {0}},
    .when_empty = "No routes have been computed.",
};

const struct presentation fast_reroute_presentation = {.when_empty = "IS-IS has no routes."};

const struct presentation topology_presentation = {.always_json = true};

static void print_config(json_t *members)
{
    const char *text = safe_json_text(members, "config");
    while (*text) {
        size_t length = strcspn(text, "\n");
        json_t *line = json_stringn(text, length);
        render_value(stdout, line);
        fputc('\n', stdout);
        json_decref(line);
        text += length + (text[length] == '\n');
    }
}

const struct presentation config_presentation = {.print_members = print_config};

static void print_reload(json_t *members)
{
    size_t i;
    json_t *message;
    json_array_foreach(json_object_get(members, "messages"), i, message) {
        render_value(stderr, message);
        fputc('\n', stderr);
    }
    print_member("", members, "result");
    fputc('\n', stdout);
}

const struct presentation reload_presentation = {
    .prepare_row = print_change,
    .print_members = print_reload,
};

static void print_verdict(json_t *members)
{
    json_int_t differences = number_of(members, "difference_count");
    if (differences == 0)
        printf("No differences in %lld prefixes.\n", number_of(members, "checked"));
    else
        printf("%lld difference%s in %lld prefixes.\n", differences, differences == 1 ? "" : "s",
               number_of(members, "checked"));
}

const struct presentation verify_presentation = {.print_members = print_verdict};
