/* Runs an imagined packet through the engines' own packet_decide(), on the live FIB mapped
 * read-only. Only the names of things, and the prefix behind the group, come from the daemon. */
#include <string.h>

#include "bpf/program.h"
#include "control/api/client.h"
#include "control/api/render.h"
#include "control/tools/diagnose/commands.h"
#include "control/tools/diagnose/interfaces.h"
#include "control/tools/diagnose/trace/probe.h"
#include "shared/nexthop/decide.h"
#include "shared/nexthop/reader.h"

struct trace {
    struct probe probe;
    json_t *interfaces;
    uint32_t in_ifindex; /* 0 for any */
    json_t *answer;
};

/* Copies, since the records may be reused once the read section has ended. */
struct decision {
    enum packet_reason reason;
    uint32_t in_port;
    bool looked_up;
    uint16_t group, adjacency;
    struct nexthop_rewrite rewrite; /* zeros if there is none */
    struct nexthop_neighbor neighbor;
};

static void note(struct trace *trace, const char *key, json_t *value)
{
    if (value)
        json_object_set_new(trace->answer, key, value);
}

/* Without --in, the packet arrives on a port that forwards its family, if there is one. */
static uint32_t choose_in_port(const struct nexthop_records *records, const struct trace *trace)
{
    if (trace->in_ifindex)
        return nexthop_find_port(records, trace->in_ifindex);
    for (uint32_t port = 1; port < NEXTHOP_PORTS; port++)
        if (nexthop_input_families(&records->interfaces[port]) >> trace->probe.destination.family &
            1)
            return port;
    return 0;
}

static struct decision decide(const struct fib_reader *fib, const struct nexthop_view *view,
                              const struct trace *trace)
{
    uint32_t in_port = choose_in_port(view->records, trace);
    const struct nexthop_interface *in = &view->records->interfaces[in_port];
    uint8_t frame[PROBE_HEADERS];
    struct packet_decision made;

    probe_write_headers(&trace->probe, NEXTHOP_LOAD(in->macs[0]), frame);
    enum packet_reason reason =
        packet_decide(view, nexthop_lookup, fib, in, frame, frame + sizeof(frame),
                      ETHERNET_END + trace->probe.size, &made);
    return (struct decision){.reason = reason,
                             .in_port = in_port,
                             .looked_up = made.was_looked_up,
                             .group = made.group_number,
                             .adjacency = made.adjacency,
                             .rewrite = made.rewrite ? *made.rewrite : (struct nexthop_rewrite){0},
                             .neighbor = view->table->neighbors[made.adjacency]};
}

static struct decision decide_in_section(struct fib_reader *fib, const struct trace *trace)
{
    struct decision decision = {.reason = REASON_NOT_FORWARDING};
    struct nexthop_reader nexthops = {0};

    nexthop_reader_attach(&nexthops, fib);
    while (fib_reader_enter(fib)) {
        nexthop_reader_update(&nexthops);
        struct decision attempt = decide(fib, &nexthops.view, trace);
        if (fib_reader_leave(fib)) {
            decision = attempt;
            break;
        }
    }
    nexthop_reader_close(&nexthops);
    return decision;
}

static void apply_xdp_limits(const char *run_directory, struct decision *decision)
{
    struct program_maps maps;
    struct error error;
    if (decision->reason != REASON_NONE || !program_maps_find(&maps, run_directory, &error))
        return;
    if (!(maps.settings->port_abilities[decision->in_port] &
          (PORT_RUNS_NATIVE | PORT_RUNS_GENERIC)))
        decision->reason = REASON_NOT_FORWARDING;
    else if (!port_can_redirect(maps.settings, decision->in_port, decision->rewrite.port, false) &&
             !port_is_within_limits(maps.settings, decision->rewrite.port, false, UINT32_MAX, 0))
        decision->reason = REASON_NO_REDIRECT;
    program_maps_close(&maps);
}

static void note_cause(struct trace *trace, const char *interface, const char *direction)
{
    if (!json_object_get(trace->answer, "cause"))
        note(trace, "cause",
             interfaces_diversion(trace->interfaces, interface, trace->probe.destination.family,
                                  direction));
}

static void note_route(struct trace *trace, const char *run_directory)
{
    json_t *arguments =
        json_pack("{s:s}", "address", ip_address_text(&trace->probe.destination).text);
    struct error error;
    json_t *routes = api_query(run_directory, "show fib", arguments, &error);
    const json_t *row = json_array_get(json_object_get(routes, "fib"), 0);
    note(trace, "prefix", row ? json_incref(json_object_get(row, "prefix")) : json_null());
    note(trace, "origin", json_incref(json_object_get(row, "origin")));
    note(trace, "route_note", json_incref(json_object_get(row, "reason")));
    size_t paths = json_array_size(json_object_get(row, "next_hops"));
    for (size_t i = 0; i < paths; i++) {
        const json_t *path = json_array_get(json_object_get(row, "next_hops"), i);
        note_cause(trace, json_string_value(json_object_get(path, "interface")), "out");
    }
    if (paths > 1)
        note(trace, "paths", json_integer((json_int_t)paths));
    if (!routes)
        note(trace, "route_note", json_string("spated does not answer, so the prefix is unknown"));
    json_decref(routes);
    json_decref(arguments);
}

