/* What the databases and routes must be, from the true state of the world and a plain Dijkstra. */
#include "tests/unit/network/world.h"

#include "shared/base/memory.h"

#define FAR (UINT32_MAX / 4)
#define ISIS_DISTANCE 115

struct edge {
    uint32_t to, link, metric;
};

/* One level: who is adjacent, and how far everyone is from everyone. */
struct map {
    struct edge *edges;
    size_t *first_edge; /* by router, with one more at the end */
    uint32_t *distances;
};

struct oracle {
    struct world *world;
    size_t count;
    struct map maps[ISIS_LEVELS];
    uint32_t *offers[ISIS_LEVELS]; /* by router: the metric that it gives the prefix, or FAR */
    uint32_t *offerers[ISIS_LEVELS];
    size_t offerer_count[ISIS_LEVELS];
    size_t *expected; /* by router: how many routes */
};

static bool are_adjacent(const struct world *world, const struct world_link *link,
                         const struct world_end *a, const struct world_end *b, int level)
{
    const struct world_router *first = &world->routers[a->router];
    const struct world_router *second = &world->routers[b->router];
    return a != b && link->carrier && !link->held && !a->mute && !b->mute && first->running &&
           second->running && first->levels & second->levels & ISIS_LEVEL_BIT(level) &&
           (level == ISIS_L2 || first->area == second->area);
}

static void find_edges(const struct world *world, struct map *map, int level)
{
    size_t count = 0, capacity = 0;
    map->first_edge = xcalloc(world->router_count + 1, sizeof(*map->first_edge));
    for (uint32_t router = 0; router < world->router_count; router++) {
        for (uint32_t number = 0; number < world->link_count; number++) {
            const struct world_link *link = &world->links[number];
            for (const struct world_end *a = link->ends; a < link->ends + link->end_count; a++)
                for (size_t i = 0; a->router == router && i < link->end_count; i++)
                    if (are_adjacent(world, link, a, &link->ends[i], level))
                        APPEND(map->edges, count, capacity,
                               (struct edge){link->ends[i].router, number, a->metric});
        }
        map->first_edge[router + 1] = count;
    }
}

static void dijkstra(const struct world *world, const struct map *map, uint32_t root,
                     uint32_t *distances)
{
    uint32_t *open = xcalloc(world->router_count, sizeof(*open));
    size_t open_count = 0;
    for (uint32_t router = 0; router < world->router_count; router++)
        distances[router] = router == root ? 0 : FAR;
    open[open_count++] = root;
    while (open_count) {
        size_t nearest = 0;
        for (size_t i = 1; i < open_count; i++)
            if (distances[open[i]] < distances[open[nearest]])
                nearest = i;
        uint32_t router = open[nearest];
        open[nearest] = open[--open_count];
        if (router != root && world->routers[router].overloaded)
            continue;
        for (size_t i = map->first_edge[router]; i < map->first_edge[router + 1]; i++) {
            const struct edge *edge = &map->edges[i];
            if (distances[edge->to] == FAR)
                open[open_count++] = edge->to;
            if (distances[router] + edge->metric < distances[edge->to])
                distances[edge->to] = distances[router] + edge->metric;
        }
    }
    free(open);
}

static bool same_database(struct world *world, int level, uint32_t a, uint32_t b)
{
    uint32_t routers[2] = {a, b};
    for (isis_id from = 0;;) {
        struct isis_lsp_summary lsps[2];
        for (int i = 0; i < 2; i++) {
            const struct isis *isis = network_isis(world->network, routers[i]);
            bool found = isis_lsp_at_or_after(isis, level, from, &lsps[i]);
            /* Purges are forgotten a minute after each router heard of them. */
            while (found && lsps[i].purged && lsps[i].id != ISIS_ID_LAST)
                found = isis_lsp_at_or_after(isis, level, lsps[i].id + 1, &lsps[i]);
            if (!found)
                lsps[i] = (struct isis_lsp_summary){.id = ISIS_ID_LAST};
        }
        if (lsps[0].id != lsps[1].id || lsps[0].sequence != lsps[1].sequence ||
            lsps[0].checksum != lsps[1].checksum)
            return error_set(&world->problem, "at level %d r%u has %s #%u where r%u has %s #%u",
                             level + 1, a, isis_id_text(lsps[0].id, ISIS_LSP_ID).text,
                             lsps[0].sequence, b, isis_id_text(lsps[1].id, ISIS_LSP_ID).text,
                             lsps[1].sequence);
        if (lsps[0].id == ISIS_ID_LAST)
            return true;
        from = lsps[0].id + 1;
    }
}

