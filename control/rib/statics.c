#include <string.h>

#include "control/rib/state.h"

#define DISTANCE_NEVER 255

struct installed {
    struct installed_key {
        struct ip_prefix prefix;
        uint16_t kernel_metric;
    } key;
    bool wanted;
    bool remote; /* it depends on another route, so no static route may depend on it */
};

struct resolution {
    uint8_t type;
    bool remote;
    size_t count;
    struct route_path paths[ROUTE_MAX_PATHS];
};

void statics_init(struct rib *rib)
{
    rib->statics.installed = TABLE_OF(struct installed, key);
}

void statics_free(struct rib *rib)
{
    free(rib->statics.lines);
    free(rib->statics.remote_gateways);
    table_clear(&rib->statics.installed);
}

/* At IS-IS's own distance the static route wins, as in FRR, and needs a metric of its own. */
static uint16_t metric_of(const struct config_route *line)
{
    return kernel_metric_of(&line->prefix, line->distance - (line->distance == ISIS_DISTANCE));
}

static int compare_lines(const void *left, const void *right)
{
    const struct config_route *a = left;
    const struct config_route *b = right;
    int order = ip_prefix_compare(&a->prefix, &b->prefix);
    return order ? order : metric_of(a) - metric_of(b);
}

static int compare_addresses(const void *a, const void *b)
{
    return ip_address_compare(a, b);
}

void statics_configure(struct rib *rib)
{
    struct statics *statics = &rib->statics;
    statics->lines =
        xreallocarray(statics->lines, rib->config->route_count + 1, sizeof *statics->lines);
    statics->count = 0;
    for (size_t i = 0; i < rib->config->route_count; i++) {
        if (rib->config->routes[i].distance != DISTANCE_NEVER)
            statics->lines[statics->count++] = rib->config->routes[i];
    }
    qsort(statics->lines, statics->count, sizeof *statics->lines, compare_lines);
    statics->stale = true;
}

void statics_links_changed(struct rib *rib)
{
    rib->statics.stale = true;
}

