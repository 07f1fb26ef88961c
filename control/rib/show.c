/* The JSON rows of rib.h. */
#include <string.h>

#include "control/rib/state.h"
#include "shared/base/text.h"

#define PREFIXES_PER_CALL 128

static void set_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new(object, key, json_string(text));
}

/* Linux allows any bytes in an interface's name. */
static void set_name(json_t *object, const char *key, const char *name)
{
    char printable[4 * IF_NAMESIZE + 1];
    set_text(object, key, text_printable(printable, sizeof printable, name, strlen(name)));
}

static void set_protocol(json_t *object, const char *key, uint8_t protocol)
{
    static const char *const names[256] = {[RTPROT_KERNEL] = "connected",
                                           [RTPROT_BOOT] = "kernel",
                                           [RTPROT_STATIC] = "kernel",
                                           [RTPROT_RA] = "ra",
                                           [RTPROT_ZEBRA] = "zebra",
                                           [RTPROT_BIRD] = "bird",
                                           [RTPROT_DHCP] = "dhcp",
                                           [RTPROT_BABEL] = "babel",
                                           [RTPROT_BGP] = "bgp",
                                           [RTPROT_ISIS] = "isis",
                                           [RTPROT_OSPF] = "ospf",
                                           [RTPROT_RIP] = "rip",
                                           [PROTOCOL_OWN_STATIC] = "static"};
    json_object_set_new(
        object, key, names[protocol] ? json_string(names[protocol]) : json_sprintf("%u", protocol));
}

static const char *type_name(uint8_t type)
{
    static const char *const names[] = {
        [RTN_UNICAST] = "unicast",     [RTN_LOCAL] = "local",
        [RTN_BROADCAST] = "broadcast", [RTN_ANYCAST] = "anycast",
        [RTN_MULTICAST] = "multicast", [RTN_BLACKHOLE] = "blackhole",
        [RTN_PROHIBIT] = "prohibit",   [RTN_UNREACHABLE] = "unreachable",
        [RTN_THROW] = "throw"};
    return type < COUNT_OF(names) && names[type] ? names[type] : "other";
}

static json_t *path_rows(const struct rib *rib, const struct path_list *list, bool with_macs)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < list->count; i++) {
        const struct route_path *path = &list->paths[i];
        json_t *row = json_object();
        if (!ip_address_is_zero(&path->gateway))
            set_text(row, "gateway", ip_address_text(&path->gateway).text);
        set_name(row, "interface", rib_link_name(rib, path->ifindex));
        json_object_set_new(row, "weight", json_integer(path->weight));
        json_object_set_new(row, "active", json_boolean(list->active & path_bit(i)));
        const struct mac_address *mac =
            with_macs ? neighbor_mac(rib, path->ifindex, &path->gateway) : NULL;
        if (mac)
            set_text(row, "mac", mac_address_text(mac).text);
        json_array_append_new(rows, row);
    }
    return rows;
}

static void set_paths(const struct rib *rib, json_t *row, const struct forwarding *forwarding,
                      bool with_macs)
{
    json_object_set_new(row, "next_hops", path_rows(rib, &forwarding->primary, with_macs));
    json_object_set_new(row, "backups", path_rows(rib, &forwarding->backup, with_macs));
}

static json_t *begin_route_row(const struct ip_prefix *prefix, uint8_t protocol, uint8_t type,
                               uint32_t metric)
{
    json_t *row = json_object();
    set_text(row, "prefix", ip_prefix_text(prefix).text);
    set_protocol(row, "protocol", protocol);
    set_text(row, "type", type_name(type));
    json_object_set_new(row, "metric", json_integer(metric));
    return row;
}

static json_t *own_row(const struct rib *rib, const struct own_route *route,
                       const struct mirror_route *best)
{
    json_t *row = begin_route_row(&route->prefix, route->protocol, route->type, route->metric);
    if (route->level)
        json_object_set_new(row, "level", json_integer(route->level));
    const struct mirror_route *copy = own_route_mirrored(rib, route);
    bool installed = copy && own_route_expected(route);
    json_object_set_new(row, "selected", json_boolean(installed && copy == best));
    json_object_set_new(row, "installed", json_boolean(installed));

    struct forwarding forwarding;
    forwarding.primary.count = forwarding.backup.count = 0;
    if (route->set)
        set_choose(rib, route->set, &forwarding.primary, &forwarding.backup);
    set_paths(rib, row, &forwarding, false);
    return row;
}