static json_t *mac_json(const uint8_t *bytes)
{
    struct mac_address mac;
    memcpy(mac.bytes, bytes, sizeof(mac.bytes));
    return json_string(mac_address_text(&mac).text);
}

static void note_next_hop(struct trace *trace, const struct decision *decision)
{
    const struct nexthop_neighbor *neighbor = &decision->neighbor;
    if (!decision->adjacency || !neighbor->ifindex)
        return;
    struct ip_address gateway =
        ip_address_from_bytes(neighbor->family ? IP_V6 : IP_V4, neighbor->address);
    note(trace, "next_hop", json_string(ip_address_text(&gateway).text));
    if (decision->rewrite.length)
        note(trace, "mac", mac_json(decision->rewrite.bytes));
    note(trace, "port", interfaces_name(trace->interfaces, neighbor->ifindex));
    if (decision->rewrite.mtu[trace->probe.destination.family])
        note(trace, "source_mac", mac_json(decision->rewrite.bytes + ETHERNET_SOURCE));
}

static void note_action(struct trace *trace, enum packet_reason reason)
{
    if (reason == REASON_NONE) {
        note(trace, "action", json_string("forward"));
        return;
    }
    enum punt_class class = packet_reason_class(reason);
    note(trace, "action", json_string(class == PUNT_NEVER ? "drop" : "punt"));
    note(trace, "reason", json_string(packet_reason_name(reason)));
    note(trace, "why", json_string(packet_reason_meaning(reason)));
    if (class != PUNT_NEVER)
        note(trace, "budget", json_string(punt_class_name(class)));
}

static bool explain(struct trace *trace, const char *run_directory, struct error *error)
{
    struct fib_reader *reader = fib_reader_create(run_directory, NEXTHOP_OLDEST_VERSION);
    bool has_fib = fib_reader_refresh(reader, error);
    note(trace, "packet", probe_describe(&trace->probe));
    if (has_fib) {
        struct decision decision = decide_in_section(reader, trace);
        apply_xdp_limits(run_directory, &decision);
        if (trace->in_ifindex || !decision.in_port)
            note_cause(trace, trace->probe.interface, "in");
        if (decision.looked_up) {
            note_route(trace, run_directory);
            note(trace, "group", json_integer(decision.group));
        }
        note_next_hop(trace, &decision);
        note_action(trace, decision.reason);
    }
    fib_reader_destroy(reader);
    return has_fib;
}

/* A reader needs the FIB's shared memory too, which an XDP program does not keep alive. */
static int fail_without_fib(const struct invocation *invocation, const struct error *cause)
{
    struct program_maps maps;
    struct error ignored;
    if (!program_maps_find(&maps, invocation->run_directory, &ignored))
        return invocation_fail(invocation, EXIT_FAILED,
                               "there is no fast path to trace (%s); with engine kernel, use "
                               "\"ip route get\"",
                               cause->text);
    program_maps_close(&maps);
    return invocation_fail(invocation, EXIT_FAILED,
                           "the XDP program is still loaded, but trace needs spated; start it");
}

int trace_command(const struct invocation *invocation)
{
    struct trace trace = {0};
    struct error error;
    if (!probe_parse(&trace.probe, invocation->argc, invocation->argv, &error))
        return invocation_fail(invocation, EXIT_BAD_INPUT, "%s", error.text);

    int status = EXIT_DONE;
    const char *in = trace.probe.interface;
    trace.interfaces = interfaces_fetch(invocation->run_directory);
    trace.in_ifindex = in ? interfaces_index(trace.interfaces, in) : 0;
    trace.answer = json_object();
    if (in && !trace.interfaces)
        status =
            invocation_fail(invocation, EXIT_FAILED, "--in needs spated to be running; start it");
    else if (in && !trace.in_ifindex)
        status = invocation_fail(invocation, EXIT_BAD_INPUT, "the router has no interface %s", in);
    else if (!explain(&trace, invocation->run_directory, &error))
        status = fail_without_fib(invocation, &error);
    else
        (invocation->json ? render_json : render_details)(stdout, trace.answer);
    json_decref(trace.answer);
    json_decref(trace.interfaces);
    return status;
}
