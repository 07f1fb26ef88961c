#include "control/router/static/static.h"

#include "control/router/static/nexthop.h"
#include "control/router/types/sources.h"
#include "shared/base/memory.h"

#define DISTANCE_NEVER 255
#define ROUTES_PER_RUN 1024
/* Time enough to offer every route again without a gateway that BFD has lost. */
#define FAILURE_HOLD SECOND
/* The longest that a reload's withdrawals wait for the RIB to resolve its new routes. */
#define WITHDRAWAL_WAIT SECOND

static const struct route_source source_static = {.name = "static",
                                                  .kernel_protocol = STATIC_KERNEL_PROTOCOL,
                                                  .redistributed_as = CONFIG_SOURCE_STATIC};

struct static_path {
    struct ring ring; /* among the next hop's users */
    struct static_route *route;
    struct static_nexthop *nexthop;
    uint16_t weight;
};

struct static_route {
    struct static_route_key {
        struct ip_prefix prefix;
        uint8_t distance;
    } key;
    uint8_t type; /* enum route_type: what it is while it has no usable path */
    bool configured;
    uint32_t tag;
    struct static_path *paths;
    size_t path_count;
    struct ring queue;
};

struct route_index {
    struct static_route_key key;
    struct static_route *route;
};

struct statics {
    struct client *client;
    struct static_nexthops nexthops;
    struct table routes; /* of struct route_index */
    struct ring queue;   /* the routes to offer again, or to withdraw */
    usec_t withdraw_by;
    bool reconfigured, started;
};

static void queue_route(struct statics *statics, struct static_route *route)
{
    if (ring_empty(&route->queue))
        ring_append(&statics->queue, &route->queue);
}

static void free_paths(struct static_route *route)
{
    for (size_t i = 0; i < route->path_count; i++)
        ring_remove(&route->paths[i].ring);
    free(route->paths);
    route->paths = NULL;
    route->path_count = 0;
}

/* ---- The configuration ---- */

static bool same_route(const struct static_route *a, const struct static_route *b)
{
    bool same = a->type == b->type && a->tag == b->tag && a->path_count == b->path_count;
    for (size_t i = 0; same && i < a->path_count; i++)
        same =
            a->paths[i].nexthop == b->paths[i].nexthop && a->paths[i].weight == b->paths[i].weight;
    return same;
}

/* A route has one tag: the highest of its lines'. */
static struct static_route read_lines(struct statics *statics,
                                      const struct config_route *const *lines, size_t count)
{
    struct static_route route = {.key = {lines[0]->prefix, (uint8_t)lines[0]->distance},
                                 .paths = xcalloc(count, sizeof *route.paths)};
    for (size_t i = 0; i < count; i++) {
        const struct config_route *line = lines[i];
        route.tag = line->tag > route.tag ? line->tag : route.tag;
        if (line->kind == CONFIG_ROUTE_FORWARD)
            route.paths[route.path_count++] =
                (struct static_path){.nexthop = static_nexthop_obtain(&statics->nexthops, line),
                                     .weight = (uint16_t)line->weight};
        else
            route.type = line->kind == CONFIG_ROUTE_REJECT ? ROUTE_UNREACHABLE : ROUTE_BLACKHOLE;
    }
    return route;
}

static void configure_route(struct statics *statics, const struct config_route *const *lines,
                            size_t count)
{
    struct static_route wanted = read_lines(statics, lines, count);
    bool added;
    struct route_index *index = table_insert(&statics->routes, &wanted.key, &added);
    if (added) {
        index->route = xcalloc(1, sizeof *index->route);
        index->route->key = wanted.key;
        ring_init(&index->route->queue);
    }
    struct static_route *route = index->route;
    route->configured = true;
    if (!added && same_route(route, &wanted)) {
        free(wanted.paths);
        return;
    }
    free_paths(route);
    route->type = wanted.type;
    route->tag = wanted.tag;
    route->paths = wanted.paths;
    route->path_count = wanted.path_count;
    for (struct static_path *path = route->paths; path < route->paths + route->path_count; path++) {
        path->route = route;
        ring_init(&path->ring);
        ring_append(&path->nexthop->users, &path->ring);
    }
    queue_route(statics, route);
}

static int compare_routes(const struct config_route *a, const struct config_route *b)
{
    int order = ip_prefix_compare(&a->prefix, &b->prefix);
    return order ? order : (int)a->distance - (int)b->distance;
}

/* The lines of one route keep the configuration's order. */
static int compare_lines(const void *left, const void *right)
{
    const struct config_route *a = *(const struct config_route *const *)left;
    const struct config_route *b = *(const struct config_route *const *)right;
    int order = compare_routes(a, b);
    return order ? order : (a > b) - (a < b);
}

static void configure_routes(struct statics *statics, const struct config *config)
{
    const struct config_route **lines = xcalloc(config->route_count + 1, sizeof(void *));
    size_t count = 0;
    for (size_t i = 0; i < config->route_count; i++) {
        if (config->routes[i].distance != DISTANCE_NEVER)
            lines[count++] = &config->routes[i];
    }
    qsort(lines, count, sizeof(void *), compare_lines);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && compare_routes(lines[first], lines[end]) == 0)
            end++;
        configure_route(statics, &lines[first], end - first);
    }
    free(lines);
}

/* Only what differs is queued, and the withdrawals last: a route that moves to another distance or
 * prefix is in place before the old one goes. */
