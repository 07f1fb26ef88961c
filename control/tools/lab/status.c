#include "control/tools/lab/status.h"

#include "control/api/render.h"
#include "control/tools/lab/hierarchy.h"
#include "control/tools/lab/process.h"
#include "control/tools/lab/router.h"
#include "control/tools/lab/segments.h"
#include "control/tools/lab/settings.h"
#include "shared/base/memory.h"

#include <string.h>

static json_t *addresses_json(struct ip_prefix ipv4, struct ip_prefix ipv6)
{
    return json_pack("{ss ss}", "ipv4", ip_address_text(&ipv4.address).text, "ipv6",
                     ip_address_text(&ipv6.address).text);
}

static const char *router_state(const struct lab *lab, uint32_t router)
{
    struct error error;
    if (lab->topology->routers[router].down)
        return "stopped";
    return router_is_running(lab, router, &error) ? "running" : "failed";
}

static json_t *area_json(const struct config_area *area)
{
    char text[3 * sizeof(area->bytes) + 1] = "";
    for (size_t i = 0; i < area->length; i++)
        sprintf(text + strlen(text), "%s%02x", i % 2 ? "." : "", area->bytes[i]);
    return json_string(text);
}

static json_t *router_json(const struct lab *lab, const struct settings *settings, uint32_t router)
{
    const struct config_isis *isis = &settings->config->isis;
    struct lab_name namespace = plan_router_namespace(lab, router);
    return json_pack(
        "{ss ss ss ss so so ss ss ss ss ss so so ss sb}", "name",
        lab->topology->routers[router].name, "engine", lab_kind_names[lab->kinds[router]], "state",
        router_state(lab, router), "hostname", plan_hostname(lab, router).text, "loopback",
        addresses_json(plan_loopback(router, IP_V4), plan_loopback(router, IP_V6)), "host",
        addresses_json(plan_host_address(router, IP_V4), plan_host_address(router, IP_V6)),
        "namespace", namespace.text, "host_namespace", plan_host_namespace(lab, router).text,
        "run_dir", plan_file(lab, router, LAB_RUN_FOLDER).text, "config",
        plan_file(lab, router, LAB_CONFIG_FILE).text, "log_dir", plan_file(lab, router, "").text,
        "pids", process_list(namespace.text), "area", area_json(&isis->areas[0]), "level",
        level_names[isis->is_type], "drained", settings_are_overloaded(settings));
}

/* The metric is the router's own, at the higher level that it runs there. */
static json_t *end_json(const struct lab *lab, const struct settings *settings, uint32_t end)
{
    struct lab_port port = plan_port(lab, end);
    const struct lab_end *it = &lab->ends[end];
    const struct config *config = settings[it->router].config;
    const struct config_interface *interface = config_find_interface(config, port.interface.text);
    unsigned levels = config->isis.is_type & (interface ? interface->isis.circuit_type : ~0U);
    enum config_level level = levels & CONFIG_LEVEL_2_ONLY ? CONFIG_LEVEL_2 : CONFIG_LEVEL_1;
    uint32_t planned = segments_metric(lab, end, level);
    uint32_t metric = interface ? interface->isis.level[level].metric : planned;
    json_t *row =
        json_pack("{ss ss ss so sI}", "router", lab_router_name(lab, it->router), "interface",
                  port.interface.text, "device", port.device.text, "cost",
                  cost_json(metric == planned ? it->costs[level] : (cost_sum_t)metric * lab->unit),
                  "metric", (json_int_t)metric);
    json_object_update_new(row, addresses_json(port.addresses[IP_V4], port.addresses[IP_V6]));
    return row;
}

static const char *end_state(const struct lab *lab, uint32_t end)
{
    enum lab_end_state state = lab->ends[end].state;
    return lab_end_state_names[state == END_UP && !plan_has_carrier(lab, end) ? END_DOWN : state];
}

static json_t *groups_json(const struct lab *lab, const struct lab_segment *link)
{
    json_t *groups = json_array();
    const char *rest = topology_traits(lab->topology, &lab->topology->links[link->link]).groups;
    size_t length;
    for (const char *name; (name = groups_next(&rest, &length));)
        json_array_append_new(groups, json_stringn(name, length));
    return groups;
}

/* "name" is the two words by which `spate lab link` knows this link alone. */
static json_t *link_json(const struct lab *lab, const struct settings *settings,
                         const struct lab_segment *link)
{
    uint32_t end = link->first_end;
    const char *far = lab_router_name(lab, lab->ends[end + 1].router);
    return json_pack("{ss s[oo] s[so] so}", "state", end_state(lab, end), "ends",
                     end_json(lab, settings, end), end_json(lab, settings, end + 1), "name",
                     lab_router_name(lab, lab->ends[end].router),
                     link->parallels > 1 ? json_sprintf("%s@%u", far, link->nth) : json_string(far),
                     "groups", groups_json(lab, link));
}

