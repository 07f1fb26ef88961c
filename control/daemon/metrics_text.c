#include "control/daemon/metrics_text.h"

#include "control/linux/kernel.h"
#include "control/router/isis/counters.h"
#include "shared/base/memory.h"
#include "shared/base/text.h"

#include <string.h>

#define MAX_LABELS 5
#define GAUGE false
#define COUNTER true

struct metric {
    const char *name; /* without "spate_", or a counter's "_total" */
    bool is_counter;
    const char *help;
    const char *source; /* a member of the document: an object, or rows. NULL is the document. */
    const char *key;    /* the member of each that holds the value; NULL gives 1 */
    struct {
        const char *name;
        const char *key; /* when it is not the name */
    } labels[MAX_LABELS];
    const char *key_label; /* the value is an object, whose keys are the values of this label */
    const char *action;    /* take only the rows that have this action */
    const char *equals;    /* the value is text: 1 if it is this, else 0 */
    bool is_present;       /* the value is 1, whatever the member holds */
    bool in_nanoseconds;
};

#define PORT(key) "ports", key, .labels = {{.name = "interface"}}
#define WORKER(key) "workers", key, .labels = {{.name = "worker"}}
#define FIB(key) "fib", key, .labels = {{.name = "family"}}
#define INTERFACE(member) "interfaces", member, .labels = {{"interface", "name"}}