static void configure(void *instance, const struct config *config, usec_t now)
{
    struct statics *statics = instance;
    statics->withdraw_by = now + WITHDRAWAL_WAIT;
    static_nexthops_configure(&statics->nexthops, config);
    statics->reconfigured = true;
    TABLE_FOREACH(struct route_index, index, &statics->routes)
        index->route->configured = false;
    configure_routes(statics, config);
    TABLE_FOREACH(struct route_index, index, &statics->routes) {
        if (index->route->configured)
            continue;
        free_paths(index->route);
        ring_append(&statics->queue, &index->route->queue);
    }
}

static void *create(struct client *client, const struct config *config, const void *options,
                    uint64_t seed, usec_t now)
{
    (void)options;
    (void)seed;
    struct statics *statics = xcalloc(1, sizeof *statics);
    statics->client = client;
    statics->routes = TABLE_OF(struct route_index, key);
    static_nexthops_init(&statics->nexthops, client);
    ring_init(&statics->queue);
    configure(statics, config, now);
    return statics;
}

static void destroy(void *instance)
{
    struct statics *statics = instance;
    TABLE_FOREACH(struct route_index, index, &statics->routes) {
        free(index->route->paths);
        free(index->route);
    }
    table_clear(&statics->routes);
    static_nexthops_free(&statics->nexthops);
    free(statics);
}

/* ---- Offering ---- */

/* With no usable path it is offered all the same, so that it is listed. */
static void offer(struct statics *statics, const struct static_route *route)
{
    struct route_path paths[ROUTE_MAX_PATHS];
    struct route offered = {
        .prefix = route->key.prefix,
        .source = &source_static,
        .tag = route->tag,
        .distance = route->key.distance,
        .type = route->type,
        .nexthops = paths,
    };
    for (size_t i = 0; i < route->path_count && offered.nexthop_count < ROUTE_MAX_PATHS; i++) {
        const struct static_nexthop *nexthop = route->paths[i].nexthop;
        if (!nexthop->usable)
            continue;
        struct route_path path = {nexthop->ifindex, route->paths[i].weight, nexthop->key.gateway,
                                  nexthop->key.onlink};
        if (ip_address_is_zero(&path.gateway))
            path.gateway.family = offered.prefix.address.family;
        paths[offered.nexthop_count++] = path;
    }
    rib_offer(client_table(statics->client), &offered);
}

static void withdraw(struct statics *statics, struct static_route *route)
{
    rib_withdraw(client_table(statics->client), &route->key.prefix, &source_static,
                 route->key.distance);
    table_remove(&statics->routes, &route->key);
    free(route);
}

/* A route with a new gateway reaches the sink only once the RIB has resolved it. */
static bool may_withdraw(struct statics *statics, usec_t now)
{
    if (!rib_is_resolving(client_table(statics->client)))
        statics->withdraw_by = now;
    return now >= statics->withdraw_by;
}

static void update_nexthops(struct statics *statics, usec_t now)
{
    struct static_nexthop *nexthop;
    while ((nexthop = static_nexthops_update(&statics->nexthops, now))) {
        for (struct ring *at = nexthop->users.next; at != &nexthop->users; at = at->next)
            queue_route(statics, CONTAINER_OF(at, struct static_path, ring)->route);
    }
}

static usec_t run(void *instance, usec_t now)
{
    struct statics *statics = instance;
    update_nexthops(statics, now);
    /* Only now, so that a session passes from an old line to its successor without ending. */
    if (statics->reconfigured)
        static_nexthops_remove_unused(&statics->nexthops);
    statics->reconfigured = false;

    /* At the start they all go at once, so that no protocol takes a part of them for the whole. */
    size_t budget = statics->started ? ROUTES_PER_RUN : SIZE_MAX;
    for (; budget && !ring_empty(&statics->queue); budget--) {
        struct static_route *route = CONTAINER_OF(statics->queue.next, struct static_route, queue);
        if (!route->configured && !may_withdraw(statics, now))
            break;
        ring_remove(&route->queue);
        if (route->configured)
            offer(statics, route);
        else
            withdraw(statics, route);
    }
    if (!statics->started)
        client_synchronized(statics->client);
    statics->started = true;

    usec_t deadline = static_nexthops_deadline(&statics->nexthops);
    return ring_empty(&statics->queue) && deadline > now ? deadline : now;
}

/* ---- Events ---- */

static void interface_changed(void *instance, const struct interface *interface, bool suppressed,
                              usec_t now)
{
    (void)suppressed;
    (void)now;
    static_nexthops_interface_changed(&((struct statics *)instance)->nexthops, interface, false);
}

static void interface_removed(void *instance, const struct interface *interface, usec_t now)
{
    (void)now;
    static_nexthops_interface_changed(&((struct statics *)instance)->nexthops, interface, true);
}

static void bfd_failed(void *instance, const struct bfd_event *event, uint64_t cookie)
{
    (void)cookie;
    struct route_gateway gateway = {event->peer.ifindex, event->peer.address};
    client_gateway_failed(((struct statics *)instance)->client, &gateway, FAILURE_HOLD);
}

static void bfd_changed(void *instance, const struct bfd_event *event, uint64_t cookie, usec_t now)
{
    (void)now;
    struct static_nexthop *nexthop = (struct static_nexthop *)(uintptr_t)cookie;
    /* It may be up again already, and the gateway must then be restored all the same. */
    if (event->failed)
        nexthop->bfd_state = STATIC_BFD_DOWN;
    static_nexthop_invalidate(&((struct statics *)instance)->nexthops, nexthop);
}

const struct protocol static_protocol = {
    .source = &source_static,
    .create = create,
    .destroy = destroy,
    .configure = configure,
    .run = run,
    .interface_changed = interface_changed,
    .interface_removed = interface_removed,
    .bfd_failed = bfd_failed,
    .bfd_changed = bfd_changed,
};
