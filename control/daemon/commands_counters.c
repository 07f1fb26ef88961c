/* Every counter as one JSON document, the same in shape for all three engines. */
#include "control/daemon/commands_internal.h"
#include "control/router/isis/client/client.h"
#include "control/router/isis/decision/report.h"
#include "control/router/isis/show.h"
#include "shared/base/safe_json.h"
#include "shared/fib/writer.h"

#include <string.h>

/* The fields of a line of /proc/net/dev, after the name. */
enum {
    DEVICE_RX_BYTES = 0,
    DEVICE_RX_PACKETS = 1,
    DEVICE_TX_BYTES = 8,
    DEVICE_TX_PACKETS = 9,
    DEVICE_FIELDS
};

static void set_count(json_t *object, const char *name, uint64_t count)
{
    json_object_set_new(object, name, json_integer((json_int_t)count));
}

static json_t *add_row(json_t *document, const char *list, const char *key, json_t *identity)
{
    json_t *row = json_object();
    json_object_set_new(row, key, identity);
    json_array_append_new(json_object_get(document, list), row);
    return row;
}

static json_t *add_port(json_t *document, const char *name, struct xdp_port_counters traffic)
{
    json_t *row = add_row(document, "ports", "interface", json_string(name));
    set_count(row, "rx_packets", traffic.rx_packets);
    set_count(row, "rx_bytes", traffic.rx_bytes);
    set_count(row, "tx_packets", traffic.tx_packets);
    set_count(row, "tx_bytes", traffic.tx_bytes);
    return row;
}

static void add_totals(json_t *document, const struct xdp_totals *totals)
{
    set_count(document, "forwarded", totals->reasons[REASON_NONE]);
    for (enum packet_reason reason = REASON_NONE + 1; reason < REASON_COUNT; reason++) {
        json_t *row =
            add_row(document, "reasons", "reason", json_string(packet_reason_name(reason)));
        json_object_set_new(
            row, "action",
            json_string(packet_reason_class(reason) == PUNT_NEVER ? "drop" : "punt"));
        set_count(row, "packets", totals->reasons[reason]);
        json_object_set_new(row, "meaning", json_string(packet_reason_meaning(reason)));
    }
    for (enum punt_class punt = 0; punt < PUNT_CLASS_COUNT; punt++)
        set_count(add_row(document, "over_budget", "over_budget_class",
                          json_string(punt_class_name(punt))),
                  "packets", totals->over_budget[punt]);
}

static void add_queues(json_t *document, const struct status *status, unsigned number)
{
    const struct status_port *port = &status->ports[number];
    const struct status_device *device = &status->devices[number];
    for (unsigned queue = 0; queue < port->queues && queue < STATUS_MAX_QUEUES; queue++) {
        json_t *row = add_row(document, "queues", "interface", safe_json_value(port->name));
        set_count(row, "queue", queue);
        json_object_set_new(row, "worker", json_sprintf("%u", device->queue_workers[queue]));
        set_count(row, "packets", device->queues[queue].packets);
    }
}

static void add_device(json_t *document, const struct status *status, unsigned number)
{
    const struct status_port *port = &status->ports[number];
    const struct status_device *device = &status->devices[number];
    json_t *row = add_row(document, "devices", "interface", safe_json_value(port->name));
    json_object_set_new(row, "driver", safe_json_value(port->driver));
    set_count(row, "queues", port->queues);
    json_object_set_new(row, "speed", port->speed ? json_integer(port->speed) : json_null());
    json_object_set_new(row, "rss_fields", safe_json_value(device->rss_fields));
    json_object_set_new(row, "link_state",
                        json_string(device->has_link_interrupt ? "interrupt" : "polling"));
    json_object_set_new(row, "copies_frames", json_boolean(device->copies_frames));
}

/* What an older forwarder does not count is left out. */
static void add_dpdk_port(json_t *document, const struct status *status, unsigned number)
{
    const struct status_port *port = &status->ports[number];
    struct status_traffic traffic = status_port_traffic(status, number);
    json_t *row = add_port(document, port->name,
                           (struct xdp_port_counters){traffic.rx_packets, traffic.rx_bytes,
                                                      traffic.tx_packets, traffic.tx_bytes});
    set_count(row, "rx_missed", port->rx_missed);
    if (status->version >= 3)
        set_count(row, "rx_no_buffer", status->devices[number].rx_no_buffer);
    set_count(row, "rx_errors", port->rx_errors);
    set_count(row, "tx_dropped", traffic.tx_dropped);
    if (status->version >= 3) {
        set_count(row, "tx_errors", status->devices[number].tx_errors);
        add_device(document, status, number);
        add_queues(document, status, number);
    }
    set_count(row, "unfinished_checksums", traffic.unfinished_checksums);
    set_count(row, "buffers", port->buffers);
    set_count(row, "buffers_free", port->buffers_free);
}

static void add_worker(json_t *document, json_t *name, const struct status_thread *thread)
{
    json_t *row = add_row(document, "workers", "worker", name);
    json_object_set_new(row, "cpu", thread->cpu < 0 ? json_null() : json_integer(thread->cpu));
    set_count(row, "packets", thread->rx_packets);
    set_count(row, "busy_nanoseconds", thread->busy_nanoseconds);
    set_count(row, "sleeps", thread->sleeps);
}