static const struct metric metrics[] = {
    {"info", GAUGE, "Always 1", "status",
     .labels = {{.name = "version"}, {.name = "hostname"}, {.name = "engine"}}},
    {"uptime_seconds", GAUGE, "Time since spated started", "status", .key = "uptime"},
    {"forwarder_up", GAUGE, "Whether the engine is forwarding", "status", "forwarder",
     .equals = "running"},
    {"forwarder_info", GAUGE, "1 while spate-fwd runs", "status", "forwarder_version",
     .labels = {{"version", "forwarder_version"}}, .is_present = true},
    {"config_reload_failed", GAUGE,
     "Whether the last start or reload refused the file, or could not apply all of it", "status",
     .key = "reload_failed"},
    {"config_on_last_accepted", GAUGE,
     "Whether a daemon started on the last accepted configuration, for want of a good file",
     "status", .key = "on_last_accepted"},
    {"config_restart_pending", GAUGE, "Whether a reloaded setting waits for a restart", "status",
     .key = "restart_pending"},
    {"overloaded", GAUGE, "Whether the overload bit is set, for any reason", "status",
     .key = "overloaded"},
    {"drained", GAUGE, "Whether the router is drained", "status", .key = "drained"},
    {"interface_up", GAUGE, "Whether the interface is up with carrier", INTERFACE("state"),
     .equals = "up"},
    {"interface_flaps", COUNTER, "Losses of the link", INTERFACE("flaps")},
    {"interface_damping_penalty", GAUGE, "The link's damping penalty", INTERFACE("penalty")},
    {"interface_diverted", GAUGE,
     "1 for each cause that leaves a port's transit traffic to Linux; 0 if the cause is bypassed",
     "status.diversions", "active",
     .labels = {{.name = "interface"},
                {.name = "family"},
                {.name = "direction"},
                {.name = "kind"},
                {.name = "cause"}}},
    {"port_received_packets", COUNTER, "Packets received", PORT("rx_packets")},
    {"port_received_bytes", COUNTER, "Bytes received", PORT("rx_bytes")},
    {"port_sent_packets", COUNTER, "Packets sent", PORT("tx_packets")},
    {"port_sent_bytes", COUNTER, "Bytes sent", PORT("tx_bytes")},
    {"port_missed_packets", COUNTER, "Packets that a DPDK device had no room for",
     PORT("rx_missed")},
    {"port_no_buffer_packets", COUNTER,
     "The part of the missed packets for which the pool was empty", PORT("rx_no_buffer")},
    {"port_receive_errors", COUNTER, "Bad frames, as a DPDK device counts them", PORT("rx_errors")},
    {"port_transmit_errors", COUNTER, "Frames that a DPDK device took and failed to send",
     PORT("tx_errors")},
    {"port_unsent_packets", COUNTER, "Packets that the device did not take", PORT("tx_dropped")},
    {"port_unfinished_checksums", COUNTER, "Packets whose sender left the checksum to hardware",
     PORT("unfinished_checksums")},
    {"port_buffers", GAUGE, "Packet buffers in a DPDK port's pool", PORT("buffers")},
    {"port_free_buffers", GAUGE, "Packet buffers not in use", PORT("buffers_free")},
    {"port_info", GAUGE,
     "Always 1: a DPDK port's driver, what RSS hashes, and how its link is followed", "devices",
     .labels = {{.name = "interface"},
                {.name = "driver"},
                {.name = "rss_fields"},
                {.name = "link_state"}}},
    {"port_copies_frames", GAUGE,
     "Whether a port that a reload added copies frames, until a restart", "devices",
     "copies_frames", .labels = {{.name = "interface"}}},
    {"port_queue_received_packets", COUNTER, "Packets received on one queue of a DPDK port",
     "queues", "packets", .labels = {{.name = "interface"}, {.name = "queue"}, {.name = "worker"}}},
    {"port_driver_statistic", GAUGE,
     "An extended statistic of a DPDK driver; only at `/metrics?extended=1`", "statistics", "value",
     .labels = {{.name = "interface"}, {.name = "name"}}},
    {"dpdk_memory_bytes", GAUGE, "Memory in use for buffers and rings", .key = "dpdk_memory_bytes"},
    {"forwarded_packets", COUNTER, "Packets forwarded on the fast path", .key = "forwarded"},
    {"dropped_packets",
     COUNTER,
     "Packets that the fast path dropped",
     "reasons",
     "packets",
     {{.name = "reason"}},
     .action = "drop"},
    {"punted_packets",
     COUNTER,
     "Packets that the fast path handed to Linux",
     "reasons",
     "packets",
     {{.name = "reason"}},
     .action = "punt"},
    {"over_budget_packets", COUNTER, "Packets for Linux that exceeded the budget of their class",
     "over_budget", "packets", .labels = {{"class", "over_budget_class"}}},
    {"worker_packets", COUNTER, "Packets that a DPDK worker received", WORKER("packets")},
    {"worker_busy_seconds", COUNTER,
     "Time spent on packets rather than on empty queues; its rate is the real load",
     WORKER("busy_nanoseconds"), .in_nanoseconds = true},
    {"fib_prefixes", GAUGE, "Prefixes in the FIB", FIB("prefixes")},
    {"fib_prefix_limit", GAUGE, "Prefixes that the FIB may hold", FIB("limit")},
    {"fib_used_bytes", GAUGE, "Memory that lookups can reach", FIB("used_bytes")},
    {"fib_mapped_bytes", GAUGE, "Memory of the table with its free space", FIB("mapped_bytes")},
#define X(name, counter, help) {"rib_" #name, counter, help, "rib", .key = #name},
    KERNEL_STATISTICS(X)
#undef X
        {"isis_adjacency_up",
         GAUGE,
         "Whether the adjacency is up",
         "neighbors",
         "state",
         {{.name = "interface"},
          {.name = "system_id"},
          {.name = "hostname"},
          {.name = "level"},
          {.name = "mac"}},
         .equals = "up"},
    {"isis_adjacencies", GAUGE, "Adjacencies that are up", "status.isis", .key = "adjacencies"},
    {"isis_lsps", GAUGE, "LSPs in the database", "status.isis", .key = "lsps"},
#define X(name, help) {"isis_" #name, COUNTER, help, "isis", .key = #name},
    ISIS_COUNTERS(X)
#undef X
        {"isis_dropped_pdus", COUNTER, "IS-IS frames refused", "isis", "drops",
         .key_label = "reason"},
    {"spf_runs", COUNTER, "Route computations", "spf", "runs", .key_label = "kind"},
    {"spf_seconds", COUNTER, "Time spent computing routes", "spf", "nanoseconds",
     .in_nanoseconds = true},
    {"spf_route_changes", COUNTER, "Routes that the computations changed", "spf",
     .key = "route_changes"},
    {"spf_routes", GAUGE, "Routes that IS-IS has computed", "spf", .key = "routes"},
    {"bfd_session_up",
     GAUGE,
     "Whether the session is up",
     "sessions",
     "state",
     {{.name = "interface"}, {.name = "peer"}},
     .equals = "up"},
    {"bfd_sent_packets", COUNTER, "BFD packets sent", "bfd", .key = "sent"},
    {"bfd_received_packets", COUNTER, "BFD packets accepted", "bfd", .key = "received"},
    {"bfd_failures", COUNTER, "Sessions that went down", "bfd", .key = "failures"},
    {"bfd_dropped_packets", COUNTER, "BFD packets refused", "bfd", "drops", .key_label = "reason"},
};