static json_t *lan_json(const struct lab *lab, const struct settings *settings, uint32_t segment)
{
    json_t *ends = json_array();
    for (uint32_t end = NO_END; next_end(&lab->segments[segment], &end);) {
        json_t *row = end_json(lab, settings, end);
        json_object_set_new(row, "state", json_string(end_state(lab, end)));
        json_array_append_new(ends, row);
    }
    struct ip_prefix ipv4 = plan_subnet(lab, segment, IP_V4);
    struct ip_prefix ipv6 = plan_subnet(lab, segment, IP_V6);
    return json_pack("{ss ss ss so}", "name", lab->segments[segment].lan, "ipv4",
                     ip_prefix_text(&ipv4).text, "ipv6", ip_prefix_text(&ipv6).text, "ends", ends);
}

/* One value where both ends have the same. */
static json_t *from_both_ends(const json_t *link, const char *key)
{
    const json_t *ends = json_object_get(link, "ends");
    json_t *first = json_object_get(json_array_get(ends, 0), key);
    json_t *second = json_object_get(json_array_get(ends, 1), key);
    return json_equal(first, second) ? json_incref(first) : json_pack("[OO]", first, second);
}

static void print_links(const json_t *links)
{
    static const struct column link_columns[] = {{"Link", "name"},
                                                 {"State", "state"},
                                                 {"Cost", "cost"},
                                                 {"Metric", "metric"},
                                                 {"Interfaces", "interface"},
                                                 {"Addresses", "ipv4"},
                                                 {"Groups", "groups"},
                                                 {0}};

    size_t position;
    json_t *link;
    json_array_foreach(links, position, link) {
        for (const struct column *column = link_columns; column->key; column++)
            if (!json_object_get(link, column->key))
                json_object_set_new(link, column->key, from_both_ends(link, column->key));
        if (!json_array_size(json_object_get(link, "groups")))
            json_object_del(link, "groups");
    }
    putchar('\n');
    render_table(stdout, link_columns, links);
}

static void print_lans(const json_t *lans)
{
    static const struct column columns[] = {
        {"LAN", "lan"},       {"Router", "router"},       {"State", "state"},  {"Cost", "cost"},
        {"Metric", "metric"}, {"Interface", "interface"}, {"Address", "ipv4"}, {0}};

    json_t *rows = json_array();
    size_t i, j;
    json_t *lan, *end;
    json_array_foreach(lans, i, lan) {
        json_array_foreach(json_object_get(lan, "ends"), j, end) {
            json_object_set(end, "lan", json_object_get(lan, "name"));
            json_array_append(rows, end);
        }
    }
    putchar('\n');
    render_table(stdout, columns, rows);
    json_decref(rows);
}

/* Areas and levels get columns only where they differ. */
static void print_routers(const json_t *routers)
{
    static const struct column columns[] = {
        {"Router", "name"}, {"Engine", "engine"},     {"State", "state"}, {"Area", "area"},
        {"Level", "level"}, {"Loopback", "loopback"}, {"Host", "host"},   {0}};

    const json_t *first = json_array_get(routers, 0);
    bool alike = true;
    size_t position;
    json_t *router;
    json_array_foreach(routers, position, router)
        alike = alike &&
                json_equal(json_object_get(router, "area"), json_object_get(first, "area")) &&
                json_equal(json_object_get(router, "level"), json_object_get(first, "level"));
    json_array_foreach(routers, position, router) {
        if (json_is_true(json_object_get(router, "drained")))
            json_object_set_new(
                router, "state",
                json_sprintf("%s, drained", json_string_value(json_object_get(router, "state"))));
        if (alike) {
            json_object_del(router, "area");
            json_object_del(router, "level");
        }
    }
    render_table(stdout, columns, routers);
}

static json_t *status_json(const struct lab *lab)
{
    struct settings *settings = settings_ask_all(lab);
    json_t *routers = json_array();
    json_t *links = json_array();
    json_t *lans = json_array();
    for (uint32_t router = 0; router < lab->topology->router_count; router++)
        json_array_append_new(routers, router_json(lab, &settings[router], router));
    for (uint32_t segment = 0; segment < lab->segment_count; segment++) {
        if (lab->segments[segment].lan)
            json_array_append_new(lans, lan_json(lab, settings, segment));
        else
            json_array_append_new(links, link_json(lab, settings, &lab->segments[segment]));
    }
    settings_free_all(settings, lab);
    return json_pack("{so so so so ss sO*}", "routers", routers, "links", links, "lans", lans,
                     "metric_unit", cost_json(lab->unit), "wire_namespace",
                     plan_wire_namespace(lab).text, "notes", lab->notes);
}

void lab_print_routers(const struct lab *lab)
{
    json_t *status = status_json(lab);
    print_routers(json_object_get(status, "routers"));
    json_decref(status);
}

void lab_print_status(const struct lab *lab, json_t *convergence, bool json)
{
    json_t *status = status_json(lab);
    if (convergence)
        json_object_set(status, "convergence", convergence);
    if (json) {
        render_json(stdout, status);
    } else {
        print_routers(json_object_get(status, "routers"));
        if (json_array_size(json_object_get(status, "links")))
            print_links(json_object_get(status, "links"));
        if (json_array_size(json_object_get(status, "lans")))
            print_lans(json_object_get(status, "lans"));
    }
    json_decref(status);
}