static json_t *kernel_row(const struct rib *rib, const struct prefix_node *node,
                          const struct mirror_route *route, bool best)
{
    const struct target_key *key = &route->target->key;
    json_t *row = begin_route_row(&node->prefix, route->protocol, key->type, route->metric);
    json_object_set_new(row, "selected", json_boolean(best && route->target->usable));
    json_object_set_new(row, "installed", json_true());
    struct forwarding forwarding;
    forwarding_evaluate(rib, route->target, &forwarding);
    set_paths(rib, row, &forwarding, false);
    if (key->source.length)
        set_text(row, "from", ip_prefix_text(&key->source).text);
    if (key->tos)
        json_object_set_new(row, "tos", json_integer(key->tos));
    return row;
}

static void append_route_rows(const struct rib *rib, const struct ip_prefix *prefix, json_t *rows)
{
    const struct prefix_node *node = mirror_find(&rib->mirror, prefix);
    const struct mirror_route *best = node ? node_best_route(node) : NULL;
    for (const struct own_route *own = install_from(rib, prefix);
         own && ip_prefix_compare(&own->prefix, prefix) == 0; own = install_next(own)) {
        if (own->type != RTN_UNSPEC)
            json_array_append_new(rows, own_row(rib, own, best));
    }
    for (const struct mirror_route *route = node ? node->routes : NULL; route;
         route = route->next) {
        const struct own_route *own = install_find(rib, prefix, route->metric);
        if (!route->local_table && !route->target->retired &&
            !(own && own->protocol == route->protocol))
            json_array_append_new(rows, kernel_row(rib, node, route, route == best));
    }
}

static const char *action_name(enum nexthop_action verdict)
{
    switch (verdict) {
    case NEXTHOP_FORWARD:
        return "forward";
    case NEXTHOP_LOCAL:
        return "local";
    case NEXTHOP_BLACKHOLE:
    case NEXTHOP_UNREACHABLE:
    case NEXTHOP_PROHIBIT:
        return "drop";
    default:
        return "linux";
    }
}

/* What keeps the prefix off the fast path although its target could use it. */
static enum obstacle outer_obstacle(const struct rib *rib, const struct prefix_node *node,
                                    const struct forwarding *forwarding)
{
    if (forwarding->verdict == NEXTHOP_LOCAL)
        return OBSTACLE_NONE;
    if (fallback_takes_family(rib, node->prefix.address.family))
        return OBSTACLE_NOT_FORWARDING;
    if (node->wants_group || (node->published && node->published->cramped) ||
        (forwarding->verdict != NEXTHOP_LINUX && publish_was_refused(rib, node)))
        return OBSTACLE_FULL;
    if (node->published && node->published->unspread)
        return OBSTACLE_TOO_MANY_SETS;
    return forwarding->verdict == NEXTHOP_CONNECTED ? OBSTACLE_UNRESOLVED : OBSTACLE_NONE;
}

static json_t *fib_row(const struct rib *rib, const struct prefix_node *node)
{
    struct decision decision = publish_decide(rib, node);
    struct forwarding forwarding = {.verdict = NEXTHOP_LINUX};
    const struct target *target = node->published;
    if (!target && decision.route)
        target = decision.route->target;
    if (target)
        forwarding_evaluate(rib, target, &forwarding);
    forwarding_drop_silent(&forwarding);
    enum obstacle obstacle = decision.obstacle;
    if (!obstacle)
        obstacle = outer_obstacle(rib, node, &forwarding);
    if (!obstacle)
        obstacle = forwarding.obstacle;

    json_t *row = json_object();
    set_text(row, "prefix", ip_prefix_text(&node->prefix).text);
    if (!decision.route && decision.obstacle == OBSTACLE_UNCONFIRMED)
        set_text(row, "origin", "unknown");
    else if (decision.host_ifindex || !decision.route)
        set_text(row, "origin", decision.host_ifindex ? "neighbor" : "rule");
    else if (decision.route->local_table)
        set_text(row, "origin", "local");
    else
        set_protocol(row, "origin", decision.route->protocol);
    json_object_set_new(row, "group", json_integer(node->group));
    set_text(row, "action", action_name(obstacle ? NEXTHOP_LINUX : forwarding.verdict));
    set_paths(rib, row, &forwarding, true);
    if (obstacle && rib->fib)
        set_text(row, "reason", obstacle_text(obstacle));
    else if (obstacle)
        set_text(row, "reason", "the engine is the kernel");
    else if (target && forwarding.verdict >= NEXTHOP_BLACKHOLE &&
             forwarding.verdict != NEXTHOP_FORWARD)
        set_text(row, "reason", type_name(target->key.type));
    return row;
}