bool oracle_databases_agree(struct world *world)
{
    for (const struct world_link *link = world->links; link < world->links + world->link_count;
         link++)
        for (const struct world_end *a = link->ends; a < link->ends + link->end_count; a++)
            for (const struct world_end *b = link->ends; b < a; b++)
                for (int level = ISIS_L1; level < ISIS_LEVELS; level++)
                    if (are_adjacent(world, link, a, b, level) &&
                        !same_database(world, level, a->router, b->router))
                        return false;
    return true;
}

static uint32_t distance(const struct oracle *oracle, int level, uint32_t from, uint32_t to)
{
    return oracle->maps[level].distances[from * oracle->count + to];
}

static uint32_t best_offer(const struct oracle *oracle, int level, uint32_t router)
{
    uint32_t best = FAR;
    for (size_t i = 0; i < oracle->offerer_count[level]; i++) {
        uint32_t other = oracle->offerers[level][i];
        uint32_t metric = distance(oracle, level, router, other) + oracle->offers[level][other];
        if (other != router && metric < best)
            best = metric;
    }
    return best;
}

static void offer(struct oracle *oracle, int level, uint32_t router, uint32_t metric)
{
    const struct world_router *self = &oracle->world->routers[router];
    if (!self->running || !(self->levels & ISIS_LEVEL_BIT(level)) || metric == FAR ||
        oracle->offers[level][router] != FAR)
        return;
    oracle->offers[level][router] = metric;
    oracle->offerers[level][oracle->offerer_count[level]++] = router;
}

static void clear_offers(struct oracle *oracle)
{
    for (int level = ISIS_L1; level < ISIS_LEVELS; level++) {
        for (size_t router = 0; router < oracle->count; router++)
            oracle->offers[level][router] = FAR;
        oracle->offerer_count[level] = 0;
    }
}

static bool leads_there(const struct oracle *oracle, int level, uint32_t router,
                        const struct edge *edge, uint32_t metric)
{
    for (size_t i = 0; i < oracle->offerer_count[level]; i++) {
        uint32_t other = oracle->offerers[level][i];
        if (other != router &&
            (other == edge->to || !oracle->world->routers[edge->to].overloaded) &&
            edge->metric + distance(oracle, level, edge->to, other) +
                    oracle->offers[level][other] ==
                metric)
            return true;
    }
    return false;
}

static uint64_t hash_of(const struct world *world, const struct edge *edge, enum ip_family family)
{
    struct ip_prefix gateway = network_address(world->network, edge->link, edge->to, family);
    return world_nexthop_hash(network_ifindex(edge->link), &gateway.address);
}

static uint64_t sum_of(const struct route_path *paths, size_t count)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += world_nexthop_hash(paths[i].ifindex, &paths[i].gateway);
    return sum;
}

/* Follows every way that routers which know of no failure may send a packet. */
static bool may_go_wrong(const struct oracle *oracle, int level, uint32_t at, uint32_t origin,
                         uint32_t failed_link)
{
    if (at == origin)
        return true;
    if (oracle->offers[level][at] != FAR)
        return false;
    const struct map *map = &oracle->maps[level];
    uint32_t cost = best_offer(oracle, level, at);
    for (size_t i = map->first_edge[at]; i < map->first_edge[at + 1]; i++) {
        const struct edge *edge = &map->edges[i];
        if (leads_there(oracle, level, at, edge, cost) &&
            (edge->link == failed_link ||
             may_go_wrong(oracle, level, edge->to, origin, failed_link)))
            return true;
    }
    return cost == FAR;
}

