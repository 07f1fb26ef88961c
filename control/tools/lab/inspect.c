#include "control/tools/lab/inspect.h"

#include "control/api/client.h"
#include "control/tools/lab/hierarchy.h"
#include "control/tools/lab/process.h"
#include "shared/base/memory.h"
#include "shared/base/safe_json.h"

#include <ifaddrs.h>
#include <netinet/in.h>
#include <string.h>

/* A router under examination. */
struct subject {
    const struct lab *lab;
    const struct settings *settings; /* of all */
    struct prediction *prediction;
    uint32_t router;
    struct neighbor {
        uint32_t end, own_end;
        struct lab_name interface;
        struct ip_address gateways[IP_FAMILIES]; /* on a LAN */
    } * neighbors;
    size_t neighbor_count, neighbor_capacity;
    bool *next_hops; /* by end */
};

struct link_local_search {
    struct lab_name interface;
    struct ip_address *found;
};

static bool find_link_local(void *context)
{
    struct link_local_search *search = context;
    struct ifaddrs *list;
    if (getifaddrs(&list) != 0)
        return false;
    for (const struct ifaddrs *item = list; item; item = item->ifa_next) {
        const struct sockaddr_in6 *address = (const struct sockaddr_in6 *)item->ifa_addr;
        if (address && address->sin6_family == AF_INET6 &&
            IN6_IS_ADDR_LINKLOCAL(&address->sin6_addr) &&
            strcmp(item->ifa_name, search->interface.text) == 0)
            *search->found = ip_address_from_bytes(IP_V6, address->sin6_addr.s6_addr);
    }
    freeifaddrs(list);
    return true;
}

static bool find_neighbors(struct subject *subject, struct error *error)
{
    const struct lab *lab = subject->lab;
    struct lab_port port;
    for (size_t cursor = 1; plan_next_port(lab, subject->router, &cursor, &port);) {
        for (uint32_t end = NO_END; next_end(segment_of(lab, port.end), &end);) {
            if (end == port.end)
                continue;
            struct lab_port far = plan_port(lab, end);
            struct neighbor neighbor = {end, port.end, port.interface,
                                        .gateways = {far.addresses[IP_V4].address}};
            struct link_local_search search = {far.interface, &neighbor.gateways[IP_V6]};
            if (segment_of(lab, end)->lan &&
                !process_visit(plan_router_namespace(lab, lab->ends[end].router).text,
                               find_link_local, &search, error))
                return false;
            APPEND(subject->neighbors, subject->neighbor_count, subject->neighbor_capacity,
                   neighbor);
        }
    }
    return true;
}

/* The kernel's IS-IS routes, under their destinations. */
static json_t *read_routes(const struct subject *subject, enum ip_family family,
                           struct error *error)
{
    struct lab_name namespace = plan_router_namespace(subject->lab, subject->router);
    char *output;
    if (!process_run(&(struct place){0},
                     ARGUMENTS("ip", "-netns", namespace.text, family == IP_V4 ? "-4" : "-6",
                               "-json", "route", "show", "proto", "isis"),
                     NULL, &output, error))
        return NULL;
    json_t *list = json_loads(output, 0, NULL);
    free(output);

    json_t *routes = json_object();
    size_t position;
    json_t *route;
    json_array_foreach(list, position, route)
        json_object_set(routes, safe_json_text(route, "dst"), route);
    json_decref(list);
    return routes;
}

static bool leads_to(const struct subject *subject, const json_t *hop,
                     const struct neighbor *neighbor, enum ip_family family)
{
    return strcmp(safe_json_text(hop, "dev"), neighbor->interface.text) == 0 &&
           (!segment_of(subject->lab, neighbor->end)->lan ||
            strcmp(safe_json_text(hop, "gateway"),
                   ip_address_text(&neighbor->gateways[family]).text) == 0);
}

/* NULL if the route is right. */
static const char *find_fault(const struct subject *subject, const json_t *route,
                              struct lab_destination destination)
{
    if (!prediction_route(subject->prediction, subject->router, destination, subject->next_hops))
        return NULL;
    const json_t *hops = json_object_get(route, "nexthops");
    size_t installed = hops ? json_array_size(hops) : route != NULL;
    size_t wanted = 0;
    size_t used = 0;
    for (size_t i = 0; i < subject->neighbor_count; i++) {
        const struct neighbor *neighbor = &subject->neighbors[i];
        if (!subject->next_hops[neighbor->end])
            continue;
        wanted++;
        for (size_t hop = 0; hop < installed; hop++)
            used += leads_to(subject, hops ? json_array_get(hops, hop) : route, neighbor,
                             destination.family);
    }
    if (!wanted)
        return route ? "has not been withdrawn" : NULL;
    bool enough = used == wanted ||
                  used >= subject->settings[subject->router].config->isis.maximum_paths ||
                  (used && prediction_has_free_link(subject->prediction));
    return used == installed && enough ? NULL : "is missing or not the shortest";
}