void statics_route_changed(struct rib *rib, const struct ip_prefix *prefix)
{
    struct statics *statics = &rib->statics;
    size_t low = 0;
    for (size_t high = statics->remote_count; low < high;) {
        size_t middle = (low + high) / 2;
        if (ip_address_compare(&statics->remote_gateways[middle], &prefix->address) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    if (low < statics->remote_count && ip_prefix_contains(prefix, &statics->remote_gateways[low]))
        statics->stale = true;
}

static void add_path(struct resolution *resolution, struct route_path path)
{
    for (size_t i = 0; i < resolution->count; i++) {
        if (path_same_hop(&resolution->paths[i], &path))
            return;
    }
    path.weight = 1;
    if (resolution->count < ROUTE_MAX_PATHS)
        resolution->paths[resolution->count++] = path;
}

static bool may_carry(const struct rib *rib, const struct prefix_node *node,
                      const struct mirror_route *route)
{
    if (route->protocol != PROTOCOL_OWN_STATIC)
        return route->target->usable;
    struct installed_key key = {node->prefix, route->metric};
    const struct installed *other = table_find(&rib->statics.installed, &key);
    return other && !other->remote && route->target->usable;
}

static const struct prefix_node *carrier_of(const struct rib *rib, const struct config_route *line)
{
    int length = (int)ip_family_bits(line->gateway.family);
    const struct prefix_node *node;
    int shortest = rib->config->resolve_via_default[line->gateway.family] ? 0 : 1;
    while (length >= shortest && (node = mirror_longest(&rib->mirror, &line->gateway, length)) &&
           node->prefix.length >= shortest) {
        const struct mirror_route *route = node_best_route(node);
        if (ip_prefix_compare(&node->prefix, &line->prefix) != 0 && may_carry(rib, node, route))
            return node;
        length = node->prefix.length - 1;
    }
    return NULL;
}

static void resolve_remote(struct rib *rib, const struct config_route *line,
                           struct resolution *resolution)
{
    struct statics *statics = &rib->statics;
    APPEND(statics->remote_gateways, statics->remote_count, statics->remote_capacity,
           line->gateway);
    resolution->remote = true;
    const struct prefix_node *carrier = carrier_of(rib, line);
    if (!carrier)
        return;

    struct forwarding forwarding;
    forwarding_evaluate(rib, node_best_route(carrier)->target, &forwarding);
    const struct path_list *list = forwarding_active(&forwarding);
    bool attached = list->count == 1 && own_gateways_use(rib, carrier) == GATEWAY_IGNORED;
    FOR_EACH_BIT(i, forwarding.obstacle == OBSTACLE_ENCAPSULATION ? 0 : list->active) {
        struct route_path path = list->paths[i];
        if (attached || ip_address_is_zero(&path.gateway))
            path = (struct route_path){path.ifindex, 1, line->gateway, true};
        if (path.gateway.family >= line->prefix.address.family)
            add_path(resolution, path);
    }
}

static bool is_own_address(const struct link *link, const struct ip_address *address)
{
    for (size_t i = 0; i < link->interface.address_count; i++) {
        if (ip_address_compare(&link->interface.addresses[i].prefix.address, address) == 0)
            return true;
    }
    return false;
}

static bool reaches(const struct rib *rib, const struct link *link, const struct config_route *line)
{
    if (!ports_link_works(rib, link->interface.ifindex))
        return false;
    if (!line->has_gateway)
        return true;
    bool anywhere =
        line->onlink || (line->gateway.family == IP_V6 && ip_address_is_link_local(&line->gateway));
    return !is_own_address(link, &line->gateway) &&
           ((anywhere && line->interface[0]) || link_has_subnet_of(link, &line->gateway));
}

static void resolve_line(struct rib *rib, const struct config_route *line,
                         struct resolution *resolution)
{
    if (line->kind != CONFIG_ROUTE_FORWARD) {
        resolution->type = line->kind == CONFIG_ROUTE_REJECT ? RTN_UNREACHABLE : RTN_BLACKHOLE;
        return;
    }
    const struct link *link = NULL;
    if (line->interface[0])
        link = links_named(&rib->links, line->interface);
    for (size_t i = 0; !line->interface[0] && !link && i < rib->links.count; i++)
        link = reaches(rib, rib->links.all[i], line) ? rib->links.all[i] : NULL;

    struct ip_address none = {.family = line->prefix.address.family};
    if (link && reaches(rib, link, line))
        add_path(resolution, (struct route_path){link->interface.ifindex, 1,
                                                 line->has_gateway ? line->gateway : none,
                                                 line->has_gateway && line->onlink});
    else if (!line->interface[0])
        resolve_remote(rib, line, resolution);
}

static void install(struct rib *rib, const struct installed_key *key, uint8_t type,
                    struct path_set *set)
{
    install_route(rib, &(struct own_route){.prefix = key->prefix,
                                           .kernel_metric = key->kernel_metric,
                                           .protocol = PROTOCOL_OWN_STATIC,
                                           .type = type,
                                           .set = set});
}

/* Takes the lines of one route, and gives their number. A usable next hop beats a blackhole. */
static size_t resolve_route(struct rib *rib, const struct config_route *lines, size_t available)
{
    struct resolution resolution = {.type = RTN_UNSPEC};
    size_t count = 0;
    do
        resolve_line(rib, &lines[count++], &resolution);
    while (count < available && compare_lines(&lines[0], &lines[count]) == 0);

    struct installed_key key = {lines->prefix, metric_of(lines)};
    /* With no path at all, it is listed and not installed. */
    if (resolution.count || resolution.type == RTN_UNSPEC)
        install(rib, &key, RTN_UNICAST, set_obtain(rib, resolution.paths, resolution.count, 0));
    else
        install(rib, &key, resolution.type, NULL);
    struct installed *installed = table_insert(&rib->statics.installed, &key, NULL);
    installed->wanted = true;
    installed->remote = resolution.remote;
    return count;
}

void statics_work(struct rib *rib)
{
    struct statics *statics = &rib->statics;
    if (!statics->stale)
        return;
    statics->stale = false;
    statics->remote_count = 0;
    TABLE_FOREACH(struct installed, installed, &statics->installed)
        installed->wanted = false;

    for (size_t i = 0; i < statics->count;)
        i += resolve_route(rib, &statics->lines[i], statics->count - i);

    TABLE_FOREACH(struct installed, installed, &statics->installed) {
        if (installed->wanted)
            continue;
        install(rib, &installed->key, RTN_UNSPEC, NULL);
        table_remove(&statics->installed, &installed->key);
    }
    if (statics->remote_count)
        qsort(statics->remote_gateways, statics->remote_count, sizeof(struct ip_address),
              compare_addresses);
}