static void append_fib_row(const struct rib *rib, const struct ip_prefix *prefix, json_t *rows)
{
    const struct prefix_node *node = mirror_find(&rib->mirror, prefix);
    if (node && node->group)
        json_array_append_new(rows, fib_row(rib, node));
}

bool rib_advance(const struct rib *rib, struct rib_cursor *cursor)
{
    struct ip_prefix from = {0};
    if (cursor->started)
        from = (struct ip_prefix){cursor->last.address, cursor->last.length + 1};
    else if (cursor->filtered)
        from = ip_prefix_network(&cursor->within);
    const struct prefix_node *node = mirror_from(&rib->mirror, &from);
    const struct own_route *own = install_from(rib, &from);
    if (!node && !own)
        return false;
    bool own_first = !node || (own && ip_prefix_compare(&own->prefix, &node->prefix) < 0);
    cursor->last = own_first ? own->prefix : node->prefix;
    cursor->started = true;
    return !cursor->filtered || ip_prefix_contains(&cursor->within, &cursor->last.address);
}

static bool list(const struct rib *rib, struct rib_cursor *cursor, json_t *rows,
                 void (*append)(const struct rib *, const struct ip_prefix *, json_t *))
{
    for (size_t i = 0; i < PREFIXES_PER_CALL; i++) {
        if (!rib_advance(rib, cursor))
            return false;
        append(rib, &cursor->last, rows);
    }
    return true;
}

bool rib_route_rows(const struct rib *rib, struct rib_cursor *cursor, json_t *rows)
{
    return list(rib, cursor, rows, append_route_rows);
}

bool rib_fib_rows(const struct rib *rib, struct rib_cursor *cursor, json_t *rows)
{
    return rib->fib && list(rib, cursor, rows, append_fib_row);
}

json_t *rib_best_route_rows(const struct rib *rib, const struct ip_address *address)
{
    json_t *rows = json_array();
    for (int length = (int)ip_family_bits(address->family); length >= 0 && !json_array_size(rows);
         length--) {
        struct ip_prefix prefix = ip_prefix_network(&(struct ip_prefix){*address, (uint8_t)length});
        const struct prefix_node *node = mirror_find(&rib->mirror, &prefix);
        const struct mirror_route *best = node ? node_best_route(node) : NULL;
        if (best && best->local_table)
            json_array_append_new(rows, kernel_row(rib, node, best, true));
        append_route_rows(rib, &prefix, rows);
    }
    return rows;
}

json_t *rib_explain(const struct rib *rib, const struct ip_address *address)
{
    for (int length = (int)ip_family_bits(address->family); length >= 0; length--) {
        struct ip_prefix prefix = ip_prefix_network(&(struct ip_prefix){*address, (uint8_t)length});
        const struct prefix_node *node = mirror_find(&rib->mirror, &prefix);
        if (node && (node->group || node->routes))
            return fib_row(rib, node);
    }
    return NULL;
}

static json_t *interface_row(const struct rib *rib, const struct interface *interface)
{
    json_t *row = json_object();
    set_name(row, "name", interface->name);
    json_object_set_new(row, "ifindex", json_integer(interface->ifindex));
    const char *idle = interface->admin_up ? "no-carrier" : "down";
    set_text(row, "state", ports_link_works(rib, interface->ifindex) ? "up" : idle);
    json_object_set_new(row, "mtu", json_integer(interface->mtu));
    set_text(row, "mac", mac_address_text(&interface->mac).text);
    json_object_set_new(row, "fast_path", json_boolean(ports_include(rib, interface->ifindex)));
    json_object_set_new(row, "diversions", fallback_rows(rib, interface->ifindex));
    json_t *addresses = json_array();
    for (size_t i = 0; i < interface->address_count; i++)
        json_array_append_new(addresses,
                              json_string(ip_prefix_text(&interface->addresses[i].prefix).text));
    json_object_set_new(row, "addresses", addresses);
    return row;
}

json_t *rib_interface_rows(const struct rib *rib)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < rib->links.count; i++)
        json_array_append_new(rows, interface_row(rib, &rib->links.all[i]->interface));
    return rows;
}