static bool reaches_routers(const struct subject *subject, enum ip_family family,
                            const json_t *routes, struct error *error)
{
    const struct lab *lab = subject->lab;
    for (uint32_t other = 0; other < lab->topology->router_count; other++) {
        struct ip_prefix loopback = plan_loopback(other, family);
        struct ip_prefix host = plan_host_address(other, family);
        host = ip_prefix_network(&host);
        const char *fault =
            find_fault(subject, json_object_get(routes, ip_address_text(&loopback.address).text),
                       (struct lab_destination){DESTINATION_LOOPBACK, other, family});
        if (!fault)
            fault = find_fault(subject, json_object_get(routes, ip_prefix_text(&host).text),
                               (struct lab_destination){DESTINATION_HOST, other, family});
        if (fault)
            return error_set(error, "the %s route from \"%s\" to \"%s\" %s", ip_family_name(family),
                             lab_router_name(lab, subject->router), lab_router_name(lab, other),
                             fault);
    }
    const char *fault = find_fault(subject, json_object_get(routes, "default"),
                                   (struct lab_destination){DESTINATION_DEFAULT, 0, family});
    return !fault || error_set(error, "the %s default route of \"%s\" %s", ip_family_name(family),
                               lab_router_name(lab, subject->router), fault);
}

/* One end's LSP takes a link out of every path, but its subnet stays until the other's comes. */
static bool reaches_segments(const struct subject *subject, enum ip_family family,
                             const json_t *routes, struct error *error)
{
    const struct lab *lab = subject->lab;
    for (uint32_t segment = 0; segment < lab->segment_count; segment++) {
        struct ip_prefix subnet = plan_subnet(lab, segment, family);
        const char *fault =
            find_fault(subject, json_object_get(routes, ip_prefix_text(&subnet).text),
                       (struct lab_destination){DESTINATION_SEGMENT, segment, family});
        if (fault)
            return error_set(error, "the route from \"%s\" to %s, on %s, %s",
                             lab_router_name(lab, subject->router), ip_prefix_text(&subnet).text,
                             segment_description(lab, segment).text, fault);
    }
    return true;
}

static bool family_is_right(const struct subject *subject, enum ip_family family,
                            struct error *error)
{
    json_t *routes = read_routes(subject, family, error);
    bool right = routes && reaches_routers(subject, family, routes, error) &&
                 reaches_segments(subject, family, routes, error);
    json_decref(routes);
    return right;
}

static json_t *ask(const struct subject *subject, const char *command, struct error *error)
{
    return api_query(plan_file(subject->lab, subject->router, LAB_RUN_FOLDER).text, command, NULL,
                     error);
}

static struct lab_name system_id(const struct subject *subject, uint32_t router)
{
    const uint8_t *id = subject->settings[router].config->isis.system_id;
    struct lab_name name;
    snprintf(name.text, sizeof(name.text), "%02x%02x.%02x%02x.%02x%02x", id[0], id[1], id[2], id[3],
             id[4], id[5]);
    return name;
}

static unsigned adjacent_levels(const json_t *rows, const char *interface, const char *system)
{
    unsigned levels = 0;
    size_t position;
    const json_t *row;
    json_array_foreach(rows, position, row) {
        if (strcmp(safe_json_text(row, "interface"), interface) != 0 ||
            strcmp(safe_json_text(row, "system_id"), system) != 0 ||
            strcmp(safe_json_text(row, "state"), "up") != 0)
            continue;
        for (unsigned set = TOPOLOGY_LEVEL_1; set <= TOPOLOGY_BOTH_LEVELS; set++)
            levels |= strcmp(safe_json_text(row, "level"), level_names[set]) == 0 ? set : 0;
    }
    return levels;
}

/* Neither routes nor the database tell of the dearer of two parallel links. */
static bool adjacencies_are_right(const struct subject *subject, struct error *error)
{
    const struct lab *lab = subject->lab;
    json_t *answer = ask(subject, "show neighbors", error);
    bool right = answer != NULL;
    for (size_t i = 0; right && i < subject->neighbor_count; i++) {
        const struct neighbor *neighbor = &subject->neighbors[i];
        uint32_t other = lab->ends[neighbor->end].router;
        unsigned wanted =
            prediction_adjacency(subject->prediction, neighbor->own_end, neighbor->end);
        unsigned found = adjacent_levels(json_object_get(answer, "neighbors"),
                                         neighbor->interface.text, system_id(subject, other).text);
        if (found != wanted)
            right = error_set(error, "the adjacency of \"%s\" with \"%s\" on %s is %s",
                              lab_router_name(lab, subject->router), lab_router_name(lab, other),
                              neighbor->interface.text, wanted & ~found ? "not up" : "still up");
    }
    json_decref(answer);
    return right;
}