static bool check_backups(struct oracle *oracle, int level, uint32_t router,
                          const struct route *route, uint32_t primary_link)
{
    const struct map *map = &oracle->maps[level];
    size_t sound = 0;
    for (size_t i = map->first_edge[router]; i < map->first_edge[router + 1]; i++) {
        const struct edge *edge = &map->edges[i];
        for (size_t backup = 0; backup < route->backup_count; backup++)
            sound += sum_of(&route->backups[backup], 1) ==
                         hash_of(oracle->world, edge, route->prefix.address.family) &&
                     edge->link != primary_link &&
                     !may_go_wrong(oracle, level, edge->to, router, primary_link);
    }
    oracle->world->alternates_judged += route->backup_count;
    return sound == route->backup_count ||
           error_set(&oracle->world->problem, "r%u has an alternate for %s that is not loop-free",
                     router, ip_prefix_text(&route->prefix).text);
}

/* Whether the router has a route of that distance, by next hops with that sum of hashes. */
static bool has_route(struct oracle *oracle, uint32_t router, const struct ip_prefix *prefix,
                      uint8_t distance, uint64_t nexthop_sum, struct route *route)
{
    struct world *world = oracle->world;
    oracle->expected[router]++;
    if (!network_route(world->network, router, prefix, route))
        return error_set(&world->problem, "r%u lacks a route to %s", router,
                         ip_prefix_text(prefix).text);
    if (route->distance != distance)
        return error_set(&world->problem, "r%u reaches %s at distance %u, not %u", router,
                         ip_prefix_text(prefix).text, route->distance, distance);
    return sum_of(route->nexthops, route->nexthop_count) == nexthop_sum ||
           error_set(&world->problem, "r%u reaches %s by %u next hops that are not the right ones",
                     router, ip_prefix_text(prefix).text, route->nexthop_count);
}

static bool check_route(struct oracle *oracle, uint32_t router, const struct ip_prefix *prefix)
{
    int level = best_offer(oracle, ISIS_L1, router) < FAR ? ISIS_L1 : ISIS_L2;
    uint32_t metric = best_offer(oracle, level, router);
    if (metric == FAR)
        return true;
    struct world *world = oracle->world;
    const struct map *map = &oracle->maps[level];
    uint32_t primary_link = 0;
    uint64_t sum = 0;
    for (size_t i = map->first_edge[router]; i < map->first_edge[router + 1]; i++) {
        const struct edge *edge = &map->edges[i];
        if (!leads_there(oracle, level, router, edge, metric))
            continue;
        primary_link = edge->link;
        sum += hash_of(world, edge, prefix->address.family);
    }
    struct route route;
    if (!has_route(oracle, router, prefix, ISIS_DISTANCE, sum, &route))
        return false;
    if (route.metric != metric)
        return error_set(&world->problem, "r%u reaches %s at metric %u, not %u", router,
                         ip_prefix_text(prefix).text, route.metric, metric);
    for (size_t i = 0; i < route.nexthop_count; i++) {
        struct route_gateway gateway = {route.nexthops[i].ifindex, route.nexthops[i].gateway};
        if (network_gateway_has_failed(world->network, router, &gateway))
            return error_set(&world->problem, "r%u still avoids its neighbor %s", router,
                             ip_address_text(&gateway.address).text);
    }
    return check_backups(oracle, level, router, &route, primary_link);
}

