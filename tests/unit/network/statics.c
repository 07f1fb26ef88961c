/* The static routes of a world, as lines of configuration. oracle.c says what must come of them. */
#include "tests/unit/network/world.h"

#include "shared/base/memory.h"

static struct world_static *add(struct world *world, uint32_t number, enum ip_family family)
{
    struct world_router *router = &world->routers[number];
    if (router->static_count == WORLD_MAX_STATICS)
        return NULL;
    uint8_t place = router->static_count++;
    struct ip_prefix ipv4 = {{IP_V4, {100, 64 + number, place}}, 24};
    struct ip_prefix ipv6 = {{IP_V6, {0x20, 0x01, 0x0d, 0xb8, 1 + number, place}}, 48};
    router->statics[place] = (struct world_static){.prefix = family == IP_V4 ? ipv4 : ipv6};
    return &router->statics[place];
}

static void lead_over(struct world *world, struct world_static *route, uint32_t link, uint32_t peer,
                      enum ip_family family)
{
    route->link = link;
    route->peer = peer;
    route->gateway = network_address(world->network, link, peer, family).address;
}

/* BFD needs a client at each end, so these come in pairs. IPv4 may go by an IPv6 gateway. */
static void add_pair(struct world *world)
{
    uint32_t link = world_pick(world, world->link_count);
    const struct world_end *ends = world->links[link].ends;
    enum ip_family gateways = world_pick(world, IP_FAMILIES);
    bool bfd = world_chance(world, 70);
    if (world->routers[ends[0].router].static_count == WORLD_MAX_STATICS ||
        world->routers[ends[1].router].static_count == WORLD_MAX_STATICS)
        return;
    for (int end = 0; end < 2; end++) {
        enum ip_family family = gateways == IP_V4 ? IP_V4 : world_pick(world, IP_FAMILIES);
        struct world_static *route = add(world, ends[end].router, family);
        route->kind = bfd ? STATIC_WITH_BFD : STATIC_DIRECT;
        lead_over(world, route, link, ends[!end].router, gateways);
    }
}

/* Through another router's loopback, or through the router's own last static route. */
static void add_recursive(struct world *world)
{
    uint32_t number = world_pick(world, world->router_count);
    const struct world_router *router = &world->routers[number];
    uint32_t other =
        (number + 1 + world_pick(world, world->router_count - 1)) % world->router_count;
    struct ip_prefix through = network_loopback(other, world_pick(world, IP_FAMILIES));
    if (router->static_count && world_chance(world, 50))
        through = router->statics[router->static_count - 1].prefix;
    struct world_static *route = add(world, number, through.address.family);
    if (!route)
        return;
    route->kind = STATIC_RECURSIVE;
    route->through = through;
    route->gateway = through.address;
    if (through.length < ip_family_bits(through.address.family))
        route->gateway.bytes[ip_family_bytes(through.address.family) - 1] = 1;
}

/* For another router's loopback. A world has only one, since two would take turns. */
static void add_floating(struct world *world)
{
    uint32_t link = world_pick(world, world->link_count);
    const struct world_end *ends = world->links[link].ends;
    uint32_t other =
        (ends[0].router + 1 + world_pick(world, world->router_count - 1)) % world->router_count;
    enum ip_family family = world_pick(world, IP_FAMILIES);
    struct world_static *route = add(world, ends[0].router, family);
    route->kind = STATIC_FLOATING;
    route->prefix = network_loopback(other, family);
    lead_over(world, route, link, ends[1].router, family);
}

void statics_choose(struct world *world)
{
    add_floating(world);
    for (uint32_t count = world_pick(world, 4); count; count--)
        add_pair(world);
    for (uint32_t count = world_pick(world, 6); count; count--)
        add_recursive(world);
}

static void print_line(FILE *lines, const struct world_static *route)
{
    fprintf(lines, "%s route %s %s", route->prefix.address.family == IP_V4 ? "ip" : "ipv6",
            ip_prefix_text(&route->prefix).text, ip_address_text(&route->gateway).text);
    if (route->kind != STATIC_RECURSIVE)
        fprintf(lines, " eth%u", route->link);
    fputs(route->kind == STATIC_FLOATING   ? " 200\n"
          : route->kind == STATIC_WITH_BFD ? " bfd\n"
                                           : "\n",
          lines);
}

void statics_configure(struct world *world, uint32_t number)
{
    const struct world_router *router = &world->routers[number];
    char *text;
    size_t length;
    FILE *lines = open_memstream(&text, &length);
    for (size_t i = 0; i < router->static_count; i++)
        print_line(lines, &router->statics[i]);
    /* Enough to fill fragments where LSPs are small, and to leave them to be purged afterwards. */
    for (int i = 0; router->has_blackholes && i < 20; i++)
        fprintf(lines, "ip route 198.18.%u.%d/32 Null0\n", number, i);
    fclose(lines);
    if (world->verbose)
        printf("r%u has these static routes:\n%s", number, text);
    if (!network_set_routes(world->network, number, text, stderr))
        abort();
    free(text);
}