/* What is known and what is true of two routers. */
enum {
    PAIR_KNOWN = 1,   /* the subject's database links them */
    PAIR_WORKS = 2,   /* they are adjacent */
    PAIR_VISIBLE = 4, /* and at a level at which the subject reaches them */
    PAIR_CLOSED = 8
};

static uint8_t *pair_of(const struct subject *subject, uint8_t *pairs, uint32_t one, uint32_t other)
{
    size_t count = subject->lab->topology->router_count;
    return &pairs[one < other ? one * count + other : other * count + one];
}

static bool read_database(const struct subject *subject, uint8_t *pairs, struct error *error)
{
    json_t *export = ask(subject, "show topology", error);
    size_t position;
    json_t *router;
    /* System IDs then serve as names. */
    json_array_foreach(json_object_get(export, "routers"), position, router)
        json_object_del(router, "name");
    struct topology *known = export ? topology_from_json(export, "a database", error) : NULL;
    json_decref(export);
    if (!known)
        return false;

    uint32_t *numbers = xcalloc(known->router_count, sizeof(*numbers)); /* ours, plus one */
    for (uint32_t own = 0; own < subject->lab->topology->router_count; own++) {
        uint32_t found = topology_find(known, system_id(subject, own).text);
        if (found != NO_ROUTER)
            numbers[found] = own + 1;
    }
    for (size_t i = 0; i < known->link_count; i++) {
        const uint32_t *ends = known->links[i].ends;
        if (numbers[ends[0]] && numbers[ends[1]] && topology_link_works(known, &known->links[i]))
            *pair_of(subject, pairs, numbers[ends[0]] - 1, numbers[ends[1]] - 1) |= PAIR_KNOWN;
    }
    free(numbers);
    topology_free(known);
    return true;
}

/* LSPs of routers that are out of reach stay as they were, and may go on listing a dead link. */
static bool has_fresh_lsps(const struct subject *subject, uint32_t other)
{
    unsigned levels = subject->settings[subject->router].config->isis.is_type &
                      subject->settings[other].config->isis.is_type;
    return levels && prediction_reach(subject->prediction, subject->router, other) == levels;
}

/* Routes say nothing of a link that no shortest path takes, though the next failure may need it. */
static bool database_is_right(const struct subject *subject, struct error *error)
{
    const struct lab *lab = subject->lab;
    const struct topology *topology = lab->topology;
    struct prediction *prediction = subject->prediction;
    uint8_t *pairs = xcalloc(topology->router_count, topology->router_count);
    for (size_t i = 0; i < topology->link_count; i++) {
        const uint32_t *routers = topology->links[i].ends;
        const uint32_t *ends = lab->link_ends[i];
        unsigned levels = prediction_adjacency(prediction, ends[0], ends[1]);
        uint8_t *pair = pair_of(subject, pairs, routers[0], routers[1]);
        *pair |= levels ? PAIR_WORKS : 0;
        *pair |=
            levels & prediction_reach(prediction, subject->router, routers[0]) ? PAIR_VISIBLE : 0;
        if (prediction_is_closed(prediction, ends[0]) || prediction_is_closed(prediction, ends[1]))
            *pair |= PAIR_CLOSED;
    }
    bool right = read_database(subject, pairs, error);
    for (size_t i = 0; right && i < topology->link_count; i++) {
        const uint32_t *routers = topology->links[i].ends;
        uint8_t pair = *pair_of(subject, pairs, routers[0], routers[1]);
        if (pair == (PAIR_WORKS | PAIR_VISIBLE) ||
            (pair == PAIR_KNOWN && has_fresh_lsps(subject, routers[0])))
            right =
                error_set(error, "\"%s\" has not learnt that the link from \"%s\" to \"%s\" is %s",
                          lab_router_name(lab, subject->router), lab_router_name(lab, routers[0]),
                          lab_router_name(lab, routers[1]), pair & PAIR_WORKS ? "up" : "down");
    }
    free(pairs);
    return right;
}

bool router_is_right(const struct lab *lab, const struct settings *settings,
                     struct prediction *prediction, uint32_t router, struct error *error)
{
    if (lab->topology->routers[router].down)
        return true;
    struct subject subject = {lab, settings, prediction, router,
                              .next_hops = xcalloc(lab->end_count + 1, sizeof(bool))};
    bool speaks_for_itself = lab->kinds[router] != LAB_FRR && settings[router].config->isis.enabled;
    bool right = find_neighbors(&subject, error) && family_is_right(&subject, IP_V4, error) &&
                 family_is_right(&subject, IP_V6, error) &&
                 (!speaks_for_itself ||
                  (adjacencies_are_right(&subject, error) && database_is_right(&subject, error)));
    free(subject.neighbors);
    free(subject.next_hops);
    return right;
}