static const char *suffix_of(const struct metric *metric)
{
    return metric->is_counter ? "_total" : "";
}

static const char *type_of(const struct metric *metric)
{
    return metric->is_counter ? "counter" : "gauge";
}

static bool is_text(const json_t *value, const char *text)
{
    return json_is_string(value) && strcmp(json_string_value(value), text) == 0;
}

static void write_label(struct evbuffer *out, bool first, const char *name, const char *value)
{
    evbuffer_add_printf(out, "%c%s=\"", first ? '{' : ',', name);
    /* The format has an escape for a line's end, and none for other control characters. */
    char *copy = xstrdup(value ? value : "");
    for (char *rest = copy; rest;) {
        char *printable = text_printable_copy(strsep(&rest, "\n"));
        for (const char *at = printable; *at; at++) {
            if (*at == '\\' || *at == '"')
                evbuffer_add(out, "\\", 1);
            evbuffer_add(out, at, 1);
        }
        free(printable);
        if (rest)
            evbuffer_add(out, "\\n", 2);
    }
    free(copy);
    evbuffer_add(out, "\"", 1);
}

static void write_sample(struct evbuffer *out, const struct metric *metric, const json_t *row,
                         const char *member, const json_t *value)
{
    evbuffer_add_printf(out, "spate_%s%s", metric->name, suffix_of(metric));
    size_t count = 0;
    for (; count < MAX_LABELS && metric->labels[count].name; count++) {
        const char *name = metric->labels[count].name;
        const char *key = metric->labels[count].key;
        const json_t *label = json_object_get(row, key ? key : name);
        char digits[24];
        snprintf(digits, sizeof(digits), "%lld", json_integer_value(label));
        write_label(out, count == 0, name,
                    json_is_integer(label) ? digits : json_string_value(label));
    }
    if (member)
        write_label(out, count++ == 0, metric->key_label, member);
    json_int_t number = json_is_integer(value) ? json_integer_value(value)
                        : metric->equals       ? is_text(value, metric->equals)
                                               : metric->is_present || json_is_true(value);
    evbuffer_add_printf(out, "%s ", count ? "}" : "");
    if (metric->in_nanoseconds)
        evbuffer_add_printf(out, "%lld.%09lld\n", number / 1000000000, number % 1000000000);
    else
        evbuffer_add_printf(out, "%lld\n", number);
}

static void write_row(struct evbuffer *out, const struct metric *metric, const json_t *row)
{
    json_t *value = metric->key ? json_object_get(row, metric->key) : json_true();
    if (!value || (metric->action && !is_text(json_object_get(row, "action"), metric->action)))
        return;
    if (!metric->key_label) {
        write_sample(out, metric, row, NULL, value);
        return;
    }
    const char *key;
    json_t *part;
    json_object_foreach(value, key, part)
        write_sample(out, metric, row, key, part);
}

/* path is member names joined by dots. */
static const json_t *find_source(const json_t *source, const char *path)
{
    while (path && *path) {
        size_t length = strcspn(path, ".");
        source = json_object_getn(source, path, length);
        path += length + (path[length] == '.');
    }
    return source;
}

void metrics_write(struct evbuffer *out, const json_t *document)
{
    for (const struct metric *metric = metrics; metric < metrics + COUNT_OF(metrics); metric++) {
        evbuffer_add_printf(out, "# HELP spate_%s%s %s.\n# TYPE spate_%s%s %s\n", metric->name,
                            suffix_of(metric), metric->help, metric->name, suffix_of(metric),
                            type_of(metric));
        const json_t *source = find_source(document, metric->source);
        if (json_is_object(source))
            write_row(out, metric, source);
        for (size_t i = 0; i < json_array_size(source); i++)
            write_row(out, metric, json_array_get(source, i));
    }
}

void metrics_print_reference(FILE *out)
{
    fputs("| Metric | Type | Labels | Meaning |\n|---|---|---|---|\n", out);
    for (const struct metric *metric = metrics; metric < metrics + COUNT_OF(metrics); metric++) {
        fprintf(out, "| `spate_%s%s` | %s | %s", metric->name, suffix_of(metric), type_of(metric),
                metric->key_label ? metric->key_label : "");
        for (size_t i = 0; i < MAX_LABELS && metric->labels[i].name; i++)
            fprintf(out, "%s%s", i ? ", " : "", metric->labels[i].name);
        fprintf(out, " | %s. |\n", metric->help);
    }
}