static void offer_prefix(struct oracle *oracle, const struct world_end *owners, size_t owner_count)
{
    clear_offers(oracle);
    for (int level = ISIS_L1; level < ISIS_LEVELS; level++)
        for (size_t i = 0; i < owner_count; i++)
            offer(oracle, level, owners[i].router, owners[i].metric);
    for (uint32_t router = 0; router < oracle->count; router++)
        offer(oracle, ISIS_L2, router, best_offer(oracle, ISIS_L1, router));
}

static bool check_prefix(struct oracle *oracle, const struct ip_prefix *prefix,
                         const struct world_end *owners, size_t owner_count)
{
    offer_prefix(oracle, owners, owner_count);
    for (uint32_t router = 0; router < oracle->count; router++) {
        bool owns = false;
        for (size_t i = 0; i < owner_count; i++)
            owns |= owners[i].router == router;
        if (!owns && !check_route(oracle, router, prefix))
            return false;
    }
    return true;
}

static bool is_heard(const struct world *world, const struct world_link *link, uint32_t router)
{
    const struct world_end *end = link->ends;
    while (end->router != router)
        end++;
    return !end->mute && world->routers[router].running;
}

/* The sum of the hashes of a static route's next hops, or 0 if it has none. What a recursive one
 * leads through has been judged already, or if it should be missing will be by the count. */
static uint64_t resolve(const struct world *world, uint32_t router,
                        const struct world_static *route)
{
    struct route through;
    if (!world->routers[router].running)
        return 0;
    if (route->kind == STATIC_RECURSIVE)
        return network_route(world->network, router, &route->through, &through)
                   ? sum_of(through.nexthops, through.nexthop_count)
                   : 0;
    const struct world_link *link = &world->links[route->link];
    bool works =
        link->carrier && (route->kind != STATIC_WITH_BFD ||
                          (is_heard(world, link, router) && is_heard(world, link, route->peer)));
    return works ? world_nexthop_hash(network_ifindex(route->link), &route->gateway) : 0;
}

static bool has_static(struct oracle *oracle, uint32_t router, const struct world_static *route)
{
    oracle->world->statics_judged++;
    return has_route(oracle, router, &route->prefix, route->kind == STATIC_FLOATING ? 200 : 1,
                     resolve(oracle->world, router, route), &(struct route){0});
}

/* What a border router of its own area says at level 2, a router cannot tell from its own
 * advertisement carried up. So a floating route that is selected may stay, if that is all there is.
 */
static bool may_be_its_own(const struct oracle *oracle, uint32_t router)
{
    for (size_t i = 0; i < oracle->offerer_count[ISIS_L2]; i++) {
        uint32_t other = oracle->offerers[ISIS_L2][i];
        if (distance(oracle, ISIS_L2, router, other) < FAR &&
            distance(oracle, ISIS_L1, router, other) == FAR)
            return false;
    }
    return true;
}

static bool floats(const struct oracle *oracle, uint32_t router, const struct ip_prefix *prefix)
{
    struct route route;
    if (best_offer(oracle, ISIS_L1, router) < FAR)
        return false;
    return best_offer(oracle, ISIS_L2, router) == FAR ||
           (may_be_its_own(oracle, router) &&
            network_route(oracle->world->network, router, prefix, &route) &&
            route.distance > ISIS_DISTANCE);
}

/* A floating route is selected, and so redistributed, only while IS-IS has no way to the owner. */
static bool check_loopback(struct oracle *oracle, uint32_t owner, enum ip_family family)
{
    struct ip_prefix loopback = network_loopback(owner, family);
    struct world_end owners[2] = {{.router = owner, .metric = WORLD_PASSIVE_METRIC}};
    for (uint32_t router = 0; router < oracle->count; router++) {
        const struct world_router *self = &oracle->world->routers[router];
        const struct world_static *route = &self->statics[0];
        if (!self->static_count || route->kind != STATIC_FLOATING ||
            ip_prefix_compare(&route->prefix, &loopback) != 0 ||
            !resolve(oracle->world, router, route))
            continue;
        offer_prefix(oracle, owners, 1);
        if (!floats(oracle, router, &loopback))
            break;
        owners[1].router = router;
        return has_static(oracle, router, route) && check_prefix(oracle, &loopback, owners, 2);
    }
    return check_prefix(oracle, &loopback, owners, 1);
}