/* Without a forwarder there is nothing to count; `show status` says so. */
static void add_dpdk(json_t *document, const char *run_directory)
{
    struct status status;
    struct error error;
    if (!status_read(run_directory, &status, &error))
        return;
    for (unsigned port = 0; port < status.port_count; port++)
        if (*status.ports[port].name)
            add_dpdk_port(document, &status, port);
    if (status.version >= 3)
        set_count(document, "dpdk_memory_bytes", status.memory_used);
    for (unsigned worker = 0; worker < status.worker_count; worker++)
        add_worker(document, json_sprintf("%u", worker), &status.workers[worker]);
    add_worker(document, json_string("slow-path"), &status.slow_path);
    struct xdp_totals totals;
    for (enum packet_reason reason = REASON_NONE; reason < REASON_COUNT; reason++)
        totals.reasons[reason] = status_reason_count(&status, reason);
    for (enum punt_class punt = 0; punt < PUNT_CLASS_COUNT; punt++)
        totals.over_budget[punt] = status_over_budget(&status, punt);
    add_totals(document, &totals);
}

static void add_xdp(json_t *document, const struct daemon *daemon)
{
    for (const struct interface *interface = kernel_interface_after(daemon->kernel, 0); interface;
         interface = kernel_interface_after(daemon->kernel, interface->ifindex)) {
        uint64_t unsent = xdp_engine_port_unsent(daemon->xdp, interface->ifindex);
        if (!unsent && xdp_engine_mode(daemon->xdp, interface->ifindex) == XDP_MODE_NONE)
            continue;
        json_t *row = add_port(document, interface->name,
                               xdp_engine_port_counters(daemon->xdp, interface->ifindex));
        if (xdp_engine_counts_losses(daemon->xdp))
            set_count(row, "tx_dropped", unsent);
    }
    struct xdp_totals totals = xdp_engine_totals(daemon->xdp);
    add_totals(document, &totals);
}

static void add_kernel(json_t *document, const struct config *config)
{
    FILE *devices = fopen("/proc/self/net/dev", "re");
    if (!devices)
        return;
    for (char line[512]; fgets(line, sizeof(line), devices);) {
        const char *name = line + strspn(line, " ");
        char *field = strchr(line, ':');
        if (!field)
            continue;
        *field++ = '\0';
        uint64_t counts[DEVICE_FIELDS];
        for (size_t i = 0; i < DEVICE_FIELDS; i++)
            counts[i] = strtoull(field, &field, 10);
        if (config_find_interface(config, name))
            add_port(document, name,
                     (struct xdp_port_counters){counts[DEVICE_RX_PACKETS], counts[DEVICE_RX_BYTES],
                                                counts[DEVICE_TX_PACKETS],
                                                counts[DEVICE_TX_BYTES]});
    }
    fclose(devices);
}

static void add_fib(json_t *document, const struct fib *fib)
{
    for (enum ip_family family = IP_V4; fib && family < IP_FAMILIES; family++) {
        struct fib_usage usage = fib_usage(fib, family);
        json_t *row = add_row(document, "fib", "family", json_string(ip_family_name(family)));
        set_count(row, "prefixes", usage.routes);
        set_count(row, "limit", usage.route_limit);
        set_count(row, "refused", usage.refused);
        set_count(row, "used_bytes", usage.used_bytes);
        set_count(row, "mapped_bytes", usage.mapped_bytes);
    }
}

static json_t *describe_spf(const struct decision *decision)
{
    struct decision_counters counters =
        decision ? decision_counters(decision) : (struct decision_counters){0};
    json_t *spf = json_object();
    json_t *runs = json_object();
    set_count(runs, "full", counters.full_runs);
    set_count(runs, "incremental", counters.incremental_runs);
    set_count(runs, "prefixes", counters.prefix_runs);
    set_count(runs, "alternates", counters.alternate_runs);
    set_count(spf, "routes", counters.routes);
    set_count(spf, "route_changes", counters.route_changes);
    set_count(spf, "nanoseconds", counters.nanoseconds);
    json_object_set_new(spf, "runs", runs);
    return spf;
}

static json_t *describe_rib(const struct kernel *kernel)
{
    struct kernel_statistics statistics = kernel_statistics(kernel);
    json_t *object = json_object();
#define X(name, counter, help) set_count(object, #name, statistics.name);
    KERNEL_STATISTICS(X)
#undef X
    return object;
}

json_t *describe_bfd_counters(const struct daemon *daemon)
{
    struct bfd_counters counters = core_bfd_counters(daemon->core);
    json_t *bfd = json_object();
    json_t *drops = json_object();
    set_count(bfd, "sent", counters.sent);
    set_count(bfd, "received", counters.received);
    set_count(bfd, "failures", counters.failures);
    for (enum bfd_drop drop = 0; drop < BFD_DROP_COUNT; drop++)
        set_count(drops, bfd_drop_name(drop), counters.drops[drop]);
    json_object_set_new(bfd, "drops", drops);
    return bfd;
}

json_t *describe_counters(const struct daemon *daemon)
{
    json_t *document = json_pack("{s[]s[]s[]s[]s[]s[]s[]}", "ports", "devices", "queues", "workers",
                                 "reasons", "over_budget", "fib");
    if (daemon->xdp)
        add_xdp(document, daemon);
    else if (daemon->config->dataplane.engine == CONFIG_ENGINE_DPDK)
        add_dpdk(document, daemon->run_dir);
    else
        add_kernel(document, daemon->config);
    add_fib(document, kernel_fib(daemon->kernel));
    json_object_set_new(document, "isis", isis_show_counters(isis_of(daemon->core)));
    json_object_set_new(document, "spf", describe_spf(isis_decision(isis_of(daemon->core))));
    json_object_set_new(document, "rib", describe_rib(daemon->kernel));
    json_object_set_new(document, "bfd", describe_bfd_counters(daemon));
    return document;
}