static bool check_statics(struct oracle *oracle, uint32_t router)
{
    const struct world_router *self = &oracle->world->routers[router];
    for (const struct world_static *route = self->statics;
         route < self->statics + self->static_count; route++) {
        if (route->kind != STATIC_FLOATING && resolve(oracle->world, router, route) &&
            !(has_static(oracle, router, route) &&
              check_prefix(oracle, &route->prefix, &(struct world_end){.router = router}, 1)))
            return false;
    }
    return true;
}

static bool is_attached(const struct oracle *oracle, uint32_t router)
{
    const struct world_router *routers = oracle->world->routers;
    for (uint32_t other = 0; other < oracle->count; other++)
        if (distance(oracle, ISIS_L2, router, other) < FAR &&
            routers[other].area != routers[router].area)
            return true;
    return false;
}

static bool check_default(struct oracle *oracle, enum ip_family family)
{
    struct ip_prefix everything = {.address.family = family};
    clear_offers(oracle);
    for (uint32_t router = 0; router < oracle->count; router++)
        if (is_attached(oracle, router) && !oracle->world->routers[router].overloaded)
            offer(oracle, ISIS_L1, router, 0);
    for (uint32_t router = 0; router < oracle->count; router++)
        if (!is_attached(oracle, router) && !check_route(oracle, router, &everything))
            return false;
    return true;
}

static bool check_all(struct oracle *oracle)
{
    struct world *world = oracle->world;
    for (enum ip_family family = IP_V4; family < IP_FAMILIES; family++) {
        if (!check_default(oracle, family))
            return false;
        for (uint32_t router = 0; router < oracle->count; router++)
            if (!check_loopback(oracle, router, family))
                return false;
    }
    for (uint32_t router = 0; router < oracle->count; router++)
        if (!check_statics(oracle, router))
            return false;
    for (uint32_t number = 0; number < world->link_count; number++) {
        const struct world_link *link = &world->links[number];
        struct ip_prefix address =
            network_address(world->network, number, link->ends[0].router, IP_V4);
        struct ip_prefix subnet = ip_prefix_network(&address);
        if (link->carrier && !link->held &&
            !check_prefix(oracle, &subnet, link->ends, link->end_count))
            return false;
    }
    for (uint32_t router = 0; router < oracle->count; router++)
        if (world->routers[router].running &&
            network_route_count(world->network, router) != oracle->expected[router])
            return error_set(&world->problem, "r%u has %zu routes instead of %zu", router,
                             network_route_count(world->network, router), oracle->expected[router]);
    return true;
}

bool oracle_routes_are_right(struct world *world)
{
    size_t count = world->router_count;
    struct oracle oracle = {.world = world, .count = count};
    oracle.expected = xcalloc(count, sizeof(*oracle.expected));
    for (int level = ISIS_L1; level < ISIS_LEVELS; level++) {
        struct map *map = &oracle.maps[level];
        find_edges(world, map, level);
        map->distances = xcalloc(count * count, sizeof(*map->distances));
        for (uint32_t root = 0; root < count; root++)
            dijkstra(world, map, root, &map->distances[root * count]);
        oracle.offers[level] = xcalloc(count, sizeof(uint32_t));
        oracle.offerers[level] = xcalloc(count, sizeof(uint32_t));
    }
    bool right = check_all(&oracle);
    for (int level = ISIS_L1; level < ISIS_LEVELS; level++) {
        free(oracle.maps[level].edges);
        free(oracle.maps[level].first_edge);
        free(oracle.maps[level].distances);
        free(oracle.offers[level]);
        free(oracle.offerers[level]);
    }
    free(oracle.expected);
    return right;
}
